"""Results as text for a terminal. All text goes through `printable`, and none is read as markup."""

import math
import re
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from metroconf.flags import Voice, as_flag
from metroconf.report.content import describe
from metroconf.report.content.across import across_measurands
from metroconf.report.content.voices import voiced
from metroconf.results.analysis import Analysis, Coverage
from metroconf.results.headline import by_section, headline_of
from metroconf.results.naming import scope_text, section_of
from metroconf.results.record import Interval, Record
from metroconf.results.rounding import estimate_text, format_interval, limits, percent, rounded, score_text
from metroconf.results.standard_tables import ACCEPTABLE, SCORES, SIGMA_PT, holds_scores
from metroconf.text import printable

_PROSE_WIDTH = 100
_SHORT = 40
_LABS_ACROSS = 12
_IN_HEADLINE = 4
_SCORES = ("lab", "value", "u_value", "D", "z", "z_prime", "zeta", "En", "verdict", "remark")
_EQUIVALENCE = (
    "lab",
    "comparison",
    "included",
    "value",
    "u_value",
    "D",
    "u",
    "lower",
    "upper",
    "U",
    "En",
    "k",
)


class Page:
    """Paragraphs are wrapped; tables keep their natural width, so that no number is ever cut or folded."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PROSE_WIDTH
        self._width = max(40, min(columns, _PROSE_WIDTH))

    def line(self, text: str = "") -> None:
        self._lines.append(printable(text).rstrip())

    def paragraph(self, text: str, bullet: str = "") -> None:
        # A number keeps its per cent sign, and a row its number.
        glued = re.sub(r"(?<=\d) (?=%)|(?<=\brow) (?=\d)", "\0", printable(text))
        wrapper = textwrap.TextWrapper(self._width, bullet, " " * min(len(bullet), 6))
        wrapper.break_long_words = wrapper.break_on_hyphens = False
        for line in wrapper.wrap(glued):
            self.line(line.replace("\0", " "))

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[str]], indent: int = 0) -> None:
        cells = [[printable(cell) for cell in row] for row in [headers, *rows]]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        cells.insert(
            1, ["-" * width if header else "" for header, width in zip(headers, widths, strict=True)]
        )
        for row in cells:
            padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            self.line(" " * indent + "  ".join(padded))

    def __str__(self) -> str:
        return "\n".join(self._lines).rstrip()


def analysis_text(analysis: Analysis, details: bool = False, voice: Voice = as_flag) -> str:
    page, analysis = Page(), voiced(analysis, voice)
    for line in describe.study_lines(analysis.study, voice):
        page.paragraph(line)
    request = analysis.request
    responses = f"; responses {', '.join(request.responses)}" if request.responses else ""
    page.paragraph(f"Model: {request.model or 'common mean'}{responses}")
    if request.command == "simulate":
        _coverage(page, analysis.coverage)
    else:
        _records(page, analysis.records, details, has_outcome=request.kind is not None)
    for name, own in analysis.inputs.items():
        _further_input(page, name, voiced(own, voice), details, voice)
    if analysis.inputs:
        page.line()
    if voice is as_flag and not details and any(record.status == "ok" for record in analysis.records):
        tables = ", ".join(dict.fromkeys(name for record in analysis.all_records for name in record.tables))
        page.paragraph(
            f"--details adds assumptions and all figures{tables and '; --table prints one of: ' + tables}."
        )
    return str(page)


def _further_input(page: Page, name: str, analysis: Analysis, details: bool, voice: Voice) -> None:
    """What was read, and what is amiss. Its verdicts are in the kind's outcome."""
    page.line()
    page.line(f"Input {name}")
    for line in describe.input_lines(analysis.study, bool(analysis.records), voice):
        page.paragraph(line)
    if details:
        _records(page, analysis.records, details)
    else:
        _remarks(page, analysis.records)


def table_text(rows: Sequence[Mapping[str, Any]]) -> str:
    page = Page()
    page.table(*describe.table_cells(rows))
    return str(page)


