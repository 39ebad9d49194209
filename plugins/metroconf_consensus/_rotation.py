"""Correlated results as independent ones.

With V = Q diag(v) Q' and Q orthogonal, Q'y has the covariance diag(v); and V + t I becomes diag(v) + t I. So every
rule for independent results, with or without a dark uncertainty, holds for Q'y and Q'X.
"""

import numpy as np

from metroconf.numerics import Array

# Below this share of the largest, an eigenvalue from the usual algorithm has fewer than eight digits.
_RESOLVED = 1e-8


def _eigen(u: Array, correlation: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(correlation * u * u[:, None])
    if values[0] > _RESOLVED * values[-1]:
        return values, vectors
    from scipy.linalg.lapack import dgejsv

    # Jacobi's method is slower, and keeps the digits of each eigenvalue however unequal the u are.
    singular, _, vectors, work, _, failed = dgejsv(np.linalg.cholesky(correlation).T * u, joba=0, jobp=0)
    if failed:
        raise ValueError("the covariance matrix cannot be resolved in double precision")
    return (singular * (work[0] / work[1])) ** 2, vectors


class Rotation:
    """Each set of linked results is turned by itself, so that independent ones keep all their digits."""

    def __init__(self, v: Array, correlation: Array) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        codes = connected_components(csr_array(correlation), directed=False)[1]
        self.variances, self._blocks = v.copy(), []
        for block in np.flatnonzero(np.bincount(codes) > 1):
            rows = np.flatnonzero(codes == block)
            self.variances[rows], vectors = _eigen(np.sqrt(v[rows]), correlation[np.ix_(rows, rows)])
            self._blocks.append((rows, vectors))

    def turn(self, A: Array, *, back: bool = False) -> Array:
        """Q'A, or QA, for an array with a row for each result."""
        turned = A.copy()
        for rows, vectors in self._blocks:
            turned[rows] = (vectors if back else vectors.T) @ A[rows]
        return turned


def among_first(correlation: Array | None, count: int) -> Array | None:
    """The correlation of the first results, or None if those are independent."""
    if correlation is None or np.count_nonzero(correlation[:count, :count]) == count:
        return None
    return correlation[:count, :count]
