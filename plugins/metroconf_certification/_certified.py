"""A measurand as the certificate sees it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from typing import Any

from metroconf import Record
from metroconf.document import Analysed, Cell, Measurand, Paragraph, Row, Table, Text, number, rounded
from metroconf.plugin import listing


def rounded_up(U: float) -> float:
    """To two significant digits. What the arithmetic adds beyond twelve digits does not count."""
    exact = Decimal(f"{U:.12g}")
    return float(exact.quantize(Decimal(1).scaleb(exact.adjusted() - 1), ROUND_CEILING))


@dataclass(frozen=True)
class Certified:
    measurand: Measurand
    record: Record

    @property
    def name(self) -> str:
        return self.measurand.name

    @property
    def details(self) -> Mapping[str, Any]:
        return self.record.details

    @property
    def codes(self) -> list[str]:
        return [notice.code for notice in self.record.warnings]

    def rows(self, table: str) -> Sequence[Mapping[str, Any]]:
        return self.record.tables.get(table, [])


def records_of(analysed: Analysed) -> Iterator[tuple[Measurand, Record]]:
    """Each measurand's certification, also where it gave no result; of several, the headline."""
    for own in analysed.measurands:
        if found := [
            record for record in (own.headline, *own.records) if record and record.method == "certification"
        ]:
            yield own, found[0]


def figure(value: float | None, u: float | None = None, missing: str = "") -> Cell:
    """To the second digit of `u`, or else of itself."""
    return number(missing) if value is None else number(rounded(value, u or abs(value)), value=value)


def table(
    name: str, caption: str, rows: Sequence[tuple[str, Mapping[str, Cell]]], note: str | Text = ""
) -> Table:
    """From each row's measurand and its cells by header. A column in which no cell has text is left out."""
    body = [Row([Cell(measurand), *cells.values()]) for measurand, cells in rows]
    return Table(name, ["Measurand", *rows[0][1]], body, caption, note).without_blank_columns()


def warnings(
    analysed: Analysed, every: Sequence[Certified], wanted: Callable[[str], bool]
) -> Iterator[Paragraph]:
    """Each once, after the names of the measurands that it concerns, unless it concerns all."""
    concerned: dict[str, list[str]] = {}
    for own in every:
        for notice in own.record.warnings:
            if wanted(notice.code):
                concerned.setdefault(analysed.worded(notice.message), []).append(own.name)
    for text, names in concerned.items():
        is_general = len(names) == len(analysed.measurands)
        yield Paragraph(
            text if is_general else Text("**{names}:** {text}", names=listing(names, 200), text=text),
            "warning",
        )
