"""Where a function of one variable takes given values, for thousands of values at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array

Function = Callable[[Array], Array]

_CELLS, _HALVINGS, _ZOOMS = 512, 48, 10
#: Steps beyond a range, in its lengths.
_OUTWARDS = np.geomspace(1 / _CELLS, 1e6, 200)
_ROUNDING = 8 * float(np.finfo(float).eps)


def _steady(values: Array, sign: float) -> int:
    """How many of the values, from the first, are finite and go in this direction."""
    goes_on = np.isfinite(values[1:]) & (sign * np.diff(values) >= -_ROUNDING * np.abs(values[1:]))
    return len(values) if goes_on.all() else int(goes_on.argmin()) + 1


def _beyond(f: Function, start: float, length: float, sign: float) -> Array:
    points = start + length * np.append(0.0, _OUTWARDS)
    for _ in range(_ZOOMS):
        if (count := _steady(f(points), sign)) == len(points):
            return points
        # The last steady point may already lie behind a turn.
        last = max(count - 2, 0)
        points = np.append(points[:last], np.linspace(points[last], points[count], 65))
    return points[: _steady(f(points), sign)]


def branch(f: Function, low: float, high: float) -> tuple[Array, bool]:
    """A grid on which to look for crossings, and whether f is monotonic from `low` to `high`.

    If it is, the grid goes on at both ends until f turns or is undefined. Otherwise it has only that range.
    """
    grid = np.linspace(low, high, _CELLS + 1)
    values = f(grid)
    sign = np.sign(values[-1] - values[0])
    if not sign or _steady(values, sign) < len(grid):
        return grid[np.isfinite(values)], False
    left, right = _beyond(f, low, low - high, -sign), _beyond(f, high, high - low, sign)
    return np.concatenate([left[:0:-1], grid, right[1:]]), True


def crossings(f: Function, grid: Array, levels: Array) -> tuple[NDArray[np.intp], Array]:
    """Each place where ``f <= level`` starts or ceases to hold: the level's index, and x. In the order of x."""
    values, order = f(grid), np.argsort(levels)
    passed = np.searchsorted(levels[order], values)
    counts = np.abs(np.diff(passed))
    cell = np.repeat(np.arange(len(counts)), counts)
    first = np.minimum(passed[:-1], passed[1:]) - (np.cumsum(counts) - counts)
    index = order[first[cell] + np.arange(len(cell))]
    a, b, level = grid[cell], grid[cell + 1], levels[index]
    starts_below = values[cell] <= level
    for _ in range(_HALVINGS if len(cell) else 0):
        middle = (a + b) / 2
        is_ahead = (f(middle) <= level) == starts_below
        a, b = np.where(is_ahead, middle, a), np.where(is_ahead, b, middle)
    # A curve through the origin has no uncertainty there to hide the rounding.
    return index, np.where((a <= 0) & (b >= 0), 0.0, (a + b) / 2)
