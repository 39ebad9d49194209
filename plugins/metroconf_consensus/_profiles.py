"""The weighted fit of y = X b + e, var(e) = diag(v) + t I, as a function of t = tau^2.

With P = W - W X inv(X'WX) X'W and W = inv(var(e)), estimators of t need only the four figures of `Sums`.
A profile holds many data sets ("draws") side by side, along the last axis of its arrays.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, WeightedDesign

Index: TypeAlias = NDArray[np.intp]


class Sums(Protocol):
    """One figure for each value of t."""

    @property
    def chi2(self) -> Array:
        """y'Py, the weighted sum of squared residuals."""

    @property
    def decline(self) -> Array:
        """y'PPy, minus the derivative of `chi2`."""

    @property
    def log_det(self) -> Array:
        """The log determinant of the residuals' covariance, up to a constant."""

    @property
    def trace(self) -> Array:
        """tr(P), the derivative of `log_det`."""


class Profile(Protocol):
    dof: int
    draws: int

    def at(self, t: Array | float, which: Index | None = None) -> Sums:
        """The sums at t, for all draws or for those listed, which may repeat."""

    def extent(self) -> tuple[Array | float, Array | float, Array]:
        """The least and the greatest of v, and the unweighted sum of squared residuals."""


def _columns(array: Array, which: Index | None) -> Array:
    """Some draws of an array, unless one column stands for all."""
    return array if which is None or array.shape[-1] == 1 else array.take(which, axis=-1)


class MeanSums:
    """The sums for a common mean. The heaviest lab is kept apart, so that it cannot swamp the others."""

    def __init__(self, differences: Array, variances: Array) -> None:
        weights = np.reciprocal(variances, out=variances)
        self._first, self._rest, self._differences = weights[0], weights[1:], differences
        self._others = self._rest.sum(axis=0)
        self.weight: Array = self._first + self._others
        #: The mean, less the heaviest lab's value.
        self.shift: Array = (self._rest * differences).sum(axis=0) / self.weight

    @cached_property
    def _residuals(self) -> tuple[Array, Array]:
        plain = self._differences - self.shift
        return plain, plain * self._rest

    @cached_property
    def chi2(self) -> Array:
        return np.einsum("ij,ij->j", *self._residuals) + self._first * self.shift**2

    @property
    def decline(self) -> Array:
        weighted = self._residuals[1]
        return np.einsum("ij,ij->j", weighted, weighted) + (self._first * self.shift) ** 2

    @property
    def log_det(self) -> Array:
        return np.log(self.weight / self._first) - np.log(self._rest).sum(axis=0)

    @property
    def trace(self) -> Array:
        squares = np.einsum("ij,ij->j", self._rest, self._rest)
        return ((self._first + self.weight) * self._others - squares) / self.weight


class MeanProfile:
    """A common mean: y has shape (p, draws), and v the same or (p, 1)."""

    def __init__(self, y: Array, v: Array) -> None:
        self.dof, self.draws = len(y) - 1, y.shape[1]
        if v.shape[1] == 1:
            order = np.argsort(v[:, 0], kind="stable")
            y, self._v = y[order], v[order]
        else:
            order = np.argpartition(v, 0, axis=0)
            y, self._v = np.take_along_axis(y, order, axis=0), np.take_along_axis(v, order, axis=0)
        self.origin: Array = y[0]
        self._differences = y[1:] - y[0]

    def at(self, t: Array | float, which: Index | None = None) -> MeanSums:
        return MeanSums(_columns(self._differences, which), _columns(self._v, which) + t)

    def extent(self) -> tuple[Array, Array, Array]:
        mean = self._differences.sum(axis=0) / (self.dof + 1)
        return self._v[0], self._v.max(axis=0), ((self._differences - mean) ** 2).sum(axis=0) + mean**2


@dataclass(frozen=True)
class RegressionSums:
    chi2: Array
    decline: Array
    log_det: Array
    trace: Array


class RegressionProfile:
    """One data set of any linear model, refitted at each t, at a cost that is linear in the rows."""

    def __init__(self, X: Array, y: Array, v: Array) -> None:
        self.dof, self.draws = X.shape[0] - X.shape[1], 1
        self._X, self._y, self._v = X, y, v

    def _sums(self, t: float) -> Array:
        w = 1 / (self._v + t)
        design = WeightedDesign(self._X, w)
        residuals = design.fit(self._y).residuals
        # The residual of a row that the fit all but passes through is rounding, which its weight would
        # magnify. X'We = 0 gives its weighted residual from those of the other rows.
        weighted, spare = w * residuals, design.one_minus_leverage
        if (close := spare < 1e-6).any():
            reach = design.estimator[:, close]
            balance = -(weighted[~close] @ self._X[~close]) @ reach
            weighted[close] = np.linalg.solve((self._X[close] @ reach).T, balance)
        log_det = -np.log(w).sum() - 2 * np.linalg.slogdet(design.inverse_factor)[1]
        return np.array([weighted @ (weighted / w), weighted @ weighted, log_det, w @ spare])

    def at(self, t: Array | float, which: Index | None = None) -> RegressionSums:
        return RegressionSums(*np.array([self._sums(value) for value in np.atleast_1d(t)]).reshape(-1, 4).T)

    def extent(self) -> tuple[float, float, Array]:
        residuals = WeightedDesign(self._X).fit(self._y).residuals
        return self._v.min(), self._v.max(), np.array([residuals @ residuals])


class SpectralSums:
    def __init__(self, squares: Array, variances: Array) -> None:
        self._weights = 1 / variances
        self._terms = squares * self._weights

    @property
    def chi2(self) -> Array:
        return self._terms.sum(axis=0)

    @property
    def decline(self) -> Array:
        return (self._terms * self._weights).sum(axis=0)

    @property
    def log_det(self) -> Array:
        return -np.log(self._weights).sum(axis=0)

    @property
    def trace(self) -> Array:
        return self._weights.sum(axis=0)


class SpectralProfile:
    """Many draws of any linear model, as independent contrasts (p - r, draws) of variances `spectrum` + t."""

    def __init__(self, contrasts: Array, spectrum: Array) -> None:
        self.dof, self.draws = contrasts.shape
        self._squares, self._spectrum = contrasts**2, spectrum[:, None]

    def at(self, t: Array | float, which: Index | None = None) -> SpectralSums:
        return SpectralSums(_columns(self._squares, which), self._spectrum + t)

    def extent(self) -> tuple[float, float, Array]:
        return self._spectrum.min(), self._spectrum.max(), self._squares.sum(axis=0)
