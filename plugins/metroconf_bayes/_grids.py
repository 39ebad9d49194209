"""Two ways to hold a density on a grid, each with its distribution function."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from metroconf.numerics import Array
from metroconf_bayes._roots import quantiles

_DEGREE = 10
# The ends are nodes, so that a narrow peak beside the edge of a panel cannot hide in it.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_INTEGRAL = chebyshev.chebint(_TO_SERIES, lbnd=-1)
_WEIGHTS = _TO_INTEGRAL.sum(axis=0)


def midpoints(count: int) -> Array:
    """Of so many equal parts of the interval from 0 to 1."""
    return (np.arange(count) + 0.5) / count


@cache
def _cosines(count: int) -> Array:
    return np.cos(np.pi * midpoints(count)[:, None] * np.arange(1, count))


class CosineSeries:
    """Densities on (0, 1), from their values at `midpoints` along the last axis.

    At each end a density must vanish, or be even about it. The error then falls exponentially with the count.
    """

    def __init__(self, values: Array) -> None:
        self._masses = values / values.sum(axis=-1, keepdims=True)
        self._series = 2 * self._masses @ _cosines(values.shape[-1])
        self._waves = np.pi * np.arange(1, values.shape[-1])

    @property
    def roughness(self) -> Array:
        """The size of the shortest waves, which is small where the grid is fine enough."""
        return np.abs(self._series[..., -3:]).max(axis=-1)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The distribution function and the density. The last axis of the points is that of the densities."""
        angles = points[..., None] * self._waves
        below = points + (np.sin(angles) * (self._series / self._waves)).sum(axis=-1)
        return below, 1 + (np.cos(angles) * self._series).sum(axis=-1)

    def quantiles(self, probabilities: Array) -> Array:
        """Shape (probabilities, densities)."""
        count, wanted = self._masses.shape[-1], probabilities[:, None]
        below = np.cumsum(self._masses, axis=-1) - self._masses
        start = np.clip((wanted[..., None] - below) / np.maximum(self._masses, 1e-200), 0, 1).mean(axis=-1)
        return quantiles(self, wanted, start, 0.0, 1.0, 1e-6 / count)


@dataclass(frozen=True)
class Panels:
    """Adjoining pieces of t = asinh(x / scale), on each of which a density in t is a polynomial.

    Densities have the shape (panels, nodes, parts), and are to be added up over their parts.
    """

    edges: Array
    scale: float

    @property
    def half_widths(self) -> Array:
        return np.diff(self.edges)[:, None] / 2

    @property
    def t(self) -> Array:
        return self.edges[:-1, None] + self.half_widths * (_NODES + 1)

    @property
    def x(self) -> Array:
        return self.scale * np.sinh(self.t)

    @property
    def weights(self) -> Array:
        return self.half_widths * _WEIGHTS

    def split(self, chosen: np.ndarray) -> "Panels":
        middles = (self.edges[:-1] + self.edges[1:])[chosen] / 2
        return Panels(np.sort(np.append(self.edges, middles)), self.scale)

    def roughness(self, density: Array) -> Array:
        """For each panel, the mass in the last two terms of its polynomials."""
        return np.abs(_TO_SERIES[-2:] @ density).sum(axis=(1, 2)) * self.half_widths[:, 0]


class ShiftedSum:
    """The distribution of x plus a shift, which differs between the parts of a density on panels."""

    def __init__(self, panels: Panels, density: Array, shifts: Array) -> None:
        if not shifts.any():
            density, shifts = density.sum(axis=2, keepdims=True), shifts[:1]
        masses = np.einsum("pn,pnc->pc", panels.weights, density)
        kept = masses.sum(axis=0) > 1e-10
        self._panels, self._shifts, self._parts = panels, shifts[kept], np.arange(kept.sum())
        values = density[..., kept].transpose(1, 0, 2)
        #: Chebyshev series, by term, panel and part.
        self._density = np.tensordot(_TO_SERIES, values, 1)
        self._below = np.tensordot(_TO_INTEGRAL, values, 1) * panels.half_widths
        self._below[0] += (np.cumsum(masses, axis=0) - masses)[:, kept]

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The distribution function and the density."""
        edges, scale = self._panels.edges, self._panels.scale
        x = points[:, None] - self._shifts
        t = np.clip(np.arcsinh(x / scale), edges[0], edges[-1])
        panel = np.searchsorted(edges[1:-1], t)
        place, which = (
            (t - edges[panel]) / self._panels.half_widths[panel, 0] - 1,
            panel * len(x.T) + self._parts,
        )
        below, density = (
            chebyshev.chebval(place, series.reshape(len(series), -1).take(which, axis=1), tensor=False)
            for series in (self._below, self._density)
        )
        return below.sum(axis=1), (density / np.sqrt(scale**2 + x**2)).sum(axis=1)
