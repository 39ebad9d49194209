"""How labs compare: the tables `equivalence`, `bilateral` and `mandel`."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from metroconf.numerics import Array
from metroconf.report.plots import marks
from metroconf.report.plots.canvas import BLUE, GREY, INK, SKY, VERMILION, legend, panels
from metroconf.report.plots.labels import (
    quantity,
    row_labels,
    text_width,
)
from metroconf.report.plots.ticks import name_columns, name_rows
from metroconf.results.record import Record
from metroconf.results.rounding import percent, plus_minus

_AXIS_INCHES = 6.1
_MOST_IN_MATRIX = 40
_MOST_WITH_NUMBERS = 14
# By sign and size of En: the colour, whether it needs white ink, and the legend's words.
_CLASSES = {
    -2: (BLUE, True, "En < −2"),
    -1: ("#b5d9f0", False, "−2 ≤ En < −1"),
    0: ("#f1f3f5", False, "|En| ≤ 1"),
    1: ("#f8cfa8", False, "1 < En ≤ 2"),
    2: ("#b84f00", True, "En > 2"),
}


def _lab_axis(figure: Figure, ax: Axes, names: list[str]) -> str:
    if len(names) > marks.MOST_NAMES:
        ax.set(xticks=[], xlim=(-1, len(names)), xlabel="labs, in the order of the table")
        return f" With {len(names):,} labs there is no room for names."
    figure.set_figheight(figure.get_figheight() + name_columns(ax, names, _AXIS_INCHES))
    if all(name.isdigit() for name in names):
        ax.set_xlabel("lab")
    return ""


def draw_equivalence(record: Record, figure: Figure) -> str:
    rows = record.tables["equivalence"]
    names, D, U = marks.texts(rows, "lab"), marks.numbers(rows, "D"), marks.numbers(rows, "U")
    included = np.array([row.get("included") is not False for row in rows])
    (ax,) = panels(figure, 2.6)
    note = _lab_axis(figure, ax, names)
    ax.set_ylim(marks.window([0, D[included], (D - U)[included], (D + U)[included]], [D - U, D + U]))
    low, high = ax.get_ylim()
    at, beyond, apart = np.arange(len(rows)), (low > D) | (high < D), np.abs(D) > U
    shown = np.isin(at, marks.thinned(D))
    few = len(rows) <= marks.MOST_NAMES
    keys: list[tuple[Artist, str]] = []
    kinds = (
        (included & ~apart, INK, "o", INK, "|D| ≤ U"),
        (included & apart, VERMILION, "s", VERMILION, "|D| > U"),
        (~included, GREY, "o", "white", "excluded from the fit"),
    )
    for kind, colour, marker, face, words in kinds:
        own = kind & shown & ~beyond
        marks.bars(
            ax, at[own], (D - U)[own], (D + U)[own], upright=True, color=colour, linewidth=1.1 if few else 0.4
        )
        dots = ax.plot(
            at[own], D[own], marker, color=colour, markerfacecolor=face, markersize=4.5 if few else 2
        )
        keys += [(dots[0], words)] if kind.any() else []
    for index in np.flatnonzero(beyond & shown):
        marks.off_scale(
            ax, float(index), D[index], plus_minus(D[index], U[index]) if few else "", upright=True
        )
    ax.axhline(0, color=BLUE, linewidth=0.9, zorder=1.8)
    ax.set_ylabel(quantity("D", record.unit, 32))
    ax.grid(axis="y")
    legend(figure, keys, 1.2)
    return (
        f"Each lab's difference D from the estimate of {record.label}, with its expanded uncertainty U "
        f"at {percent(record.level)}.{note}{marks.thinning_note(int(shown.sum()), len(rows))}"
    )


def _matrix(rows: marks.Rows) -> tuple[list[str], Array, int]:
    """En by lab and other lab; of many labs, those that differ from the most others."""
    labs, others, En = marks.texts(rows, "lab"), marks.texts(rows, "other"), marks.numbers(rows, "En")
    index = {name: i for i, name in enumerate(dict.fromkeys(labs + others))}
    i, j = np.array([index[name] for name in labs]), np.array([index[name] for name in others])
    if len(set(zip(labs, others, strict=True))) < len(rows):
        raise ValueError("a lab has several results under one name, which a matrix cannot tell apart")
    kept = np.sort(np.argsort(-np.bincount(i, np.abs(En) > 1, len(index)), kind="stable")[:_MOST_IN_MATRIX])
    place = np.full(len(index), -1)
    place[kept] = np.arange(len(kept))
    inside = (place[i] >= 0) & (place[j] >= 0)
    matrix = np.full((len(kept), len(kept)), np.nan)
    matrix[place[i[inside]], place[j[inside]]] = En[inside]
    names = list(index)
    return [names[k] for k in kept], matrix, len(index)


def draw_bilateral(record: Record, figure: Figure) -> str:
    names, En, total = _matrix(record.tables["bilateral"])
    count = len(names)
    down, row_height = row_labels(names)
    height = count * max(row_height, 0.24 if count <= _MOST_WITH_NUMBERS else 0) + 0.4
    (ax,) = panels(figure, height)
    name_rows(ax, down)
    across = 6.6 - max(map(text_width, down)) / 72
    figure.set_figheight(height + name_columns(ax, names, across))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    classes = np.sign(En) * ((np.abs(En) > 1).astype(int) + (np.abs(En) > 2))
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (0.48, 0.45)
    for kind, (colour, dark, _) in _CLASSES.items():
        i, j = np.nonzero(classes == kind)
        if not i.size:
            continue
        cells = Path.make_compound_path_from_polys(np.column_stack([j, i])[:, None] + square)
        ax.add_artist(PathPatch(cells, facecolor=colour, linewidth=0))
        ink: dict[str, Any] = {"color": "white" if dark else INK}
        if count <= _MOST_WITH_NUMBERS and 72 * across / count >= 26:
            for row, column in zip(i.tolist(), j.tolist(), strict=True):
                value = En[row, column]
                text = f"{value:z.{2 if abs(value) < 10 else 0}f}" if abs(value) < 1e4 else f"{value:.0e}"
                ax.text(
                    column,
                    row,
                    text.replace("-", "−"),
                    ha="center",
                    va="center",
                    size=7,
                    in_layout=False,
                    **ink,
                )
        elif kind:
            ax.plot(j, i, "+" if kind > 0 else "_", markersize=4, **ink)
    legend(figure, [(Patch(color=colour), words) for colour, _, words in _CLASSES.values()], 1.2)
    rest = (
        f" Of {total:,} labs, these are the {count} that differ from the most others."
        if total > count
        else ""
    )
    return (
        f"En = D / U by {record.label}, where D is the row's value minus the column's. Two labs differ "
        f"by more than their expanded uncertainty where |En| > 1.{rest}"
    )


def draw_mandel(record: Record, figure: Figure) -> str:
    rows = record.tables["mandel"]
    axes = panels(figure, 3.4, 2, sharex=True)
    note = _lab_axis(figure, axes[1], marks.texts(rows, "lab"))
    at = np.arange(len(rows))
    width = min(12.0, 0.6 * 72 * _AXIS_INCHES / len(rows))
    for ax, name, signs in zip(axes, "hk", ((1, -1), (1,)), strict=True):
        value, critical = marks.numbers(rows, name), marks.numbers(rows, f"{name}_critical")
        ax.set_ylim(marks.window([0, 1, value, *(sign * critical for sign in signs)]))
        beyond = np.abs(value) > critical
        for own, colour in ((~beyond, SKY), (beyond, "#b84f00")):
            ends = np.minimum(value[own], 0), np.maximum(value[own], 0)
            marks.bars(ax, at[own], *ends, upright=True, color=colour, linewidth=width)
        for sign in signs:
            steps = np.repeat(at, 2) + np.tile([-0.5, 0.5], len(at))
            ax.plot(
                steps,
                np.repeat(sign * critical, 2),
                color=INK,
                linewidth=0.8,
                linestyle="dashed",
            )
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set_ylabel(f"Mandel's {name}")
    figure.align_ylabels(axes)
    limit = marks.key(color=INK, linewidth=0.8, linestyle="dashed")
    keys = [(limit, f"critical value at {percent(record.level)}"), (Patch(color=SKY), "within it")]
    legend(figure, [*keys, (Patch(color="#b84f00"), "beyond it")])
    return f"By {record.label}: h compares each lab's mean with the rest, and k its scatter.{note}"
