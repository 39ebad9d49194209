"""Running the chosen methods on every problem of a study."""

import copy
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import ValidationError

from metroconf.errors import InputError, NotApplicable, finding_of, listing
from metroconf.findings import joined
from metroconf.host.choice import Choice, choose, need_fit
from metroconf.host.discovery import PLUGIN_ERRORS, describe_error, installed, place_of
from metroconf.host.headline import with_headlines
from metroconf.host.ignored_columns import with_ignored_columns
from metroconf.host.leave_one_out import with_labs_left_out
from metroconf.host.method import Result
from metroconf.host.parallel import Workers
from metroconf.host.records import Stamp, complete, explain_invalid, refusal
from metroconf.host.values_read import unknowns_of, with_values_read
from metroconf.problem.plan import Plan
from metroconf.problem.problem import Part, Problem, Progress, no_progress
from metroconf.results.analysis import Request
from metroconf.results.record import X_IGNORED, Notice, Record

Failure = tuple[Literal["not_applicable", "failed"], str]
NO_METHOD = "No default method is installed that suits these data. `metroconf methods` lists all."
_CORRELATED = (
    "It takes errors as independent, and this study states a correlation between labs or a u_shared within them. "
    "`metroconf methods` shows which methods allow for that."
)
_COVARYING = "It takes errors as independent, and covariances between the responses are given."
_SINGULAR = "It cannot weight by the covariances of the responses, since their matrix is singular."


@dataclass
class Job:
    """A request on a study, in a form that can be sent to another process."""

    study: xr.Dataset
    request: Request
    choices: Sequence[Choice]
    stamp: Stamp
    progress: Progress = no_progress
    #: The position of the choice that was asked for as the headline.
    headline: int | None = None
    #: Whether the kind of study has the headline run again with each lab left out.
    repeats_headline: bool = False
    #: The studies of the further inputs that its methods are given.
    inputs: Mapping[str, xr.Dataset] = field(default_factory=dict)
    #: Whether covariates count as exact, as in the simulations that archives of formats 1 and 2 hold.
    exact_covariates: bool = False
    _problems: dict[str, list[Problem]] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        job = partial(Job, inputs=self.inputs, exact_covariates=self.exact_covariates)
        return job, (self.study, self.request, self.choices, self.stamp)

    @cached_property
    def plan(self) -> Plan:
        request = self.request
        plan = Plan(
            self.study,
            model=request.model,
            responses=request.responses,
            level=request.level,
            seed=request.seed,
            progress=self.progress,
            inputs=self.inputs,
        )
        unknowns = unknowns_of(plan, request, self.inputs)
        plan.context = replace(plan.context, doe_k=request.doe_k, unknowns=unknowns)
        if self.exact_covariates:
            plan.parts = [
                replace(own, selection=replace(own.selection, uncertain=None)) for own in plan.parts
            ]
        return plan

    def problems(self, choice: Choice) -> list[Problem]:
        together = choice.method.together
        if together not in self._problems:
            self._problems[together] = self.plan.problems(together)
        return self._problems[together]

    def problem(self, choice: int, position: int) -> Problem:
        """A copy for one method, so that whatever it sets on it reaches no other."""
        return copy.copy(self.problems(self.choices[choice])[position])

    def require_fit(self) -> None:
        if need_fit(self.choices):
            self.plan.require_fit()

    def tasks(self) -> list[tuple[int, int]]:
        """Every pair of a choice and one of its problems: measurand by measurand, then those taken together."""
        pairs = [(c, p) for c, choice in enumerate(self.choices) for p in range(len(self.problems(choice)))]
        joint = [len(self.problems(choice)) < len(self.plan.parts) for choice in self.choices]
        return sorted(pairs, key=lambda pair: (joint[pair[0]], pair[1], pair[0]))


def failure(error: BaseException) -> Failure:
    """The status and reason that an exception from a method stands for."""
    if isinstance(error, NotApplicable):
        return "not_applicable", finding_of(error)
    if isinstance(error, ValidationError):
        return "failed", f"Its result is not valid ({explain_invalid(error)}){place_of(error)}."
    return "failed", finding_of(error) if isinstance(error, InputError) else describe_error(error)


@contextmanager
def foreign_code() -> Iterator[list[warnings.WarningMessage]]:
    """Keep what a method prints out of the results, and collect Python's warnings."""
    with redirect_stdout(sys.stderr), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        warnings.simplefilter("always", UserWarning)
        yield caught


def _results_of(choice: Choice, problem: Problem) -> list[Result]:
    returned = choice.method.run(copy.copy(problem), choice.options)
    results = list(returned) if isinstance(returned, list | tuple | Iterator) else [returned]
    if not results:
        raise ValueError("the method returned no result")
    return results  # type: ignore[return-value]


def _wanted(choice: Choice, problem: Problem) -> bool:
    """Whether a method is to run on this problem; one that was not asked for decides by itself."""
    suits = choice.method.default
    return choice.reason != "default" or bool(suits(copy.copy(problem)) if callable(suits) else suits)


