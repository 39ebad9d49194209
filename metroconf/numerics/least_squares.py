"""Weighted least squares that keeps its digits under large offsets, units and spreads of weight."""

from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]

# NIST's Filip problem, which must be fitted, has a pivot of 5e-8; exact dependence leaves about 1e-16.
_RANK_TOLERANCE = 1e-12


def first_dependent_column(X: Array) -> int | None:
    """The first column that is a linear combination of those before it, or None at full rank."""
    largest = np.abs(X).max(axis=0, initial=0.0)
    if len(largest) == 1:
        return 0 if largest[0] == 0 else None
    scaled = X / np.where(largest > 0, largest, 1.0)
    pivots = np.abs(np.diag(np.linalg.qr(scaled, mode="r")))
    small = np.flatnonzero(pivots <= _RANK_TOLERANCE * np.linalg.norm(scaled, axis=0)[: len(pivots)])
    if small.size:
        return int(small[0])
    return len(pivots) if len(pivots) < X.shape[1] else None


class Fit(NamedTuple):
    """Estimates, shape (..., r), and unweighted residuals, shape (..., p)."""

    estimate: Array
    residuals: Array


class WeightedDesign:
    """A design matrix with weights, factorised once for any number of response vectors.

    Parameters
    ----------
    X : array, shape (p, r)
        Of full column rank.
    weights : array, shape (p,), optional
        The diagonal of Q, positive; equal by default.

    Attributes
    ----------
    basis : array, shape (p, r)
        A, orthonormal, with Q^(1/2) X = A R.
    inverse_factor : array, shape (r, r)
        inv(R), which takes coordinates in `basis` to parameters.
    estimator : array, shape (r, p)
        W = inv(X'QX) X'Q, so that the estimate is W y.
    covariance : array, shape (r, r)
        inv(X'QX).
    leverage : array, shape (p,)
    """

    def __init__(self, X: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.X: Array = np.asarray(X, dtype=float)
        if self.X.ndim != 2 or not np.isfinite(self.X).all():
            raise ValueError("X must be a finite matrix with one row for each observation")
        p, r = self.X.shape
        self.weights: Array = np.ones(p) if weights is None else np.asarray(weights, dtype=float)
        if self.weights.shape != (p,) or not (np.isfinite(self.weights) & (self.weights > 0)).all():
            raise ValueError("weights must be positive and finite, one for each row of X")
        if (column := first_dependent_column(self.X)) is not None:
            raise ValueError(f"X is rank-deficient: column {column} depends on those before it")

        constant = np.flatnonzero((self.X[0] == self.X).all(axis=0))
        self._intercept = int(constant[0]) if constant.size else None
        # Householder QR stays accurate under very unequal weights when the heaviest rows come first.
        order = np.argsort(-self.weights, kind="stable")
        self._heaviest = int(order[0])
        # Covariates are measured from the heaviest row, exactly where they share leading digits.
        self._centred, self._uncentre = self.X, np.eye(r)
        if self._intercept is not None:
            origin = self.X[self._heaviest].copy()
            origin[self._intercept] = 0
            self._centred = self.X - origin
            self._uncentre[self._intercept] -= origin / self.X[0, self._intercept]

        root = np.sqrt(self.weights)
        weighted = self._centred * root[:, None]
        scale = np.abs(weighted).max(axis=0)
        sorted_basis, factor = np.linalg.qr(weighted[order] / scale)
        self.basis: Array = np.empty((p, r))
        self.basis[order] = sorted_basis
        inverse = np.linalg.inv(factor) / scale[:, None]
        self._centred_estimator = inverse @ (self.basis.T * root)
        self.inverse_factor: Array = self._uncentre @ inverse
        self.estimator: Array = self._uncentre @ self._centred_estimator
        self.covariance: Array = self.inverse_factor @ self.inverse_factor.T
        self.leverage: Array = np.einsum("ij,ij->i", self.basis, self.basis)

    @cached_property
    def one_minus_leverage(self) -> Array:
        """1 - h without cancellation; exactly 0 for a row without which the model cannot be fitted."""
        result = 1 - self.leverage
        for row in np.flatnonzero(result < 1e-3):
            others = np.delete(self._centred, row, axis=0)
            if first_dependent_column(others) is not None:
                result[row] = 0.0
            else:
                rest = WeightedDesign(others, np.delete(self.weights, row))
                reach = self._centred[row] @ rest.inverse_factor
                result[row] = 1 / (1 + self.weights[row] * (reach @ reach))
        return result

    def fit(self, y: ArrayLike) -> Fit:
        """Fit one response vector, shape (p,), or many, shape (..., p)."""
        values = np.asarray(y, dtype=float)
        if values.shape[-1:] != self.weights.shape:
            raise ValueError(f"y has shape {values.shape}; its last axis needs one value for each row of X")
        # One column for each response vector: with few rows and many draws, that is the fast layout.
        columns = values.reshape(-1, len(self.weights)).T
        origin = 0.0 if self._intercept is None else columns[self._heaviest]
        residuals = np.subtract(columns, origin, order="C")
        estimate = self._centred_estimator @ residuals
        residuals -= np.dot(self._centred, estimate)
        # One step of refinement restores X'Q e = 0 for the heaviest rows.
        step = self._centred_estimator @ residuals
        residuals -= np.dot(self._centred, step)
        estimate = np.dot(self._uncentre, estimate + step)
        if self._intercept is not None:
            estimate[self._intercept] += origin / self.X[0, self._intercept]
        return Fit(estimate.T.reshape(*values.shape[:-1], len(estimate)), residuals.T.reshape(values.shape))

    def fits_exactly(self, y: ArrayLike) -> bool:
        """Whether the residuals of one response vector are nothing but rounding."""
        values = np.asarray(y, dtype=float)
        estimate, residuals = self.fit(values)
        size = np.abs(values).max() if self.X.shape[1] == 1 else (np.abs(self.X) @ np.abs(estimate)).max()
        return bool(np.abs(residuals).max() <= 2 * np.finfo(float).eps * size)
