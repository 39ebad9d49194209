"""A result's tables as its record holds them. Standard ones that a method made by itself are checked."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from metroconf.host.method import Result
from metroconf.problem.problem import Problem
from metroconf.results import standard_tables
from metroconf.results.base import CELL_TYPES, CheckedRows, plain
from metroconf.results.record import Notice

Tables = dict[str, list[dict[str, Any]]]


def table_rows(table: Any) -> list[dict[str, Any]]:
    if isinstance(table, Mapping):
        columns = plain(table)
        if len(lengths := {len(column) for column in columns.values()}) > 1:
            raise ValueError(f"the columns of a table have from {min(lengths)} to {max(lengths)} cells")
        others = (columns[str(name)] for name, column in table.items() if not _is_vector(column))
        rows = CheckedRows.of(columns)
        return rows if all(CELL_TYPES.issuperset(map(type, cells)) for cells in others) else list(rows)
    return plain(list(table))


def _is_vector(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "biuf"


def completed_tables(result: Result, problem: Problem, with_pairs: bool) -> tuple[Tables, list[Notice]]:
    own = {name: table_rows(table) for name, table in result.tables.items()}
    notices = list(_checked(own, problem))
    made = {} if result.equivalence is None else result.equivalence._tables(with_pairs)
    if clash := made.keys() & own.keys():
        raise ValueError(f'the table "{min(clash)}" is given both in tables and by equivalence')
    tables = {name: table_rows(table) for name, table in made.items()} | own
    rows, k = tables.get(standard_tables.EQUIVALENCE), problem._context.doe_k
    if rows and k is not None and any(row.get("k") != k for row in rows):
        message = (
            "Its degrees of equivalence have no coverage factor to set: their U is the method's own, and need "
            f"not be for k = {k:g}."
        )
        notices.append(Notice(code="doe-k-unused", message=message))
    return tables, [*(result.equivalence._warnings if result.equivalence else ()), *notices]


def _checked(tables: Tables, problem: Problem) -> Iterator[Notice]:
    """Also takes out the labs that are to have no degree of equivalence, and states k where it is as asked."""
    for name, columns in standard_tables.NAMES.items():
        if name not in tables:
            continue
        if fault := standard_tables.first_fault(name, tables[name], lab_test(problem)):
            message = (
                f'Its table "{name}" cannot be degrees of equivalence, since {fault}. Do not use that table.'
            )
            yield Notice(code=standard_tables.INVALID, message=message)
            continue
        if unwanted := _without_equivalence(problem):
            tables[name] = [row for row in tables[name] if unwanted.isdisjoint(row[c] for c in columns)]
        if (k := problem._context.doe_k) is not None and all(_is_for(k, row) for row in tables[name]):
            tables[name] = [row | {"k": k} for row in tables[name]]


def _is_for(k: float, row: Mapping[str, Any]) -> bool:
    if row.get("k") is not None:
        return bool(row["k"] == k)
    return row["U"] is None or (row.get("u") is not None and math.isclose(row["U"], k * row["u"]))


def _without_equivalence(problem: Problem) -> set[str]:
    if problem._doe is None or len(problem._parts) > 1 or problem._parts[0].selection.defect:
        return set()
    labs = problem.labs("row")
    plain_names = [view.label(i) for view in labs._views for i in range(len(view.y))]
    pairs = [pair for names in (labs.labels, plain_names) for pair in zip(names, labs._doe, strict=True)]
    return {name for name, _ in pairs} - {name for name, wanted in pairs if wanted}


def lab_test(problem: Problem) -> Callable[[str], bool]:
    """Whether a name is that of a lab, run or row, or starts with one, as in "A (2019)" and "A + B"."""
    values, rows = problem._context.columns.values, problem._rows()
    known = {label for role in ("lab", "run") if role in values for label in values[role][rows].tolist()} - {
        ""
    }

    numbered = r"(row |#)\d" if known else r"(row |#)?\d"

    @cache
    def is_lab(name: str) -> bool:
        starts = [name, *(name[: match.start()] for match in re.finditer(r"\W", name))]
        return not known.isdisjoint(starts) or bool(re.match(numbered, name))

    return is_lab
