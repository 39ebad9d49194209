"""The distribution of the stopping time under normal errors (Theorem 7.1).

The residual sum of squares over sigma^2 is a sum S of squared standard normal variables, one more at each
step (Lemma 7.1), and the rule stops at the first S <= rho * limit. Recursion (7.3) follows the distribution
of S for one rho. Here it is conditioned on the latest S: the earlier sums are then Beta-distributed
fractions of it, whatever rho is, so that one pass serves every rho = d^2 / sigma^2.
"""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import betainc, betaln, chdtr, chdtrc, gammaln

from metroconf.numerics import Array

# The grid is uniform in asinh(sqrt(w)), where w is the distance from the last limit in units of one step.
# That resolves the square root at the limit, and the long tail that early stops leave.
_SPACING = 0.05
_STENCIL = 6
# The chance of an earlier stop falls at least as exp(-r / 2) with the logarithmic distance r.
_REACH = 60.0
# exp(-y^2) is below 1e-13 from here on.
_LAST_Y = 5.5


@cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _to_powers() -> Array:
    return np.linalg.inv(np.vander(np.arange(_STENCIL) - (_STENCIL - 1) / 2))


def _interpolate(values: Array, w: Array) -> Array:
    """Local polynomials through a function on the grid, which is zero beyond it."""
    padded = np.concatenate([values, np.zeros(_STENCIL)])
    coefficients = _to_powers() @ sliding_window_view(padded, _STENCIL).T
    position = np.minimum(np.arcsinh(np.sqrt(w)) / _SPACING, len(values) + _STENCIL // 2 - 1)
    cell = np.maximum(position.astype(np.intp) - (_STENCIL // 2 - 1), 0)
    offset = position - cell - (_STENCIL - 1) / 2
    result = coefficients[0][cell]
    for row in coefficients[1:]:
        result *= offset
        result += row[cell]
    return result


def _crossing_nodes(rise: float, dof: int) -> tuple[Array, Array]:
    """Quadrature over log S between two limits, in panels no wider than its standard deviation."""
    panels = max(1, math.ceil(rise * math.sqrt(2 * dof)))
    nodes, weights = _gauss_legendre(10)
    root = (np.arange(panels)[:, None] + nodes) / panels
    return (rise * root**2).ravel(), (2 * rise / panels * root * weights).ravel()


class StoppingTime:
    """The first step i at which S <= rho * limits[i], where S has first_dof + i degrees of freedom.

    There are at least two limits, and they increase.
    """

    def __init__(self, first_dof: int, limits: Array) -> None:
        self._first_dof, self._limits = first_dof, limits
        last_dof = first_dof + len(limits) - 1
        w = np.sinh(np.arange(0, math.asinh(math.sqrt(_REACH * last_dof)), _SPACING)) ** 2
        # One step back, log S is less by 2 y^2 / dof, which is minus the logarithm of a Beta variable.
        nodes, weights = _gauss_legendre(20)
        top = np.minimum(np.sqrt(w[1:, None] / 2), _LAST_Y)
        y = top * nodes
        drop, kernel = 2 * y**2, 4 * y * np.exp(-(y**2)) * top * weights
        behind = w[1:, None] - drop

        rises = np.maximum(np.diff(np.log(limits)), 0.0)
        stopped = np.zeros_like(w)  # the chance of an earlier stop, given S
        points, masses = [], []
        for step, rise in enumerate(rises):
            dof = first_dof + step
            earlier = stopped
            stopped = betainc(dof / 2, 0.5, np.exp(-w / dof))
            if step:
                density = kernel / np.sqrt(-np.expm1(-drop / dof))
                before = _interpolate(earlier, (dof - 1) * (behind / dof + rises[step - 1]))
                stopped[1:] += (before * density).sum(axis=1) / (dof * math.exp(betaln(dof / 2, 0.5)))
            r, weight = _crossing_nodes(rise, dof + 1)
            points.append(math.log(limits[step]) + r)
            masses.append(weight * np.clip(1 - _interpolate(stopped, dof * r), 0, 1))
        self._step = np.repeat(np.arange(1, len(limits)), [len(part) for part in points])
        self._log_limit, self._mass = np.concatenate(points), np.concatenate(masses)
        self._half_dof = (first_dof + self._step) / 2
        self._log_gamma = gammaln(self._half_dof)

    def probabilities(self, rho: float) -> Array:
        """The chance of stopping at each step."""
        log_half = self._log_limit + math.log(rho / 2)
        with np.errstate(under="ignore"):
            density = np.exp(self._half_dof * log_half - np.exp(np.minimum(log_half, 700)) - self._log_gamma)
            result = np.bincount(self._step, self._mass * density, len(self._limits)).astype(float)
        result[0] = chdtr(self._first_dof, rho * self._limits[0])
        return result

    def beyond(self, rho: float) -> float:
        """An upper bound on the chance of going past the last step."""
        return float(chdtrc(self._first_dof + len(self._limits) - 1, rho * self._limits[-1]))
