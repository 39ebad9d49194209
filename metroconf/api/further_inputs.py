"""A kind's further inputs. Each is a study of its own: analysed after the results, or given to their methods."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from metroconf.api.advice import loaded_for
from metroconf.api.kinds import code_of
from metroconf.api.reading import Reading
from metroconf.errors import InputError, Refusal, finding_of
from metroconf.findings import Finding
from metroconf.host.aim import Aim
from metroconf.host.choice import Choice, find_entry, make_choice
from metroconf.host.discovery import installed
from metroconf.host.further_input import (
    Attached,
    Covariances,
    FurtherInput,
    Gathered,
    OwnMethod,
    ReadFromCurve,
)
from metroconf.host.kind import Kind
from metroconf.host.options import option_values
from metroconf.host.parallel import Workers
from metroconf.host.records import Stamp
from metroconf.host.runner import Job, run_job
from metroconf.ingest.origin import Loaded
from metroconf.ingest.reader import ReadOptions, Source
from metroconf.problem.columns import Columns
from metroconf.results.analysis import Analysis, Request
from metroconf.results.base import plain
from metroconf.results.record import Record

# These say how the user writes files. The others say where one table lies, or what to do with its rows.
_CARRIED_OVER = ("unit", "encoding", "delimiter", "decimal", "date_order", "missing")
_OWN_OPTIONS = (
    "Most options for reading apply to the results only. To give this input its own, store it first with "
    "`metroconf import FILE INPUT.h5`, or `metroconf.read`, and give that as the input."
)


@dataclass(frozen=True)
class Pending:
    """An input that has been read. Its job's options lack those that follow from the results."""

    kind: Kind
    declared: FurtherInput
    job: Job
    sources: Sequence[Source]


@contextmanager
def about_input(name: str) -> Iterator[None]:
    """An error names the input, and suggests no command: its options would be taken for those of the results."""
    try:
        yield
    except InputError as error:
        cause = finding_of(error)
        said = Finding(
            'The input "{name}": {cause}{advice}',
            name=name,
            cause=cause.but(ways=[]),
            advice=f"\n{_OWN_OPTIONS}" if cause.ways else "",
        )
        raise Refusal(said) from None


def columns_read(name: str, request: Request, choices: Sequence[Choice]) -> set[str]:
    """What the methods of the results read in an input. `request` and `choices` are those of the results."""
    kind = installed().kinds.get(request.kind or "")
    use = next((own.use for own in (kind.inputs if kind else ()) if own.name == name), None)
    if isinstance(use, ReadFromCurve):
        return {*_in_model(request), "sample"}
    if isinstance(use, Attached | Gathered) and use.columns:
        return {*use.columns, *Aim(None, (), choices).columns}
    return set()


def carried_over(request: Request) -> dict[str, Any]:
    """Those of the results' options for reading that hold for an input too."""
    return {name: value for name, value in request.reading.items() if name in _CARRIED_OVER}


def stored_input(kind: Kind, declared: FurtherInput, stored: Analysis, request: Request) -> Pending:
    """An input of an earlier analysis, for a new request with options of its own."""
    options = {declared.method: request.options.get(declared.method, {})} if declared.method else {}
    own = stored.request.model_copy(update={"options": options, "level": request.level, "seed": request.seed})
    with about_input(declared.name):
        choices = [_for_reading(method, given) for method, given in options.items()]
    return Pending(kind, declared, Job(stored.study, own, choices, Stamp.now(stored.study)), stored.sources)


def read_input(
    kind: Kind, name: str, data: Any, results: xr.Dataset, request: Request, read: Collection[str]
) -> Pending:
    """`request` is that of the `results`, and `read` the columns that their methods read in it."""
    declared = next(own for own in kind.inputs if own.name == name)
    method = declared.method
    options = {method: request.options.get(method, {})} if method else {}
    carried, responses = carried_over(request), []
    with about_input(name):
        choices = [_for_reading(own, given) for own, given in options.items()]
        if isinstance(declared.use, Covariances):
            from metroconf.ingest.row_covariance import read_row_covariance

            loaded = read_row_covariance(
                data, results, declared.use.of, ReadOptions(**carried), installed().readers
            )
        elif isinstance(declared.use, ReadFromCurve):
            loaded = _readings(data, carried, _in_model(request))
        else:
            reading = Reading(data, ReadOptions())
            if not reading.is_read:
                reading.options = ReadOptions(**carried)
            aim = Aim(None, (), choices, rows="changing" if read else "any", read=read)
            aim = _with_responses(reading, aim) if read else aim
            loaded, responses = loaded_for(reading.load, aim if choices or read else None), [*aim.responses]
    own = Request(
        data=loaded.names,
        reading=loaded.options,
        responses=responses,
        methods=list(options),
        options=options,
        level=request.level,
        seed=request.seed,
    )
    return Pending(kind, declared, Job(loaded.study, own, choices, Stamp.now(loaded.study)), loaded.sources)


def _with_responses(reading: Reading, aim: Aim) -> Aim:
    """Where no column is the value, each further column of numbers may be a measurand. The methods choose by name."""
    with suppress(InputError):
        columns = Columns(loaded_for(reading.load, None).study)
        if "value" not in columns.values:
            read = set(map(columns.header, columns.named_by(aim.read)))
            return replace(aim, responses=[name for name in columns.matching("*") if name not in read])
    return aim


def _in_model(request: Request) -> list[str]:
    purpose = Aim(request.model, request.responses).purpose
    return [*purpose.responses, *purpose.terms]


def _readings(data: Any, carried: Mapping[str, Any], names: Sequence[str]) -> Loaded:
    """They are of many samples, and perhaps of the covariate, which has another unit than the results."""

    def loaded_with(**roles: str) -> Loaded:
        reading = Reading(data, ReadOptions())
        if not reading.is_read:
            reading.options = replace(ReadOptions(**carried), pool=True, unit=None, columns=roles)
        loaded = loaded_for(reading.load, None)
        columns = Columns(loaded.study)
        for key in columns.named_by(names):
            columns.numbers(key)  # refuses a cell that is no number
        return loaded

    try:
        return loaded_with()
    except InputError:
        # A relative uncertainty can be read only beside a column that has the role of the value.
        for name in names:
            with suppress(InputError):
                return loaded_with(value=name)
        raise


def _for_reading(method: str, given: Mapping[str, Any]) -> Choice:
    """An option that is required may be among those that the kind gives later. The others already name columns."""
    choice = _choice(method, given, False)
    return replace(
        choice, reason="named", options=choice.options or choice.method.options.model_construct(**given)
    )


def _choice(method: str, options: Mapping[str, Any], is_complete: bool) -> Choice:
    entry = find_entry(installed(), installed().methods, method)
    return make_choice(entry, options, "named" if is_complete else "listed")


def analysed_input(pending: Pending, records: Sequence[Record], workers: Workers) -> tuple[Analysis, bool]:
    """From the records of the results and of earlier inputs. Also whether its method failed, or did not apply."""
    use, job = pending.declared.use, pending.job
    if not isinstance(use, OwnMethod):
        return Analysis(job.study, job.request, sources=pending.sources), False
    with about_input(pending.declared.name):
        with code_of(pending.kind):
            derived = use.options(records, job.study.copy(deep=True)) if use.options else {}
            options = option_values(plain(derived)) | job.request.options[use.name]
        request = job.request.model_copy(update={"options": {use.name: options}})
        choices = [_choice(use.name, options, True)]
        outcome = run_job(Job(job.study, request, choices, job.stamp, job.progress), workers)
    return Analysis(job.study, request, outcome.records, sources=pending.sources), outcome.fell_short
