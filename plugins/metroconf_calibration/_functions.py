"""The curves that can be fitted, each in parameters that keep their digits, with values to start from.

A curve's values are measured from its `level`, and `stated` gives the parameters in the form that the user asked for.
"""

from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array
from metroconf.plugin import Abscissa, LinearView, NotApplicable
from metroconf_calibration._adjustment import Regression
from metroconf_calibration._errors import Errors


class Stated(NamedTuple):
    """Parameters, shape (r, draws), and their derivatives by the inner ones, (r, r)."""

    b: Array
    derivatives: Array
    function: str | None = None


def _rough_roots(x: Array, y: Array, errors: Errors) -> Array:
    """The roots of weights that carry the uncertainty of x over to y by the overall steepness of the data."""
    run = np.ptp(x, axis=0)
    steepness = np.where(run > 0, np.ptp(y, axis=0) / run, np.abs(y[0] / x[0]))
    return 1 / np.sqrt(errors.u_y**2 + (errors.u_x * steepness) ** 2)


class Terms:
    """The model's own curve. With an intercept, its terms are measured from those of a point in the middle."""

    def __init__(self, view: LinearView, along: Abscissa) -> None:
        self.parameters, self._along = view.parameters, along
        middle = np.argsort(along.x)[len(along.x) // 2]
        self._has_intercept = view.parameters[0] == "intercept"
        self.level = float(view.y[middle]) if self._has_intercept else 0.0
        self._origin = view.X[middle] * self._has_intercept
        self._origin[0] = 0
        self._middle, self._centre = along.x[middle], view.X[middle] - self._origin
        slopes = along.slopes(along.x)
        self._straight = slopes[0] if (slopes == slopes[0]).all() else None

    def _terms(self, x: Array) -> Array:
        if self._straight is not None:
            return self._centre[:, None, None] + self._straight[:, None, None] * (x - self._middle)
        return np.moveaxis(self._along.design(x) - self._origin, -1, 0)

    def at(self, x: Array, b: Array) -> tuple[Array, Array, Array]:
        J = self._terms(x)
        if self._straight is not None:
            slope = (self._straight @ b)[None]
        else:
            # An exact x may lie where the curve is vertical, as 0 does for a root.
            slope = np.nan_to_num(np.einsum("pdr,rd->pd", self._along.slopes(x), b))
        return np.einsum("rpd,rd->pd", J, b), slope, J

    def start(self, x: Array, y: Array, errors: Errors) -> Array:
        root = _rough_roots(x, y, errors)
        return Regression(self._terms(x) * root, y * root).coefficients

    def stated(self, b: Array) -> Stated:
        back = np.eye(len(b))
        back[0] -= self._origin
        return Stated(back @ b + self.level * np.eye(len(b), 1), back)


class Bent:
    """ISO 6143's power and exponential functions, both as c0 + c1 (exp(k z) - 1) / k.

    z is x for the exponential and log x for the power, centred and scaled. In this form a curve that is nearly
    straight, for which the standard's b0 and b1 are large and cancel, is as easy to fit as any other.
    """

    parameters = ("b0", "b1", "b2")
    _BENDS = np.concatenate([sign * np.geomspace(0.01, 30, 25) for sign in (1, -1)])
    # Beyond this exponent, b1 would say more about the zero of x than about the curve.
    _FAR = 50

    def __init__(self, view: LinearView, along: Abscissa, name: str) -> None:
        self._is_power, self.level = name == "power", float(np.median(view.y))
        if view.parameters[0] != "intercept" or not np.array_equal(view.X[:, 1:], along.x[:, None]):
            raise NotApplicable(
                f"The {name} function takes the place of a straight line: give the model as y ~ x."
            )
        if len(view.y) < 4 or len(np.unique(along.x)) < 3:
            raise NotApplicable(
                f"The {name} function needs at least four points, at three values of {along.name}."
            )
        uncertain = along.u is not None and along.u > 0
        if self._is_power and (wrong := np.flatnonzero((along.x < 0) | ((along.x == 0) & uncertain))).size:
            raise NotApplicable(
                f"The power function needs each {along.name} to be positive, or exactly 0 with no uncertainty; "
                f"{view.describe(wrong[0])} has {along.x[wrong[0]]:g}."
            )
        z = np.log(along.x[along.x > 0]) if self._is_power else along.x
        self._centre, self._scale = float(z.max() + z.min()) / 2, float(np.ptp(z)) / 2

    def at(self, x: Array, b: Array) -> tuple[Array, Array, Array]:
        if self._is_power:
            x = np.where(x == 0, 1e-150 * np.exp(self._centre), x)
        z = ((np.log(x) if self._is_power else x) - self._centre) / self._scale
        w = b[2] * z
        rise, growth = np.expm1(w) / b[2], np.exp(w)
        by_bend = np.where(np.abs(w) < 1e-4, z**2 * (1 / 2 + w / 3 + w**2 / 8), (z * growth - rise) / b[2])
        slope = b[1] * growth / self._scale / (x if self._is_power else 1)
        return b[0] + b[1] * rise, slope, np.stack([np.ones(w.shape), rise, b[1] * by_bend])

    def start(self, x: Array, y: Array, errors: Errors) -> Array:
        """Of one data set. For a given k the curve is linear in the others, so k is the best of many."""
        best, least = np.full((3, 1), np.nan), np.inf
        root = _rough_roots(x, y, errors)
        for k in self._BENDS:
            fit = Regression(self.at(x, np.array([[0], [1], [k]]))[2][:2] * root, y * root)
            if fit.chi2[0] < least:
                best, least = np.vstack([fit.coefficients, [k]]), fit.chi2[0]
        return best

    def stated(self, b: Array) -> Stated:
        """Of one data set."""
        c0, c1, k = b[:, 0]
        rate, origin = k / self._scale, 0.0
        function = "b0 + b1 * x^(1 + b2)" if self._is_power else "b0 + b1 * exp(b2 * x)"
        if not self._is_power and abs(rate * self._centre) > self._FAR:
            origin = round(self._centre, -int(np.floor(np.log10(self._scale))))
            function = f"b0 + b1 * exp(b2 * (x {'-' if origin > 0 else '+'} {abs(origin)!r}))"
        reach = (self._centre - origin) / self._scale
        factor = np.exp(-k * reach) / k
        derivatives = [
            [1, -1 / k, c1 / k**2],
            [0, factor, -c1 * factor * (reach + 1 / k)],
            [0, 0, 1 / self._scale],
        ]
        stated = [[self.level + c0 - c1 / k], [c1 * factor], [rate - self._is_power]]
        return Stated(np.array(stated), np.array(derivatives), function)
