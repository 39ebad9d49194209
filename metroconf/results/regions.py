"""Confidence regions."""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, field_validator, model_validator

from metroconf.errors import InputError
from metroconf.numerics import Array
from metroconf.results.base import Matrix, Model, Vector

_EPSILON = float(np.finfo(float).eps)
# Below this eigenvalue of the scaled shape matrix, rounding moves the shortest axis by more than 1 %.
_THINNEST = 1e-14
_TOO_THIN = (
    "The parameters are so strongly correlated that double precision cannot hold the region's short axes. "
    "Centre the covariates in the model, as in y ~ (x - 1000)."
)


def log_unit_ball(dimensions: int) -> float:
    """The logarithm of the unit ball's volume."""
    return dimensions / 2 * math.log(math.pi) - math.lgamma(dimensions / 2 + 1)


def _rows(functions: ArrayLike, size: int) -> Array:
    matrix = np.atleast_2d(np.asarray(functions, dtype=float))
    if matrix.ndim != 2 or matrix.shape[1] != size:
        raise InputError(f"Found an array of shape {matrix.shape}; each row needs {size} numbers.")
    return matrix


def _point(point: ArrayLike, size: int) -> Array:
    return _rows(np.ravel(point), size)[0]


class Ellipsoid(Model):
    """The points b with (b - center)' inv(shape) (b - center) <= 1."""

    kind: Literal["ellipsoid"] = "ellipsoid"
    center: Vector
    shape: Matrix

    def __init__(self, center: ArrayLike, shape: ArrayLike, **kind: Any) -> None:
        BaseModel.__init__(self, center=center, shape=shape, **kind)

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.center)
        if size == 0 or len(self.shape) != size or any(len(row) != size for row in self.shape):
            raise ValueError("shape must be a square matrix of the center's size")
        if min(self.shape[i][i] for i in range(size)) <= 0:
            raise ValueError("an ellipsoid needs a positive width in every parameter")
        _, scaled = self._scaled()
        if np.abs(scaled - scaled.T).max() > 1e-6 or np.linalg.eigvalsh(scaled)[0] < -1e-8:
            raise ValueError("shape must be symmetric and positive definite")
        return self

    def _scaled(self) -> tuple[Array, Array]:
        shape = np.array(self.shape)
        widths = np.sqrt(np.diag(shape))
        return widths, shape / widths / widths[:, None]

    def _is_too_thin(self) -> bool:
        return bool(np.linalg.eigvalsh(self._scaled()[1])[0] < _THINNEST)

    def _factor(self) -> tuple[Array, Array]:
        if self._is_too_thin():
            raise InputError(_TOO_THIN)
        widths, scaled = self._scaled()
        return widths, np.linalg.cholesky(scaled).astype(float)

    def contains(self, point: ArrayLike) -> bool:
        """Whether this vector of parameters lies in the region."""
        widths, factor = self._factor()
        whitened = np.linalg.solve(factor, (_point(point, len(widths)) - self.center) / widths)
        return bool(whitened @ whitened <= 1)

    def volume(self) -> float:
        """The length, area or volume."""
        widths, factor = self._factor()
        return float(np.exp(log_unit_ball(len(widths)) + np.log(widths * np.diag(factor)).sum()))

    def band(self, functions: ArrayLike) -> tuple[Array, Array]:
        """Simultaneous lower and upper limits for g'b, for each row g: with rows of a design, the curve's band."""
        G, shape = _rows(functions, len(self.center)), np.array(self.shape)
        squared = np.einsum("ij,ij->i", G @ shape, G)
        rounding = _EPSILON * np.einsum("ij,ij->i", np.abs(G) @ np.abs(shape), np.abs(G))
        if (rounding > 0.01 * squared).any():
            raise InputError(_TOO_THIN)
        middle, half = G @ self.center, np.sqrt(squared)
        return middle - half, middle + half

    def project(self, functions: ArrayLike) -> "Ellipsoid":
        """The region that follows for G b, where G has the given rows."""
        G = _rows(functions, len(self.center))
        self.band(G)  # refuses what rounding has destroyed
        if not np.abs(G).max(axis=1).all():
            raise InputError("A linear function cannot be all zeros.")
        return Ellipsoid(G @ self.center, G @ np.array(self.shape) @ G.T)


class Box(Model):
    """The points between `lower` and `upper` in every coordinate; None is an unbounded limit.

    Examples
    --------
    >>> metroconf.Box([0, 1], [2, 4]).volume()
    6.0
    """

    kind: Literal["box"] = "box"
    lower: list[float | None]
    upper: list[float | None]

    def __init__(self, lower: Any, upper: Any, **kind: Any) -> None:
        BaseModel.__init__(self, lower=lower, upper=upper, **kind)

    @field_validator("lower", "upper", mode="before")
    @classmethod
    def _unbounded(cls, limits: Any, info: Any) -> Any:
        if not isinstance(limits, list | tuple | np.ndarray):
            return limits
        open_end = -math.inf if info.field_name == "lower" else math.inf
        return [None if limit == open_end else limit for limit in limits]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lower or len(self.lower) != len(self.upper) or np.greater(*self._limits()).any():
            raise ValueError("a box needs one lower limit at or below each upper limit")
        return self

    def _limits(self) -> tuple[Array, Array]:
        return (
            np.array([-math.inf if limit is None else limit for limit in self.lower]),
            np.array([math.inf if limit is None else limit for limit in self.upper]),
        )

    def contains(self, point: ArrayLike) -> bool:
        """Whether this vector of parameters lies in the region."""
        lower, upper = self._limits()
        values = _point(point, len(lower))
        return bool(((lower <= values) & (values <= upper)).all())

    def volume(self) -> float:
        """The length, area or volume; infinite if a limit is missing."""
        lower, upper = self._limits()
        return float(np.prod(upper - lower))

    def band(self, functions: ArrayLike) -> tuple[Array, Array]:
        """Simultaneous lower and upper limits for g'b, for each row g: with rows of a design, the curve's band."""
        lower, upper = self._limits()
        G = _rows(functions, len(lower))
        least = np.where(G > 0, lower, np.where(G < 0, upper, 0.0))
        most = np.where(G > 0, upper, np.where(G < 0, lower, 0.0))
        return (G * least).sum(axis=1), (G * most).sum(axis=1)

    def project(self, functions: ArrayLike) -> "Box":
        """The smallest box that holds G b for every b in the region, where G has the given rows."""
        return Box(*self.band(functions))
