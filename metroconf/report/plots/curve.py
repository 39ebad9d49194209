"""A fitted model: the curve with its band, and the residuals."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from metroconf.errors import InputError
from metroconf.numerics import Array, group_codes
from metroconf.problem.curve import FittedCurve
from metroconf.report.content.chapters import Section
from metroconf.report.plots import marks
from metroconf.report.plots.canvas import (
    BAND,
    BLUE,
    DISTINCT,
    GREY,
    INK,
    VERMILION,
    Canvas,
    Keys,
    Series,
)
from metroconf.report.plots.labels import quantity
from metroconf.report.plots.points import Points
from metroconf.report.plots.ticks import date_axis, days, name_columns
from metroconf.results.record import Record
from metroconf.results.rounding import percent
from metroconf.results.standard_tables import INVERSE, PREDICTIONS, values_read

_GRID = 201
_MOST_BARS, _MOST_GUIDED = 300, 12
_READ: dict[str, Any] = {"marker": "D", "color": VERMILION, "markerfacecolor": "white", "linestyle": "none"}
_EXCLUDED: dict[str, Any] = {"marker": "x", "color": GREY, "linestyle": "none"}


def _band(fit: Record, curve: FittedCurve, grid: Array) -> tuple[tuple[Array, Array] | None, str]:
    """The fit's band if it can be drawn, and what the caption says of it."""
    try:
        band = curve.band(grid)
    except InputError as error:
        return None, f"The line is the fit by {fit.label}. Its band cannot be drawn. {error}"
    if band is None or np.isinf(band).any():
        return None, f"The line is the fit by {fit.label}, which gives no bounded band."
    holds = "which is not guaranteed here" if fit.contradicted else "if the model is right"
    return band, f"The fit by {fit.label}, with a {percent(fit.level)} band for the whole curve, {holds}."


def _residuals(section: Section, points: Points) -> Array:
    fit = section.leading_fit
    assert fit is not None
    curve = section.curve_of(fit)
    return points.y - (curve.value(points.along("x")) if curve else points.X @ np.array(fit.estimate))


def draw_curve(section: Section, canvas: Canvas) -> str:
    part, fit, curve = section.part, section.leading_fit, section.curve_of(section.leading_fit)
    assert part is not None and part.selection.view.along is not None
    points, along = Points.of(part), part.selection.view.along
    x, u_x, read = points.along("x"), points.along("u"), _values_read(fit)
    axes = canvas.panels(4.7, 2, sharex=True, height_ratios=[3, 2]) if curve else canvas.panels(3.2)
    start = 0.0 if along.origin is None else days(along.origin)
    axes[0].set_xlim(marks.window([x + start], [x + start - u_x, x + start + u_x, read[0] + start]))
    axes[0].set_ylabel(quantity(part.response.name, part.unit, 40))
    axes[-1].set_xlabel(quantity(along.name, along.unit))
    if along.origin is not None:
        date_axis(axes[-1])
    if fit is None or curve is None:
        keys, note = _scatter(axes[0], points, x + start, points.y, points.y)
        _bars_of_x(axes[0], points, start)
        canvas.legend(keys)
        return f"The data, with no fit of the model.{note}"

    left, right = axes[0].get_xlim()
    read = read[:, (left <= read[0] + start) & (read[0] + start <= right)]
    grid = np.linspace(min([x.min(), *read[0]]), max([x.max(), *read[0]]), _GRID)
    fitted, residuals = curve.value(grid), _residuals(section, points)
    bounded, caption = _band(fit, curve, grid)
    band = bounded or (fitted, fitted)
    _scatter(axes[0], points, x + start, points.y, residuals, band)
    combined = _with_u_of_x(points, curve)
    keys, note = _scatter(axes[1], combined, x + start, residuals, residuals, [b - fitted for b in band])
    if _bars_of_x(axes[0], points, start):
        note += f" The bar of a residual combines the uncertainties of {along.name} and {part.response.name}."
    for ax, origin in zip(axes, (np.zeros(_GRID), fitted), strict=True):
        ax.plot(grid + start, fitted - origin, color=INK, linewidth=0.9, zorder=1.8)
        if bounded:
            edges: dict[str, Any] = {"facecolor": BAND, "edgecolor": BLUE, "linewidth": 0.4}
            ax.fill_between(grid + start, band[0] - origin, band[1] - origin, zorder=0, **edges)
    axes[1].set_ylabel(quantity("residual", part.unit, 28))
    canvas.figure.align_ylabels(axes)
    keys += [(Patch(color=BAND), f"{percent(fit.level)} band")] if bounded else []
    if read.size:
        keys.append((marks.key(**_READ), "read from the curve"))
        note += _mark_read(axes[0], read + start, curve.value(read[0]))
    canvas.legend(keys, 1.2)
    return f"{caption} Beneath: the same with the fit subtracted.{note}"


def _bars_of_x(ax: Axes, points: Points, start: float) -> bool:
    x, u = points.along("x") + start, points.along("u")
    if is_drawn := bool(u.any()) and len(x) <= _MOST_BARS:
        marks.bars(ax, points.y, x - u, x + u, color=GREY, linewidth=0.6)
    return is_drawn


def _with_u_of_x(points: Points, curve: FittedCurve) -> Points:
    """A residual is uncertain by both coordinates of its point."""
    if not (u_x := points.along("u")).any():
        return points
    u = 0 if points.u is None else np.nan_to_num(points.u)
    moved = np.nan_to_num(curve.slope(points.along("x")) * u_x)
    return replace(points, u=np.sqrt(np.abs(u**2 + moved**2 - 2 * points.along("correlation") * u * moved)))


