"""How far each lab's value may lie from the mean: the distribution of lambda* + e* - (mu - E mu).

The effect lambda* and the error e* are new ones, from the posterior of tau and of that lab's sigma.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array, normal_quantile
from metroconf_bayes._effects import NORMAL, SYMMETRIC, Symmetric, exp_in_place
from metroconf_bayes._grids import midpoints
from metroconf_bayes._posterior import Grid
from metroconf_bayes._roots import quantiles

# Skew effects have too many dimensions for a full grid. They get so many points of a lattice, which
# gives a half-width to about 1 %.
_POINTS = 2**14
_STEPS: Array = np.sqrt([2, 1.25, 3, 7])


class _Mixture(NamedTuple):
    """Of effects plus errors, each moved by its offset."""

    weights: Array
    offsets: Array
    tau: Array
    sigma: Array

    def half_width(self, effects: Symmetric, level: float, start: float, within: float) -> float:
        weights, both = self.weights / self.weights.sum(), np.stack([self.offsets, -self.offsets])

        def distribution(half: Array) -> tuple[Array, Array]:
            beyond, density = effects.tail(half + both, self.tau, self.sigma)
            outside = np.maximum(beyond.sum(axis=0)[None] @ weights, 1e-200)
            # Its logarithm is nearly straight, which suits Newton's method.
            return -np.log(outside), density.sum(axis=0) @ weights / outside

        # Chebyshev's inequality bounds it.
        most = np.sqrt(weights @ (self.offsets**2 + self.tau**2 + self.sigma**2) / (1 - level))
        return float(
            quantiles(
                distribution, -np.log1p(-level), np.array([min(start, most)]), 0.0, most, within * start
            )[0]
        )

    def thinned(self, count: int) -> "_Mixture":
        chosen, times = np.unique(_evenly(self.weights, count), return_counts=True)
        return _Mixture(times / count, *(column[chosen] for column in self[1:]))


class Spread(NamedTuple):
    """The half-widths that hold the level, and the variances of e* and of lambda*; NaN where there is none."""

    half_widths: Array
    errors: Array
    effect: float


def _evenly(weights: Array, count: int) -> np.ndarray:
    """So many items, at even steps of their cumulated weight."""
    cumulated = np.cumsum(weights)
    return np.searchsorted(cumulated, midpoints(count) * cumulated[-1])


def _shares(logs: Array) -> Array:
    """Along the first axis."""
    shares = exp_in_place(logs - logs.max(axis=0))
    return shares / shares.sum(axis=0)


def _symmetric(grid: Grid, excluded_u: Array, level: float) -> Iterator[tuple[_Mixture, float]]:
    least, log_density = 4e-8 * (1 - level), SYMMETRIC[grid.model.prior.effects].log_density
    places, parts = np.nonzero(grid.masses > least)
    mu, tau, masses = grid.locations[places], grid.tau[parts], grid.masses[places, parts]
    for lab, sigma in enumerate([*(rule[0] for rule in grid.sigma_rules), *excluded_u[:, None]]):
        weights = masses[None]
        if len(sigma) > 1:
            d, log_weights = grid.model.sample.x[0, lab] - mu, grid.sigma_rules[lab][1]
            weights = masses * _shares(log_density(d, tau, sigma[:, None], log_weights[:, None]))
        k, node = np.nonzero(weights > least)
        mixture = _Mixture(weights[k, node], mu[node] - grid.mean, tau[node], sigma[k])
        yield mixture, weights.sum(axis=1) @ sigma**2


def _skewed(grid: Grid, excluded_u: Array) -> Iterator[tuple[_Mixture, float]]:
    assert grid.skew is not None
    points: Array = (0.5 + _STEPS[:, None] * np.arange(_POINTS)) % 1
    by_tau, totals = np.argsort(grid.tau, kind="stable"), grid.masses.sum(axis=0)
    parts = by_tau[_evenly(totals[by_tau], _POINTS)]
    # Each part's distribution function of the location, one after the other.
    below = np.cumsum(grid.masses / totals, axis=0).T + np.arange(len(totals))[:, None]
    places = np.searchsorted(below.ravel(), parts + points[2]) % len(grid.locations)
    centre, sd = grid.skew.fresh(parts, points)
    offsets = centre - (grid.locations[places] + grid.shifts[parts] - grid.mean)
    used, places = np.unique(places, return_inverse=True)
    for lab, sigma in enumerate([*(rule[0] for rule in grid.sigma_rules), *excluded_u[:, None]]):
        shares = np.ones((1, _POINTS))
        if len(sigma) > 1:
            d = grid.model.sample.x[0, lab] - grid.locations[used]
            own = [grid.skew.density(d, one, np.zeros(1))[places, parts] for one in sigma[:, None]]
            shares = _shares(np.log(own) + grid.sigma_rules[lab][1][:, None])
        k = (np.cumsum(shares[:-1], axis=0) < points[3]).sum(axis=0)
        yield _Mixture(np.ones(_POINTS), offsets, sd, sigma[k]), shares.mean(axis=1) @ sigma**2


def spreads(grid: Grid, excluded_u: Array, level: float) -> Spread:
    """For the labs of the model, in its order, and then for the excluded ones, whose sigma is their u."""
    model, sample = grid.model, grid.model.sample
    effects, z = SYMMETRIC.get(model.prior.effects, NORMAL), normal_quantile((1 + level) / 2)
    stated = np.append(sample.u[0], excluded_u)
    half, errors = np.full((2, len(stated)), np.nan)
    known = np.flatnonzero(np.isfinite(stated))
    excluded_u = excluded_u[np.isfinite(excluded_u)]
    mixtures = _symmetric(grid, excluded_u, level) if grid.skew is None else _skewed(grid, excluded_u)
    for lab, (mixture, errors[lab]) in zip(known, mixtures, strict=True):
        start = np.hypot(z * np.hypot(stated[lab], grid.tau_summary[1]), np.ptp(grid.mu_summary) / 2)
        # Newton's steps square the error, so a few nodes can do most of the work.
        start = mixture.thinned(2000).half_width(effects, level, start, 0.1)
        half[lab] = mixture.half_width(effects, level, start, 0.01)
    # Under a flat prior, sigma has a variance only with more than two degrees of freedom.
    errors[: sample.size][np.isinf(model.sigma_scale) & (sample.dof <= 2)] = np.nan
    dark = grid.masses.sum(axis=0) @ grid.tau**2 if np.isfinite(grid.sd) else np.nan
    return Spread(half, errors, dark)
