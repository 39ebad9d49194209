"""The median with the weights 1 / u^2, and its bootstrap.

From 15 distinct values on, the bootstrap draws among the labs. With fewer it adds Laplace errors of standard
deviation u to the values, and draws each u anew by its degrees of freedom. The Decision Tree's errors have 0.71 u.
"""

import math
from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array, slices
from metroconf_bayes._sample import Refusal, Sample

#: With fewer distinct values, drawing among the labs gives too few different samples.
_LEAST_FOR_PAIRS = 15
_RESAMPLES, _IN_A_SIMULATION = 20_000, 500
_MOST_NUMBERS = 10**7
_ONE_SD = math.erf(math.sqrt(0.5))


def _of_sorted(x: Array, weights: Array) -> Array:
    below = np.cumsum(weights, axis=-1)
    half = below[..., -1:] / 2
    # Exactly half, up to rounding, gives the midpoint of two values.
    ends = np.stack([(below > half * factor).argmax(axis=-1) for factor in (1 - 1e-12, 1 + 1e-12)], axis=-1)
    return np.take_along_axis(x, ends, axis=-1).mean(axis=-1)


def weighted_median(x: Array, weights: Array) -> Array:
    """Along the last axis: the first value at which the cumulated weight exceeds half."""
    order = np.argsort(x, axis=-1)
    weights = np.broadcast_to(weights, x.shape)
    return _of_sorted(np.take_along_axis(x, order, axis=-1), np.take_along_axis(weights, order, axis=-1))


class Median(NamedTuple):
    """On the scale of the sample. The estimate plus and minus `u` holds 68.3 % of the resamples."""

    estimate: float
    u: float
    lower: float
    upper: float
    variance: float
    bootstrap: str


def resamples_for(labs: int, level: float, given: int | None, simulated: bool) -> int:
    usual = _IN_A_SIMULATION if simulated else int(np.clip(_MOST_NUMBERS // labs, 2000, _RESAMPLES))
    count = given or min(max(usual, round(20 / (1 - level))), _MOST_NUMBERS)
    if count * (1 - level) < 5:
        raise Refusal(
            f"At this level the bootstrap needs {5 / (1 - level):,.0f} resamples, and has {count:,}."
        )
    return count


def _drawn_labs(x: Array, u: Array, count: int, rng: np.random.Generator) -> Array:
    picks = rng.integers(len(x), size=(count, len(x))) + len(x) * np.arange(count)[:, None]
    times = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
    return _of_sorted(x[None], times / u**2)


def _drawn_errors(x: Array, u: Array, dof: Array, count: int, rng: np.random.Generator) -> Array:
    sd, estimated = np.tile(u, (count, 1)), np.isfinite(dof)
    # The scale of m Laplace readings is known as well as a chi-square on 2 m degrees of freedom allows.
    readings = dof[estimated] + 1
    sd[:, estimated] *= readings / rng.standard_gamma(readings, (count, len(readings)))
    return weighted_median(x + sd * rng.laplace(scale=math.sqrt(0.5), size=sd.shape), sd**-2)


def bootstrapped_median(
    sample: Sample, draw: int, level: float, count: int, rng: np.random.Generator
) -> Median:
    order = np.argsort(sample.x[draw], kind="stable")
    x, u, dof = sample.x[draw, order], sample.u[draw, order], sample.dof[order]
    by_pairs = 1 + np.count_nonzero(np.diff(x) > 1e-9 * u.min()) >= _LEAST_FOR_PAIRS
    sizes = [some.stop - some.start for some in slices(count, len(x))]
    medians = np.concatenate(
        [_drawn_labs(x, u, size, rng) if by_pairs else _drawn_errors(x, u, dof, size, rng) for size in sizes]
    )
    estimate = float(_of_sorted(x, u**-2))
    lower, upper = np.quantile(medians, [(1 - level) / 2, (1 + level) / 2], method="weibull")
    spread = float(np.quantile(np.abs(medians - estimate), _ONE_SD))
    kind = "pairs" if by_pairs else "laplace"
    return Median(estimate, spread, min(lower, estimate), max(upper, estimate), float(medians.var()), kind)
