"""The exact joint distribution of the smallest and largest root when the true roots are all 1.

The roots' density is a product of weights times a Vandermonde determinant, so the chance that all lie in
an interval is a Pfaffian of double integrals (de Bruijn's identity). Two choices keep it accurate in
double precision: polynomials that are orthonormal under the weight, in place of powers; and a variable z
in which the weight is an entire function, so that one Gauss rule converges geometrically.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from metroconf.numerics import Array

#: Beyond this, the weight underflows where roots can still lie.
MOST_RESPONSES = 100
# In z, the extreme roots pass their limits by this many units with a chance below exp(-81 / 2).
_MARGIN = 9.0


@lru_cache(maxsize=8)
def _gauss_rule(size: int) -> tuple[Array, Array, Array]:
    """Nodes and weights on [0, 1], and the matrix that integrates from 0 to each node."""
    nodes, weights = legendre.leggauss(size)
    coefficients = (legendre.legvander(nodes, size - 1) * weights[:, None] * (np.arange(size) + 0.5)).T
    running = legendre.legvander(nodes, size) @ legendre.legint(coefficients, lbnd=-1)
    return (nodes + 1) / 2, weights / 2, running / 2


class _Ensemble:
    """p roots with n >= p degrees of freedom: of one matrix (z^2 = n root), or against one with m >= p
    degrees of freedom (tan^2 z = n root / m).
    """

    def __init__(self, p: int, n: int, m: int | None) -> None:
        self.p, self.n, self.m = p, n, m
        if m is None:
            middle, reach, end = math.sqrt(n), math.sqrt(p) + _MARGIN, math.inf
        else:
            middle, end = math.atan(math.sqrt(n / m)), math.pi / 2
            reach = math.asin(math.sqrt(p / (n + m))) + _MARGIN / math.sqrt(n + m)
        self._start, self._stop = max(middle - reach, 0.0), min(middle + reach, end)
        self._rule = nodes, weights, _ = _gauss_rule(80 + 4 * p)

        x, log_weight = self._variable_and_weight(self._start + (self._stop - self._start) * nodes)
        self._log_scale = (
            log_weight.max() + math.log(weights @ np.exp(2 * (log_weight - log_weight.max()))) / 2
        )
        # Stieltjes's procedure gives the recurrence of the orthonormal polynomials.
        self._recurrence = []
        before, current, norm = np.zeros_like(x), np.exp(log_weight - self._log_scale), 0.0
        for _ in range(p - 1):
            centre = weights @ (x * current**2)
            following = (x - centre) * current - norm * before
            norm = math.sqrt(weights @ following**2)
            before, current = current, following / norm
            self._recurrence.append((centre, norm))
        self._log_total = self._log_pfaffian(self._start, self._stop)

    def _variable_and_weight(self, z: Array) -> tuple[Array, Array]:
        if self.m is None:
            return z**2, (self.n - self.p) * np.log(z) - z**2 / 2
        return np.sin(z) ** 2, (self.n - self.p) * np.log(np.sin(z)) + (self.m - self.p) * np.log(np.cos(z))

    def _log_pfaffian(self, start: float, stop: float) -> float:
        nodes, weights, running = self._rule
        x, log_weight = self._variable_and_weight(start + (stop - start) * nodes)
        basis, previous = [np.zeros_like(x), np.exp(log_weight - self._log_scale)], 0.0
        for centre, norm in self._recurrence:
            basis.append(((x - centre) * basis[-1] - previous * basis[-2]) / norm)
            previous = norm
        functions = np.array(basis[1:]) * (stop - start) / (self._stop - self._start)
        p = self.p
        half = np.zeros((p + p % 2, p + p % 2))
        half[:p, :p] = (functions @ running.T * weights) @ functions.T
        half[:p, p:] = (functions @ weights)[:, None]
        with np.errstate(divide="ignore"):
            return float(np.linalg.slogdet(half - half.T)[1]) / 2

    def _z(self, root: float) -> float:
        return math.sqrt(self.n * root) if self.m is None else math.atan(math.sqrt(self.n * root / self.m))

    def between(self, lower: float, upper: float) -> float:
        start, stop = max(self._z(lower), self._start), min(self._z(upper), self._stop)
        return min(math.exp(self._log_pfaffian(start, stop) - self._log_total), 1.0) if start < stop else 0.0


_ensemble = lru_cache(maxsize=256)(_Ensemble)


def all_between(lower: float, upper: float, p: int, n: int, m: int | None = None) -> float:
    """The chance that all roots lie in [lower, upper]: (4.6), or (4.11) against m degrees of freedom."""
    if p > MOST_RESPONSES:
        raise ValueError(
            f"the distribution of extreme roots is computed for at most {MOST_RESPONSES} responses"
        )
    too_few = m is not None and m < p
    if (n < p and lower > 0) or (too_few and upper < math.inf) or upper <= lower:
        return 0.0
    if lower == 0 and upper == math.inf:
        return 1.0
    if m is not None and too_few:
        return all_between(0.0, 1 / lower, p, m, n)
    if n < p:
        # The roots that are not zero are those of a smaller problem with p and n exchanged.
        if m is None:
            return _ensemble(n, p, None).between(0.0, upper * n / p)
        return _ensemble(n, p, m + n - p).between(0.0, upper * n * (m + n - p) / (p * m))
    return _ensemble(p, n, m).between(lower, upper)
