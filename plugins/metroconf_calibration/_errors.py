"""The errors of the points, and the covariance that they give the residuals from a curve of slope g.

With Vx and Vy the covariances of the coordinates, C that within each point and G = diag(g), the residuals have
V = Vy + G Vx G - 2 G C + tau^2 I. Neither Vx nor Vy is inverted, so either may be singular. Arrays have the points
on one axis, and data sets ("draws") side by side on the last.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array


class Whitening(NamedTuple):
    """With V = L L', the products with inv(L) and with its transpose."""

    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]


@dataclass(frozen=True)
class Errors:
    """Standard uncertainties and the covariance within points, shape (p, 1); correlations between them, (p, p)."""

    u_x: Array
    u_y: Array
    within: Array
    between_x: Array | None = None
    between_y: Array | None = None

    @property
    def are_independent(self) -> bool:
        return self.between_x is None and self.between_y is None

    def as_independent(self) -> "Errors":
        return replace(self, between_x=None, between_y=None)

    def first(self, p: int) -> "Errors":
        """Those of the first p points."""
        blocks = (None if R is None else R[:p, :p] for R in (self.between_x, self.between_y))
        between = (None if R is None or np.count_nonzero(R) == p else R for R in blocks)
        return Errors(self.u_x[:p], self.u_y[:p], self.within[:p], *between)

    def are_possible(self) -> bool:
        """Whether the correlations within and between points can hold together."""
        if self.are_independent or not self.within.any():
            return True
        product, unit = (self.u_x * self.u_y)[:, 0], np.eye(len(self.u_x))
        C = np.diag(self.within[:, 0] / np.where(product > 0, product, np.inf))
        Rx, Ry = (unit if R is None else R for R in (self.between_x, self.between_y))
        return bool(np.linalg.eigvalsh(np.block([[Rx, C], [C, Ry]]))[0] > -1e-6)

    def leave_no_scatter(self) -> bool:
        """Whether V is singular at an ordinary slope."""
        slope = np.full((1, 1), (self.u_y.max() or 1) / (self.u_x.max() or 1))
        values = np.linalg.eigvalsh(self.covariance(slope, np.zeros(1))[0])
        return bool(values[0] < 1e-13 * values[-1])

    def variances(self, g: Array, tau2: Array) -> Array:
        """The diagonal of V."""
        own = self.u_x**2 * g
        own -= 2 * self.within
        own *= g
        own += self.u_y**2
        return own + tau2 if tau2.any() else own

    def covariance(self, g: Array, tau2: Array) -> Array:
        """V, shape (draws, p, p)."""
        own = self.variances(g, tau2)
        p, draws = own.shape
        V = np.zeros((draws, p, p))
        for R, u in ((self.between_x, (g * self.u_x).T), (self.between_y, self.u_y.T)):
            if R is not None:
                V += np.where(R == 0, 0.0, R * u[:, :, None] * u[:, None, :])
        V[:, range(p), range(p)] = own.T
        return V

    def whitening(self, g: Array, tau2: Array) -> Whitening:
        if self.are_independent:
            root = 1 / np.sqrt(self.variances(g, tau2))
            return Whitening(lambda a: a * root, lambda a: a * root)
        inverse = _inverse_factors(self.covariance(g, tau2))
        return Whitening(
            lambda a: np.einsum("dij,...jd->...id", inverse, a),
            lambda a: np.einsum("dji,...jd->...id", inverse, a),
        )

    def shift_x(self, g: Array, multipliers: Array) -> Array:
        """The adjusted x less the observed, for the multipliers inv(V) r of the residuals r."""
        pull = g * self.u_x * multipliers
        return (
            self.u_x * (pull if self.between_x is None else self.between_x @ pull) - self.within * multipliers
        )


def _inverse_factors(V: Array) -> Array:
    """NaN for a matrix that is not positive definite."""
    try:
        return np.linalg.inv(np.linalg.cholesky(V)).astype(float, copy=False)
    except np.linalg.LinAlgError:
        if len(V) == 1:
            return np.full(V.shape, np.nan)
        return np.concatenate([_inverse_factors(half) for half in np.array_split(V, 2)])