def _as_independent(part: Part) -> Part:
    """An excluded row must not stop a method. If it is correlated, it loses its u, and so gets no wrong U."""
    view = part.selection.view
    if view.excluded is None or view.excluded.u is None or view._whole_correlation is None:
        return part
    is_correlated = np.count_nonzero(view._whole_correlation[len(view.y) :], axis=1) > 1
    named = listing(view.excluded.describe(row) for row in np.flatnonzero(is_correlated).tolist())
    message = (
        f"Excluded, and correlated with another result: {named}. The method takes errors as independent, so it "
        "gives no uncertainty for a degree of equivalence there."
    )
    excluded = replace(view.excluded, u=np.where(is_correlated, np.nan, view.excluded.u))
    view = replace(view, excluded=excluded, _whole_correlation=None)
    notices = (*part.selection.notices, Notice(code="excluded-correlated", message=message))
    return replace(part, selection=replace(part.selection, view=view, notices=notices))


def run_method(
    choice: Choice, problem: Problem, stamp: Stamp, *, always: bool = False, with_pairs: bool = True
) -> list[Record]:
    try:
        with foreign_code() as caught:
            if not (always or _wanted(choice, problem)):
                return []
            if problem.correlated and not choice.method.handles_correlation:
                if any(part.selection.view.correlation is not None for part in problem._parts):
                    why = _COVARYING if problem._is_covarying else _CORRELATED
                    return [refusal(choice, problem, stamp, "not_applicable", why)]
                problem = Problem(problem._context, list(map(_as_independent, problem._parts)), problem.scope)
            if problem._is_singular and X_IGNORED not in choice.method.allows_for:
                return [refusal(choice, problem, stamp, "not_applicable", _SINGULAR)]
            if choice.obstacle:
                return [refusal(choice, problem, stamp, *choice.obstacle)]
            results = _results_of(choice, problem)
            records = [complete(result, choice, problem, stamp, with_pairs) for result in results]
            records = [with_values_read(record, problem) for record in records]
    except PLUGIN_ERRORS as error:
        return [refusal(choice, problem, stamp, *failure(error))]
    if not caught:
        return records
    raised = [
        Notice(code="python-warning", message=text) for text in dict.fromkeys(str(w.message) for w in caught)
    ]
    return [record.model_copy(update={"warnings": [*record.warnings, *raised[:5]]}) for record in records]


def record_of(method: str, problem: Problem) -> Record:
    """What another method makes of a problem, for one that builds on it.

    `method` is as for ``-m``: a name, perhaps with options. Raises InputError if it is unknown, and NotApplicable
    unless it gives exactly one result.
    """
    choices = choose(installed(), [method], {})
    records = run_method(choices[0], problem, Stamp("", ""), with_pairs=False) if len(choices) == 1 else []
    if len(records) != 1 or records[0].status != "ok":
        reason = records[0].reason if len(records) == 1 else ""
        raise NotApplicable(joined([f'The method "{method}" gives no single result.', reason or ""]))
    return records[0]


def run_task(job: Job, task: tuple[int, int]) -> list[Record]:
    choice, problem, asked = job.choices[task[0]], job.problem(*task), job.request.leave_one_out
    records = run_method(choice, problem, job.stamp)
    is_wanted = (choice.method.leave_one_out or choice.is_repeated) if asked is None else asked
    if job.request.command != "run" or not is_wanted or len(records) != 1:
        return records
    return [_repeated(job, records[0], choice, problem)]


def _repeated(job: Job, record: Record, choice: Choice, problem: Problem) -> Record:
    again = partial(run_method, stamp=job.stamp, always=True, with_pairs=False)
    return with_labs_left_out(record, choice, problem, again, bool(job.request.leave_one_out))


@dataclass(frozen=True)
class Outcome:
    records: list[Record]
    #: Whether a method failed, or one that was named did not apply.
    fell_short: bool


def run_job(job: Job, workers: Workers) -> Outcome:
    job.require_fit()
    tasks = job.tasks()
    found = list(workers.map(run_task, job, tasks, "Analysing", job.progress))
    answered = {
        tuple(job.problems(job.choices[c])[p].scope.items())
        for (c, p), records in zip(tasks, found, strict=True)
        if any(record.status != "not_applicable" for record in records)
    }
    kept: list[tuple[int, Problem, Record]] = []
    fell_short = False
    for (c, p), records in zip(tasks, found, strict=True):
        choice, problem = job.choices[c], job.problems(job.choices[c])[p]
        inapplicable = all(record.status == "not_applicable" for record in records)
        # A default method stays silent where it does not apply, unless that would lose the measurand.
        lost = len(problem._parts) == 1 and tuple(problem.scope.items()) not in answered
        if not inapplicable or choice.reason != "default" or lost:
            kept += [(c, problem, record) for record in records]
        fell_short |= inapplicable and choice.reason == "named"
    records = with_headlines(job.choices, job.headline, with_ignored_columns(job.choices, kept))
    if job.repeats_headline and job.request.leave_one_out is None:
        records = [
            _repeated(job, record, job.choices[c], copy.copy(problem))
            if record.headline and not job.choices[c].method.leave_one_out
            else record
            for (c, problem, _), record in zip(kept, records, strict=True)
        ]
    return Outcome(
        records, fell_short or not answered or any(record.status == "failed" for record in records)
    )
