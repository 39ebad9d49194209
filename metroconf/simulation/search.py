"""Seeking the true variances under which a method misses most often, knowing nothing about the method.

Structured starts come first, because the worst variances usually put nearly everything on a few rows.
The best of them are then improved by the EM step for the chance of a miss: each variance becomes the mean
square of its error over the draws that missed. Coverage is measured afterwards, on other draws.
"""

from collections.abc import Iterator

import numpy as np

from metroconf.numerics import Array, slices
from metroconf.problem.problem import Problem
from metroconf.simulation.prepared import PreparedMethod
from metroconf.simulation.scoring import succeeded
from metroconf.simulation.truth import SEARCHING, Draws, Truth, generator, stated_design

#: True standard deviations stay within this factor of the stated ones.
REACH = 1000.0
_FINALISTS = 4
_STEPS = 25
# The plain EM step crawls towards the faces where the maxima lie, so it is taken several times over.
_OVER_RELAXATION = 3.0


def _subsets(problem: Problem) -> Iterator[np.ndarray]:
    design = stated_design(problem)
    p, r = design.X.shape
    ranked = np.argsort(-design.leverage.round(12), kind="stable")
    orders = [ranked, ranked[::-1]]
    if r > 1:
        orders += [np.argsort(-np.abs(design.basis @ design.basis[row]), kind="stable") for row in ranked[:3]]
    sizes = np.unique(np.geomspace(1, p - 1, 7).round().astype(int))
    members = [order[:size] for order in orders for size in sizes] + [
        ranked[i : i + 1] for i in range(min(p, 6))
    ]
    for rows in dict.fromkeys(tuple(sorted(rows.tolist())) for rows in members):
        yield np.isin(np.arange(p), rows)


def _starts(problem: Problem, stated: Array) -> list[Array]:
    level = np.full_like(stated, np.sqrt(np.mean(stated**2)))
    starts = [factor * sd for sd in (stated, level) for factor in (1, 3, 30)]
    for chosen in _subsets(problem):
        starts += [np.where(chosen, loud, quiet) * stated for loud, quiet in ((4, 1), (30, 1), (3, 0.03))]
        starts.append(np.where(chosen, 30, 0.3) * level)
    return starts


class _Search:
    def __init__(self, method: PreparedMethod, truth: Truth, seed: int) -> None:
        self._method, self._truth, self._seed = method, truth, seed

    def trial(self, sd: Array, draws: int, stream: int) -> tuple[int, Array]:
        """The number of misses, and the sum over them of each row's squared standardised error."""
        truth, rng = self._truth.with_sd(sd), generator(self._seed, SEARCHING, stream)
        misses, squares = 0, np.zeros_like(sd)
        for some in slices(draws, len(sd)):
            errors = truth.errors(rng, some.stop - some.start)
            drawn = Draws(truth.values(errors.copy()), x=truth.observed(rng, errors))
            outcomes = self._method.evaluate(drawn, truth.parameters, rng)
            missed = ~(outcomes.covered & succeeded(outcomes))
            misses += int(missed.sum())
            squares += (errors[:, missed] ** 2).sum(axis=1)
        return misses, squares

    def ranked(self, candidates: list[Array], draws: int, stream: int) -> list[Array]:
        """Worst first, all judged on the same errors."""
        return sorted(candidates, key=lambda sd: -self.trial(sd, draws, stream)[0])

    def climb(self, sd: Array, draws: int, first_stream: int) -> Array:
        stated = self._truth.sd
        for step in range(_STEPS):
            misses, squares = self.trial(sd, draws, first_stream + step)
            if misses < 5:
                continue
            change = np.log(squares / misses)
            # Shrunk by its share of Monte Carlo noise, or many rows would only wander.
            change *= max(0.0, 1 - (1 / misses) / max(np.mean(change**2), 1e-300))
            gain = _OVER_RELAXATION * (1 - 0.7 * step / _STEPS)
            sd = np.clip(sd * np.exp(np.clip(gain * change / 2, -1, 1)), stated / REACH, stated * REACH)
        return sd


def worst_sd(method: PreparedMethod, problem: Problem, truth: Truth, draws: int, seed: int) -> Array:
    """The effort follows `draws`: about 100 times as many data sets, or 10 times without a batch form."""
    effort = min(draws, 20_000) if method.takes(x=truth.covariates is not None) else min(draws, 20_000) // 10
    search = _Search(method, truth, seed)
    starts = [np.clip(sd, truth.sd / REACH, truth.sd * REACH) for sd in _starts(problem, truth.sd)]
    shortlist = search.ranked(starts, max(50, effort // 5), 0)[: 3 * _FINALISTS]
    finalists = search.ranked(shortlist, max(100, effort), 1)[:_FINALISTS]
    climbed = [search.climb(sd, max(50, effort // 2), 3 + i * _STEPS) for i, sd in enumerate(finalists)]
    return search.ranked([*climbed, finalists[0]], max(200, 3 * effort), 2)[0]