def _records(page: Page, records: Sequence[Record], details: bool, has_outcome: bool = False) -> None:
    sections = by_section(records)
    # A method that runs alone has room for all its intervals and figures, which its options may have asked for.
    alone = len({record.label for record in records}) == 1
    roomy = alone and all(
        len(own) == 1 or sum(len(r.intervals) for r in own) <= _SHORT for own in sections.values()
    )
    for section, own in sections.items():
        page.line()
        if section or len(sections) > 1:
            title = scope_text(dict(section)) or "all measurands together"
            page.line(title[0].upper() + title[1:])
        headline = headline_of(own)
        if headline is not None and not alone:
            _headline(page, headline)
        _summary(page, sorted(own, key=lambda record: record is not headline), details or roomy)
        if not details:
            _by_lab(page, own)
        _remarks(page, own)
        for record in own if details or (roomy and not has_outcome) else ():
            _details(page, record, details)
    for joined in across_measurands(records):
        page.line()
        page.line(joined.title)
        page.table(*describe.table_cells(joined.rows()))
    page.line()
    for kind, meaning in describe.GUARANTEES.items():
        if any(describe.guarantee_of(record) == kind for record in records if record.status == "ok"):
            page.paragraph(meaning, f"{kind}: ")
    shown = [_shown_intervals(record, details or roomy) for record in records if record.status == "ok"]
    if any(len(intervals) > 1 for intervals in shown):
        marked = any(len(intervals) > 1 and not i.simultaneous for intervals in shown for i in intervals)
        page.paragraph(f"A method's intervals hold jointly{', except those marked *' if marked else ''}.")


def _shown_intervals(record: Record, every: bool) -> Sequence[Interval]:
    return record.intervals if every else describe.main_intervals(record)


def _summary(page: Page, records: Sequence[Record], every_interval: bool) -> None:
    shown = [record for record in records if record.status == "ok"]
    if not shown:
        return
    units = {record.unit for record in shown}
    of_their_own = {notice for names, notice in describe.gathered_warnings(records) if names}
    rows = []
    for record in shown:
        intervals = _shown_intervals(record, every_interval)
        variances = [row[i] for i, row in enumerate(record.covariance or ())]
        for i, interval in enumerate(intervals):
            u = math.sqrt(variances[i]) if i < len(variances) else None
            row = [
                describe.row_name(record.label, record.scope) if i == 0 else "",
                interval.name,
                estimate_text(interval),
                limits(interval) + (" *" if len(intervals) > 1 and not interval.simultaneous else ""),
                rounded(u, u) if u else "",
                (record.unit or "") if len(units) > 1 else "",
                describe.guarantee_of(record) if i == 0 else "",
                "!" if i == 0 and not of_their_own.isdisjoint(record.warnings) else "",
            ]
            rows.append(row)
    headers = [
        "method",
        "quantity",
        "estimate",
        f"{percent(shown[0].level)} interval",
        "u",
        "unit",
        "guarantee",
        "",
    ]
    if len(units) == 1 and (unit := units.pop()):
        page.line(f"Values in {unit}")
    kept = [i for i in range(len(headers)) if any(row[i] for row in rows)]
    page.table([headers[i] for i in kept], [[row[i] for i in kept] for row in rows])


def _headline(page: Page, record: Record) -> None:
    if record.status != "ok":
        page.paragraph(f"none, since {record.label} gave no result; the reason is below.", "Headline: ")
    else:
        intervals = describe.main_intervals(record)
        # A slope is not in the unit of the values, which the table gives.
        unit = f" {record.unit}" if record.unit and [i.name for i in intervals] == ["mean"] else ""
        values = "; ".join(f"{i.name} {format_interval(i)}{unit}" for i in intervals[:_IN_HEADLINE])
        if len(intervals) > _IN_HEADLINE:
            values += "; …"
        guarantee = describe.guarantee_of(record)
        page.paragraph(f"{values} ({percent(record.level)}, {guarantee}), by {record.label}", "Headline: ")
    page.line()


