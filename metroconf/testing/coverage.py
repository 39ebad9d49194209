"""The checks that simulate: the batch form, and the guarantee."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

import numpy as np

from metroconf.host.batch import Boxes, Ellipsoids
from metroconf.host.parallel import Workers
from metroconf.host.runner import Job, foreign_code, run_method
from metroconf.numerics import Array
from metroconf.results.analysis import Coverage
from metroconf.results.record import Guarantee
from metroconf.simulation.engine import Simulator
from metroconf.simulation.prepared import PreparedMethod, as_batch, joint_region
from metroconf.simulation.scoring import score
from metroconf.simulation.tasks import Block, do_block
from metroconf.simulation.truth import stated_truth
from metroconf.testing.bench import LEVEL, SEED, Bench, Fault, NothingToCheck
from metroconf.testing.curtailing import side
from metroconf.testing.invariance import MONTE_CARLO, ROUNDING
from metroconf.testing.studies import Study

_COMPARED_DRAWS = 5
_DRAWS_IN_BATCHES = 10_000
_DRAWS_OTHERWISE = 2_000
_STEPS = 20
#: A sound method fails one of a few such comparisons about once in 5,000 checks.
_STANDARD_ERRORS = 4
#: What even a method without a guarantee must reach when its assumptions hold.
_FLOOR = 0.6


def _extent(regions: Ellipsoids | Boxes, draw: int) -> tuple[Array, Array]:
    """The limits of each parameter, and for an ellipsoid of their scaled sum too, which shows its tilt."""
    if isinstance(regions, Boxes):
        return regions.lower[draw], regions.upper[draw]
    shape = regions.shape[draw]
    functions = np.vstack([np.eye(len(shape)), 1 / np.sqrt(np.diag(shape))])
    middle, half = functions @ regions.center[draw], np.sqrt(np.diag(functions @ shape @ functions.T))
    return middle - half, middle + half


def compare_batch(bench: Bench, studies: Iterable[Study]) -> int:
    """The number of data sets on which the batch form agrees with `run`."""
    tolerance = 2 * MONTE_CARLO if bench.method.conformance.randomised else ROUNDING
    compared = 0
    for study in studies if bench.method.batch else ():
        job = bench.job(study)
        (choice,) = job.choices
        problem = job.problems(choice)[0]
        truth = stated_truth(problem)
        # Larger errors than stated, so that any estimate of excess variance is put to work.
        drawn = truth.with_sd(2 * truth.sd).sample(problem.rng(), _COMPARED_DRAWS)
        with foreign_code():
            if not (prepared := PreparedMethod(choice, problem, job.stamp)).takes():
                continue
            drawn = drawn if prepared.takes(x=True) else drawn._replace(x=None)
            regions = prepared.in_batch(drawn, problem.rng())
            bounded = np.isfinite(score(regions, truth.parameters, _COMPARED_DRAWS).volume)
        for draw in range(_COMPARED_DRAWS):
            region = joint_region(run_method(choice, drawn.one(draw, problem, SEED), job.stamp)[0])
            compared += 1
            if (region is not None and math.isfinite(region.volume())) != bounded[draw]:
                raise Fault(f"{study.name}: only one of the two forms gives a bounded region")
            if region is None or not bounded[draw]:
                continue
            size = None if isinstance(regions, type(as_batch(region))) else len(truth.parameters)
            single, batched = (
                np.array(_extent(*pair))[:, :size] for pair in [(as_batch(region), 0), (regions, draw)]
            )
            if not (np.abs(single - batched) <= tolerance * (single[1] - single[0])).all():
                raise Fault(
                    f"{study.name}: the batch gives the limits {batched.tolist()}, and run {single.tolist()}"
                )
    return compared


def batch_agrees(bench: Bench) -> str:
    if not (compared := compare_batch(bench, [study for study, _ in bench.answered])):
        raise NothingToCheck("it has no batch form")
    return f"on {compared} data sets"


def _limits(claim: Guarantee | None, draws: int) -> tuple[float, float | None]:
    margin = _STANDARD_ERRORS * math.sqrt(LEVEL * (1 - LEVEL) / draws)
    least = LEVEL - margin if claim in ("exact", "conservative", "worst-case") else _FLOOR
    return least, LEVEL + margin if claim == "exact" else None


def _verdict(claim: Guarantee | None, covered: int, done: int, draws: int) -> bool | None:
    """Whether the coverage is as claimed; None while further draws could change that."""
    sides = [
        wanted * side(covered, done, draws, limit, limit * (1 - limit))
        for wanted, limit in zip((1, -1), _limits(claim, draws), strict=True)
        if limit is not None
    ]
    return None if min(sides) == 0 else min(sides) > 0


def _simulated(job: Job, draws: int) -> Iterator[tuple[Coverage, int, int]]:
    """Each row of the simulation, with how many draws covered and how many it took to judge it."""
    job.require_fit()
    simulation = Simulator(job, Workers())
    rows = simulation.plan()
    simulation.search()
    simulation.work.cases = [case for case, _ in simulation.cases]
    taken, size = {}, draws // _STEPS
    for case, (_, own) in enumerate(simulation.cases):
        blocks = [Block(case, number, size) for number in range(_STEPS)]
        with closing(Workers().map(do_block, simulation.work, blocks, "", job.progress)) as steps:
            for step, tallies in enumerate(steps, 1):
                for row, tally in zip(own, tallies, strict=True):
                    row.tally.add(tally)
                    taken[id(row)] = step * size
                if None not in [_verdict(r.guarantee, r.tally.covered, step * size, draws) for r in own]:
                    break
    for row in rows:
        yield simulation.finished(row), row.tally.covered, taken.get(id(row), 0)


def coverages(bench: Bench, studies: Iterable[Study], scenarios: Sequence[str]) -> tuple[str, str]:
    """Their range, each judged against the guarantee; and why there are none, if so."""
    method, found = bench.method, []
    draws = _DRAWS_IN_BATCHES if method.batch and not method.conformance.randomised else _DRAWS_OTHERWISE
    reason = "it declares no scenario"
    for study in studies if scenarios else ():
        job = bench.job(study, command="simulate", scenarios=list(map(str, scenarios)), draws=draws)
        for row, covered, done in _simulated(job, draws):
            place = f"{study.name}, scenario {row.scenario}"
            if row.status == "failed":
                raise Fault(f"{place}: {row.reason}")
            if not done:
                reason = f"it cannot be simulated: {row.reason}"
                continue
            found.append((100 * covered / done, done))
            if not _verdict(row.guarantee, covered, done, draws):
                raise Fault(
                    f'{place}: it claims "{row.guarantee}" at {100 * LEVEL:g} %, '
                    f"and covers {found[-1][0]:.1f} % of {done:,} draws"
                )
    if not found:
        return "", reason
    shares, counts = zip(*found, strict=True)
    return f"covers {min(shares):.1f} to {max(shares):.1f} % of {min(counts):,} draws or more", reason


def guarantee(bench: Bench) -> str:
    studies = [study for study, _ in bench.answered[:2]]
    found, reason = coverages(bench, studies, bench.method.conformance.scenarios)
    if found:
        return f"{found} at a stated {100 * LEVEL:g} %"
    claims = {record.guarantee for _, results in bench.answered for record in results}
    if claims & {"exact", "conservative", "worst-case"}:
        raise Fault(f"it claims to hold its level, but {reason}")
    raise NothingToCheck(reason)
