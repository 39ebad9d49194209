"""A participant's scores by round, as bars between the limits, with a panel for each analyte."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from metroconf.document import Label, Sketch, Stroke
from metroconf_proficiency._scheme import Scheme
from metroconf_proficiency._sketches import _GREY, _GROUNDS, _MARK, _NAMES, _WIDTH, _lines

_MOST_ROUNDS, _MOST_PANELS, _REACH = 24, 10, 4
# In points.
_HEIGHTS, _LEAST_HEIGHT, _GAP, _AXIS, _TICKS, _LETTER = {1: 120, 2: 84, 3: 72}, 60, 9, 16, 22, 4.8
_BAR, _WARNING, _INK = "#5b8fb5", "#e69f00", "#1b2430"


class Charts:
    """The places of all participants' bars are found at once."""

    def __init__(self, scheme: Scheme, rounds: Sequence[str], analytes: Sequence[str]) -> None:
        self._scheme, self._names = scheme, [_lines(name) for name in analytes]
        self._first = max(0, len(rounds) - _MOST_ROUNDS)
        self._rounds = rounds[self._first :]
        longest = max((len(line) for lines in self._names for line in lines), default=0)
        self._left = _TICKS + (min(_NAMES - 6, 9 * longest + 10) if longest else 0)
        self._step = (_WIDTH - self._left) / len(self._rounds)
        # A round's samples stand side by side.
        is_first = np.r_[True, (np.diff(scheme.series) != 0) | (np.diff(scheme.place) != 0)]
        group, firsts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
        rank, count = np.arange(len(group)) - firsts[group], np.bincount(group)[group]
        width = min(14, 0.7 * self._step / count.max())
        middle = self._middle(scheme.place) + (rank - (count - 1) / 2) * width
        self._edges = middle[:, None] + 0.42 * width * np.array([-1, 1])
        size = np.where(scheme.is_En, 3, 1) * scheme.score
        self._size = np.copysign(np.abs(size).clip(0.12, _REACH), size)
        self._level = np.select([np.abs(size) >= 3, (np.abs(size) > 2) & ~scheme.is_En], [2, 1], 0)
        self._is_all_En = bool(scheme.is_En.all())
        self._frame, self._axis = cache(self._frame_of), cache(self._axis_of)
        self._caption = "".join(
            [
                "Each bar is one of your scores. The ground is green within ±2, and yellow out to ±3. "
                * (not self._is_all_En),
                "Each bar is one of your scores, and the ground is green within ±1. " * self._is_all_En,
                "An En score is drawn three times its size. "
                * bool(scheme.is_En.any() and not self._is_all_En),
                f"The chart has the last {_MOST_ROUNDS} rounds. " * bool(self._first),
                "A black triangle marks a signal. Very long bars are cut off.",
            ]
        )

    def _middle(self, place: "int | np.ndarray") -> "float | np.ndarray":
        return self._left + (place - self._first + 0.5) * self._step

    def sketches(self, series: Sequence[int]) -> Iterator[Sketch]:
        count, height = -(-len(series) // _MOST_PANELS), _HEIGHTS.get(len(series), _LEAST_HEIGHT)
        for number in range(count):
            part = series[number * len(series) // count : (number + 1) * len(series) // count]
            marks = [mark for panel, own in enumerate(part) for mark in self._panel(own, panel, height)]
            title = "Your scores by round" + f", part {number + 1} of {count}" * (count > 1)
            bottom = height * len(part)
            yield Sketch("history", title, self._caption, bottom + _AXIS, [*marks, *self._axis(bottom)])

    def _panel(self, series: int, panel: int, height: int) -> Iterator[Stroke | Label]:
        scheme, (zero, scale) = self._scheme, _scale(panel, height)
        start, end = scheme.starts[series : series + 2].tolist()
        yield from self._frame(int(scheme.analyte[start]), panel, height)
        own = slice(start + int(scheme.place[start:end].searchsorted(self._first)), end)
        bars: dict[int, list[tuple[float, float]]] = {}
        tops = (zero - scale * self._size[own]).tolist()
        for (a, b), top, level in zip(
            self._edges[own].tolist(), tops, self._level[own].tolist(), strict=True
        ):
            bars.setdefault(level, []).extend(((a, zero), (a, top), (b, top), (b, zero)))
        # One outline for all bars of a colour makes a far smaller file than one for each.
        yield from (Stroke(points, (_BAR, _WARNING, _MARK)[level], True) for level, points in bars.items())
        for place in np.flatnonzero(scheme.signals.codes[series, self._first :]).tolist():
            x, y = float(self._middle(place + self._first)), zero - scale * _REACH - 1
            yield Stroke([(x, y), (x - 3.5, y - 6), (x + 3.5, y - 6)], _INK, filled=True)

    def _frame_of(self, analyte: int, panel: int, height: int) -> list[Stroke | Label]:
        (zero, scale), left, lines = _scale(panel, height), self._left, self._names[analyte]
        marks: list[Stroke | Label] = []
        for limit, colour in {3: _GROUNDS[2]}.items() if self._is_all_En else _GROUNDS.items():
            low, high = zero + scale * limit, zero - scale * limit
            marks.append(
                Stroke([(left, low), (_WIDTH, low), (_WIDTH, high), (left, high)], colour, filled=True)
            )
        marks.append(Stroke([(left, zero), (_WIDTH, zero)], _GREY, width=0.5))
        ticks = {3: "1"} if self._is_all_En else {2: "2", 3: "3"} if scale > 8 else {2: "2"}
        marks.append(Label(left - 4, zero, "0", "right"))
        for z, text in ticks.items():
            marks.append(Label(left - 4, zero - scale * z, text, "right"))
            marks.append(Label(left - 4, zero + scale * z, f"−{text}", "right"))
        for line, text in enumerate(lines):
            marks.append(Label(0, zero + 10 * (line - (len(lines) - 1) / 2), text))
        return marks

    def _axis_of(self, bottom: int) -> list[Stroke | Label]:
        """As many names as have room, counted back from this round."""
        names = [name if len(name) <= 20 else f"{name[:9]}…{name[-10:]}" for name in self._rounds]
        every = int((_LETTER * max(map(len, names)) + 6) * 1.25 // self._step) + 1
        marks: list[Stroke | Label] = []
        line: list[tuple[float, float]] = [(self._left, bottom)]
        for place, name in enumerate(names):
            x, half = float(self._middle(place + self._first)), _LETTER * len(name) / 2
            is_named = (len(names) - 1 - place) % every == 0
            if is_named:
                line += [(x, bottom), (x, bottom + 4), (x, bottom)]
                marks.append(Label(min(max(x, half), _WIDTH - half), bottom + 11, name, "center"))
        return [*marks, Stroke([*line, (_WIDTH, bottom)], _GREY, width=0.5)]


def _scale(panel: int, height: int) -> tuple[float, float]:
    """Where a panel has its 0, and the length of a score of 1."""
    return panel * height + (height + _GAP) / 2, (height - _GAP) / (2 * _REACH)
