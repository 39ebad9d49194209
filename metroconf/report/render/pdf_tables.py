"""A table as report.typ takes it, with the widths of its columns: Typst would find them slowly, and wrap numbers."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from metroconf.report.model.blocks import Cell, Row, Table, numeric_columns
from metroconf.report.model.fitting import LEAST_WIDTH
from metroconf.report.render.pdf_text import Line, Setter

# In points: A4 without the margins, the size of the letters, and the smallest that is taken to avoid wrapping.
_PAGE, _SIZE, _SMALLEST_FOR_ONE_LINE = 498.0, 9.0, 8.0
# In ems: the room between columns, an allowance for rounding, and the longest word that a full table keeps whole.
_GAP, _SLACK, _WORD = 1.0, 0.15, 11.0
# What is no longer than this stays on one page.
_SHORT_ROWS, _SHORT_LINES = 16, 36
_MARKED = ("excluded", "headline")


class _Needs(NamedTuple):
    """In ems: with all wrapped that may be, with each cell on one line, and with the header on one line too."""

    least: float
    cells: float
    header: float


def grid_of(table: Table, setter: Setter, anchors: Collection[str]) -> dict[str, Any]:
    headers = [setter.line(text, bold=True) for text in table.headers]
    # Italic letters are measured as bold ones, which are no narrower.
    entries = [
        [setter.line(cell.text, cell.flagged or row.style in _MARKED) for cell in row.cells]
        for row in table.rows
    ]
    columns = zip(
        headers, zip(*entries, strict=True), zip(*(row.cells for row in table.rows), strict=True), strict=True
    )
    needs = [_needs(*column) for column in columns]
    size, widths = _fitted(needs)
    spare = min(width - own.header for width, own in zip(widths, needs, strict=True))
    numeric = numeric_columns(table)
    cells: list[Any] = []
    lines = []
    for row, own in zip(table.rows, entries, strict=True):
        lines.append(1)
        for column, (cell, entry, width) in enumerate(zip(row.cells, own, widths, strict=True)):
            text, looks = entry.words, []
            if entry.width + _SLACK / 2 > width:
                text = setter.within(entry.spans, width, entry.bold)
                lines[-1] = max(lines[-1], math.ceil(entry.width / width), 2)
                looks += ["apart"] if numeric[column] else []
            if cell.flagged:
                looks.append("flagged")
            if row.style == "excluded" or (row.style == "headline" and not column):
                looks.append(row.style)
            link = cell.link if cell.link in anchors else ""
            cells.append({"text": text, "looks": looks, "link": link} if looks or link else text)
    return {
        "size": size,
        "widths": [width + _GAP for width in widths],
        "spare": min(max(spare, 0), _GAP),
        "numeric": numeric,
        "headers": [
            setter.within(own.spans, width, True) for own, width in zip(headers, widths, strict=True)
        ],
        "cells": cells,
        "styled": [place for place, own in enumerate(cells) if not isinstance(own, str)],
        "wraps": [own > 1 for own in lines],
        "shaded": [place for place, row in enumerate(table.rows) if row.style == "headline"],
        "groups": [(a, b - a, sum(lines[a:b]) <= _SHORT_LINES) for a, b in _groups(table.rows)],
        "short": len(lines) <= _SHORT_ROWS and sum(lines) <= _SHORT_LINES,
        "tall": max(lines) > _SHORT_LINES,
    }


def _groups(rows: Sequence[Row]) -> list[tuple[int, int]]:
    """Where each row starts and ends, together with those that continue it."""
    starts = (place for place, row in enumerate(rows) if not place or row.style != "continued")
    return list(pairwise([*starts, len(rows)]))


def _needs(header: Line, entries: Sequence[Line], cells: Sequence[Cell]) -> _Needs:
    pairs = zip(entries, cells, strict=True)
    least = max(
        min(header.word, _WORD), *(own.width if cell.numeric else min(own.word, _WORD) for own, cell in pairs)
    )
    whole = max(least, *(own.width for own in entries))
    return _Needs(least + _SLACK, whole + _SLACK, max(whole, header.width) + _SLACK)


def _fitted(columns: Sequence[_Needs]) -> tuple[float, list[float]]:
    """The size of the letters in points, and each column's width in ems, without the gap."""
    least, cells, header = (list(own) for own in zip(*columns, strict=True))
    gaps = _GAP * len(columns)
    size = _PAGE / (sum(cells) + gaps)
    if size < _SMALLEST_FOR_ONE_LINE:
        size = _PAGE / (sum(least) + gaps)
    size = min(size, _SIZE)
    room = _PAGE / size - gaps
    if sum(header) <= room:
        wanted = max(sum(header) + gaps, LEAST_WIDTH * _PAGE / size - gaps)
        return size, [own + (min(wanted, room) - sum(header)) / len(columns) for own in header]
    low, high = (cells, header) if sum(cells) <= room + 1e-6 else (least, cells)
    return size, _filling(room, lambda level: [min(max(level, a), b) for a, b in zip(low, high, strict=True)])


def _filling(room: float, widths: Callable[[float], list[float]]) -> list[float]:
    """The widest columns give way first."""
    low, high = 0.0, room
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if sum(widths(middle)) <= room else (low, middle)
    return widths(low)
