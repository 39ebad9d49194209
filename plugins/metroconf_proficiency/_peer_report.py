"""Peer groups in the documents. A group that is too small for figures of its own is named only to its members."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from metroconf.document import Analysed, Block, Cell, Heading, Paragraph, Row, Table, Text, number, rounded
from metroconf_proficiency import _explaining, _tables
from metroconf_proficiency._peer_words import IN_GROUP, REASONS
from metroconf_proficiency._scored import VERDICTS, Round, Score

if TYPE_CHECKING:
    from metroconf.document import Canvas

_ALL = "All participants"
_MOST_DRAWN = 30


def in_short(rounds: Sequence[Round]) -> list[str]:
    against = Counter(
        row.get("scored_against") == IN_GROUP
        for own in rounds
        if own.is_grouped
        for row in own.scored.values()
    )
    if not against:
        return []
    others = sum(len(own.scored) for own in rounds) - against[True]
    said = (
        f"{against[True]} results are scored within their peer group, and {others} against all participants."
    )
    lines = [said if others else "Each result is scored within its peer group."]
    if any(own.is_grouped and own.is_reference for own in rounds):
        lines.append(Text("A reference value holds for all groups, which then differ only in σ_[pt]."))
    return lines


def of_all(rounds: Sequence[Round]) -> Iterator[Paragraph]:
    if any(own.is_grouped for own in rounds):
        yield Paragraph(
            "These figures are of all participants together. A participant that is scored within its peer group "
            "is judged by the figures in the table of the peer groups."
        )


def section(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    if not (compared := [own for own in rounds if own.groups]):
        return
    yield Heading("Peer groups")
    yield from comparison(compared)
    sigma = _explaining.ORIGINS[1]
    for own in compared:
        for name, group in own.groups.items():
            if (said := _explaining.origin(group, sigma)) != _explaining.origin(own, sigma):
                yield Paragraph(
                    Text.joined([", ".join(filter(None, [own.name, name])), analysed.worded(said)], ": ")
                )
    if analysed.in_full:
        yield from (own.measurand.figures()["groups"] for own in compared)


def _statistics(own: Round) -> list[float | None]:
    """The mean, its uncertainty and the standard deviation."""
    kind = "" if own.figure("mean") is not None else "robust_"
    return [own.figure(name) for name in (f"{kind}mean", f"u_{kind}mean", f"{kind}sd")]


def comparison(rounds: Sequence[Round]) -> Iterator[Table]:
    """A column that would repeat another is left out."""
    if not (rounds := [own for own in rounds if own.groups]):
        return
    units = {own.unit for own in rounds}
    common = units.pop() if len(units) == 1 else ""
    every = [part for own in rounds for part in (own, *own.groups.values())]
    has_mean = any(own.is_reference for own in rounds)
    has_sd = any(_statistics(own)[2] != own.sigma for own in every)
    rows = []
    for own in rounds:
        rest = own.verdicts - sum((group.verdicts for group in own.groups.values()), Counter[str]())
        for name, part in [*own.groups.items(), (_ALL, own)]:
            mean, u, sd = _statistics(part)
            verdicts = rest if part is own else part.verdicts
            shift = None if mean is None or (part is own and not own.is_reference) else mean - own.assigned
            cells = [
                Cell(own.name),
                Cell("" if common else own.unit),
                Cell(name),
                number(str(_tables.count_of(part))),
                _amount(part, mean),
                number(rounded(u, u), u=u) if u else Cell(""),
                _amount(part, sd if has_sd else None),
                _amount(part, shift),
                part.targets[2],
                number(part.acceptable_range),
                number("/".join(str(verdicts[verdict]) for verdict in VERDICTS[:3])),
            ]
            if not has_mean:
                cells[4] = part.targets[0]
            rows.append(Row(cells, {"measurand": own.name, "group": name}))
    is_robust = all(own.figure("mean") is None for own in rounds)
    centre = (
        ["Robust mean" if is_robust else "Mean", "Its u"]
        if has_mean
        else [_tables.ASSIGNED, _tables.U_ASSIGNED]
    )
    headers = ["Measurand", "Unit", "Peer group", "n", *centre, "s*" if is_robust else "s", "Difference"]
    note = Text(
        "The difference is from the assigned value of all participants. The verdicts are counted as acceptable / "
        "warning / action; beside “{all}” are those of the participants in none of these groups. Smaller groups are "
        "not shown, since their names and figures could tell who their members are.",
        all=_ALL,
    )
    caption = f"The peer groups compared{_tables.in_unit(common)}"
    headers += [_tables.SIGMA, "Acceptable range", "Verdicts"]
    yield Table("groups", headers, rows, caption, note).without_blank_columns()


def _amount(own: Round, value: float | None) -> Cell:
    return Cell("") if value is None else number(own.amount(value), value=value)


def draw_groups(own: Round, colours: Sequence[str], canvas: "Canvas") -> str:
    ink, band, mark = colours
    largest = sorted(own.groups, key=lambda name: -_tables.count_of(own.groups[name]))[:_MOST_DRAWN]
    parts = [*((name, part) for name, part in own.groups.items() if name in largest), (_ALL, own)]
    ((ax, _),) = canvas.rows_of_labs([name for name, _ in parts], "peer group")
    centres = [
        (x, part.sigma) for _, part in parts for x in (part.assigned, _statistics(part)[0]) if x is not None
    ]
    low, high = min(x - 4 * sigma for x, sigma in centres), max(x + 4 * sigma for x, sigma in centres)
    keys, beyond = {}, 0
    for place, (_, part) in enumerate(parts):
        values = np.array([row["value"] for row in part.scored.values()])
        inside = values[(low <= values) & (values <= high)]
        beyond = len(values) - len(inside)
        foot = part.assigned - 2 * part.sigma
        (keys["|z| up to 2"],) = ax.bar(place, 4 * part.sigma, 0.7, foot, color=band, zorder=0)
        # Steps of the golden ratio spread the points evenly, so that equal results stay apart.
        sideways = place - 0.28 + 0.35 * (np.arange(len(inside)) * 0.618 % 1)
        (keys["result"],) = ax.plot(sideways, np.sort(inside), "o", color=ink, markersize=2.5)
        mean, u, _ = _statistics(part)
        if mean is not None:
            ax.vlines(place + 0.22, mean - 2 * (u or 0), mean + 2 * (u or 0), color=mark)
            name = "mean" if own.figure("mean") is not None else "robust mean"
            (keys[f"{name} ± 2u"],) = ax.plot(place + 0.22, mean, "D", color=mark)
    line = ax.axhline(own.assigned, color=ink, linewidth=0.7, linestyle="dashed")
    ax.set(
        ylim=(low, high), ylabel=canvas.quantity(own.measurand.response if own.scale else "result", own.unit)
    )
    canvas.legend([*((artist, words) for words, artist in keys.items()), (line, "assigned value of all")])
    caption = "The results of each peer group, and of all participants."
    if len(own.groups) > _MOST_DRAWN:
        caption += f" Only the {_MOST_DRAWN} largest groups are drawn."
    return f"{caption} Beyond the axis: {beyond} of all results." if beyond else caption


def on_sheet(analysed: Analysed, own: Round, row: Score) -> str:
    """Against whom a participant's result is scored, and why."""
    if not own.is_own or "scored_against" not in row or row["z"] is None:
        return ""
    name = analysed.without_names(row["group"] or "", short=False)
    if row["scored_against"] == IN_GROUP and own.is_reference:
        said = "You are scored against the reference value, with the σ_[pt] of your peer group, “{name}”."
        return Text(said, name=name)
    if row["scored_against"] == IN_GROUP:
        return f"You are scored within your peer group, “{name}”."
    reason = next((f", because {text}" for text in REASONS if text in (row["remark"] or "")), "")
    return f"You are scored against all participants{reason}." + f" Your group is “{name}”." * bool(name)
