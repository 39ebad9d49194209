"""The values that were read from a curve, as a reader is shown them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from metroconf.problem.curve import Abscissa
from metroconf.report.content.chapters import Section
from metroconf.report.model.blocks import Block, Cell, Paragraph, Row, Table, number
from metroconf.report.model.text import Text
from metroconf.results import standard_tables as standard
from metroconf.results.record import Record
from metroconf.results.rounding import percent, plus_minus, rounded
from metroconf.results.standard_tables import GIVEN, INVERSE, Rows
from metroconf.study import schema

_MOST_IN_BRIEF, _MOST_CORRELATED = 5, 8
_CONTRADICTED = "the data speak against the assumptions of the method"
#: What is known of the band's level, by the method's guarantee.
_BAND = {
    "exact": "is proved to hold the whole calibrated curve with at least {level}",
    "conservative": "is proved to hold the whole calibrated curve with at least {level}",
    "worst-case": "held the whole calibrated curve with {level} in the worst case that a search found",
    "asymptotic": "holds the whole calibrated curve with {level} only in a limit",
    "approximate": "aims at {level} for the whole calibrated curve, without a guarantee",
}


@dataclass(frozen=True)
class _Quantity:
    name: str
    unit: str
    #: Of a covariate of dates.
    dates: Abscissa | None = None

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit and not self.dates else self.name

    def of(self, symbol: str) -> str:
        return f"{symbol} (days)" if self.dates else symbol

    def text(self, value: float | None, u: float | None) -> str:
        """With all the digits that were given, if u is None."""
        if value is None:
            return ""
        if self.dates:
            return self.dates.written(round(value) if u and u > 10 else value)[: 19 if u is None else 16]
        return f"{value:z.12g}" if u is None else rounded(value, u or None)


@dataclass(frozen=True)
class Values:
    """One of the tables `inverse` and `predictions` of a headline."""

    section: Section
    record: Record
    name: str
    rows: Rows
    given: _Quantity
    found: _Quantity

    @cached_property
    def _lacks_u(self) -> bool:
        """Whether a given value without an uncertainty is worth a word: an x is often meant to be exact."""
        along = self.section.view.along if self.section.view else None
        return self.name == INVERSE or bool(along and along.u is not None and (along.u > 0).any())

    def brief(self) -> Iterator[Paragraph]:
        """A sentence for each of a few values."""
        if len(self.rows) > _MOST_IN_BRIEF:
            marked = sum(bool(row["remark"]) for row in self.rows)
            said = f"{len(self.rows):,} values of {self.found.name} are read from the curve, in a table below"
            yield Paragraph(said + (f"; {marked:,} of them have a remark." if marked else "."))
            return
        for row in self.rows:
            given, u = self.given.text(row[GIVEN[self.name]], None), row[f"u_{GIVEN[self.name]}"]
            source = f"{self.given.name} = {given} {self.given.unit}".strip()
            source += f" with u = {rounded(u, u)}" if u else ", taken as exact" if self._lacks_u else ""
            text = Text(
                "{sample}**{value}**{expanded} for {source}{remark}.",
                sample=f"{row['sample']}: " if row.get("sample") else "",
                value=self._stated(row),
                expanded=" (U, k = 2)" if row["u"] and row["estimate"] is not None else "",
                source=source,
                remark=Text("; **{remark}**", remark=row["remark"]) if row["remark"] else "",
            )
            yield Paragraph(text)

    def _stated(self, row: Mapping[str, Any]) -> str:
        found, estimate, u = self.found, row["estimate"], row["u"]
        if estimate is None:
            return f"No {found.name} can be stated"
        if not u:
            return f"{found.name} = {found.text(estimate, _scale(row))} {found.unit}".strip()
        if found.dates:
            return f"{found.name} = {found.text(estimate, 2 * u)} ± {rounded(2 * u, 2 * u)} days"
        both = plus_minus(estimate, 2 * u)
        return f"{found.name} = " + (
            f"{both if '(' in both else f'({both})'} {found.unit}" if found.unit else both
        )

    def table(self, most: int | None = None) -> Table:
        given, found = self.given, self.found
        headers = [
            "Sample",
            given.header,
            given.of(f"u({given.name})"),
            found.header,
            found.of("u"),
            found.of("U"),
        ]
        headers += [f"{percent(self.record.level)} interval", "Remark"]
        what = "found from readings of" if self.name == INVERSE else "read from the curve at given"
        caption = Text.joined([f"Values of {found.name} {what} {given.name}", self.section.title], ": ")
        rows = [Row(self._cells(row), {"method": self.record.method}) for row in self.rows[:most]]
        repeated = 2 if "sample" in self.rows[0] else 1
        return Table(self.name, headers, rows, caption, repeated=repeated).without_blank_columns()

    def _cells(self, row: Mapping[str, Any]) -> list[Cell]:
        key, u, scale = GIVEN[self.name], row["u"], _scale(row)
        stated = row[f"u_{key}"]
        return [
            Cell(row.get("sample") or ""),
            number(self.given.text(row[key], None), value=row[key]),
            number(rounded(stated, stated) if stated else "exact" if self._lacks_u else ""),
            number(self.found.text(row["estimate"], scale) or "none", estimate=row["estimate"]),
            number(rounded(u, u) if u else "", u=u),
            number(rounded(2 * u, 2 * u) if u else ""),
            number(self._interval(row, scale), lower=row["lower"], upper=row["upper"]),
            Cell(row["remark"], flagged=bool(row["remark"])),
        ]

    def _interval(self, row: Mapping[str, Any], scale: float) -> str:
        lower, upper = (self.found.text(row[side], scale) for side in ("lower", "upper"))
        if lower and upper:
            return f"[{lower}, {upper}]"
        if lower or upper:
            return f"at least {lower}" if lower else f"at most {upper}"
        return "unbounded" if standard.OPEN in row["remark"] else ""

    def correlation(self) -> Iterator[Block]:
        if len(self.rows) < 2 or self.record.covariance is None:
            return
        pairs = [row for row in self.record.tables.get(f"{self.name}_covariance", ()) if row["r"] is not None]
        r = {(row["row"], row["other_row"]): row["r"] for row in pairs}
        if len(self.rows) == 2 and r:
            yield Paragraph(f"The two values share the curve's error: their correlation is {r[1, 2]:z.3f}.")
        elif r and len(self.rows) <= _MOST_CORRELATED:
            names = [row.get("sample") or self.given.text(row[GIVEN[self.name]], None) for row in self.rows]
            r |= {(j, i): value for (i, j), value in r.items()} | {(i, i): 1.0 for pair in r for i in pair}
            places = range(1, len(names) + 1)
            rows = [
                Row([Cell(name), *(number(f"{r[i, j]:z.3f}" if (i, j) in r else "") for j in places)])
                for i, name in enumerate(names, 1)
            ]
            caption = (
                f"The correlation between these values of {self.found.name}, which share the curve's error"
            )
            first = "Sample" if "sample" in self.rows[0] else self.given.header
            yield Table(
                f"{self.name}-correlation",
                [first, *names],
                rows,
                Text.joined([caption, self.section.title], ": "),
            )
        elif len(self.rows) > _MOST_CORRELATED:
            yield Paragraph("These values share the curve's error, which a mean of them does not reduce.")


def _scale(row: Mapping[str, Any]) -> float:
    """What sets the digits; zero if nothing does."""
    bounded = row["lower"] is not None and row["upper"] is not None
    return float(2 * row["u"] if row["u"] else (row["upper"] - row["lower"]) / 2 if bounded else 0)


def values_of(section: Section) -> list[Values]:
    record, part, context = section.headline, section.part, section.context
    if record is None or part is None or context is None or (along := part.selection.view.along) is None:
        return []
    x = _Quantity(along.name, along.unit, None if along.origin is None else along)
    found = []
    for name, rows in standard.values_read(record.tables).items():
        y = _Quantity(rows[0].get("of") or part.response.name, part.unit or "")
        if y.name != part.response.name:
            y = _Quantity(y.name, context.columns.attrs[part.response.keys[0]].get(schema.UNIT) or "")
        found.append(Values(section, record, name, rows, *((y, x) if name == INVERSE else (x, y))))
    return found


def doubted(record: Record, doubt: str = "") -> Iterator[Paragraph]:
    if doubt or record.contradicted:
        said = "**These values, their uncertainties and their intervals cannot be relied on,** since {why}."
        yield Paragraph(Text(said, why=doubt or _CONTRADICTED), "warning")


def meaning(values: list[Values], is_doubted: bool) -> Iterator[Paragraph]:
    """Which of the two statements of uncertainty is which, and what is known of each."""
    record, level = values[0].record, percent(values[0].record.level)
    rows = [(row, row[f"u_{GIVEN[own.name]}"]) for own in values for row in own.rows]
    if any(row["u"] for row, _ in rows):
        said = (
            "**u and U.** u is the standard uncertainty, propagated to first order from the covariance of the "
            "parameters and from any uncertainty of the given value, as in ISO 6143 and ISO/TS 28037. U = 2u is the "
            "expanded uncertainty that is usually quoted. It covers about 95 % if errors are normal and u is well "
            "known, and less where u comes from the scatter of few points."
        )
    else:
        said = "The method gives no covariance of the parameters, so there is no standard uncertainty."
    yield Paragraph(Text(said), "note")
    if all(standard.NO_BAND in row["remark"] for row, _ in rows):
        return
    parts = [
        Text(
            "**The {level} interval** is a more cautious statement, and is usually wider than ± U.",
            level=level,
        )
        if any(row["u"] for row, _ in rows) and record.level >= 0.95
        else Text("**The {level} interval.**", level=level),
        f"It holds every result at which the given value, or its own {level} interval, meets the band of the curve.",
    ]
    if not is_doubted:
        guarantee = record.guarantee or "approximate"
        guarantee = "asymptotic" if record.function and guarantee != "approximate" else guarantee
        parts.append(
            f"If the method's assumptions are true, that band {_BAND[guarantee].format(level=level)}."
        )
        if any(stated for _, stated in rows):
            least = percent(round(2 * record.level - 1, 9))
            parts.append(
                "A given value's own interval supposes a normal error. Where both have their level, it follows only "
                f"that a true value in the calibrated range is held with at least {least}. In simulated "
                "calibrations of lines and parabolas whose stated uncertainties were right, 95 % intervals held more "
                "than 95 %."
            )
        else:
            parts.append("Within that range, the intervals of exact values share this level, all together.")
    yield Paragraph(Text.joined(parts), "note")
