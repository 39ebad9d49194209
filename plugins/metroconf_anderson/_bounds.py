"""The bounds on all roots, and what follows from them (Sections 4 to 6 and 8)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics import Array
from metroconf_anderson._critical import CriticalValues, Side, critical
from metroconf_anderson._scatter import Scatter, quotient, relative_roots, roots_of


class Limits(NamedTuple):
    """Sample values with their lower and upper bounds, all of one shape. NaN marks no sample value."""

    estimate: Array
    lower: Array
    upper: Array


def divided(smallest: ArrayLike, largest: ArrayLike, by: CriticalValues) -> tuple[Array, Array]:
    """smallest / u and largest / l. A sample value of 0 is no upper bound, nor is infinity a lower one."""
    lower, upper = quotient(smallest, by.high), quotient(largest, by.low)
    return np.where(np.isfinite(lower), lower, 0.0), np.where(upper > 0, upper, math.inf)


def ratio_limits(factor: Array, reference: Array, by: CriticalValues, kind: str) -> tuple[Array, Array]:
    """(1.8) and (8.2), or Gnanadesikan's (8.3), for one pair of factors or stacks of them."""
    if kind == "gnanadesikan":
        own, other = roots_of(factor), roots_of(reference)
        return divided(quotient(own[..., -1], other[..., 0]), quotient(own[..., 0], other[..., -1]), by)
    roots = relative_roots(factor, reference)
    return divided(roots[..., -1], roots[..., 0], by)


@dataclass(frozen=True, kw_only=True, eq=False)
class Bounds:
    """Bounds that hold for all true roots at once.

    Attributes
    ----------
    lower, upper : float
        0 and infinity where the data give no bound. They cross, and hold nothing, if the sample roots are
        far more alike than chance allows.
    sample_roots : array, shape (p,)
        Largest first. Against a singular reference some are infinite, and NaN if the sample is singular too.
    critical : CriticalValues
    kind : str
        Which of the paper's bounds these are.
    """

    lower: float
    upper: float
    sample_roots: Array
    critical: CriticalValues
    kind: str

    def rejects(self, root: float = 1.0) -> bool:
        """The test (4.13), (4.14) that all true roots equal `root`: whether the bounds exclude it."""
        return not self.lower <= root <= self.upper

    def roy_rejects(self, root: float = 1.0) -> bool:
        """Roy's exact test (4.15) of the same, which one outlying root can fail. It needs Roy's bounds."""
        if self.kind != "roy":
            raise ValueError("Roy's test needs his critical values: use bounds='roy'")
        low, high = self.critical
        return bool(self.sample_roots[-1] < low * root or self.sample_roots[0] > high * root)


