"""The between-lab variance t = tau^2 from chi-square, for many data sets ("draws") side by side.

The residuals are independent contrasts z_i of variances lambda_i + t, so chi2 = sum z_i^2 / (lambda_i + t). It
falls with t at the rate `decline`, and `trace` = sum 1 / (lambda_i + t).
"""

from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics.distributions import chi2_quantile
from metroconf.numerics.least_squares import Array

Index: TypeAlias = NDArray[np.intp]


class Sums(Protocol):
    @property
    def chi2(self) -> Array: ...

    @property
    def decline(self) -> Array: ...

    @property
    def trace(self) -> Array: ...


class Profile(Protocol):
    dof: int
    draws: int

    def at(self, t: Array | float, which: Index | None = None) -> Sums: ...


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
    """A common mean as a function of t = tau^2: y has shape (p, draws), and its variances v the same or (p, 1)."""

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
        """The mean (`origin` + `shift`), its `weight` and `chi2`, for all draws or for those listed."""
        return MeanSums(_columns(self._differences, which), _columns(self._v, which) + t)

    def extent(self) -> tuple[Array, Array, Array]:
        """The least and the greatest of v, and the unweighted sum of squared residuals."""
        mean = self._differences.sum(axis=0) / (self.dof + 1)
        return self._v[0], self._v.max(axis=0), ((self._differences - mean) ** 2).sum(axis=0) + mean**2


def tau2_by_moments(profile: Profile) -> Array:
    """The t at which the expected chi-square under the stated weights is the observed one."""
    sums = profile.at(0.0)
    return np.maximum(sums.chi2 - profile.dof, 0) / sums.trace


def tau2_by_chi2(profile: Profile) -> Array:
    """The t at which chi-square equals its degrees of freedom; 0 if it starts below."""
    return _rise(profile, profile.dof, np.zeros(profile.draws), 1e-9)


def tau_limits(profile: Profile, level: float) -> tuple[float, float]:
    """The Q-profile interval for tau, of one data set (Viechtbauer 2007, Statistics in Medicine 26, 37-52)."""
    lower = _rise(profile, chi2_quantile((1 + level) / 2, profile.dof), np.zeros(1), 1e-5)
    upper = _rise(profile, chi2_quantile((1 - level) / 2, profile.dof), lower.copy(), 1e-5)
    return float(np.sqrt(lower[0])), float(np.sqrt(upper[0]))


def _rise(profile: Profile, target: float, t: Array, within: float) -> Array:
    """1 / chi2 is increasing and concave in t, so Newton's steps on it rise to the only root and never pass it.

    Each multiplies min(lambda) + t by at least chi2 / target, so they end.
    """
    active = np.arange(profile.draws)
    sums = profile.at(t if t.any() else 0.0)
    while True:
        chi2 = sums.chi2
        excess = chi2 / target - 1
        rising = np.flatnonzero(excess > 0)
        active, excess = active[rising], excess[rising]
        step = excess * (chi2[rising] / sums.decline[rising])
        t[active] += np.where(step > 0, step, np.nan)  # an overflow must end as a failure, not stall
        # Convergence is quadratic: the step just taken has left about the square of the excess.
        active = active[excess > within]
        if not active.size:
            return t
        sums = profile.at(t[active], active)
