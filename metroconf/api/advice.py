"""Honest advice: a way out of a refusal is offered only after it has been tried on the data."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import ParamSpec, TypeVar

from metroconf.errors import InputError, Refusal, finding_of
from metroconf.findings import Finding, Way, joined
from metroconf.flags import changed_call, merged, suggestions
from metroconf.host.aim import Aim
from metroconf.host.choice import need_fit
from metroconf.ingest.options import split_names
from metroconf.ingest.origin import Loaded
from metroconf.ingest.pipeline import Trace
from metroconf.ingest.purpose import Purpose
from metroconf.study.remarks import warnings_of

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
#: Makes the study, after a way out has been taken.
Load = Callable[[Way, Purpose | None, Trace], Loaded]

_MOST_ATTEMPTS, _MOST_OFFERED = 16, 6


@dataclass
class Attempt:
    """One reading of the data. `step` is the way out of the problem before it, and `way` all steps so far."""

    way: Way = field(default_factory=dict)
    step: Way = field(default_factory=dict)
    trace: Trace = field(default_factory=Trace)
    loaded: Loaded | None = None
    error: InputError | None = None

    def made(self, load: Load, aim: Aim | None) -> "Attempt":
        try:
            self.loaded = load(self.way, aim.after(self.way).purpose if aim else None, self.trace)
        except InputError as error:
            self.error = _with_methods(error, aim) if aim and "methods" not in self.way else error
        return self


def _with_methods(error: InputError, aim: Aim) -> InputError:
    """A column that may name the measurands may instead be one that another method of the kind reads."""
    cause = finding_of(error)
    split_by = [
        name for way in cause.ways for name in split_names(way.get("columns", {}).get("measurand") or "")
    ]
    for method, header in aim.methods_that_read(split_by) if split_by else ():
        said = '{cause} Or take the method that reads "{header}", with {--method:{method}}.'
        ways = [{"methods": [method]}, *cause.ways]
        return Refusal(
            cause.but(pieces=Finding(said, cause=cause, header=header, method=method).pieces, ways=ways)
        )
    return error


class Advice:
    """`paths` each go from the first attempt, problem by problem, to a study that can be analysed.

    `path` is the first of them; or, if there is none, it ends at a problem that the user must mend in the file.
    """

    def __init__(self, load: Load, aim: Aim | None, first: Attempt) -> None:
        self._load, self._aim, self._attempts = load, aim, 0
        self._found = list(self._paths_from([first]))
        self.paths = list(islice((path for path in self._found if path[-1].error is None), _MOST_OFFERED))
        # To pool is no advice where the split that it stands beside has failed.
        if all("pool" in path[-1].way for path in self.paths):
            self.paths = []
        self.path = next(iter(self.paths or [path for path in self._found if path[-1].error]), [first])

    def _paths_from(self, path: list[Attempt]) -> Iterator[list[Attempt]]:
        last, is_open = path[-1], True
        for step in finding_of(last.error).ways if last.error else ():
            way = merged(last.way, step)
            if way == last.way or self._attempts == _MOST_ATTEMPTS:
                continue
            self._attempts += 1
            attempt = Attempt(way, step).made(self._load, self._aim)
            is_same = attempt.error and finding_of(attempt.error) == finding_of(last.error or attempt.error)
            if not is_same and (attempt.loaded is None or self._makes_sense(attempt.loaded, way)):
                is_open = False
                yield from self._paths_from([*path, attempt])
        if is_open:
            yield path

    def _makes_sense(self, loaded: Loaded, way: Way) -> bool:
        """Something is left to fit, and columns that were taken for labs or replicates behave as such."""
        study = loaded.study
        doubts = {warning.code for warning in warnings_of(study)} & {"value-clusters", "column-effect"}
        if (doubts and way.keys() & {"labs", "replicates"}) or (
            "include" in study and not study["include"].any()
        ):
            return False
        try:
            if self._aim is not None and need_fit(self._aim.choices):
                self._aim.after(way).plan(study).require_fit()
        except InputError:
            return False
        return True

    def steps_from(self, attempt: Attempt) -> list[Way]:
        """The ways out of one attempt's problem that do settle it."""
        following = (b for path in self._found for a, b in pairwise(path) if a is attempt)
        return list({id(own): own.step for own in following}.values())


def loaded_for(load: Load, aim: Aim | None) -> Loaded:
    """The study; or a refusal that names all the problems that could be found, and the ways that settle them all."""
    first = Attempt().made(load, aim)
    if first.error is None:
        assert first.loaded is not None
        return first.loaded
    if not finding_of(first.error).ways:
        raise first.error
    advice = Advice(load, aim, first)
    cause, *later = (finding_of(attempt.error) for attempt in advice.path if attempt.error)
    lines = [cause, *(Finding("After that: {problem}", problem=problem) for problem in later)]
    raise Refusal(joined(lines, "\n"), *(path[-1].way for path in advice.paths))


def suggests_calls(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Add to the text of a public function's refusals. Their findings stay as they are, for a command to spell."""

    @functools.wraps(function)
    def public(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except Refusal as error:
            given = dict(zip(("data", "methods"), arguments, strict=False)) | keywords
            calls = [changed_call(function.__name__, given, way) for way in error.finding.ways]
            error.args = ("\n".join([error.finding, *suggestions(calls)]),)
            raise

    return public