def _values_read(fit: Record | None) -> Array:
    """Each one's x, and the limits of those that were found from a reading: shape (3, n)."""
    tables = values_read(fit.tables) if fit else {}
    found = [[row[name] for name in ("estimate", "lower", "upper")] for row in tables.get(INVERSE, ())]
    found += [[row["x"], None, None] for row in tables.get(PREDICTIONS, ())]
    return np.array(found, dtype=float).reshape(-1, 3).T


def _mark_read(ax: Axes, read: Array, y: Array) -> str:
    """A few get lines to both axes, as one would draw them by hand."""
    (x, lower, upper), shown = read, marks.thinned(y)
    (left, _), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    is_few = len(x) <= _MOST_GUIDED
    ax.plot(x[shown], y[shown], markersize=5 if is_few else 2, zorder=3 if is_few else 1.9, **_READ)
    if not is_few:
        return ""
    for at, height in zip(x, y, strict=True):
        ax.plot([left, at, at], [height, height, bottom], color=VERMILION, linewidth=0.6, linestyle=":")
    ax.set_ylim(bottom, top)
    marks.bars(ax, y, lower, upper, color=VERMILION, linewidth=1.2)
    return (
        " The bar through a value that was found from a reading is its interval."
        if (upper > lower).any()
        else ""
    )


def _scatter(
    ax: Axes, points: Points, x: Array, y: Array, residuals: Array, band: Any = (), by_group: bool = True
) -> tuple[Keys, str]:
    """The points by lab or run, on an axis scaled for the included ones."""
    u = np.zeros(len(y)) if points.u is None else np.nan_to_num(points.u)
    kept = points.included
    middles = [np.nanmedian(edge) for edge in band]
    ax.set_ylim(marks.window([(y - u)[kept], (y + u)[kept], *middles], [y, *band]))
    ax.grid(axis="y")
    shown = marks.thinned(residuals)
    note = marks.thinning_note(shown)
    if u.any() and len(y) <= _MOST_BARS:
        marks.bars(ax, x, y - u, y + u, upright=True, color=GREY, linewidth=0.6)
        note += " Bars are stated standard uncertainties."
    names, codes = group_codes(points.group if points.group is not None and by_group else [""] * len(y))
    if len(names) > DISTINCT:
        note += f" The {len(names):,} {points.role}s are too many to tell apart."
        names, codes = [""], np.zeros_like(codes)
    size = 4.5 if len(y) <= 80 else 3.2 if len(y) <= 600 else 2
    keys: Keys = []
    for code, name in enumerate(names):
        own, look = shown & kept & (codes == code), Series(code).points
        ax.plot(x[own], y[own], markersize=size, markeredgewidth=0.6, **look)
        if len(names) > 1 and (kept & (codes == code)).any():
            keys.append((marks.key(**look), f"{points.role} {name}" if name.isdigit() else name))
    if not kept.all():
        low, high = ax.get_ylim()
        out = shown & ~kept
        ax.plot(x[out], np.clip(y[out], low, high), clip_on=False, **_EXCLUDED)
        keys.append((marks.key(**_EXCLUDED), "excluded"))
        if ((y < low) | (y > high)).any():
            note += " Excluded values that lie beyond the axis are marked at its edge."
    return keys, note


def draw_residuals(section: Section, canvas: Canvas) -> str:
    """Against the fitted values, for a model that is no curve."""
    part, fit = section.part, section.leading_fit
    assert part is not None and fit is not None
    points = Points.of(part)
    fitted = points.X @ np.array(fit.estimate)
    (ax,) = canvas.panels(2.8)
    ax.set_xlim(marks.window([fitted]))
    keys, note = _scatter(ax, points, fitted, points.y - fitted, points.y - fitted)
    ax.axhline(0, color=INK, linewidth=0.9, zorder=1.8)
    ax.set(
        xlabel=quantity(f"fitted {part.response.name}", part.unit), ylabel=quantity("residual", part.unit, 36)
    )
    canvas.legend(keys, 1.2)
    return f"What is left of each value after the fit by {fit.label}.{note}"


def offset_role(section: Section) -> str | None:
    """The role by which residuals can be set side by side, if there is one."""
    if section.part is None or section.leading_fit is None:
        return None
    points = Points.of(section.part)
    few = points.group is not None and len(set(points.group)) <= min(60, len(points.y) - 1)
    return points.role if few else None


def draw_offsets(section: Section, canvas: Canvas) -> str:
    part, fit = section.part, section.leading_fit
    assert part is not None and fit is not None
    points = Points.of(part)
    names, codes = group_codes(points.names())
    residuals = _residuals(section, points)
    (ax,) = canvas.panels(2.3)
    canvas._grow(name_columns(ax, names, 6.1))
    keys, note = _scatter(ax, points, codes.astype(float), residuals, residuals, by_group=False)
    ax.axhline(0, color=INK, linewidth=0.9, zorder=1.8)
    ax.set(xlabel=points.role, ylabel=quantity("residual", part.unit, 28))
    canvas.legend(keys, 1.2)
    return (
        f"After the fit by {fit.label}. A {points.role} whose points all lie on one side of zero "
        f"may have an offset of its own.{note}"
    )
