"""Simulated studies with each lab's own rows and responses, for coverage.

In `stated` and `heavy-tails` the truth is each lab's S. In `equal` a lab's roots are all equal, or for ratios all
labs have the reference's covariance. Coverage is that of `roots`, lab by lab.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from metroconf.numerics import Array, slices
from metroconf.plugin import Conditions, NotApplicable, Outcomes, Problem, Trial
from metroconf_anderson._bounds import divided, ratio_limits
from metroconf_anderson._comparisons import Comparison, comparisons
from metroconf_anderson._critical import CriticalValues, critical
from metroconf_anderson._options import RatioOptions, ScatterOptions
from metroconf_anderson._samples import Labs, Sample
from metroconf_anderson._scatter import MeanModel, relative_roots, roots_of

_SCENARIOS = ("stated", "equal", "heavy-tails")
_NUMBERS_AT_ONCE = 500_000


@dataclass(frozen=True)
class _Source:
    """A lab whose true covariance is truth' truth. Its true means do not matter, and are zero."""

    model: MeanModel
    truth: Array
    conditions: Conditions

    @property
    def size(self) -> int:
        return max(self.model.rows, len(self.truth)) * len(self.truth)

    def factors(self, rng: np.random.Generator, draws: int) -> Array:
        errors = self.conditions.noise(rng, (draws, self.model.rows, len(self.truth)))
        triangle = np.asarray(np.linalg.qr(self.model.residuals(errors), mode="r"))
        return triangle[:, : self.model.dof] @ self.truth / np.sqrt(self.model.dof)


def scatter_trials(problem: Problem, options: ScatterOptions, conditions: Conditions) -> list[Trial]:
    _require_scenario(conditions)
    labs = Labs(problem, options)
    labs.require_extreme_roots(options.bounds)
    trials = []
    for sample in filter(None, labs.samples.values()):
        if (truth := _truth(labs, sample)) is None:
            continue
        if conditions.scenario == "equal":
            truth = np.eye(len(truth)) * np.sqrt(np.square(truth).sum() / len(truth))
        source = _Source(sample.model, truth, conditions)
        by = critical(len(truth), sample.model.dof, None, problem.level, options.bounds, options.side)
        draw = partial(_scatter_limits, source, by)
        trials.append(Trial(partial(_outcomes, draw, roots_of(truth), source.size), sample.scope))
    return _some(trials)


def ratio_trials(problem: Problem, options: RatioOptions, conditions: Conditions) -> list[Trial]:
    _require_scenario(conditions)
    labs, trials = Labs(problem, options), []
    for found in comparisons(problem, options, labs).values():
        if not isinstance(found, Comparison) or not _can_bound(found):
            continue
        other = _truth(labs, found.reference)
        truth = other if conditions.scenario == "equal" else _truth(labs, found.sample)
        if truth is None or other is None:
            continue
        own = _Source(found.sample.model, truth, conditions)
        reference = _Source(found.reference.model, other, conditions)
        draw = partial(_ratio_limits, own, reference, found.by, options.bounds)
        run = partial(_outcomes, draw, relative_roots(truth, other), own.size + reference.size)
        trials.append(Trial(run, found.sample.scope))
    return _some(trials)


def _can_bound(comparison: Comparison) -> bool:
    """Whether there are replicates enough for a bound that says anything."""
    p, (low, high) = len(comparison.sample.columns), comparison.by
    return (low > 0 and comparison.reference.model.dof >= p) or (
        high < np.inf and comparison.sample.model.dof >= p
    )


def _require_scenario(conditions: Conditions) -> None:
    if conditions.scenario not in _SCENARIOS:
        raise NotApplicable(
            f"It uses no stated uncertainties or lab means; its scenarios are {', '.join(_SCENARIOS)}."
        )


def _some(trials: list[Trial]) -> list[Trial]:
    if not trials:
        raise NotApplicable("No lab has replicates and scatter enough for a bound that could be simulated.")
    return trials


def _truth(labs: Labs, sample: Sample) -> Array | None:
    """A square root of S. A singular S is no possible truth: then its variances alone, with the other
    labs' mean variance for a response that is constant here. None if no lab shows any.
    """
    scatter = sample.scatter
    sd = np.sqrt(scatter.variances)
    if scatter.rank == scatter.responses:
        # The symmetric root of the correlations mixes non-normal errors alike in any order and unit.
        _, sizes, directions = np.linalg.svd(scatter.factor / sd)
        return (directions.T * sizes) @ directions * sd
    for constant in np.flatnonzero(sd == 0):
        column = sample.columns[constant]
        others = [own.scatter.variances[own.columns == column] for own in labs.samples.values() if own]
        if not (variances := np.concatenate(others)).any():
            return None
        sd[constant] = np.sqrt(variances[variances > 0].mean())
    return np.diag(sd)


def _scatter_limits(
    source: _Source, by: CriticalValues, rng: np.random.Generator, draws: int
) -> tuple[Array, Array]:
    roots = roots_of(source.factors(rng, draws))
    return divided(roots[:, -1], roots[:, 0], by)


def _ratio_limits(
    own: _Source, reference: _Source, by: CriticalValues, kind: str, rng: np.random.Generator, draws: int
) -> tuple[Array, Array]:
    return ratio_limits(own.factors(rng, draws), reference.factors(rng, draws), by, kind)


def _outcomes(
    draw: Callable[[np.random.Generator, int], tuple[Array, Array]],
    true_roots: Array,
    size: int,
    rng: np.random.Generator,
    draws: int,
) -> Outcomes:
    lower, upper = np.hstack(
        [draw(rng, some.stop - some.start) for some in slices(draws, size, _NUMBERS_AT_ONCE)]
    )
    covered = (lower <= true_roots[-1]) & (true_roots[0] <= upper)
    return Outcomes(covered, np.where(lower < upper, upper - lower, np.nan))
