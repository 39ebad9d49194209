"""Rows named by their number in the file, which is the one that a spreadsheet shows; and repeats, by their date."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.study import schema


def date_column(columns: Mapping[str, NDArray[Any]]) -> str | None:
    """The variable that says when a row was measured: one of dates, or else one that is headed as a year."""
    dated = [key for key, values in columns.items() if values.dtype.kind == "M"]
    years = [key for key, values in columns.items() if key.casefold() == "year" and values.dtype.kind == "f"]
    return next(iter(sorted(dated, key=lambda key: key.casefold() != "date") + years), None)


class RowNames:
    """``row 5``, or ``row 5 of a.csv``, for the rows of one measurand, by their positions in the study.

    Where one lab has several values in a row of the file, they are ``row 5, value 1`` and so on.
    """

    def __init__(self, columns: Mapping[str, NDArray[Any]], rows: NDArray[np.intp]) -> None:
        self._columns, self._rows = columns, rows

    def _place(self, observation: int) -> str:
        files = self._columns.get(schema.SOURCE_FILE)
        return f"row {self._columns[schema.SOURCE_ROW][observation]}" + (
            "" if files is None else f" of {files[observation]}"
        )

    @cached_property
    def _ordinals(self) -> dict[int, int]:
        if len(np.unique(self._columns[schema.SOURCE_ROW][self._rows])) == len(self._rows):
            return {}
        names = [name for name in ("lab", schema.SOURCE_FILE, schema.SOURCE_ROW) if name in self._columns]
        keys = list(zip(*(self._columns[name][self._rows].tolist() for name in names), strict=True))
        counts, ordinals = Counter(keys), {}
        seen: Counter[Any] = Counter()
        for observation, key in zip(self._rows.tolist(), keys, strict=True):
            if counts[key] > 1:
                seen[key] += 1
                ordinals[observation] = seen[key]
        return ordinals

    def __call__(self, observation: int | np.intp) -> str:
        ordinal = self._ordinals.get(int(observation))
        return self._place(int(observation)) + (f", value {ordinal}" if ordinal else "")

    @cached_property
    def _dates(self) -> dict[int, str]:
        if "lab" not in self._columns or (key := date_column(self._columns)) is None:
            return {}
        rows = self._rows[self._columns[key][self._rows] == self._columns[key][self._rows]]
        values, labs = self._columns[key][rows], self._columns["lab"][rows].tolist()
        is_date = values.dtype.kind == "M"
        texts = np.datetime_as_string(values, "auto").tolist() if is_date else [f"{v:g}" for v in values]
        counts = Counter(zip(labs, texts, strict=True))
        return {
            row: text if counts[lab, text] == 1 else f"{text}, {self(row)}"
            for row, lab, text in zip(rows.tolist(), labs, texts, strict=True)
        }

    def repeat(self, observation: int | np.intp) -> str:
        """What tells a row from its lab's others: ``2012-01-09``; where the date does not, its row."""
        return self._dates.get(int(observation)) or self(observation)
