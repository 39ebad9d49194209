"""The tasks of a simulation. Each is a pure function of the seed, so any process may do it, or do it again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from metroconf.host.batch import Conditions, Outcomes, Trial
from metroconf.host.discovery import PLUGIN_ERRORS
from metroconf.host.runner import Job, failure, foreign_code
from metroconf.numerics import Array
from metroconf.simulation.prepared import PreparedMethod
from metroconf.simulation.scoring import succeeded
from metroconf.simulation.search import worst_sd
from metroconf.simulation.truth import RESAMPLING, VALUES, Truth, generator


@dataclass
class Tally:
    covered: int = 0
    succeeded: int = 0
    volume: float = 0.0
    complaint: str | None = None

    def add(self, other: "Tally") -> None:
        self.covered += other.covered
        self.succeeded += other.succeeded
        self.volume += other.volume
        self.complaint = self.complaint or other.complaint


class SharedDraws(NamedTuple):
    """Values on a problem's design, which several choices analyse."""

    problem: int
    truth: Truth
    choices: list[int]


class OwnDraws(NamedTuple):
    """One trial of a method's own experiment."""

    problem: int
    choice: int
    conditions: Conditions
    trial: int


class Block(NamedTuple):
    case: int
    number: int
    draws: int


@dataclass
class Tasks:
    job: Job
    cases: Sequence[SharedDraws | OwnDraws] = ()
    _prepared: dict[Any, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # After freeing one large array, glibc keeps that much memory. Otherwise it returns each block's
        # arrays to the system, and fetching them again takes a third of a fast method's time.
        np.empty(2**21)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tasks, (self.job, self.cases)

    def prepared(self, choice: int, problem: int) -> PreparedMethod:
        if (choice, problem) not in self._prepared:
            chosen = self.job.choices[choice]
            with foreign_code():
                self._prepared[choice, problem] = PreparedMethod(
                    chosen, self.job.problem(choice, problem), self.job.stamp
                )
        return self._prepared[choice, problem]

    def trials(self, choice: int, problem: int, conditions: Conditions) -> list[Trial]:
        if (choice, problem, conditions) not in self._prepared:
            chosen = self.job.choices[choice]
            assert chosen.method.experiment is not None
            with foreign_code():
                trials = chosen.method.experiment(
                    self.job.problem(choice, problem), chosen.options, conditions
                )
                self._prepared[choice, problem, conditions] = (
                    [trials] if isinstance(trials, Trial) else list(trials)
                )
        return self._prepared[choice, problem, conditions]

    def blocks(self, case: int) -> list[Block]:
        """The split depends on the request alone. Blocks are small enough to share out and to stay in cache."""
        draws, which = self.job.request.draws or 0, self.cases[case]
        largest = 2**17 // len(which.truth.sd) if isinstance(which, SharedDraws) else 2**14
        is_slow = isinstance(which, SharedDraws) and which.truth.covariates is not None and draws < 500
        size = max(1, min(largest, 20 if is_slow else max(500, draws // 32)))
        return [Block(case, i, min(size, draws - start)) for i, start in enumerate(range(0, draws, size))]


def _tally(evaluate: Callable[[], tuple[Outcomes, str | None]], draws: int) -> Tally:
    try:
        with foreign_code():
            outcomes, complaint = evaluate()
            if np.shape(outcomes.covered) != (draws,) or np.shape(outcomes.volume) != (draws,):
                raise ValueError(f"it gave no outcome for each of {draws} draws")
            good = succeeded(outcomes)
            covered = np.count_nonzero(np.logical_and(outcomes.covered, good))
            return Tally(
                int(covered), int(np.count_nonzero(good)), float(outcomes.volume[good].sum()), complaint
            )
    except PLUGIN_ERRORS as error:
        return Tally(complaint=failure(error)[1])


def do_block(work: Tasks, block: Block) -> list[Tally]:
    """One tally for each choice of the block's case."""
    case, seed = work.cases[block.case], work.job.request.seed
    rng = generator(seed, VALUES, block.number)
    if isinstance(case, OwnDraws):

        def experiment() -> tuple[Outcomes, None]:
            return work.trials(case.choice, case.problem, case.conditions)[case.trial].run(
                rng, block.draws
            ), None

        return [_tally(experiment, block.draws)]

    drawn, truth = case.truth.sample(rng, block.draws), case.truth.parameters

    def analyse(choice: int) -> tuple[Outcomes, str | None]:
        method = work.prepared(choice, case.problem)
        outcomes = method.evaluate(drawn, truth, generator(seed, RESAMPLING, block.number))
        return outcomes, method.complaint

    return [_tally(partial(analyse, choice), block.draws) for choice in case.choices]


def do_search(work: Tasks, case: SharedDraws) -> Array | str:
    """The worst standard deviations for the case's one choice, or why the method failed."""
    job, (choice,) = work.job, case.choices
    problem = job.problem(choice, case.problem)
    try:
        with foreign_code():
            method = work.prepared(choice, case.problem)
            return worst_sd(method, problem, case.truth, job.request.draws or 0, job.request.seed)
    except PLUGIN_ERRORS as error:
        return failure(error)[1]
