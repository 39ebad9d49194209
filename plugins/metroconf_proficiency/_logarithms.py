"""The figures of a round on a logarithmic scale, turned back to the scale of the results."""

import re
from collections.abc import Iterator, Sequence
from math import e, isfinite, log

import numpy as np

from metroconf.document import Analysed, Cell, Row, Table, number, rounded
from metroconf_proficiency._scored import Round, Score

_BASES = {"log": e, "ln": e, "log10": 10.0, "log2": 2.0}
_OF_ONE_COLUMN = re.compile(r"(\w+)\(\s*(\w+|`[^`]+`)\s*\)")


def _unit(analysed: Analysed, own: Round, column: str) -> str:
    study = analysed.study
    for key, variable in study.data_vars.items():
        if column in (key, variable.attrs.get("name"), variable.attrs.get("header")):
            if key == "value" and "unit" in study and own.measurand.problem:
                return next(filter(None, own.measurand.problem.study["unit"].values.tolist()), "")
            return str(variable.attrs.get("unit", ""))
    return ""


class Unlogged:
    """Its cells are empty unless the round is on the logarithm of one column."""

    def __init__(self, analysed: Analysed, own: Round) -> None:
        found = _OF_ONE_COLUMN.fullmatch(own.measurand.response) if own.scale else None
        self._round, self._base, self.cells = own, _BASES.get(found[1]) if found else None, []
        if found and self._base:
            limits = " to ".join(map(self._text, own.acceptable_limits))
            unit = analysed.without_names(_unit(analysed, own, found[2].strip("`")), short=False)
            self.cells = [Cell(unit), number(self._text(own.assigned)), number(limits)]

    def _text(self, logarithm: float) -> str:
        """To the third digit of the step that sigma_pt is at z = -2, and with at least three digits."""
        assert self._base
        lowest = min(logarithm, self._round.assigned - 2 * self._round.sigma)
        with np.errstate(over="ignore", under="ignore"):
            x, level = np.power(self._base, [logarithm, lowest]).tolist()
        step = level * min(self._round.sigma * log(self._base), 1)
        return rounded(x, step / 10) if isfinite(x) and step else f"{x:g}"

    def result(self, row: Score) -> Cell:
        if row["z"] is None or not self._base:
            return Cell("")
        return number(f"{self._base ** row['value']:.10g}" if row["n"] == 1 else self._text(row["value"]))


def table(header: str, lines: Sequence[tuple[str, Cell, Unlogged]]) -> Iterator[Table]:
    """Each line has the measurand's name, and the cell under `header`."""
    rows = [Row([Cell(name), own.cells[0], cell, *own.cells[1:]]) for name, cell, own in lines if own.cells]
    if rows:
        headers = ["Measurand", "Unit", header, "Assigned value", "Acceptable range"]
        note = "Any mean is here a geometric one. The range is not symmetric about the assigned value."
        yield Table(
            "unlogged", headers, rows, "On the scale of the reported results", note
        ).without_blank_columns()


def in_report(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Table]:
    lines = [
        (own.name, Cell(name), Unlogged(analysed, part))
        for own in rounds
        for name, part in [
            *(own.groups.items() if own.is_grouped else ()),
            ("All participants" * own.is_grouped, own),
        ]
    ]
    return table("Peer group", lines)
