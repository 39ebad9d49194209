"""Reading a fitted curve: its value at x, and the x of a reading. Both are in the user's own scale.

Limits are infinite where they are open, and every number is NaN where there is none.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import InputError
from metroconf.numerics import Array, normal_quantile, t_quantile
from metroconf.numerics.crossings import branch, crossings
from metroconf.problem.curve import STEP, FittedCurve
from metroconf.problem.formula import Expression
from metroconf.problem.unknowns import Given
from metroconf.results import standard_tables as remarks

#: Where the band is looked at, across the interval of an uncertain x.
_ACROSS = np.linspace(-1, 1, 33)
_LARGEST = 1e300


@dataclass(frozen=True)
class Scale:
    """From the measured column to the model's left side, as for ``log(y)``, and back. By default they are the same."""

    expression: Expression | None = None
    grid: Array | None = None

    @classmethod
    def of(cls, expression: Expression, measured: Array) -> Self | None:
        """None if there is no way back."""
        grid, is_monotonic = branch(cls(expression).forward, measured.min(), measured.max())
        return cls(expression, grid) if is_monotonic else None

    def forward(self, y: NDArray[np.inexact]) -> Array:
        return y if self.expression is None else self.expression.evaluate({self.expression.columns[0]: y})  # type: ignore[return-value]

    def slope(self, y: Array) -> Array:
        return np.imag(self.forward(y + 1j * STEP)) / STEP

    @property
    def rises(self) -> bool:
        return self.grid is None or bool(np.diff(self.forward(self.grid[[0, -1]]))[0] > 0)

    def back(self, values: Array) -> Array:
        if self.grid is None:
            return values
        found = np.full(len(values), np.nan)
        index, found_there = crossings(self.forward, self.grid, values)
        found[index] = found_there
        return found

    def within(self, y: Array) -> Array:
        """On the model's scale; NaN beyond the branch on which the calibration lies."""
        is_on = self.grid is None or (self.grid[0] <= y) & (y <= self.grid[-1])
        return np.where(is_on, self.forward(y), np.nan)

    def limits(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Limits that have been converted, in their order; open where they could not be."""
        lower, upper = (lower, upper) if self.rises else (upper, lower)
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


@dataclass(frozen=True)
class Found:
    estimate: Array
    u: Array
    lower: Array
    upper: Array
    #: The derivatives of each estimate with respect to the parameters, through which estimates are correlated.
    sensitivity: Array
    #: For each remark, the values that it is true of.
    remarks: dict[str, NDArray[np.bool_]]
    #: All x that give a reading, by its index, where there are several.
    roots: dict[int, list[float]] = field(default_factory=dict)


def _reach(given: Given, level: float) -> Array:
    """Half the length of each value's own interval."""
    dofs, index = np.unique(given.dof, return_inverse=True)
    tail = (1 + level) / 2
    factors = [normal_quantile(tail) if dof > 1e9 else t_quantile(tail, dof) for dof in dofs]
    return np.array(factors)[index] * np.nan_to_num(given.u)


def _u(own: Array, sensitivity: Array, covariance: Array | None) -> Array:
    """JCGM 100:2008, 5.2.2. What cancellation has destroyed is left out."""
    if covariance is None:
        return np.full(len(own), np.nan)
    shared = np.einsum("ij,ij->i", sensitivity @ covariance, sensitivity)
    size = np.einsum("ij,ij->i", np.abs(sensitivity) @ np.abs(covariance), np.abs(sensitivity))
    return np.where(np.finfo(float).eps * size > 0.01 * shared, np.nan, np.sqrt(own**2 + shared))


def _band(curve: FittedCurve, x: Array) -> tuple[Array, Array] | None:
    try:
        return curve.band(x)
    except InputError:
        return None


def _outside(curve: FittedCurve, x: Array) -> NDArray[np.bool_]:
    low, high = curve.along.x.min(), curve.along.x.max()
    return np.abs(x - np.clip(x, low, high)) > 1e-12 * (high - low)


def predicted(curve: FittedCurve, covariance: Array | None, scale: Scale, at: Given, level: float) -> Found:
    """The limits hold the band over the whole interval of an uncertain x."""
    x, u_x = at.value, np.nan_to_num(at.u)
    estimate = scale.back(curve.value(x))
    per_unit = np.where(np.isnan(estimate), np.nan, 1 / scale.slope(estimate))
    sensitivity = curve.gradient(x) * per_unit[:, None]
    u = _u(np.where(u_x > 0, curve.slope(x) * u_x, 0) * per_unit, sensitivity, covariance)
    across = x[:, None] + _reach(at, level)[:, None] * (_ACROSS if u_x.any() else 0)
    lower = upper = np.full(len(x), np.nan)
    if band := _band(curve, across.ravel()):
        least, most = (edge.reshape(across.shape) for edge in band)
        limits = scale.limits(scale.back(least.min(axis=1)), scale.back(most.max(axis=1)))
        lower, upper = np.where(np.isnan(estimate), np.nan, limits)
    said = {
        remarks.UNDEFINED: np.isnan(estimate),
        remarks.OUTSIDE: _outside(curve, x) & ~np.isnan(estimate),
        remarks.OPEN: np.isinf(lower) | np.isinf(upper),
        remarks.NO_BAND: np.full(len(x), band is None),
    }
    return Found(estimate, u, lower, upper, sensitivity, said)


def inverted(
    curve: FittedCurve, covariance: Array | None, scale: Scale, readings: Given, level: float
) -> Found:
    """The limits enclose all x at which the reading's interval meets the band."""
    y, reach, calibrated = scale.within(readings.value), _reach(readings, level), curve.along.x
    grid, _ = branch(curve.value, calibrated.min(), calibrated.max())
    inner = grid[~_outside(curve, grid)]
    values = curve.value(inner)
    is_constant = np.ptp(values) <= 1e-12 * np.abs(values).max()
    index, roots = crossings(curve.value, grid[:1] if is_constant else grid, y)
    # At a pole the curve passes every value without taking it.
    is_root = np.abs(curve.value(roots) - y[index]) <= 1e-6 * (np.ptp(values) + np.abs(y[index]))
    index, roots = index[is_root], roots[is_root]
    count, estimate = np.bincount(index, minlength=len(y)), np.full(len(y), np.nan)
    estimate[index] = np.where(count[index] == 1, roots, np.nan)
    slope = curve.slope(estimate)
    sensitivity = -curve.gradient(estimate) / slope[:, None]
    u = _u(scale.slope(readings.value) * np.nan_to_num(readings.u) / slope, sensitivity, covariance)
    u[np.isnan(estimate)] = np.nan

    lower = upper = np.full(len(y), np.nan)
    pieces, is_flat = np.zeros(len(y), dtype=np.intp), is_constant
    if band := _band(curve, grid):
        ends = scale.limits(scale.within(readings.value - reach), scale.within(readings.value + reach))
        lower, upper, pieces = _meeting(curve, grid, estimate, *np.where(np.isnan(y), np.nan, ends))
        least, most = (edge[~_outside(curve, grid)] for edge in band)
        is_flat |= np.isfinite([least, most]).all() and least.max() <= most.min()
    said = {
        remarks.FLAT: np.full(len(y), is_flat),
        remarks.NO_VALUE: (count == 0) & ~is_constant,
        remarks.SEVERAL: count > 1,
        remarks.OUTSIDE: _outside(curve, estimate),
        remarks.OPEN: np.isinf(lower) | np.isinf(upper),
        remarks.PIECES: pieces > 1,
        remarks.NO_BAND: (band is None) | (np.isnan(lower) & (count > 0)),
    }
    several = {int(row): roots[index == row].tolist() for row in np.flatnonzero(count > 1)[:8]}
    return Found(estimate, u, lower, upper, sensitivity, said, several)


def _edge(curve: FittedCurve, side: int, x: Array) -> Array:
    """The lower edge, or minus the upper one, so that both must stay below a level."""
    band = curve.band(x)
    assert band is not None
    return np.clip(np.nan_to_num((1 - 2 * side) * band[side], nan=-np.inf), -_LARGEST, _LARGEST)


def _meeting(
    curve: FittedCurve, grid: Array, estimate: Array, low: Array, high: Array
) -> tuple[Array, Array, NDArray[np.intp]]:
    """The least and the greatest x at which the band meets each interval, and in how many pieces it does.

    Only pieces count that reach into the calibrated range, stretched to the estimate: far outside it, the band of a
    polynomial widens until it meets any reading. The band is never above and below an interval at once, so each
    crossing of an edge starts or ends a piece.
    """
    edges = [(partial(_edge, curve, side), levels) for side, levels in enumerate((high, -low))]
    index, x = map(np.concatenate, zip(*(crossings(f, grid, levels) for f, levels in edges), strict=True))
    calibrated, slack = curve.along.x, 1e-9 * np.ptp(curve.along.x)
    before = x < np.fmin(estimate, calibrated.min())[index] - slack
    after = x > np.fmax(estimate, calibrated.max())[index] + slack
    within = ~before & ~after

    def count(which: NDArray[np.bool_]) -> NDArray[np.intp]:
        return np.bincount(index[which], minlength=len(low))

    def extreme(choose: np.ufunc, which: NDArray[np.bool_], otherwise: float) -> Array:
        found = np.full(len(low), otherwise)
        choose.at(found, index[which], x[which])
        return found

    at_ends = np.logical_and(*(f(grid[[0, -1]])[:, None] <= levels for f, levels in edges))
    goes_left, goes_right = at_ends ^ (np.array([count(before), count(after)]) % 2 == 1)
    return (
        np.where(goes_left, extreme(np.fmax, before, -np.inf), extreme(np.fmin, within, np.nan)),
        np.where(goes_right, extreme(np.fmin, after, np.inf), extreme(np.fmax, within, np.nan)),
        (count(within) + goes_left + goes_right) // 2,
    )
