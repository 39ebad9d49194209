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

# Skew effects have too many dimensions for a full grid. So many of its nodes are taken, each with so many points
# of a lattice, whose steps are the powers of the root of x^4 = x + 1.
_NODES, _POINTS = 2048, 16
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4)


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
            return 1 - beyond.sum(axis=0)[None] @ weights, density.sum(axis=0)[None] @ weights

        # Chebyshev's inequality bounds it.
        most = np.sqrt(weights @ (self.offsets**2 + self.tau**2 + self.sigma**2) / (1 - level))
        return float(
            quantiles(distribution, level, np.array([min(start, most)]), 0.0, most, within * start)[0]
        )

    def thinned(self, count: int) -> "_Mixture":
        chosen, times = np.unique(_evenly(self.weights, count), return_counts=True)
        return _Mixture(times / count, *(column[chosen] for column in self[1:]))


class Spread(NamedTuple):
    """For each lab: the half-width that holds the level, and the variance of lambda* + e*, which may be NaN."""

    half_width: Array
    variance: Array


def _evenly(weights: Array, count: int) -> np.ndarray:
    """So many items, at even steps of their cumulated weight."""
    cumulated = np.cumsum(weights)
    return np.searchsorted(cumulated, midpoints(count) * cumulated[-1])


def _symmetric(grid: Grid, excluded_u: Array, level: float) -> Iterator[tuple[_Mixture, float]]:
    least, d = 1e-8 * (1 - level), grid.locations - grid.mean
    for lab, sigma in enumerate([*(rule[0] for rule in grid.sigma_rules), *excluded_u[:, None]]):
        weights = grid.masses[None]
        if len(sigma) > 1:
            logs = grid.log_terms(lab, grid.locations)
            shares = exp_in_place(logs - logs.max(axis=0))
            weights = shares * (grid.masses / shares.sum(axis=0))
        k, place, part = np.nonzero(weights > least)
        mixture = _Mixture(weights[k, place, part], d[place], grid.tau[part], sigma[k])
        yield mixture, weights.sum(axis=(1, 2)) @ sigma**2


def _skewed(grid: Grid, excluded_u: Array) -> Iterator[tuple[_Mixture, float]]:
    assert grid.skew is not None
    by_tau = np.argsort(grid.tau, kind="stable")
    ranks, places = np.divmod(_evenly(grid.masses.T[by_tau].ravel(), _NODES), len(grid.locations))
    parts = by_tau[ranks]
    nodes = np.repeat(np.arange(_NODES), _POINTS)
    points = (0.5 + _STEPS[:, None] * np.arange(len(nodes))) % 1
    centre, sd = grid.skew.fresh(parts[nodes], points)
    offsets = centre - (grid.locations[places] + grid.shifts[parts] - grid.mean)[nodes]
    for lab, sigma in enumerate([*(rule[0] for rule in grid.sigma_rules), *excluded_u[:, None]]):
        shares = np.ones((1, _NODES))
        if len(sigma) > 1:
            d = grid.model.sample.x[0, lab] - grid.locations
            shares = grid.skew.sigma_shares(d, *grid.sigma_rules[lab], places, parts)
        k = (np.cumsum(shares[:-1], axis=0)[:, nodes] < points[2]).sum(axis=0)
        yield _Mixture(np.ones(len(nodes)), offsets, sd, sigma[k]), shares.mean(axis=1) @ sigma**2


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
        start = mixture.thinned(1000).half_width(effects, level, start, 0.03)
        half[lab] = mixture.half_width(effects, level, start, 1e-3)
    # Under a flat prior, sigma has a variance only with more than two degrees of freedom.
    errors[: sample.size][np.isinf(model.sigma_scale) & (sample.dof <= 2)] = np.nan
    dark = grid.masses.sum(axis=0) @ grid.tau**2 if np.isfinite(grid.sd) else np.nan
    return Spread(half, dark + errors)
