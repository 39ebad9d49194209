"""Planning a simulation, sharing out its blocks, and gathering the rows of its table."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from metroconf.errors import InputError, NotApplicable
from metroconf.host.batch import Conditions
from metroconf.host.discovery import PLUGIN_ERRORS
from metroconf.host.parallel import Workers
from metroconf.host.runner import NO_METHOD, Failure, Job, failure, run_task
from metroconf.results.analysis import DRAWN_COVARIATES, Coverage
from metroconf.results.base import plain
from metroconf.results.record import X_IGNORED, Guarantee, Record
from metroconf.simulation.scenarios import SEARCH, Setting, about_covariates, settings
from metroconf.simulation.tasks import OwnDraws, SharedDraws, Tally, Tasks, do_block, do_search
from metroconf.simulation.truth import Truth

_LISTED_VARIANCES = 1000
#: With errors in x each draw has a design of its own, for which a method may need a tenth of a second.
_SLOW_DRAWS = 200


@dataclass
class _Row:
    """A row of the table, while it is being filled in."""

    choice: int
    problem: int
    setting: Setting
    scope: dict[str, str]
    guarantee: Guarantee | None = None
    refusal: Failure | None = None
    details: dict[str, Any] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)


class _Shared(NamedTuple):
    """The draws of one problem and scenario, and the rows that they fill."""

    case: SharedDraws
    rows: list[_Row]
    summary: str


class Simulator:
    def __init__(self, job: Job, workers: Workers) -> None:
        self.job, self.workers, self.work = job, workers, Tasks(job)
        self.cases: list[tuple[SharedDraws | OwnDraws, list[_Row]]] = []
        self._shared: dict[tuple[int, str], _Shared | Failure] = {}
        self._searches: list[tuple[SharedDraws, _Row]] = []

    def plan(self) -> list[_Row]:
        """Each method is first run on the study itself, which says whether it applies and what it claims."""
        job, scenarios, tasks = self.job, settings(self.job), self.job.tasks()
        found = list(self.workers.map(run_task, job, tasks, "Preparing", job.progress))
        rows = []
        for (choice, problem), records in zip(tasks, found, strict=True):
            for setting in scenarios if records else ():
                rows += self._rows(choice, problem, setting, records)
        # Measurand by measurand, then scenario by scenario.
        sections = {key: i for i, key in enumerate(dict.fromkeys(self._section(row) for row in rows))}
        return sorted(rows, key=lambda row: (sections[self._section(row)], scenarios.index(row.setting)))

    def _section(self, row: _Row) -> tuple[tuple[str, str], ...]:
        return tuple(self.job.problem(row.choice, row.problem).scope.items())

    def _rows(self, choice: int, problem: int, setting: Setting, records: list[Record]) -> list[_Row]:
        answered = [record for record in records if record.status in ("ok", "incomplete")]
        row = _Row(choice, problem, setting, dict(self.job.problem(choice, problem).scope))
        if not answered:
            status = "failed" if records[0].status == "failed" else "not_applicable"
            row.refusal = status, records[0].reason or ""  # type: ignore[assignment]
            return [row]
        row.guarantee = answered[0].guarantee
        try:
            if self.job.choices[choice].method.experiment is not None:
                return list(self._own(row, answered))
            self._check_linear(row, records)
            self.work.prepared(choice, problem)
        except PLUGIN_ERRORS as error:
            row.refusal = failure(error)
            return [row]
        self._join(row)
        return [row]

    def _own(self, row: _Row, records: list[Record]) -> Iterator[_Row]:
        allows = X_IGNORED in self.job.choices[row.choice].method.allows_for
        if self.job.problem(row.choice, row.problem)._uncertain is not None and not allows:
            raise NotApplicable("It draws its own kind of data, without the errors that a covariate states.")
        conditions = Conditions(row.setting.name, row.setting.noise)
        with suppress(*PLUGIN_ERRORS):
            if row.setting.name != SEARCH:
                truth = row.setting.truth(self.job.problem(row.choice, row.problem))[0]
                if truth.dof is None:  # errors alone do not make a scenario that also redraws u
                    conditions = replace(conditions, errors=replace(truth, mean=0 * truth.mean).draw)
        claims = {tuple(record.scope.items()): record.guarantee for record in records}
        trials = self.work.trials(row.choice, row.problem, conditions)
        if not trials:
            raise NotApplicable("It has nothing to simulate in this scenario.")
        for number, trial in enumerate(trials):
            scope = row.scope | {str(kind): str(name) for kind, name in trial.scope.items()}
            own = _Row(
                row.choice, row.problem, row.setting, scope, claims.get(tuple(scope.items()), row.guarantee)
            )
            self.cases.append((OwnDraws(row.problem, row.choice, conditions, number), [own]))
            yield own

    def _check_linear(self, row: _Row, records: list[Record]) -> None:
        view = self.job.problem(row.choice, row.problem).linear
        if records[0].function:
            raise NotApplicable(
                "It fits a function of its own. The draws follow the model, so that function has no true parameters."
            )
        if len(records) > 1 or tuple(records[0].parameters) != view.parameters:
            raise NotApplicable(
                "It does not estimate the model's parameters, and has no experiment of its own."
            )
        if np.linalg.cond(view.X / np.linalg.norm(view.X, axis=0)) > 1e6:
            raise NotApplicable(
                "The design is too ill-conditioned to tell whether a region holds the truth. "
                "Centre the covariates, as in (x - 1000)."
            )

    def _join(self, row: _Row) -> None:
        """Give the row the draws that all methods share in its problem and scenario."""
        key = row.problem, row.setting.text
        if key not in self._shared:
            try:
                truth, summary = row.setting.truth(self.job.problem(row.choice, row.problem))
            except InputError:
                raise
            except PLUGIN_ERRORS as error:
                self._shared[key] = failure(error)
            else:
                summary += about_covariates(row.setting.name, self.job.problem(row.choice, row.problem))
                self._shared[key] = _Shared(SharedDraws(row.problem, truth, []), [], summary)
        shared = self._shared[key]
        if not isinstance(shared, _Shared):
            row.refusal = shared
            return
        case, rows, summary = shared
        row.details = {"summary": summary} | _figures(case.truth)
        if row.setting.name == SEARCH:
            self._searches.append((case._replace(choices=[row.choice]), row))
            return
        if not rows:
            self.cases.append((case, rows))
        case.choices.append(row.choice)
        rows.append(row)

    def search(self) -> None:
        cases = [case for case, _ in self._searches]
        found = list(self.workers.map(do_search, self.work, cases, "Searching", self.job.progress))
        for (case, row), sd in zip(self._searches, found, strict=True):
            if isinstance(sd, str):
                row.refusal = "failed", sd
            else:
                worst = case._replace(truth=case.truth.with_sd(sd))
                row.details |= _figures(worst.truth)
                self.cases.append((worst, [row]))

    def measure(self) -> None:
        self.work.cases = [case for case, _ in self.cases]
        blocks = [block for case in range(len(self.cases)) for block in self.work.blocks(case)]
        done = self.workers.map(do_block, self.work, blocks, "Simulating", self.job.progress)
        for tallies, block in zip(done, blocks, strict=True):
            for row, tally in zip(self.cases[block.case][1], tallies, strict=True):
                row.tally.add(tally)

    def finished(self, row: _Row) -> Coverage:
        choice, tally, draws = self.job.choices[row.choice], row.tally, self.job.request.draws or 0
        refusal = row.refusal or (
            ("failed", tally.complaint) if tally.complaint and not tally.succeeded else None
        )
        figures: dict[str, Any] = {}
        uncertain = self.job.problem(row.choice, row.problem)._uncertain
        if row.refusal is None:
            share = tally.covered / draws
            figures = {
                "draws": draws,
                "coverage": share,
                "coverage_se": math.sqrt(share * (1 - share) / draws),
                "mean_volume": plain(tally.volume / tally.succeeded) if tally.succeeded else None,
                "failures": draws - tally.succeeded,
            }
        return Coverage(
            method=choice.method.name,
            options=choice.option_values(),
            scope=row.scope,
            scenario=row.setting.text,
            level=self.job.request.level,
            guarantee=row.guarantee,
            status=refusal[0] if refusal else "ok",
            reason=refusal[1] if refusal else tally.complaint,
            details=row.details | ({DRAWN_COVARIATES: list(uncertain.headers)} if uncertain else {}),
            provenance=self.job.stamp.provenance(choice, self.job.problem(row.choice, row.problem)),
            **figures,
        )


def _figures(truth: Truth) -> dict[str, Any]:
    figures = {"variances": plain(truth.sd**2)} if len(truth.sd) <= _LISTED_VARIANCES else {}
    return figures | ({"offset_sd": truth.offset_sd} if truth.groupings else {})


def with_default_draws(job: Job) -> Job:
    """With fewer draws, if errors in a covariate keep a method from taking many at once."""
    job.require_fit()
    work = Tasks(job)
    for choice, problem in job.tasks():
        if job.problem(choice, problem)._uncertain is None or job.choices[choice].method.experiment:
            continue
        with suppress(*PLUGIN_ERRORS):
            if not work.prepared(choice, problem).takes(x=True):
                return replace(job, request=job.request.model_copy(update={"draws": _SLOW_DRAWS}))
    return job


def simulate_job(job: Job, workers: Workers) -> tuple[list[Coverage], bool]:
    """The table's rows, and whether a method failed or one that was named could not be simulated."""
    job.require_fit()
    simulation = Simulator(job, workers)
    rows = simulation.plan()
    simulation.search()
    simulation.measure()
    simulated = {row.choice for row in rows if row.refusal is None}
    reached = {(simulation._section(row), row.setting.text) for row in rows if row.refusal is None}

    def worth_telling(row: _Row) -> bool:
        if row.refusal is None or row.refusal[0] == "failed":
            return True
        asked = job.choices[row.choice].reason != "default"
        if job.request.scenarios:
            alone = len(job.problem(row.choice, row.problem)._parts) == 1
            return asked or (alone and (simulation._section(row), row.setting.text) not in reached)
        return not simulated or (asked and row.choice not in simulated)

    table = [simulation.finished(row) for row in rows if worth_telling(row)]
    if not table:
        raise InputError(NO_METHOD)
    missed = any(choice.reason == "named" and i not in simulated for i, choice in enumerate(job.choices))
    return table, missed or not simulated or any(row.status == "failed" for row in table)
