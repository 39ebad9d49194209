"""A proficiency round: ordered scores, the results' density, two samples against each other, and the map of all."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path

from metroconf.document import Analysed, Canvas, Figure, Measurand
from metroconf_proficiency._peer_report import draw_groups
from metroconf_proficiency._scored import ACCEPTABLE, ACTION, REACH, WARNING, Round, rounds_of

Keys = list[tuple[Artist, str]]

# The host's colours: Okabe and Ito's palette for colour blindness.
INK, GREY, BAND, RUST = "#1b2430", "#66707c", "#d4e6f3", "#b84f00"
BLUE, ORANGE, SKY = "#0072b2", "#e69f00", "#56b4e9"
_COLOURS = {ACCEPTABLE: SKY, WARNING: ORANGE, ACTION: RUST}
_LIMITS: dict[int, dict[str, Any]] = {
    2: {"color": INK, "linewidth": 0.7, "linestyle": "dashed"},
    3: {"color": INK, "linewidth": 0.7, "linestyle": "solid"},
}
# By verdict and sign: the colour, and the legend's words.
_CLASSES = {
    (ACTION, -1): (BLUE, "action, low"),
    (WARNING, -1): ("#9fd0ee", "warning, low"),
    (ACCEPTABLE, 0): ("#e9ecef", "acceptable"),
    (WARNING, 1): ("#f8c291", "warning, high"),
    (ACTION, 1): (RUST, "action, high"),
}
_ROWS_ON_PAGE, _MOST_MEASURANDS, _MOST_NAMES = 50, 50, 200


def figures(subject: Analysed | Measurand) -> Iterator[Figure]:
    if isinstance(subject, Analysed):
        if len(rounds := rounds_of(subject)) > 1:
            yield from _across(rounds)
    elif own := Round.of(subject):
        yield Figure("scores", "Ordered scores", partial(draw_ordered, own))
        what = "z scores" if own.is_grouped else "results"
        yield Figure("density", f"The {what} and their density", partial(draw_density, own))
        if own.groups:
            yield Figure("groups", "The peer groups", partial(draw_groups, own, (INK, BAND, RUST)))


def _across(rounds: Sequence[Round]) -> Iterator[Figure]:
    parts = [
        (rounds[start : start + _MOST_MEASURANDS], labs)
        for labs in map_parts(rounds)
        for start in range(0, len(rounds), _MOST_MEASURANDS)
    ]
    is_cut = len({row["lab"] for own in rounds for row in own.rows}) > _MOST_NAMES
    for number, (some, labs) in enumerate(parts, 1):
        title = "Map of the scores" + (f", part {number} of {len(parts)}" if len(parts) > 1 else "")
        yield Figure("map", title, partial(draw_map, some, labs, is_cut))
    by_name = {own.name: own for own in rounds}
    for pair in _sample_pairs(list(by_name)):
        both = [by_name[name] for name in pair]
        if both[0].scored.keys() & both[1].scored.keys():
            yield Figure("youden", f"Youden plot: {pair[0]} and {pair[1]}", partial(draw_youden, both))


def _sample_pairs(titles: list[str]) -> list[list[str]]:
    """Two measurands alone; or those that differ only in the last part of their names, or else the first."""
    for rest in (slice(None, -1), slice(1, None)):
        groups: dict[tuple[str, ...], list[str]] = {}
        for title in titles:
            groups.setdefault(tuple(title.split(", ")[rest]), []).append(title)
        if pairs := [group for group in groups.values() if len(group) == 2]:
            return pairs
    return [titles] if len(titles) == 2 else []


def _limit_keys() -> Keys:
    return [(Line2D([], [], **style), f"|z| = {limit}") for limit, style in _LIMITS.items()]


def draw_ordered(own: Round, canvas: Canvas) -> str:
    order = np.argsort(own.z, kind="stable")
    names, z = np.array(list(own.scored), dtype=object)[order], own.z[order]
    verdicts = np.array([own.scored[name]["verdict"] for name in names])
    reach = min(max(3.5, 1.05 * np.abs(z).max()), REACH + 1)
    for ax, here in canvas.rows_of_labs(names.tolist(), "participant"):
        ax.set(ylim=(-reach, reach), ylabel="z")
        width = float(np.clip(280 / len(z[here]), 0.3, 6))
        for verdict in dict.fromkeys(verdicts[here]):
            at, colour = np.flatnonzero(verdicts[here] == verdict), _COLOURS.get(verdict, GREY)
            # One line with gaps makes a far smaller file than a bar for each.
            ends = np.clip(z[here][at], -reach, reach)[:, None] * [0, 1, np.nan]
            ax.plot(np.repeat(at, 3), ends.ravel(), solid_capstyle="butt", color=colour, linewidth=width)
            for side, head in ((-1, "v"), (1, "^")):
                if (far := at[side * z[here][at] > reach]).size:
                    tips = np.full(len(far), side * reach)
                    ax.plot(far, tips, head, markersize=2 + 1.6 * width, color=colour, clip_on=False)
        ax.axhline(0, color=GREY, linewidth=0.6)
        for limit, style in _LIMITS.items():
            ax.hlines([-limit, limit], *ax.get_xlim(), **style)
    caption = "The z score of each participant, coloured by its verdict."
    if np.abs(z).max() > reach:
        caption += " A bar with an arrowhead goes on beyond the axis."
    if len(z) > _MOST_NAMES:
        ax.set_xlabel("participant, in the order of z")
        caption += f" With {len(z):,} of them there is no room for names."
    keys = [(Patch(color=colour), verdict) for verdict, colour in _COLOURS.items() if verdict in verdicts]
    canvas.legend([*keys, *_limit_keys()])
    return caption


def _axis(own: Round) -> tuple[float, float]:
    """Where z is 0, and its step. Peer groups have each their own, so their axis is z itself."""
    return (0, 1) if own.is_grouped else (own.assigned, own.sigma)


def draw_density(own: Round, canvas: Canvas) -> str:
    (ax,), (centre, sigma) = canvas.panels(2.5), _axis(own)
    # As far as most results reach, where sigma_pt is far smaller than their scatter.
    low, high = min(-REACH, np.quantile(own.z, 0.2) - 1), max(REACH, np.quantile(own.z, 0.8) + 1)
    grid, inside = np.linspace(low, high, 401), (low <= own.z) & (own.z <= high)
    density = own.density(grid)
    ax.plot(centre + sigma * grid, density, color=INK)
    results = centre + sigma * own.z[inside]
    ticks = ax.plot(results, np.full(len(results), -0.05 * density.max()), "|", color=INK, markersize=8)
    ax.axvline(centre, color=BLUE, linewidth=0.9)
    keys: Keys = [(ticks[0], "result"), (Line2D([], [], color=BLUE), "assigned value")]
    if own.u and not own.is_grouped:
        ax.axvspan(own.assigned - 2 * own.u, own.assigned + 2 * own.u, color=BAND, linewidth=0, zorder=0)
        keys.append((Patch(color=BAND), "± twice its uncertainty"))
    for limit, style in _LIMITS.items():
        for side in (-1, 1):
            ax.axvline(centre + side * limit * sigma, **style)
    ax.set(
        xlim=centre + sigma * np.array([low, high]),
        yticks=[],
        ylabel="density",
        xlabel="z" if own.is_grouped else canvas.quantity("result", own.record.unit),
    )
    canvas.legend([*keys, *_limit_keys()])
    counts = (((own.z < low).sum(), "below"), ((own.z > high).sum(), "above"))
    beyond = " and ".join(f"{count} {side}" for count, side in counts if count)
    caption = "The scored results, and their kernel density. A second peak may show a second method."
    return f"{caption} Beyond the axis: {beyond}." if beyond else caption


def draw_youden(rounds: Sequence[Round], canvas: Canvas) -> str:
    names = [lab for lab in rounds[0].scored if lab in rounds[1].scored]
    z = np.array([[own.scored[lab]["z"] for own in rounds] for lab in names])
    centre, sigma = np.transpose([_axis(own) for own in rounds])
    (ax,) = canvas.panels(3.6)
    distance = np.abs(z).max(axis=1)
    reach = min(max(3.5, 1.15 * distance.max()), REACH + 2)
    corners, is_beyond = centre + sigma * [[-reach], [reach]], distance > reach
    points = centre + sigma * np.clip(z, -reach, reach)
    ax.plot(*corners.T, color=BLUE, linewidth=0.8)
    for limit, style in _LIMITS.items():
        ax.add_patch(Rectangle(tuple(centre - limit * sigma), *2 * limit * sigma, fill=False, **style))
    ax.plot(*points[~is_beyond].T, "o", color=INK, markersize=3.5)
    ax.plot(*points[is_beyond].T, "o", color=INK, markerfacecolor="white", clip_on=False)
    named = [i for i in np.argsort(-distance, kind="stable")[:30] if distance[i] > 2 or len(names) <= 12]
    ax.set(xlim=corners[:, 0], ylim=corners[:, 1])
    canvas.name_points(ax, points[named, 0], points[named, 1], [names[i] for i in named])
    across, up = (
        canvas.quantity(f"z for {own.name}", None)
        if own.is_grouped
        else canvas.quantity(own.name, own.record.unit)
        for own in rounds
    )
    ax.set(xlabel=across, ylabel=up)
    canvas.legend([(Line2D([], [], color=BLUE), "equal z"), *_limit_keys()])
    caption = (
        "Each participant's two results. One that lies far out along the diagonal has a bias; one far from the "
        "diagonal has a poor repeatability, or has exchanged the samples."
    )
    if len(names) > 12:
        caption += " Those farthest beyond |z| = 2 are named."
    return f"{caption} An open point lies beyond the edge." if is_beyond.any() else caption


def map_parts(rounds: Sequence[Round]) -> list[list[str]]:
    """The participants, a page at a time; beyond 200, those with the most signals."""
    signals: Counter[str] = Counter()
    for row in (row for own in rounds for row in own.rows):
        signals[row["lab"]] += {WARNING: 1, ACTION: 2}.get(row["verdict"], 0)
    kept = dict(signals.most_common(_MOST_NAMES))
    labs = [lab for lab in signals if lab in kept]
    return [
        part.tolist() for part in np.array_split(np.array(labs, dtype=object), -(-len(labs) // _ROWS_ON_PAGE))
    ]


def draw_map(rounds: Sequence[Round], labs: Sequence[str], is_cut: bool, canvas: Canvas) -> str:
    rest = f" The maps have the {_MOST_NAMES} participants with the most signals." if is_cut else ""
    ax, _ = canvas.matrix(labs, [own.name for own in rounds])
    cells: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for column, own in enumerate(rounds):
        for line, lab in enumerate(labs):
            if (row := own.scored.get(lab)) is not None:
                sign = 0 if row["verdict"] == ACCEPTABLE else 1 if row["z"] > 0 else -1
                cells.setdefault((row["verdict"], sign), []).append((column, line))
    for (verdict, sign), (colour, _) in _CLASSES.items():
        if places := cells.get((verdict, sign)):
            x, y = np.transpose(places)
            corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (0.48, 0.45)
            squares = Path.make_compound_path_from_polys(np.array(places)[:, None] + corners)
            ax.add_artist(PathPatch(squares, facecolor=colour, linewidth=0))
            if sign:
                ink = "white" if verdict == ACTION else INK
                ax.plot(x, y, "+" if sign > 0 else "_", markersize=4, color=ink)
    canvas.legend([(Patch(color=colour), words) for colour, words in _CLASSES.values()], 1.2)
    return f"Each participant's verdict for each measurand; white where there is none.{rest}"