def _by_lab(page: Page, records: Sequence[Record]) -> None:
    """The numbers of the pictures that ask for it, with the labs across, where they fit on a line."""
    shown = set()
    for record in records:
        for picture in describe.pictures_of(record):
            rows, columns = record.tables.get(picture.table, []), [layer.y for layer in picture.layers]
            if picture.in_terminal and picture.name not in shown and 0 < len(rows) <= _LABS_ACROSS:
                shown.add(picture.name)
                names = [picture.x, *(name for name in columns if isinstance(name, str))]
                headers, cells = describe.table_cells({name: row.get(name) for name in names} for row in rows)
                labs, *lines = zip([picture.in_terminal, *headers[1:]], *cells, strict=True)
                page.line()
                page.table(labs, lines)


def _remarks(page: Page, records: Sequence[Record]) -> None:
    lines = describe.remark_lines(records)
    if lines and any(record.status == "ok" for record in records):
        page.line()
    for line in lines:
        page.paragraph(line[2:], line[:2])


def _details(page: Page, record: Record, in_full: bool) -> None:
    """In full, or what a method that runs alone adds: its single figures and its degrees of equivalence."""
    figures = [
        f"{name} = {describe.cell_text(value)}"
        for name, value in record.details.items()
        if isinstance(value, str | int | float)
        or (in_full and isinstance(value, list) and len(value) <= _SHORT)
    ]
    assumptions, tables = (record.assumptions, record.tables) if in_full else ([], {})
    rows = record.tables.get("equivalence", [])
    if not in_full and len(rows) <= _SHORT and describe.has_standard_table(record, "equivalence"):
        tables = {"equivalence": [{name: row[name] for name in _EQUIVALENCE if name in row} for row in rows]}
    if not (figures or tables or assumptions):
        return
    page.line()
    page.line(describe.row_name(record.label, record.scope))
    for assumption in assumptions:
        page.paragraph(assumption, "  - ")
    if figures:
        page.paragraph(", ".join(figures), "  ")
    if not in_full and record.estimate and holds_scores(record):
        _scores(page, record.tables[SCORES], record.details)
    for name, rows in tables.items():
        page.line()
        page.line(f"  Table {name}")
        page.table(*describe.table_cells(rows), indent=2)


def _scores(page: Page, every: Sequence[Mapping[str, Any]], details: Mapping[str, Any]) -> None:
    """All of a short table; of a long one, the rows that need attention."""

    def text(column: str, value: Any) -> str:
        return score_text(column, value, details[SIGMA_PT]) if isinstance(value, int | float) else value or ""

    rows = [row for row in every if len(every) <= _SHORT or row["verdict"] != ACCEPTABLE]
    verdicts = Counter(row["verdict"] for row in every).most_common()
    page.line()
    page.line(f"  Table scores: {', '.join(f'{count} {verdict}' for verdict, count in verdicts)}")
    if 0 < len(rows) <= _SHORT:
        columns = [name for name in _SCORES if any(row.get(name) not in (None, "") for row in every)]
        page.table(columns, ([text(name, row.get(name)) for name in columns] for row in rows), indent=2)


def _coverage(page: Page, rows: Sequence[Coverage]) -> None:
    sections: dict[tuple[str, str], list[Coverage]] = {}
    for row in rows:
        sections.setdefault((scope_text(dict(section_of(row.scope))), row.scenario), []).append(row)
    for (section, scenario), own in sections.items():
        page.line()
        done = [row for row in own if row.status == "ok"]
        summary = next((f": {row.details['summary']}" for row in done if "summary" in row.details), "")
        page.paragraph(f"Scenario {scenario}{f', {section}' if section else ''}{summary}")
        if done:
            headers = ["method", "coverage / %", "mean volume", "failures", "draws", "guarantee", ""]
            page.table(headers, map(describe.coverage_cells, done))
        for row in own:
            if row.reason:
                status = describe.STATUS_WORDS.get(row.status, "note")
                page.paragraph(f"{describe.row_name(row.label, row.scope)} ({status}): {row.reason}", "- ")
    if rows:
        page.line()
        page.paragraph(describe.coverage_legend(rows[0].level))
