"""The variances of results less a reference value that is linear in them: a'Va, for every a at once.

For an estimate w'x, result i less the estimate has the variance V_ii - 2 (Vw)_i + w'Vw, also if it is excluded and
correlated with an included one. A pair has V_ii + V_jj - 2 V_ij.
"""

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics.least_squares import Array, first_dependent_column

# A variance this much smaller than the result's own has lost four digits to cancellation.
_CANCELLED = 1e-4


class Differences:
    """Each of n results less its fitted value, and the differences between results.

    Parameters
    ----------
    weights : array, shape (p,) or (r, p)
        The estimate is `weights` times the first p results. The others are excluded from it.
    covariance : array, shape (n,) or (n, n)
        The variances of independent results, or their matrix. An excluded result's may be NaN.
    X : array, shape (n, r), optional
        The fitted values are X times the estimate; by default there is a common mean. The estimate must be
        unbiased: ``weights @ X[:p]`` is the identity.
    """

    def __init__(self, weights: ArrayLike, covariance: ArrayLike, X: ArrayLike | None = None) -> None:
        self._W, self._V = (
            np.atleast_2d(np.asarray(weights, dtype=float)),
            np.asarray(covariance, dtype=float),
        )
        self._X = np.ones((len(self._V), 1)) if X is None else np.asarray(X, dtype=float)
        self._own = self._V if self._V.ndim == 1 else np.diag(self._V)
        p = self._W.shape[1]
        # The covariance of each result with the estimate, and that of the estimate.
        if self._V.ndim == 1:
            self._shared = np.zeros(self._X.shape)
            self._shared[:p] = (self._W * self._V[:p]).T
        else:
            self._shared = self._V[:, :p] @ self._W.T
        self._estimate = self._W @ self._shared[:p]

    def _spread(self, functions: Array) -> Array:
        return np.einsum("...i,...i->...", functions @ self._estimate, functions)

    def unilateral_variance(self) -> Array:
        """Shape (n,); for a common mean, V_ii - 2 (Vw)_i + w'Vw."""
        X, p = self._X, self._W.shape[1]
        result = self._own - 2 * np.einsum("ij,ij->i", X, self._shared) + self._spread(X)
        # That cancels for a dominant result. Its terms are summed one by one, its own from a'X = 0.
        if (rows := np.flatnonzero(result[:p] < _CANCELLED * self._own[:p])).size:
            a, diagonal = X[rows] @ self._W, (np.arange(len(rows)), rows)
            a[diagonal] = 0
            a[diagonal] = -np.einsum("ij,ij->i", a @ X[:p], X[rows]) / np.einsum("ij,ij->i", X[rows], X[rows])
            weighted = a * self._V[:p] if self._V.ndim == 1 else a @ self._V[:p, :p]
            result[rows] = np.einsum("ij,ij->i", weighted, a)
            # What is left for a result that the fit must pass through is rounding.
            for row in rows[result[rows] < _CANCELLED**5 * self._own[rows]]:
                result[row] *= first_dependent_column(np.delete(X[:p], row, axis=0)) is None
        return np.maximum(result, 0)

    def bilateral_variance(self) -> Array:
        """Shape (n, n), of the row's difference less the column's; for a common mean, V_ii + V_jj - 2 V_ij."""
        X, apart = self._X, self._own[:, None] + self._own
        result = apart - 2 * self._V if self._V.ndim == 2 else apart.copy()
        if (X[0] != X).any():
            step = X[:, None] - X
            result += self._spread(step) - 2 * np.einsum(
                "ijk,ijk->ij", step, self._shared[:, None] - self._shared
            )
        result[result < 1e-12 * apart] = 0
        np.fill_diagonal(result, 0)
        return result
