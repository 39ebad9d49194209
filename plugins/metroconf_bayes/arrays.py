"""Hierarchical Bayes, the linear pool, the weighted median and maximum likelihood, as plain functions on arrays.

Each takes the measured values `y`, their standard uncertainties `u`, and optionally their degrees of freedom `dof`,
which are infinite where u is known. Each raises ValueError where it can give no result.
"""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics import MeanProfile, checked_level, tau_limits
from metroconf_bayes._likelihood import maxima
from metroconf_bayes._median import bootstrapped_median, resamples_for
from metroconf_bayes._model import Effects, Model, Prior
from metroconf_bayes._pool import Pool
from metroconf_bayes._posterior import posterior
from metroconf_bayes._sample import Sample

__all__ = ["Estimate", "bayes", "linear_pool", "vangel_rukhin", "weighted_median"]


@dataclass(frozen=True)
class Estimate:
    """A consensus value.

    Attributes
    ----------
    estimate, lower, upper : float
    u : float
        NaN where the distribution has no standard deviation.
    tau, tau_lower, tau_upper : float
        The dark uncertainty and its interval; NaN where the method has none.
    """

    estimate: float
    lower: float
    upper: float
    u: float
    tau: float = math.nan
    tau_lower: float = math.nan
    tau_upper: float = math.nan


def _sample(y: ArrayLike, u: ArrayLike, dof: ArrayLike | None, level: float) -> Sample:
    checked_level(level)
    values, sd = np.asarray(y, dtype=float), np.asarray(u, dtype=float)
    if values.ndim != 1 or len(values) < 2 or not (np.abs(values) <= 1e70).all():
        raise ValueError("y must be a vector of at least two finite numbers, none beyond 1e70")
    if sd.shape != values.shape or not ((sd >= 1e-70) & (sd <= 1e70)).all():
        raise ValueError("u must have one positive number for each value, between 1e-70 and 1e70")
    known = np.full(len(values), np.inf) if dof is None else np.asarray(dof, dtype=float)
    if known.shape != values.shape or not (known >= 1).all():
        raise ValueError("dof must have one number of at least 1 for each value; inf where u is known")
    return Sample.of(values, sd, known)


def _estimate(sample: Sample, points: list[float], sizes: list[float]) -> Estimate:
    return Estimate(*sample.restored(np.array(points)).tolist(), *(sample.unit * sizes).tolist())


def bayes(
    y: ArrayLike,
    u: ArrayLike,
    dof: ArrayLike | None = None,
    *,
    effects: Effects = "normal",
    tau_scale: float | None = None,
    sigma_scale: float | None = None,
    level: float = 0.95,
) -> Estimate:
    """The posterior mean and deviation of the true value, the median of tau, and their equal-tailed intervals.

    The keywords are the options of the method ``bayes``.
    """
    if effects not in get_args(Effects):
        raise ValueError(f"effects must be one of {', '.join(get_args(Effects))}; found {effects!r}")
    if not all(scale is None or scale > 0 for scale in (tau_scale, sigma_scale)):
        raise ValueError("tau_scale and sigma_scale must be positive")
    sample = _sample(y, u, dof, level)
    grid = posterior(Model(sample, Prior(effects, tau_scale, sigma_scale)), level).grid
    return _estimate(sample, [grid.mean, *grid.mu_summary[::2]], [grid.sd, *grid.tau_summary[[1, 0, 2]]])


def linear_pool(
    y: ArrayLike,
    u: ArrayLike,
    dof: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    level: float = 0.95,
) -> Estimate:
    """The mean, deviation and equal-tailed interval of a mixture of the labs' distributions, by default equal."""
    sample = _sample(y, u, dof, level)
    shares = np.ones(sample.size) if weights is None else np.asarray(weights, dtype=float)
    if shares.shape != (sample.size,) or not (np.isfinite(shares) & (shares > 0)).all():
        raise ValueError("weights must have one positive number for each value")
    pool = Pool(sample, shares[sample.order] / shares.sum())
    limits = pool.quantiles(np.array([1 - level, 1 + level]) / 2)[:, 0]
    return _estimate(sample, [pool.mean[0], *limits], [pool.sd[0] if sample.dof.min() > 2 else math.nan])


def weighted_median(
    y: ArrayLike,
    u: ArrayLike,
    dof: ArrayLike | None = None,
    *,
    resamples: int | None = None,
    level: float = 0.95,
    rng: np.random.Generator | int | None = 0,
) -> Estimate:
    """The median with the weights 1 / u^2, and its bootstrap interval. `rng` is a generator or a seed."""
    sample = _sample(y, u, dof, level)
    count = resamples_for(sample.size, level, resamples, simulated=False)
    found = bootstrapped_median(sample, 0, level, count, np.random.default_rng(rng))
    if found.lower == found.upper:
        raise ValueError("so many values are equal that nearly every resample has the same median")
    return _estimate(sample, [found.estimate, found.lower, found.upper], [found.u or math.nan])


def vangel_rukhin(
    y: ArrayLike, u: ArrayLike, dof: ArrayLike | None = None, *, level: float = 0.95
) -> Estimate:
    """Maximum likelihood. For a mean of n readings with the standard deviation s, u is s / sqrt(n) and dof n - 1."""
    sample = _sample(y, u, dof, level)
    found, limits = maxima(sample), tau_limits(MeanProfile(sample.x.T, sample.u.T**2), level)
    return _estimate(
        sample, [found.mu[0, 0], *found.limits(level)[:, 0]], [found.u[0], found.t[0, 0] ** 0.5, *limits]
    )
