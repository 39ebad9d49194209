"""Credible intervals of many data sets at once, for simulations.

Most data sets need no adaptive grid. All are tried on plain ones, and those for which that is too rough, on finer
ones; the few that are left go through `posterior`.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from metroconf.numerics import Array, slices
from metroconf_bayes._effects import SYMMETRIC, exp_in_place, log_sum
from metroconf_bayes._grids import CosineSeries, midpoints
from metroconf_bayes._model import Model
from metroconf_bayes._posterior import posterior
from metroconf_bayes._sample import Refusal

#: Of the coarser of two grids, in standard deviations. The finer one then moves a coverage by under 0.1 points.
TOLERANCE = 2e-2
_ROUGHEST, _DEPTH = 1e-3, 13
_TOGETHER = 64
#: The peak of the Laplace density needs finer grids for the same accuracy.
_FINENESS = {"normal": (1, 1.6, 3), "laplace": (1.6, 3)}


def _single(array: Array) -> Any:
    """Single precision is enough for the densities, and twice as fast. What overflows in it ends as NaN."""
    return array.astype(np.float32, order="C")


def _on_plain_grids(model: Model, probabilities: Array, fineness: float) -> Array:
    """Trapezoid sums in asinh(mu) and asinh(tau). NaN where a grid does not resolve or hold the posterior."""
    sample, n = model.sample, model.sample.size
    top = np.maximum(sample.reach, model.tau_scale) * math.exp(_DEPTH / n + 0.5)
    end = np.arcsinh(top / model.tau_unit)
    t = midpoints(math.ceil(end.max() * math.sqrt(n + 3) / 0.9 * fineness))[:, None] * end
    tau, log_prior = model.tau_unit * np.sinh(t), model.log_tau_prior(t)
    # Normal effects with known sigma, which have a closed form, show where mu lies.
    weights = 1 / (tau[..., None] ** 2 + sample.u**2)
    total = weights.sum(axis=2)
    means = (weights * sample.x).sum(axis=2) / total
    logs = (np.log(weights) - weights * (sample.x - means[..., None]) ** 2).sum(axis=2) - np.log(total)
    logs = logs / 2 + log_prior
    shares = exp_in_place(logs - logs.max(axis=0))
    centre = np.average(means, axis=0, weights=shares)
    scale = 1.5 * np.average(total**-0.5, axis=0, weights=shares)
    side = np.arcsinh(np.maximum(top / math.sqrt(n), 8 * scale) / scale)
    s = (2 * midpoints(math.ceil(side.max() / 0.11 * fineness))[:, None] - 1) * side
    mu = centre + scale * np.sinh(s)
    log_density = SYMMETRIC[model.prior.effects].log_density
    joint: Array = np.log(np.cosh(s.T))[:, None, :] + log_prior.T[..., None]
    for lab in range(n):
        sigma, log_weights = (part[..., None, None] for part in model.sigma_rule(lab, 1.2, _DEPTH))
        d = (sample.x[:, lab] - mu).T[:, None, :]
        d, own_tau, sigma, log_weights = (_single(part) for part in (d, tau.T[..., None], sigma, log_weights))
        for some in slices(len(d), len(sigma) * joint[0].size, 2**16):
            joint[some] += log_sum(log_density(d[some], own_tau[some], sigma[:, some], log_weights[:, some]))
    density = exp_in_place(joint - joint.max(axis=(1, 2), keepdims=True))
    of_mu, of_tau = density.sum(axis=1), density.sum(axis=2)
    series = CosineSeries(of_mu)
    limits = centre + scale * np.sinh((2 * series.quantiles(probabilities) - 1) * side)
    at_ends = (of_mu[:, 0] + of_mu[:, -1] + of_tau[:, -1]) / of_mu.sum(axis=1)
    allowed = _ROUGHEST * min(1, 40 * probabilities[0])
    # The error of a sum over tau is about the square of its roughness.
    roughness = np.maximum(series.roughness, CosineSeries(of_tau).roughness ** 2)
    return np.where((roughness < allowed) & (at_ends < allowed / 20), limits, np.nan)


def credible_limits(model: Model, level: float) -> Array:
    """Shape (2, draws), on the scale of the values; NaN where there is no result."""
    sample, probabilities = model.sample, np.array([1 - level, 1 + level]) / 2
    limits = np.full((2, len(sample.x)), np.nan)
    # Data sets of like spread need like grids.
    pending = np.argsort(sample.reach / model.tau_unit)
    for fineness in _FINENESS.get(model.prior.effects, ()):
        for some in slices(len(pending), 1, _TOGETHER):
            part = Model(sample.rows(pending[some]), model.prior)
            with np.errstate(all="ignore"):
                limits[:, pending[some]] = _on_plain_grids(part, probabilities, fineness)
        pending = pending[np.isnan(limits[0, pending])]
    for draw in pending:
        with suppress(Refusal):
            found = posterior(
                Model(sample.rows(slice(draw, draw + 1)), model.prior), level, mu_tolerance=TOLERANCE
            )
            limits[:, draw] = found.grid.mu_summary[::2]
    return sample.restored(limits)
