"""Mandel's h and k of all levels together, grouped by lab as ISO 5725-2 draws them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Figure,
    Measurand,
    Paragraph,
    Row,
    Table,
    number,
    percent,
)
from metroconf.plugin import listing, printable
from metroconf_precision._trial import Level, levels_of

_MOST_BARS, _MOST_LABS, _MOST_PICTURES, _LONGEST_NAME = 120, 30, 4, 16
_COLOURS = ("#9ecae9", "#0072b2", "#d55e00")


def _labs(levels: Sequence[Level]) -> list[str]:
    return list(dict.fromkeys(lab for own in levels for lab in own.labs))


def _limits(row: Mapping[str, Any], name: str) -> list[float | None]:
    """At the level of the analysis, and at 99 %."""
    return [row.get(f"{name}_critical"), row.get(f"{name}_critical_99")]


def _beyond(row: Mapping[str, Any], name: str) -> int:
    """2 beyond the 1 % limit; otherwise 1 beyond the other one."""
    size = abs(row.get(name) or 0)
    return max((n for n, limit in enumerate(_limits(row, name), 1) if limit and size > limit), default=0)


def _significance(levels: Sequence[Level]) -> str:
    return percent(round(1 - levels[0].record.level, 10))


def _cell(row: Mapping[str, Any], name: str) -> Cell:
    if row.get(name) is None:
        return Cell("")
    stars = _beyond(row, name)
    return Cell(
        f"{'*' * stars} {row[name]:z.2f}".strip(), {name: row[name]}, numeric=True, flagged=bool(stars)
    )


def _marks(levels: Sequence[Level]) -> str:
    return f"* is beyond the critical value at {_significance(levels)}, and ** beyond that at 1 %."


def explanation(levels: Sequence[Level]) -> Iterator[Block]:
    has_runs = any("intermediate_sd" in own.values for own in levels)
    yield Paragraph(
        "h says how far a lab's mean lies from the average of all labs, in standard deviations of the lab means. "
        "k is the lab's own standard deviation over the pooled one. "
        + (
            "Where labs made several runs, both take the means of the runs as the readings. "
            if has_runs
            else ""
        )
        + "The critical values are for one lab at one level, so among many some are exceeded by chance. "
        "A lab that stands out at several levels deserves a closer look."
    )


def tables(levels: Sequence[Level]) -> Iterator[Table]:
    """One for h and one for k; at a single level, both stand side by side."""
    for names in ("hk",) if len(levels) == 1 else ("h", "k"):
        columns = [(own.labs, name) for own in levels for name in names]
        rows = [
            Row([Cell(lab), *(_cell(own.get(lab, {}), name) for own, name in columns)])
            for lab in _labs(levels)
        ]
        for index, at in enumerate((_significance(levels), "1 %")):
            cells = [_critical([_limits(row, name)[index] for row in own.values()]) for own, name in columns]
            if any(cell.text for cell in cells) and not (index == 0 and at == "1 %"):
                rows.append(Row([Cell(f"Critical, {at}"), *cells], style="headline"))
        headers = ["Lab", *(names if len(levels) == 1 else (own.name for own in levels))]
        note = ("Each column is a level. " if levels[1:] else "") + _marks(levels)
        if any(" to " in cell.text for cell in rows[-1].cells[1:]):
            note += " A lab with fewer readings has a higher critical value."
        caption = f"Mandel's {' and '.join(names)}, with the critical values"
        yield Table(f"mandel-{names}", headers, rows, caption, note)


def _critical(limits: Sequence[float | None]) -> Cell:
    known = [limit for limit in limits if limit is not None]
    return number(" to ".join(dict.fromkeys(f"{end(known):.2f}" for end in (min, max))) if known else "")


def flagged(levels: Sequence[Level]) -> Iterator[Block]:
    rows = [
        Row(
            [
                Cell(own.name),
                Cell(lab),
                Cell(name),
                _cell(row, name),
                *(_critical([x]) for x in _limits(row, name)),
            ],
            {"lab": lab, "measurand": own.name, "flagged": "yes"},
        )
        for own in levels
        for lab, row in own.labs.items()
        for name in "hk"
        if _beyond(row, name)
    ]
    if not rows:
        yield Paragraph(f"No lab's h or k is beyond its critical value at {_significance(levels)}.")
        return
    headers = ["Level", "Lab", "Statistic", "Value", f"Critical, {_significance(levels)}", "Critical, 1 %"]
    caption = "Mandel's h and k beyond their critical values"
    yield Table("mandel-flags", headers, rows, caption, _marks(levels), 2).without_blank_columns()


def figures(subject: Analysed | Measurand) -> Iterator[Figure]:
    if not isinstance(subject, Analysed) or not subject.in_full or not (levels := levels_of(subject)):
        return
    labs = _labs(levels)
    parts = math.ceil(len(labs) / min(_MOST_LABS, _MOST_BARS // len(levels)))
    for part in range(parts if parts <= _MOST_PICTURES else 0):
        some = labs[part * len(labs) // parts : (part + 1) * len(labs) // parts]
        title = "Mandel's h and k by lab" + (f", part {part + 1} of {parts}" if parts > 1 else "")
        yield Figure("mandel-by-lab", title, partial(_draw, levels, some))


def _draw(levels: Sequence[Level], labs: Sequence[str], canvas: Any) -> str:
    names = [printable(lab if len(lab) <= _LONGEST_NAME else f"{lab[: _LONGEST_NAME - 1]}…") for lab in labs]
    is_crowded = len(labs) * (max(map(len, names)) + 1) > 80
    axes = canvas.panels(4.2 + 0.06 * max(map(len, names)) * is_crowded, 2, sharex=True)
    for ax, name in zip(axes, "hk", strict=True):
        _panel(ax, levels, labs, name)
    axes[1].set_xticks(range(len(labs)), names, rotation=90 if is_crowded else 0)
    axes[1].set(xlabel="lab", xlim=(-0.5, len(labs) - 0.5))
    order = f"Each lab's bars are, from left to right: {listing((own.name for own in levels), 12)}. "
    return (order if len(levels) > 1 else "") + (
        f"Dashed lines are the critical values at {_significance(levels)}, and solid lines those at 1 %. "
        "A bar is dark blue beyond the first, and orange beyond the second."
    )


def _panel(ax: Any, levels: Sequence[Level], labs: Sequence[str], name: str) -> None:
    step = 1 / (len(levels) + 1)
    bars = [
        (place + (index - (len(levels) - 1) / 2) * step, own[lab])
        for index, own in enumerate(level.labs for level in levels)
        for place, lab in enumerate(labs)
        if own.get(lab, {}).get(name) is not None
    ]
    colours = [_COLOURS[_beyond(row, name)] for _, row in bars]
    ax.bar([x for x, _ in bars], [row[name] for _, row in bars], 0.85 * step, color=colours)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_ylabel(f"Mandel's {name}")
    for index, style in enumerate(((0, (3, 2)), "solid")):
        known = sorted((x, limit) for x, row in bars if (limit := _limits(row, name)[index]) is not None)
        if not known:
            continue
        x, y = np.array([(-0.5, known[0][1]), *known, (len(labs) - 0.5, known[-1][1])]).T
        for sign in (1, -1) if name == "h" else (1,):
            ax.plot(x, sign * y, drawstyle="steps-mid", color="#555555", linestyle=style, linewidth=0.7)
