"""The quadratic form in the residuals: the matrix S of (1.2).

The jackknife's form is trace(V X'QX) / r for the weighted delete-one jackknife V, so S = diag(q h / (r (1 - h))).
For one parameter it equals that of Horn, Horn and Duncan.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics import Array, WeightedDesign
from metroconf_rukhin._dirichlet import log_normal_moment
from metroconf_rukhin._refusal import Refusal

#: Beyond this many rows no p x p matrix is formed.
MOST_DENSE_ROWS = 1500
_TOO_MANY = f"Beyond {MOST_DENSE_ROWS} rows only the default residual form, S = Q, can be computed."


def symmetric_matrix(values: ArrayLike, rows: int, name: str) -> Array:
    """A non-negative definite matrix from itself, or its diagonal from a vector; a vector is returned as one."""
    try:
        matrix = np.asarray(values, dtype=float)
    except ValueError:
        raise Refusal(f"{name} must be a vector or a square matrix of numbers.") from None
    if matrix.shape not in ((rows,), (rows, rows)) or not np.isfinite(matrix).all():
        raise Refusal(
            f"{name} must be a finite {rows} x {rows} matrix or its diagonal, one entry for each row used; "
            f"found shape {matrix.shape}."
        )
    diagonal = matrix if matrix.ndim == 1 else np.diag(matrix)
    valid = diagonal.min() >= 0
    if valid and matrix.ndim == 2:
        root = np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
        scaled = matrix / root / root[:, None]
        valid = np.abs(scaled - scaled.T).max() < 1e-8 and np.linalg.eigvalsh(scaled)[0] > -1e-8
        matrix = (matrix + matrix.T) / 2
    if not valid:
        raise Refusal(f"{name} must be symmetric and non-negative definite.")
    return matrix


def best_form(design: WeightedDesign, covariance: ArrayLike) -> Array:
    """Theorem 5.1: the S of least expected volume when the errors have this covariance."""
    p, r = design.X.shape
    if p > MOST_DENSE_ROWS:
        raise Refusal(_TOO_MANY)
    given = symmetric_matrix(covariance, p, "The error covariance")
    root = np.sqrt(design.weights)
    complement = np.linalg.qr(design.basis, mode="complete").Q[:, r:] * root[:, None]
    inner = complement.T @ (given @ complement if given.ndim == 2 else given[:, None] * complement)
    values, vectors = np.linalg.eigh(inner)
    if values[0] <= 1e-13 * values[-1]:
        raise Refusal("The covariance must be positive definite on the residuals.")
    half = complement @ vectors / np.sqrt(values)
    return half @ half.T


class ResidualForm:
    """e'Me, where e holds the weighted errors, M = Pi Q^(-1/2) S Q^(-1/2) Pi and Pi = I - AA'."""

    def __init__(self, design: WeightedDesign, S: str | ArrayLike = "weights") -> None:
        self.design = design
        p, r = design.X.shape
        #: Q^(-1/2) S Q^(-1/2) or its diagonal; None for S = Q.
        self.inner: Array | None = None
        if not isinstance(S, str):
            given, root = symmetric_matrix(S, p, "S"), np.sqrt(design.weights)
            self.inner = given / design.weights if given.ndim == 1 else given / root / root[:, None]
        elif S == "horn-horn-duncan" and r > 1:
            raise Refusal("The horn-horn-duncan form is for one parameter; jackknife extends it to several.")
        elif S in ("jackknife", "horn-horn-duncan"):
            # trace(v X'QX) / r for the delete-one jackknife v. A row of leverage 1 has no residual to weigh.
            free = design.one_minus_leverage
            self.inner = np.divide(design.leverage, r * free, out=np.ones(p), where=free > 0)
        elif S != "weights":
            raise Refusal(
                f'Unknown residual form "{S}": use weights, jackknife, horn-horn-duncan or a matrix.'
            )
        if self.inner is not None and not self.diagonal.any():
            raise Refusal("S must not vanish on the residuals.")

    @cached_property
    def matrix(self) -> Array:
        """M."""
        basis, free = self.design.basis, self.design.one_minus_leverage
        if len(free) > MOST_DENSE_ROWS:
            raise Refusal(_TOO_MANY)
        projection = -basis @ basis.T * np.outer(free > 0, free > 0)
        np.fill_diagonal(projection, free)
        if self.inner is None:
            return projection
        left = projection * self.inner if self.inner.ndim == 1 else projection @ self.inner
        return left @ projection

    @cached_property
    def diagonal(self) -> Array:
        """Each row's part in the mean of the form, per unit of d; 0 for a row whose error it cannot see."""
        free = self.design.one_minus_leverage
        if self.inner is None:
            return free
        diagonal = np.diag(self.matrix)
        if self.inner.ndim == 1:
            rounding = 0.0 if self.inner.all() else 1e-28 * self.inner.max()
            return np.where(diagonal > rounding * free, diagonal, 0.0)
        return np.where(diagonal > 1e-14 * free * np.diag(self.inner).max(), diagonal, 0.0)

    def value(self, residuals: Array) -> Array:
        """The form at unweighted residuals of shape (..., p)."""
        weights = self.design.weights
        if self.inner is None or self.inner.ndim == 1:
            return residuals**2 @ (weights if self.inner is None else weights * self.inner)
        weighted = residuals * np.sqrt(weights)
        return np.einsum("...j,...j->...", weighted @ self.inner, weighted)

    def log_geometric_mean(self) -> float:
        """Of the eigenvalues of M on the residual space: the determinants in (2.3), to the power 1/(p - r)."""
        if self.inner is None:
            return 0.0
        values = np.linalg.eigvalsh(self.matrix)[self.design.X.shape[1] :]
        return float(np.log(values).mean()) if values[0] > 1e-13 * values[-1] else -math.inf

    def log_moment(self, covariance: Array, power: float) -> float | None:
        """log E (e'Me)^power under a covariance of the errors, or its diagonal; None if there are too many rows."""
        p, r = self.design.X.shape
        root = np.sqrt(self.design.weights)
        if covariance.ndim == 1:
            d = covariance * self.design.weights
            if self.inner is None and np.ptp(d) <= 1e-12 * d.max():
                half = (p - r) / 2
                return power * math.log(2 * d.mean()) + math.lgamma(half + power) - math.lgamma(half)
            if p > MOST_DENSE_ROWS:
                return None
            product = self.matrix * np.sqrt(d) * np.sqrt(d)[:, None]
        else:
            values, vectors = np.linalg.eigh(covariance * root * root[:, None])
            factor = vectors * np.sqrt(np.maximum(values, 0))
            product = factor.T @ self.matrix @ factor
        scales: Any = np.linalg.eigvalsh(product)[r:]
        return float(log_normal_moment(power, scales[scales > 0])[0]) if scales[-1] > 0 else -math.inf
