"""The scheme over its rounds, in the report and in the terminal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Figure,
    Heading,
    Items,
    Paragraph,
    Row,
    Table,
    number,
    score_text,
)
from metroconf.plugin import listing
from metroconf_proficiency import _estimators
from metroconf_proficiency._earlier import FEWEST_ALIKE
from metroconf_proficiency._histories import figure_text, rules, series_cells
from metroconf_proficiency._scheme import Scheme
from metroconf_proficiency._scored import Round

if TYPE_CHECKING:
    from metroconf.document import Canvas

_MOST_NAMED, _MOST_LABELS, _BLUE = 30, 12, "#0072b2"


@dataclass(frozen=True)
class _Figures:
    """Of one round. `spread` is NaN for too few scores, and `acceptable` is in percent."""

    name: str
    participants: int
    new: int
    scores: int
    spread: float
    acceptable: float


def _by_round(scheme: Scheme) -> list[_Figures]:
    is_acceptable = np.where(scheme.is_En, np.abs(scheme.score) < 1, np.abs(scheme.score) <= 2)
    found = []
    for place, name in enumerate(scheme.rounds):
        own, here = scheme.place == place, scheme.took_part[:, place]
        z, new = scheme.score[own & ~scheme.is_En], here & ~scheme.took_part[:, :place].any(axis=1)
        spread = float(_estimators.niqr(z)) if len(z) >= FEWEST_ALIKE else np.nan
        share = 100 * float(is_acceptable[own].mean()) if own.any() else np.nan
        found.append(_Figures(name, int(here.sum()), int(new.sum()), int(own.sum()), spread, share))
    return found


def section(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    scheme = Scheme.of(analysed, rounds)
    figures = _by_round(scheme)
    yield Heading("The scheme over its rounds")
    yield from _doubts(scheme)
    yield _rounds_table(figures)
    yield Figure("scheme", "The scheme by round", partial(_draw, figures))
    if changes := list(_changes(scheme)):
        yield Items(changes)
    yield from _signals(scheme)
    yield Paragraph(rules(scheme), "note")


def outcome(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    scheme = Scheme.of(analysed, rounds)
    yield _rounds_table(_by_round(scheme))
    yield from _doubts(scheme)
    yield from map(Paragraph, _changes(scheme))
    yield from _signals(scheme)


def _rounds_table(figures: Sequence[_Figures]) -> Table:
    rows = [
        Row(
            [
                Cell(own.name),
                number(str(own.participants)),
                number(str(own.new) if place else ""),
                number(str(own.scores)),
                figure_text(own.spread),
                number(f"{own.acceptable:.1f}" if own.scores else ""),
            ],
            {"round": own.name},
        )
        for place, own in enumerate(figures)
    ]
    headers = ["Round", "Participants", "New", "Scores", "Spread", "Acceptable / %"]
    note = "Participants are those with a score."
    if any(own.spread >= 0 for own in figures):
        note += (
            " The spread is the robust standard deviation (nIQR) of the scores of all measurands. It is near 1 "
            "wherever a round was judged by its own scatter, and then says nothing of progress."
        )
    return Table("scheme", headers, rows, "The rounds, oldest first", note).without_blank_columns()


def _doubts(scheme: Scheme) -> Iterator[Paragraph]:
    alike: dict[bytes, list[str]] = {}
    for place, name in enumerate(scheme.rounds):
        if len(set((scores := scheme.score[scheme.place == place]).tolist())) >= FEWEST_ALIKE:
            alike.setdefault(scores.tobytes(), []).append(name)
    for names in (own for own in alike.values() if len(own) > 1):
        said = (
            f"These rounds have the very same scores: {listing(names)}. If they are one round under several"
        )
        yield Paragraph(f"{said} names, the signals below count it too often.", "warning")
    if not (scheme.analyte[scheme.place < scheme.now] < scheme.measured).any():
        said = "No measurand of this round has the name of an earlier one, so no participant has a history."
        yield Paragraph(said, "warning")


def _changes(scheme: Scheme) -> Iterator[str]:
    labs, took_part = np.array(scheme.labs, dtype=object), scheme.took_part
    now, last, ever = took_part[:, -1], took_part[:, -2], took_part[:, :-1].any(axis=1)
    earlier = set(scheme.analyte[scheme.place < scheme.now].tolist())
    analytes = [name or "one without a name" for name in scheme.analytes]
    for words, names in (
        ("Participants who are new in this round", labs[now & ~ever]),
        ("Participants who are back after missing the last round", labs[now & ever & ~last]),
        ("Participants of the last round without a score in this one", labs[last & ~now]),
        (
            "Participants whose name was earlier written with other capitals or spaces",
            labs[np.unique(scheme.lab[scheme.respelled])],
        ),
        (
            "Measurands without earlier scores",
            [analytes[n] for n in range(scheme.measured) if n not in earlier],
        ),
        ("Earlier measurands that this round lacks", analytes[scheme.measured :]),
    ):
        if len(names):
            yield f"{words}: {listing(names, _MOST_NAMED)}."
    samples = {sample for analyte, sample in scheme.names if not analyte} - {""}
    if samples - set(scheme.analytes):
        yield "The materials change from round to round, and are taken as samples of one measurand."


def _signals(scheme: Scheme) -> Iterator[Block]:
    rows = []
    has_score = scheme.place[scheme.starts[1:] - 1] == scheme.now
    for n in (n for n in np.flatnonzero(has_score).tolist() if scheme.findings[n]):
        first, end = scheme.starts[n : n + 2]
        scores = scheme.score[first:end][scheme.place[first:end] == scheme.now].tolist()
        lab = scheme.labs[scheme.lab[first]]
        cells = [
            Cell(lab),
            Cell(scheme.analytes[scheme.analyte[first]]),
            number(" / ".join(score_text("z", z) for z in scores)),
            *series_cells(scheme, n),
        ]
        rows.append(Row(cells, {"lab": lab}))
    if not rows:
        yield Paragraph("No participant's history gives a signal in this round, or shows a lasting bias.")
        return
    headers = ["Participant", "Measurand", "Score now", "n", "RSZ", "RLP", "Finding"]
    caption = "Participants with a signal in this round, or a lasting bias"
    yield Table("signals", headers, rows, caption).without_blank_columns()


def _draw(figures: Sequence[_Figures], canvas: "Canvas") -> str:
    panels: dict[str, list[float]] = {
        "participants": [own.participants for own in figures],
        "spread": [own.spread for own in figures],
        "acceptable / %": [own.acceptable for own in figures],
    }
    panels = {name: values for name, values in panels.items() if np.isfinite(values).any()}
    axes = canvas.panels(0.6 + 1.1 * len(panels), len(panels), sharex=True)
    for ax, (name, values) in zip(axes, panels.items(), strict=True):
        ax.plot(values, "o-", color=_BLUE, markersize=4, linewidth=1, clip_on=False)
        ax.set_ylabel(name)
        if name == "acceptable / %":
            ax.set_ylim(max(0, min(80, np.nanmin(values) - 5)), 100)
        else:
            ax.set_ylim(0, max(1.2 * np.nanmax(values), 4 if name == "participants" else 1))
    places = range(len(figures) - 1, -1, -math.ceil(len(figures) / _MOST_LABELS))
    names = [canvas.quantity(figures[place].name, None) for place in places]
    is_long = sum(len(name) + 3 for name in names) > 90
    axes[-1].set_xticks(places, names, rotation=30 * is_long, ha="right" if is_long else "center")
    axes[-1].set(xlabel="round", xlim=(-0.5, len(figures) - 0.5))
    spread = ", the spread of their scores" * ("spread" in panels)
    return f"The number of participants{spread}, and the share of the scores that are acceptable."
