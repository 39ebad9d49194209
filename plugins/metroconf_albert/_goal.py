"""The region that is asked for: of which functions, how large, and in what sense (Sections 3 and 5).

1 / lambda_n is the largest eigenvalue of Sigma_n = G inv(H'H) G' for `axis` (3.3), det(Sigma_n)^(1/k) for `volume`
(3.2), and its trace for `trace` (3.4). A sphere takes the present eigenvalues, not their limit; Theorem 7.1 carries
over, with (5.2) in place of chi-square.
"""

import numbers
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from metroconf.numerics import Array, checked_level, chi2_quantile
from metroconf_albert import _quadratic

Shape: TypeAlias = Literal["axis", "volume", "trace", "sphere"]


def positive(name: str, value: float) -> float:
    """The value, if products of its square stay within double precision."""
    if not isinstance(value, numbers.Real) or not 1e-70 <= value <= 1e70:
        raise ValueError(f"{name} must be a positive number, from 1e-70 to 1e70; found {value!r}")
    return float(value)


def finite(name: str, values: ArrayLike) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers only")
    return array


def _functions(rows: ArrayLike | None, parameters: int) -> Array:
    if rows is None:
        return np.eye(parameters)
    G = np.atleast_2d(finite("G", rows))
    if G.ndim != 2 or not G.size or G.shape[1] != parameters:
        raise ValueError(f"each row of G needs one number for each of the {parameters} parameters")
    scaled = G
    for axis in (0, 1):
        largest = np.abs(scaled).max(axis=axis, keepdims=True)
        scaled = scaled / np.where(largest > 0, largest, 1.0)
    if np.linalg.matrix_rank(scaled) < len(G):
        raise ValueError("the rows of G must be linearly independent, and none all zeros")
    return G


@dataclass(frozen=True, eq=False)
class Goal:
    """Throughout, `root` is a stack of lower triangular L with L L' = Sigma_n of (3.1)."""

    size: float
    shape: Shape
    G: Array
    level: float

    @classmethod
    def checked(cls, parameters: int, size: float, shape: Shape, G: ArrayLike | None, level: float) -> "Goal":
        if not isinstance(parameters, numbers.Integral) or parameters < 1:
            raise ValueError(f"the number of parameters must be 1 or more; found {parameters!r}")
        if shape not in get_args(Shape):
            raise ValueError(f"shape must be one of {', '.join(get_args(Shape))}; found {shape!r}")
        checked_level(level, 0.5, 0.999999)
        matrix = _functions(G, parameters)
        if shape == "sphere" and len(matrix) > _quadratic.MOST_TERMS:
            raise ValueError(f"a sphere can have at most {_quadratic.MOST_TERMS} dimensions; use shape axis")
        # In one dimension all four shapes are the interval of half-width d.
        return cls(positive("size", size), shape if len(matrix) > 1 else "trace", matrix, float(level))

    @property
    def dimensions(self) -> int:
        return len(self.G)

    @property
    def parameters(self) -> int:
        return self.G.shape[1]

    @property
    def critical(self) -> float:
        """a of (2.4)."""
        return chi2_quantile(self.level, self.dimensions)

    def precision(self, root: Array) -> Array:
        """lambda_n. For a sphere it is lambda_n a / a*, which turns (5.5) into (2.7)."""
        if self.shape == "trace":  # (3.4)
            return 1 / (root**2).sum(axis=(1, 2))
        if self.shape == "volume":  # (3.2)
            return np.exp(-2 * np.log(np.abs(np.diagonal(root, axis1=1, axis2=2))).mean(axis=1))
        if self.shape == "axis":  # (3.3)
            return 1 / eigenvalues(root)[:, 0]
        return self.critical / _quadratic.quantile(eigenvalues(root), self.level)

    def region_root(self, root: Array, precision: float) -> Array:
        """A lower triangular factor of the shape matrix of (2.8) or (5.6), for one n."""
        return self.size * (np.eye(self.dimensions) if self.shape == "sphere" else np.sqrt(precision) * root)

    def miss(self, spectrum: Array, precision: Array, rho: float) -> Array:
        """The chance that the region misses at each n (7.19), given the eigenvalues of Sigma_n."""
        if self.shape == "sphere":
            return _quadratic.tail(spectrum, rho)
        return chdtrc(self.dimensions, rho * precision)


def eigenvalues(root: Array) -> Array:
    """Of each Sigma_n, largest first."""
    return (root[:, 0] if root.shape[1] == 1 else np.linalg.svd(root, compute_uv=False)) ** 2
