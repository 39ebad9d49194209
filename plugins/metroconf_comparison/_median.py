"""The method `median`: Cox's procedure B, in which each result is drawn from a normal distribution."""

import math

import numpy as np

from metroconf.numerics import Array
from metroconf.plugin import (
    Batch,
    CommonMean,
    DegreesOfEquivalence,
    LabResults,
    NotApplicable,
    Problem,
    Result,
)
from metroconf_comparison._options import MedianOptions

#: Numbers drawn for the included results by default; and the most for all, which take 320 MB.
_USUAL_NUMBERS, _MOST_NUMBERS = 4_000_000, 40_000_000
_LEAST_TRIALS, _MOST_TRIALS, _TRIALS_IN_SIMULATION = 10_000, 1_000_000, 2_000
#: The fewest trials that may lie outside an interval.
_IN_TAILS = 50


def _trials(problem: Problem, labs: LabResults, usual: int) -> int:
    trials = max(usual, math.ceil(_IN_TAILS / (1 - problem.level)))
    if trials * len(labs.value) > _MOST_NUMBERS:
        raise NotApplicable(
            f"{trials:,} trials of {len(labs.value):,} results are more than {_MOST_NUMBERS:,} numbers. "
            "Set fewer resamples, or a lower level."
        )
    return trials + trials % 2


def _errors(labs: LabResults, count: int, trials: int, rng: np.random.Generator) -> Array:
    """Standardised, of the first results, shape (count, trials). The second half mirrors the first."""
    u = np.zeros(count) if labs.u is None else labs.u[:count]
    # In this order, neither that of the rows nor the excluded results can change the reference value.
    order = np.lexsort((u, labs.centred[:count], ~labs.included[:count]))
    errors = rng.standard_normal((count, trials // 2))
    if labs.correlation is not None:
        errors = np.linalg.cholesky(labs.correlation[np.ix_(order, order)]) @ errors
    both = np.empty((count, trials))
    both[order, : trials // 2] = errors
    np.negative(both[:, : trials // 2], out=both[:, trials // 2 :])
    return both


def _medians(values: Array) -> Array:
    """Along the last axis. For short rows, sorting is faster than selecting."""
    ordered, n = np.sort(values, axis=-1), values.shape[-1]
    return (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2


def _least(values: Array, count: int) -> Array:
    """So many of the least in each row, in order."""
    if len(values) == 1 and count >= 1000:
        # A sample gives a bound that leaves few more than are needed, which is faster than selecting among all.
        sample = np.sort(values[0, ::32])
        few = values.compress(values[0] <= sample[min(count // 28, len(sample) - 1)], axis=1)
        if few.size >= count:
            return np.sort(few, axis=1)[:, :count]
    return np.sort(np.partition(values, count, axis=1)[:, :count], axis=1)


def _shortest(values: Array, level: float) -> tuple[Array, Array]:
    """For each row, the shortest interval that holds this share of it."""
    outside, rows = values.shape[1] - round(level * values.shape[1]), np.arange(len(values))
    # Only the two tails need to be in order.
    lows, highs = _least(values, outside), -_least(-values, outside)[:, ::-1]
    start = np.argmin(highs - lows, axis=1)
    return lows[rows, start], highs[rows, start]


def median_result(problem: Problem, options: MedianOptions) -> Result:
    labs = CommonMean(problem, options)
    assert labs.u is not None
    p, centre = int(labs.included.sum()), float(np.median(labs.centred[labs.included]))
    usual = min(max(_USUAL_NUMBERS // p, _LEAST_TRIALS), _MOST_TRIALS)
    trials = _trials(
        problem, labs, options.resamples or (_TRIALS_IN_SIMULATION if problem.simulated else usual)
    )
    drawn, y = _errors(labs, len(labs.u), trials, problem.rng()), labs.centred - centre
    drawn *= labs.u[:, None]
    drawn += y[:, None]
    medians = _medians(drawn[:p].T.copy())
    value, (lower, upper) = float(medians.mean()), np.ravel(_shortest(medians[None], problem.level))
    return labs.result(
        centre + value,
        float(medians.var()),
        (centre + min(lower, value), centre + max(upper, value)),
        details={"resamples": trials, "sample_median": labs.origin + centre},
        equivalence=lambda: _equivalence(labs, y - value, drawn, medians, problem.level),
    )


def _equivalence(
    labs: LabResults, D: Array, drawn: Array, medians: Array, level: float
) -> DegreesOfEquivalence:
    drawn -= medians
    figures = [(np.std(own), *np.ravel(_shortest(own[None], level))) for own in drawn]
    u, lower, upper = np.transpose(figures)
    # A result that is nearly always the median has an interval of one point, which its mean can miss.
    found = DegreesOfEquivalence(labs, D, u=u, lower=np.minimum(lower, D), upper=np.maximum(upper, D))
    found.add_differences()
    return found


def median_batch(problem: Problem, options: MedianOptions) -> Batch:
    labs = CommonMean(problem, options)
    trials = _trials(problem, labs, options.resamples or _TRIALS_IN_SIMULATION)
    errors = _errors(labs, int(labs.included.sum()), trials, problem.rng()).T.copy()

    def limits(y: Array, u: Array, generator: np.random.Generator) -> tuple[Array, Array]:
        return _shortest(_medians(np.ascontiguousarray(y)[:, None] + u[:, None] * errors), problem.level)

    return labs.batch(limits, trials)