@dataclass(frozen=True, kw_only=True, eq=False)
class CovarianceBounds(Bounds):
    """`Bounds` on the roots of one covariance matrix. All that its methods return holds jointly with them."""

    scatter: Scatter

    def _quadratic(self, estimate: Array, squared_length: ArrayLike) -> Limits:
        squared_length = np.broadcast_to(squared_length, np.shape(estimate))
        lower, upper = self.lower * squared_length, self.upper * squared_length
        if self.kind != "roy":
            return Limits(estimate, lower, upper)
        # (5.6). Where the sample shows no scatter, the bound on all roots still stands.
        lower, own = divided(estimate, estimate, self.critical)
        return Limits(estimate, lower, np.minimum(own, upper))

    def variance_of(self, direction: ArrayLike) -> Limits:
        """a' Sigma a for any a, even one suggested by the data: (5.1), or Roy's (5.6)."""
        a = as_direction(direction, self.scatter.responses)
        limits = self._quadratic(variance_along(self.scatter, a), a @ a)
        return Limits(*(np.asarray(scalar)[()] for scalar in limits))

    def variances(self) -> Limits:
        """Each response's variance: (5.2), or Roy's (5.7)."""
        return self._quadratic(self.scatter.variances, 1.0)

    def each_root(self) -> Limits:
        """Each ordered root, largest first: (5.20) for Roy's bounds, else the bounds on all."""
        return self._quadratic(self.sample_roots, 1.0)

    def covariances(self) -> Limits:
        """The whole matrix: (5.5), or Roy's (5.11), with `variances` on the diagonal."""
        S = self.scatter.covariance
        middle, half = np.zeros_like(S), np.full_like(S, (self.upper - self.lower) / 2)
        low, high = self.critical
        if self.kind == "roy" and low > 0:
            sd = np.sqrt(np.diag(S))
            middle = (1 / low + 1 / high) / 2 * S
            half = np.where(np.outer(sd, sd) > 0, (1 / low - 1 / high) / 2 * np.outer(sd, sd), half)
        lower, upper, diagonal = middle - half, middle + half, self.variances()
        np.fill_diagonal(lower, diagonal.lower)
        np.fill_diagonal(upper, diagonal.upper)
        return Limits(S, lower, upper)

    def correlations(self) -> Limits:
        """The correlation matrix: Roy's (5.12) and (5.13), else what the spread of the roots allows."""
        sd = np.sqrt(self.scatter.variances)
        r = np.clip(quotient(self.scatter.covariance, np.outer(sd, sd)), -1.0, 1.0)
        if self.kind == "roy":
            k = self.critical.low / self.critical.high
            # fmax and fmin leave [-1, 1] for a response that does not vary.
            lower = np.fmax(np.minimum(k * r, r) + k - 1, -1.0)
            upper = np.fmin(np.maximum(k * r, r) + 1 - k, 1.0)
        else:
            # Wielandt's inequality.
            k = self.lower / self.upper
            upper = np.full_like(r, (1 - k) / (1 + k))
            lower = -upper
        np.fill_diagonal(lower, 1.0)
        np.fill_diagonal(upper, 1.0)
        return Limits(r, lower, upper)


def covariance_bounds(scatter: Scatter, by: CriticalValues, kind: str) -> CovarianceBounds:
    roots = roots_of(scatter.factor)
    lower, upper = map(float, divided(roots[-1], roots[0], by))
    return CovarianceBounds(
        lower=lower, upper=upper, sample_roots=roots, critical=by, kind=kind, scatter=scatter
    )


def relative_bounds(scatter: Scatter, reference: Scatter, by: CriticalValues, kind: str) -> Bounds:
    lower, upper = map(float, ratio_limits(scatter.factor, reference.factor, by, kind))
    roots = relative_roots(scatter.factor, reference.factor)
    return Bounds(lower=lower, upper=upper, sample_roots=roots, critical=by, kind=kind)


class InnerBounds(NamedTuple):
    """What one fixed direction says of the extreme roots. The two bounds hold jointly.

    Attributes
    ----------
    estimate : float
        The ratio of the two sample variances; not finite if the reference's is zero.
    largest_at_least, smallest_at_most : float
        They are also the exact limits for the ratio of the two true variances.
    """

    estimate: float
    largest_at_least: float
    smallest_at_most: float


def inner(scatter: Scatter, reference: Scatter, a: Array, b: Array, level: float, side: Side) -> InnerBounds:
    """(6.4), which for b = a has the numbers of (6.3)."""
    ratio = quotient(variance_along(scatter, a) / (a @ a), variance_along(reference, b) / (b @ b))
    lower, upper = divided(ratio, ratio, critical(1, scatter.dof, reference.dof, level, "simple", side))
    return InnerBounds(float(ratio), float(lower), float(upper))


def variance_along(scatter: Scatter, a: Array) -> Array:
    """a'Sa; exactly zero along a direction in which a singular S leaves only rounding."""
    variance = np.square(scatter.factor @ a).sum()
    return np.where(variance > 1e-24 * (scatter.variances @ a**2), variance, 0.0)


def as_direction(direction: ArrayLike, p: int) -> Array:
    a = np.asarray(direction, dtype=float)
    if a.shape != (p,) or not np.isfinite(a).all() or not a.any():
        raise ValueError(f"a direction needs {p} finite numbers, one for each response, and not all zero")
    return a
