"""A model in one covariate: that covariate's values and uncertainties, and the fitted curve at any value of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metroconf.numerics import Array
from metroconf.problem.formula import Expression, Formula, parse_expression
from metroconf.results.record import Record
from metroconf.results.regions import Box, Ellipsoid

# The complex step gives a derivative without the cancellation of a finite difference, at any scale.
STEP = 1e-100
_MOST_DAYS = 1e7


def _defined(values: NDArray[np.generic]) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True, kw_only=True, eq=False)
class Abscissa:
    """The one column of numbers or dates along which a model is a curve.

    Attributes
    ----------
    name, unit : str
        The name is the one that the model uses.
    x : array, shape (p,)
        Dates count days from `origin`.
    u : array or None
        The stated standard uncertainties of x. Zero means exact, and NaN that the row states none.
    correlation : array or None
        Of each row's error in x with its error in the model's response, where a column states it.
    between : array or None
        The correlation matrix of the errors in x, of these rows followed by the excluded ones. It may be singular.
    origin : numpy.datetime64 or None
    """

    name: str
    unit: str
    x: Array
    u: Array | None
    correlation: Array | None = None
    between: Array | None = None
    origin: np.datetime64 | None
    _formula: Formula = field(repr=False)

    def design(self, x: ArrayLike) -> Array:
        """The model's terms at x of any shape, along a new last axis; NaN where one is undefined."""
        return _defined(self._terms(np.asarray(x, dtype=float)))

    def slopes(self, x: ArrayLike) -> Array:
        """The derivative of `design` with respect to x."""
        return _defined(self._terms(np.asarray(x, dtype=float) + 1j * STEP).imag / STEP)

    def written(self, x: float, digits: int = 12) -> str:
        """As a number, or as a date; empty if there is none."""
        if self.origin is None:
            return f"{x:z.{digits}g}" if np.isfinite(x) else ""
        if not abs(x) < _MOST_DAYS:
            return ""
        moment = self.origin + np.timedelta64(round(x * 86_400), "s")
        return str(np.datetime_as_string(moment, "auto")).replace("T", " ")

    def _terms(self, x: NDArray[np.inexact]) -> NDArray[np.inexact]:
        values = dict.fromkeys(self._formula.columns, x)
        terms = [term.evaluate(values) for term in self._formula.terms]
        return np.stack([np.ones_like(x), *terms] if self._formula.intercept else terms, axis=-1)


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A record's curve. It is the model's, unless the record has a `function` of its own."""

    along: Abscissa
    parameters: Sequence[str]
    estimate: Array
    region: Ellipsoid | Box | None
    function: Expression | None

    @classmethod
    def of(cls, record: Record, along: Abscissa | None, parameters: Sequence[str]) -> "FittedCurve | None":
        """None if the record estimates no curve. `parameters` are the model's."""
        if (
            along is None
            or not record.estimate
            or not (record.function or record.parameters == [*parameters])
        ):
            return None
        function = parse_expression(record.function) if record.function else None
        return cls(along, record.parameters, np.array(record.estimate), record.region, function)

    def value(self, x: ArrayLike) -> Array:
        """NaN where it is undefined."""
        if self.function is None:
            return self.along.design(x) @ self.estimate
        return _defined(self._at(np.asarray(x, dtype=float), self.estimate))

    def slope(self, x: ArrayLike) -> Array:
        if self.function is None:
            return self.along.slopes(x) @ self.estimate
        return _defined(self._at(np.asarray(x, dtype=float) + 1j * STEP, self.estimate).imag / STEP)

    def gradient(self, x: ArrayLike) -> Array:
        """With respect to the parameters, along a new last axis."""
        if self.function is None:
            return self.along.design(x)
        steps = self.estimate + 1j * STEP * np.eye(len(self.estimate))
        return _defined(
            np.stack([self._at(np.asarray(x, dtype=float), b).imag for b in steps], axis=-1) / STEP
        )

    def band(self, x: ArrayLike) -> tuple[Array, Array] | None:
        """Limits that hold at all x together; to first order for a `function`. Raises InputError as the region does."""
        if self.region is None:
            return None
        gradient = self.gradient(np.atleast_1d(x))
        lower, upper = self.region.band(gradient)
        if self.function is None:
            return lower, upper
        shift = self.value(np.atleast_1d(x)) - gradient @ self.estimate
        return lower + shift, upper + shift

    def _at(self, x: NDArray[np.inexact], b: NDArray[np.inexact]) -> NDArray[np.inexact]:
        assert self.function is not None
        values = {"x": x, **dict(zip(self.parameters, b, strict=True))}
        return np.broadcast_to(self.function.evaluate(values), x.shape)
