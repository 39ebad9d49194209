"""A participant's own history on its sheet: what it signals, a table, and a chart of its scores by round."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Heading,
    Outcome,
    Paragraph,
    Row,
    Table,
    Text,
    number,
    score_text,
)
from metroconf.plugin import listing
from metroconf_proficiency._history_chart import Charts
from metroconf_proficiency._scheme import Scheme
from metroconf_proficiency._scored import Round
from metroconf_proficiency._signals import LASTING, TWO_OF_THREE
from metroconf_proficiency._tables import HEADERS

_LAST_ROUNDS = 3


def rules(scheme: Scheme) -> Text:
    """How a history is read."""
    kinds = [HEADERS[name] for name in HEADERS if name in set(scheme.by.tolist())]
    texts = [
        "Scores are as they were issued.",
        Text("Each is the one that gave the verdict: {kinds}.", kinds=Text.joined(kinds, " or "))
        if kinds != ["z"]
        else "",
        "A signal is one score of 3 or more in size (action), or a round beyond ±2 where one of the two before it "
        "was too (two of three). Rounds without a score are passed over.",
        Text(
            "Over n rounds, RSZ = Σz / √n shows a lasting bias from ±3 on, and RLP = √(Σz^[2] / n) the scatter, "
            "which is near 1 if it is as large as σ_[pt]."
        ),
        "A round with several samples counts once, with the mean of their scores, and in RLP of their squares."
        * scheme.has_samples,
        Text("E_[n] gives an action signal from 1, and enters nothing else.") if scheme.is_En.any() else "",
    ]
    return Text.joined(texts)


def figure_text(value: float) -> Cell:
    return Cell("") if value != value else number(score_text("z", value))


def series_cells(scheme: Scheme, n: int) -> list[Cell]:
    """Of one series: the number of its rounds, RSZ, RLP, and the finding."""
    signals, finding = scheme.signals, scheme.findings[n]
    figures = (figure_text(float(values[n])) for values in (signals.RSZ, signals.RLP))
    return [number(str(signals.rounds[n] or "")), *figures, Cell(finding or "none", flagged=bool(finding))]


class Histories:
    """What is the same on all sheets."""

    def __init__(self, analysed: Analysed, rounds: Sequence[Round]) -> None:
        self._scheme = scheme = Scheme.of(analysed, rounds)
        self._numbers = {lab: number for number, lab in enumerate(scheme.labs)}
        self._rounds, self._analytes = (
            [analysed.without_names(text, short=False) for text in texts]
            for texts in (scheme.rounds, scheme.analytes[: scheme.measured])
        )
        self._charts, self._rules = Charts(scheme, self._rounds, self._analytes), rules(scheme)
        firsts = scheme.starts[:-1]
        self._series = np.searchsorted(scheme.lab[firsts], np.arange(len(scheme.labs) + 1)).tolist()
        self._analyte, self._starts = scheme.analyte[firsts].tolist(), scheme.starts.tolist()
        self._last = range(max(0, scheme.now + 1 - _LAST_ROUNDS), scheme.now + 1)
        self._attendance = cache(self._said_of_attendance)

    def added_to(self, blocks: Sequence[Block], lab: str) -> list[Block]:
        """The history comes before the sheet's explanations. A signal from it is in the outcome too."""
        if (own := self._numbers.get(lab)) is None:
            return list(blocks)
        scheme, (first, end) = self._scheme, self._series[own : own + 2]
        series = [n for n in range(first, end) if self._analyte[n] < scheme.measured]
        added: list[Block] = [Paragraph(self._said(own))]
        outcome, *rest = blocks
        if any(scheme.place[self._starts[n]] < scheme.now for n in series):
            added = [*self._charts.sketches(series), *added, self._table(series)]
            if (alarms := list(self._alarms(series))) and isinstance(outcome, Outcome):
                outcome = replace(outcome, blocks=[*outcome.blocks, *alarms], bad=True)
        elif scheme.took_part[own, :-1].any():
            added.append(Paragraph("Your earlier scores are for other measurands than those of this round."))
        place = next((n for n, block in enumerate(rest) if isinstance(block, Heading)), len(rest))
        return [outcome, *rest[:place], Heading("Your history"), *added, *rest[place:]]

    def _said(self, own: int) -> str:
        scheme = self._scheme
        rows = slice(*(self._starts[n] for n in self._series[own : own + 2]))
        said = self._attendance(tuple(scheme.took_part[own].tolist()))
        if places := sorted(set(scheme.place[rows][scheme.respelled[rows]].tolist())):
            rounds = listing(self._rounds[place] for place in places)
            said += f" Your name had other capitals or spaces in: {rounds}. Those scores are taken as yours."
        return said

    def _said_of_attendance(self, took_part: tuple[bool, ...]) -> str:
        if not any(took_part[:-1]):
            return "You have no score from an earlier round."
        if all(took_part):
            return f"You have scores in {'both' if len(took_part) == 2 else f'all {len(took_part)}'} rounds."
        first = took_part.index(True)
        missed = [name for name, has in zip(self._rounds[first:], took_part[first:], strict=True) if not has]
        return (
            f"You have scores in {sum(took_part)} of the {len(took_part)} rounds."
            + (f" Your first: {self._rounds[first]}." if first else "")
            + (f" Missed, or not scored: {listing(missed)}." if missed else "")
        )

    def _alarms(self, series: Sequence[int]) -> Iterator[Paragraph]:
        signals = self._scheme.signals
        now = signals.codes[series, self._scheme.now :].sum(axis=1)
        for words, found in (
            ("two of your last three rounds are beyond ±2", now == TWO_OF_THREE),
            ("your scores show a lasting bias upwards", signals.RSZ[series] >= LASTING),
            ("your scores show a lasting bias downwards", signals.RSZ[series] <= -LASTING),
        ):
            if found.any():
                names = listing(
                    self._analytes[self._analyte[series[n]]] for n in np.flatnonzero(found).tolist()
                )
                yield Paragraph(f"From your history{names and f' for {names}'}: {words}.")

    def _table(self, series: Sequence[int]) -> Table:
        scheme, rows = self._scheme, []
        for n in series:
            own = slice(*self._starts[n : n + 2])
            scores = scheme.score[own]
            ends = scheme.place[own].searchsorted([*self._last, self._last.stop]).tolist()
            texts = (" / ".join(score_text("z", z) for z in scores[a:b].tolist()) for a, b in pairwise(ends))
            cells = [Cell(self._analytes[self._analyte[n]]), *(number(text or "–") for text in texts)]
            rows.append(Row([*cells, *series_cells(scheme, n)]))
        headers = ["Measurand", *self._rounds[self._last.start :], "n", "RSZ", "RLP", "Finding now"]
        caption = "Your latest scores, and what all your rounds show"
        return Table("history", headers, rows, caption, self._rules).without_blank_columns()
