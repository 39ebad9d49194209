"""Homogeneity and stability in a document: their figures, their verdicts, and what could not be checked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isclose
from typing import TYPE_CHECKING, Any

from metroconf import Record
from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Row,
    Table,
    Text,
    limits,
    number,
    percent,
    score_text,
)
from metroconf_proficiency._checked import PASSED, Check, checks_of
from metroconf_proficiency._matching import Match, name_of
from metroconf_proficiency._scored import CHECKS, Round
from metroconf_proficiency._tables import SIGMA, in_unit, once_each

if TYPE_CHECKING:
    from metroconf.document import Canvas

_CRITERION = Text("0.3 σ_[pt]")
_COLUMNS = {
    "homogeneity": {"mean": "Mean", "s_w": Text("s_[w]"), "s_s": Text("s_[s]")},
    "stability": {"mean_before": "First mean", "mean": "Later mean", "change": "Change"},
}
_MEANINGS = {
    "homogeneity": Text(
        "s_[w] is the standard deviation within items, and s_[s] that between them. The items pass if s_[s] is at "
        "most 0.3 σ_[pt]. The expanded criterion allows also for the sampling error of the check."
    ),
    "stability": Text(
        "The items pass if their mean has changed by at most 0.3 σ_[pt] since the first mean was taken. The expanded "
        "criterion adds twice the standard uncertainty of the change."
    ),
}
_TITLES = {"homogeneity": "The readings by item", "stability": "The readings by stage"}
_CAPTION = "Each reading, and each mean. The lines lie 0.3 σ_[pt] from {}."
_CAPTIONS = {
    "homogeneity": "the mean of all items. The criterion is for s_[s], so single means may lie outside them",
    "stability": "the first mean",
}
#: The table says what these warnings say.
_IN_TABLE = ("items-differ", "items-changed")


def sections(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    checks = checks_of(analysed, rounds)
    if rounds or not checks:
        yield Heading("Homogeneity and stability")
        if lacking := [name for name in CHECKS if name not in checks]:
            yield Paragraph(f"No check of the items' {' or '.join(lacking)} was given for this report.")
    for name, check in checks.items():
        yield Heading(name.capitalize(), 2 if rounds else 1)
        if check.done:
            yield _table(check, every_stage=True)
            assumed = once_each({check.title(r): map(check.given.worded, r.assumptions) for r in check.done})
            yield Paragraph(Text.joined([_MEANINGS[name], *_intervals(check), *assumed]))
        yield from _remarks(check)
        if len(check.given.measurands) <= (4 if rounds else 12):
            yield from _figures(check)


def verdicts(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    for check in checks_of(analysed, rounds).values():
        yield _table(check, every_stage=False) if check.done else Heading(check.name.capitalize())
        yield from _remarks(check)


def _table(check: Check, every_stage: bool) -> Table:
    """Of several stages, the details have the worst."""
    units = {record.unit or "" for record in check.done}
    common = units.pop() if len(units) == 1 else ""
    columns = _COLUMNS[check.name] | {"sigma_pt": SIGMA, "criterion": _CRITERION}
    columns["expanded_criterion"] = "Expanded criterion"
    rows = []
    for record in check.done:
        for stage in record.tables.get("stages", [{}]) if every_stage else [{}]:
            figures: dict[str, Any] = {**record.details, **stage}
            passed = figures["verdict"] == PASSED[check.name]
            by_expanded = "expanded" in figures["verdict"]
            cells = [
                Cell(check.title(record)),
                Cell("" if common else record.unit or ""),
                Cell(str(figures.get("stage") or figures.get("items"))),
                *_amounts(figures, columns),
                Cell("passes" if passed else "expanded only" if by_expanded else "fails", flagged=not passed),
            ]
            rows.append(Row(cells))
    firsts = {
        check.title(own): [f"The first mean is that of {_first_stage(own)}."]
        for own in check.done
        if "first_stage" in own.details
    }
    is_marginal = any(row.cells[-1].text == "expanded only" for row in rows)
    return Table(
        check.name,
        [
            "Measurand",
            "Unit",
            "Stage" if check.name == "stability" else "Items",
            *columns.values(),
            "Verdict",
        ],
        rows,
        f"{check.name.capitalize()} of the test items{in_unit(common)}",
        Text.joined(
            [
                *once_each(firsts),
                "“Expanded only”: the items fail the criterion, and meet the expanded one." * is_marginal,
            ]
        ),
    ).without_blank_columns()


def _first_stage(record: Record) -> str:
    first = record.details["first_stage"]
    has_readings = any(row["stage"] == first for row in record.tables["readings"])
    return f"the stage “{first}”" if has_readings else f"the readings of {first}"


def _amounts(figures: Mapping[str, Any], columns: Iterable[str]) -> list[Cell]:
    """To the third digit of sigma_pt, or finer where a figure above its criterion would look equal to it."""
    size, scale = abs(figures.get("s_s", figures.get("change"))), figures["sigma_pt"]
    for limit in filter(None, (figures["criterion"], figures["expanded_criterion"])):
        while size > limit * (1 + 1e-9) and score_text("D", size, scale) == score_text("D", limit, scale):
            scale /= 10
    values = (figures[name] for name in columns)
    return [Cell("") if x is None else number(score_text("D", x, scale), value=x) for x in values]


def _intervals(check: Check) -> Iterator[str]:
    """Of a single check; for many, they would bury the verdicts."""
    if len(check.done) == 1 and len(intervals := check.done[0].intervals) == 1:
        yield Text(
            "The approximate {level} interval of {what} is {limits}.",
            level=percent(check.given.level),
            what=Text("s_[s]") if check.name == "homogeneity" else "the change",
            limits=limits(intervals[0]),
        )


def _remarks(check: Check) -> Iterator[Paragraph]:
    texts = {check.title(record): list(_said_of(check, record)) for _, record in check.records}
    lines = once_each({title: map(check.given.worded, own) for title, own in texts.items()})
    if check.unchecked:
        names = "; ".join(name or "the round's measurand" for name in check.unchecked)
        lines.append(Text("The {check} check has no readings for {names}.", check=check.name, names=names))
    return (Paragraph(line, "warning") for line in lines)


def _said_of(check: Check, record: Record) -> Iterator[str]:
    match = check.matched.get(name_of(record))
    if record.status != "ok":
        yield f"No check was made. {match.remark if match and not match.sigma else record.reason}"
        return
    if match:
        yield match.remark
        yield _other_level(record, match)
        if not (match.sigma and isclose(match.sigma, float(str(record.details["sigma_pt"])))):
            yield "The check has a sigma_pt of its own, which is not that of the scores."
        elif any(own.is_grouped and name_of(own.record) == match.name for own in check.rounds):
            yield "The check takes the smallest sigma_pt that any participant is scored with."
    yield from (notice.message for notice in record.warnings if notice.code not in _IN_TABLE)


def _other_level(record: Record, match: Match) -> str:
    """A wrong file, or a unit that is not stated, shows only in this."""
    if not (match.sigma and match.record and match.record.method == "proficiency" and match.record.estimate):
        return ""
    mean = float(str(record.details.get("mean_before", record.details["mean"])))
    of_all = {"assigned": match.record.estimate[0], "sigma_pt": match.record.details["sigma_pt"]}
    targets: list[Mapping[str, Any]] = [of_all, *match.record.tables.get("groups", ())]
    if any(own["sigma_pt"] and abs(mean - own["assigned"]) < 3 * own["sigma_pt"] for own in targets):
        return ""
    return (
        "The readings lie 3 sigma_pt or more from the assigned value. The verdict holds only if they are of this "
        "material, and in the unit of the results."
    )


def _figures(check: Check) -> Iterator[Figure]:
    """With a caption that does not repeat the table."""

    def draw(figure: Figure, canvas: "Canvas") -> str:
        figure.draw(canvas)
        return Text(_CAPTION.format(_CAPTIONS[check.name]))

    for own in check.given.measurands:
        if any(record.method == check.name and record.status == "ok" for record in own.records):
            for name, figure in own.figures().items():
                if name.startswith("values") and figure.title.startswith(_TITLES[check.name]):
                    yield replace(figure, draw=partial(draw, figure))
