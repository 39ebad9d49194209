"""A file's cells with the table, the roles and the problems marked, for a program to show."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from metroconf.findings import Finding, Way
from metroconf.ingest.cells.text import label
from metroconf.ingest.formats.grid import Grid
from metroconf.ingest.layout.table import RawTable
from metroconf.ingest.layout.unpivot import named_by
from metroconf.ingest.options import split_names
from metroconf.ingest.pipeline import Trace
from metroconf.study import schema

Json = dict[str, Any]

_FIRST_ROWS, _LAST_ROWS, _MOST_COLUMNS, _LONGEST_CELL, _MOST_PLACES = 100, 5, 100, 200, 200


def table_in(grid: Grid, trace: Trace) -> RawTable | None:
    return next((page.wide.table for page in trace.pages if page.grid is grid), None)


def _roles(study: xr.Dataset, responses: Collection[str]) -> dict[str, str]:
    """By header. A column that is one of several of its kind has the keyword that would say so."""
    roles, has_role = {}, schema.roles_of(study)
    split = json.loads(study["measurand"].attrs.get(schema.SPLIT_BY, "{}")) if "measurand" in study else {}
    of_runs = study["run"].attrs.get(schema.DERIVED, "") if "run" in study else ""
    for key in schema.columns_of(study):
        attrs = study.variables[key].attrs
        if key in has_role or schema.STATES in attrs:
            role = key if key in has_role else attrs[schema.STATES]
        elif key in (split.get("stated"), *split.get("by", ())):
            role = "measurand"
        elif f'"{attrs.get(schema.HEADER, key)}"' in of_runs:
            role = "run"
        else:
            role = "responses" if key in responses else "u" if schema.STANDARD_OF in attrs else ""
        if schema.DERIVED not in attrs and (role or schema.OF not in attrs):
            roles[attrs.get(schema.HEADER, key)] = role
    return roles


def _headers_in(way: Way) -> set[str]:
    """Of the columns to which a way out gives a role."""
    named = [name for name in (way.get("columns") or {}).values() if name]
    several = (name for key in ("labs", "replicates", "responses") for name in way.get(key) or ())
    return {*named, *(part for name in named for part in split_names(name)), *several}


def _columns(
    table: RawTable | None, trace: Trace, roles: Mapping[str, str], assumed: Collection[str]
) -> Iterator[Json]:
    if table is None or table.area is None:
        return
    # What the layout has made of the columns of a wide table.
    laid_out = {
        column.place: column.header.role
        for cut in trace.tables
        if cut.name == table.name and cut.is_cut
        for column in cut.columns
    }
    laid_out |= {
        cut.columns[j].place: "replicates"
        for cut in trace.tables
        if cut.name == table.name
        for pattern in trace.replicates or cut.replicates
        for j in named_by(cut.headers, pattern)
    }
    for column in (column for column in table.columns if column.place is not None):
        header = column.header
        role = laid_out.get(column.place) or roles.get(header.text, header.role or "")
        yield {"index": column.place, "header": header.text, "role": "" if header.text in assumed else role}


def places_of(finding: Finding, trace: Trace) -> list[Json]:
    """The cells that a finding speaks of; a whole row where it names no column."""
    sheets = {grid.file: n for n, grid in reversed(list(enumerate(trace.grids))) if len(grid) > 1}
    sheets |= {grid.name: number for number, grid in enumerate(trace.grids)}
    tables = {number: table for number, grid in enumerate(trace.grids) if (table := table_in(grid, trace))}
    sheets |= {table.name: number for number, table in tables.items()}
    places = []
    for place in finding.places[:_MOST_PLACES]:
        # A workbook's only table is named for its file.
        sheet = sheets.get(place.file)
        table = None if sheet is None else tables.get(sheet)
        # A table without an area lies on its side, and its rows are the file's columns.
        if sheet is not None and place.row is not None and (table is None or table.area is not None):
            by_header = {column.header.text: column.place for column in table.columns} if table else {}
            column = by_header.get(place.header) if place.column is None else place.column
            places.append({"sheet": sheet, "row": place.row, "column": column})
    return places


def sheets_of(
    trace: Trace, study: xr.Dataset | None, responses: Collection[str], places: Sequence[Json], way: Way
) -> Iterator[Json]:
    """A role that rests on the assumed `way` out of a problem is not shown, since the problem says that it lacks."""
    roles = {} if study is None else _roles(study, responses)
    for number, grid in enumerate(trace.grids):
        table = table_in(grid, trace)
        area, data = (table.area, set(table.rows.tolist())) if table else (None, set())
        wanted = {place["row"] for place in places if place["sheet"] == number}
        start = int(grid.numbers.searchsorted(area.top)) if area else 0
        rows = []
        for index, row in enumerate(grid.numbers.tolist()):
            is_last = index >= len(grid) - _LAST_ROWS and grid.rest is None
            if index < _FIRST_ROWS or 0 <= index - start < _FIRST_ROWS // 2 or is_last or row in wanted:
                is_header = table is not None and area is not None and area.top <= row < table.rows[0]
                kind = "header" if is_header else "data" if area and row in data else ""
                cells = [label(cell)[:_LONGEST_CELL] for cell in grid.cells[index, :_MOST_COLUMNS]]
                rows.append({"number": row, "kind": kind, "cells": cells})
        yield {
            "file": grid.file,
            "sheet": grid.sheet if grid.is_one_of_several else None,
            "range": str(area._replace(bottom=int(table.rows[-1]))) if table and area else None,
            "columns": list(_columns(table, trace, roles, _headers_in(way))),
            "rows": rows,
            "is_whole": len(rows) == len(grid) and grid.rest is None and grid.cells.shape[1] <= _MOST_COLUMNS,
        }
