"""The figure, its style and its palette. Nothing here touches pyplot or outlasts a `with` block."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine

from metroconf.numerics import Array
from metroconf.report.plots.glyphs import WIDE_FONTS
from metroconf.report.plots.labels import (
    FONT_SIZE,
    MOST_NAMES,
    label,
    quantity,
    row_labels,
    strips,
    text_width,
)
from metroconf.report.plots.ticks import name_columns, name_points, name_rows, number_axis

#: In inches: the text width of an A4 page, so that print shows the fonts at their true size.
WIDTH = 6.9
_AXIS_INCHES = 6.1

INK, GREY, RULE = "#1b2430", "#66707c", "#e2e6ea"
# Okabe and Ito's palette for colour blindness, without its yellow. Shape and dash repeat what colour says.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
BAND, RUST = "#d4e6f3", "#b84f00"
_COLOURS = (BLUE, VERMILION, GREEN, INK, PURPLE, ORANGE, SKY)
_MARKERS = "osD^vP<>Xph*"
_DASHES = (
    (),
    (5, 2),
    (1.2, 1.5),
    (6, 1.5, 1.2, 1.5),
    (2.5, 2.5),
    (9, 2),
    (6, 1.5, 1.2, 1.5, 1.2, 1.5),
    (1, 3),
)
#: So many series differ in shape or filling, and so stay apart in grey.
DISTINCT = 2 * len(_MARKERS)

#: What a legend shows: samples, each with its words.
Keys = list[tuple[Artist, str]]


def font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in WIDE_FONTS if name in installed)]


@cache
def _style() -> dict[Any, Any]:
    return {
        "font.family": font_families(),
        "font.size": FONT_SIZE,
        "text.parse_math": False,
        "text.usetex": False,
        "text.color": INK,
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.titlesize": FONT_SIZE + 0.5,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,
        "grid.color": RULE,
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.1,
        "lines.markersize": 4.5,
        "lines.markeredgewidth": 0.8,
        "legend.frameon": False,
        "legend.columnspacing": 1.4,
        "legend.handletextpad": 0.5,
        **{f"{axis}tick.color": GREY for axis in "xy"},
        **{f"{axis}tick.labelcolor": INK for axis in "xy"},
        **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
        **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    }


@contextmanager
def own_style(output: dict[Any, Any] | None = None) -> Iterator[None]:
    """The report's style over matplotlib's defaults, whatever the user's rcParams say."""
    with (
        matplotlib.style.context("default"),
        matplotlib.rc_context(_style() | (output or {})),
        warnings.catch_warnings(),
    ):
        # SVG keeps such characters as text, and files in other formats are checked for them.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Plot(Figure):
    """A figure that keeps its style when saved later, and shows in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        # Ticks are made while drawing, from the rcParams of that moment.
        with matplotlib.rc_context(_style()):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with own_style():
            self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def new_plot() -> Plot:
    return Plot(figsize=(WIDTH, 3), layout=ConstrainedLayoutEngine(wspace=0.05, hspace=0.04))


class Canvas:
    """Where a picture goes: a figure of its own, which grows as needed; or the place of a user's axes."""

    def __init__(self, figure: Figure, ax: Axes | None = None) -> None:
        self.figure, self.given = figure, ax
        self.axes: list[Axes] = []

    def _grow(self, inches: float) -> None:
        """Make it higher, as for labels that are turned."""
        if self.given is None:
            self.figure.set_figheight(self.figure.get_figheight() + inches)

    def panels(self, height: float, rows: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
        """Axes in reading order. `height` is in inches; `options` are those of subplots."""
        if self.given is None:
            self.figure.set_figheight(height)
            self.axes = list(self.figure.subplots(rows, columns, squeeze=False, **options).flat)
        else:
            self.axes = _in_place_of(self.given, rows, columns, **options)
        for ax in self.axes:
            number_axis(ax.xaxis)
            number_axis(ax.yaxis)
        return self.axes

    def legend(self, entries: Keys, handle: float = 1.8) -> None:
        """Of samples, each with its words. It goes beneath the axes, where it covers nothing; above a user's axes."""
        if not entries:
            return
        texts = [label(text, 80) for _, text in entries]
        widths = [text_width(text) + (handle + 1.9) * FONT_SIZE for text in texts]
        columns = len(texts) if sum(widths) < 70 * WIDTH else max(1, int(70 * WIDTH // max(widths)))
        rows = -(-len(texts) // columns)
        # Matplotlib drops labels that start with an underscore, so the real ones go in afterwards.
        handles, blanks = [artist for artist, _ in entries], ["x"] * len(texts)
        look: dict[str, Any] = {"handles": handles, "labels": blanks, "handlelength": handle}
        if self.given is None:
            box = self.figure.legend(loc="outside lower center", ncols=-(-len(texts) // rows), **look)
        else:
            box = self.given.legend(
                loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(columns, 3), **look
            )
        for placeholder, text in zip(box.get_texts(), texts, strict=True):
            placeholder.set_text(text)
        self._grow(0.12 + 0.17 * rows)

    def rows_of_labs(self, names: Sequence[str], what: str = "lab") -> list[tuple[Axes, slice]]:
        """Axes with a name at each whole number from 0, and the slice of `names` that each has.

        Up to 50 names share a row. Beyond 200 there is one row, without names.
        """
        parts = [slice(part.start, part.stop) for part in strips(len(names))]
        axes = self.panels(2.6 if len(parts) == 1 else 1.8 * len(parts), len(parts))
        for ax, part in zip(axes, parts, strict=True):
            name_axis(self, ax, names[part], what)
        return list(zip(axes, parts, strict=True))

    def matrix(self, down: Sequence[str], across: Sequence[str], least: float = 0) -> tuple[Axes, float]:
        """Bare axes with named rows, each at least so high, and named columns. Also their width in inches."""
        labels, height = row_labels(down)
        (ax,) = self.panels(len(down) * max(height, least) + 0.4)
        name_rows(ax, labels)
        width = 6.6 - max(map(text_width, labels)) / 72
        self._grow(name_columns(ax, across, width))
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        return ax, width

    @staticmethod
    def name_points(ax: Axes, x: Array, y: Array, names: Sequence[str]) -> None:
        """Each name beside its point, where it meets no other. Set the limits first."""
        name_points(ax, x, y, [label(name, 20) for name in names])

    @staticmethod
    def quantity(name: str, unit: str | None) -> str:
        """An axis label as the SI Brochure has it: the quantity divided by its unit."""
        return quantity(name, unit, 50)


def name_axis(canvas: Canvas, ax: Axes, names: Sequence[str], what: str = "lab") -> str:
    """Names along the horizontal axis. Returns what the caption must add."""
    if len(names) > MOST_NAMES:
        ax.set(xticks=[], xlim=(-1, len(names)), xlabel=f"{what}, in the order of the table".lstrip(", "))
        return f" With {len(names):,} of them there is no room for names."
    canvas._grow(name_columns(ax, names, _AXIS_INCHES))
    if all(name.isdigit() for name in names):
        ax.set_xlabel(what)
    return ""


def _in_place_of(ax: Axes, rows: int, columns: int, height_ratios: Any = None, **shared: bool) -> list[Axes]:
    """The user's axes as the first of several panels, which together take its room."""
    if rows * columns == 1:
        return [ax]
    if (room := ax.get_subplotspec()) is None:
        raise ValueError("it has several panels, so ax must come from subplots or add_subplot")
    cells = room.subgridspec(rows, columns, height_ratios=height_ratios)
    ax.set_subplotspec(cells[0])
    axes = [
        ax,
        *(ax.figure.add_subplot(cells[i], **dict.fromkeys(shared, ax)) for i in range(1, rows * columns)),
    ]
    # The new panels have the report's style, which the first must match.
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE, grid_color=RULE)
    for panel in axes if shared else ():
        panel.label_outer()
    return axes


def grid_of(canvas: Canvas, count: int, row_height: float, columns: int = 3, **options: Any) -> list[Axes]:
    """`count` axes, in as few rows as `columns` allows and as evenly as can be."""
    rows = -(-count // columns)
    axes = canvas.panels(rows * row_height, rows, -(-count // rows), **options)
    while len(axes) > count:
        axes.pop().remove()
    return axes


@dataclass(frozen=True)
class Series:
    """The look of the n-th method, lab or run."""

    index: int

    @property
    def colour(self) -> str:
        return _COLOURS[self.index % len(_COLOURS)]

    @property
    def points(self) -> dict[str, Any]:
        hollow, shape = divmod(self.index % DISTINCT, len(_MARKERS))
        face = "none" if hollow else self.colour
        return {"marker": _MARKERS[shape], "color": self.colour, "markerfacecolor": face, "linestyle": "none"}

    @property
    def line(self) -> dict[str, Any]:
        dashes = _DASHES[self.index % len(_DASHES)]
        return {"color": self.colour, "linestyle": (0, dashes) if dashes else "solid"}
