"""A further input that its kind gathers from several tables, and from the archives of earlier analyses."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from metroconf.api.advice import loaded_for
from metroconf.api.further_inputs import Pending, about_input, carried_over
from metroconf.api.kinds import code_of
from metroconf.api.reading import FilePath, Reading, archive_path
from metroconf.errors import InputError, Refusal, Remark
from metroconf.host.discovery import installed
from metroconf.host.further_input import FurtherInput, Gathered, GivenStudy
from metroconf.host.kind import Kind
from metroconf.host.records import Stamp
from metroconf.host.runner import Job
from metroconf.host.tables import table_rows
from metroconf.ingest.reader import ReadOptions, Source, Table
from metroconf.results.analysis import Analysis, Request
from metroconf.results.record import Record
from metroconf.study import schema
from metroconf.study.remarks import as_attributes
from metroconf.variables import variable

_CHOSEN = re.compile(r"(.+)#(\d{1,9}(?:,\d{1,9})*)", re.DOTALL)


def gathered_input(
    kind: Kind, declared: FurtherInput, data: Any, results: Analysis, key: "FilePath | None"
) -> Pending | None:
    """Only the kind's table is kept, and not the files. None, with a warning, if that table has no rows."""
    assert isinstance(declared.use, Gathered)
    items = list(data) if isinstance(data, list | tuple) else [data]
    names = [_name(item) for item in items]
    with about_input(declared.name), code_of(kind):
        if not items:
            raise InputError("no file is given.")
        each = (
            given
            for position, item in enumerate(items)
            for given in _given(item, position, declared.name, declared.use.roles, results.request, key)
        )
        table = declared.use.gather(_of_analysis(results), each)
    if not any(map(len, table.columns)):
        said = f'The input "{declared.name}" has nothing to add. {" ".join(table.notes)}'
        warnings.warn(Remark(said), stacklevel=1)
        return None
    study = _study(table, ", ".join(dict.fromkeys(names)))
    request = Request(data=names, level=results.request.level, seed=results.request.seed)
    return Pending(kind, declared, Job(study, request, [], Stamp.now(study)), ())


def with_tables(job: Job, records: Sequence[Record]) -> list[Record]:
    """The records of the results, with the tables that the kind makes from them and its inputs."""
    kind, completed = installed().kinds.get(job.request.kind or ""), list(records)
    for declared in kind.inputs if kind else ():
        if (
            kind
            and isinstance(declared.use, Gathered)
            and declared.use.tables
            and declared.name in job.inputs
        ):
            with code_of(kind):
                results = _of_analysis(Analysis(job.study, job.request, completed))
                made = declared.use.tables(results, job.inputs[declared.name])
                completed = [
                    record.model_copy(
                        update={"tables": record.tables | {name: table_rows(own[name]) for name in own}}
                    )
                    for record, own in zip(completed, made, strict=True)
                ]
    return completed


def _name(item: Any) -> str:
    if isinstance(item, str | os.PathLike):
        return Path(item).name
    return item.name if isinstance(item, Source) else type(item).__name__


def _study(table: Table, source: str) -> xr.Dataset:
    columns = {
        header: variable(schema.DIMENSION, np.asarray(cells), {schema.HEADER: header})
        for header, cells in zip(table.headers, table.columns, strict=True)
    }
    rows = variable(schema.DIMENSION, np.arange(1, len(table.columns[0]) + 1))
    attrs = {schema.SOURCE: source} | as_attributes(table.notes, [])
    return xr.Dataset(columns, {schema.SOURCE_ROW: rows}, attrs)


def _of_analysis(analysis: Analysis, **origin: Any) -> GivenStudy:
    about = analysis.request.about
    texts = {name: text for name, text in about or () if isinstance(text, str)}
    return GivenStudy(
        study=analysis.study,
        records=analysis.records,
        about=texts | (about.entries if about else {}),
        inputs={name: own.study for name, own in analysis.inputs.items()},
        **origin,
    )


def _given(
    item: Any,
    position: int,
    input_name: str,
    roles: Mapping[str, str],
    request: Request,
    key: "FilePath | None",
) -> Iterator[GivenStudy]:
    chosen: list[int] = []
    is_path = isinstance(item, str | os.PathLike)
    if is_path and not os.path.lexists(item) and (found := _CHOSEN.fullmatch(os.fspath(item))):
        item, chosen = found[1], [int(number) for number in found[2].split(",")]
    name, is_table = _name(item), True
    with _as_file(item) as data:
        path = archive_path(data)
        for analysis in _analyses(path, chosen, input_name) if path else ():
            is_table, labs = False, _names_of_codes(analysis, name, key)
            yield _of_analysis(
                analysis, file=name, position=position, number=analysis.number, chosen=bool(chosen), labs=labs
            )
        if is_table and chosen:
            raise InputError(f"#{chosen[0]} chooses an analysis, and {name} is not an archive.")
        if is_table:
            yield GivenStudy(study=_table(data, roles, request), file=name, position=position)


@contextmanager
def _as_file(item: Any) -> Iterator[Any]:
    """An archive is read from a path, and the page has only its bytes."""
    if not (isinstance(item, Source) and item.content.startswith(b"\x89HDF")):
        yield item
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "archive.h5")).write_bytes(item.content)
        try:
            yield path
        except InputError as error:
            if str(path) not in str(error):
                raise
            raise InputError(str(error).replace(str(path), item.name)) from None


def _analyses(path: Path, chosen: Sequence[int], name: str) -> Iterator[Analysis]:
    """One at a time, to spare the memory. A table of the input's `name` only repeats that input, and is not read."""
    from metroconf.archive import layout
    from metroconf.archive.reading import reading

    with layout.damage_as_error(path), reading(path) as contents:
        for number in contents.numbers(layout.ANALYSES, chosen):
            yield contents.analysis(number, without=[name])


def _names_of_codes(analysis: Analysis, name: str, key: "FilePath | None") -> dict[str, str]:
    if not (analysis.request.blind and analysis.records):
        return {}
    from metroconf.api.blinding.receipts import names_of_codes

    if key is None:
        said = (
            "{name} has codes in place of the labs' names. Give {--blind} with the key that made them; or else an "
            "archive or a table with the names."
        )
        raise Refusal(said, name=name)
    return names_of_codes(analysis, name, Path(key))


def _table(data: Any, roles: Mapping[str, str], request: Request) -> xr.Dataset:
    """With the roles that the kind asks for; or, if it lacks their columns, without those."""
    reading = Reading(data, ReadOptions())
    carried = {} if reading.is_read else carried_over(request)
    with suppress(InputError):
        reading.options = ReadOptions(**carried, columns=roles)
        return loaded_for(reading.load, None).study
    reading.options = ReadOptions(**carried, columns={role: "" for role in roles if not roles[role]})
    return loaded_for(reading.load, None).study
