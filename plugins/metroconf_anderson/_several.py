"""Critical values for several samples against one: (8.1) and (8.4).

Each side asks that X_i - X_0 <= c_i for all i, where the X are independent logarithms of extreme roots,
negated for the other side. That is one integral over X_0. The variances of (8.1) are the case p = 1.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from numpy.polynomial import Chebyshev, legendre

from metroconf.numerics import Array
from metroconf_anderson._critical import CriticalValues, Side, side_level
from metroconf_anderson._extreme_roots import all_between
from metroconf_anderson._solve import crossing

JointKind = Literal["joint", "gnanadesikan"]

_NEGLECTED_TAIL = 1e-11
_DEGREE = 200
_PANELS = 24
_NODES, _WEIGHTS = legendre.leggauss(8)


class _LogRoot:
    """The distribution of sign * log(root), for the largest or the smallest root."""

    def __init__(self, p: int, n: int, largest: bool, sign: int) -> None:
        def exact(t: float) -> float:
            root = math.exp(sign * t)
            below = all_between(0.0, root, p, n) if largest else 1 - all_between(root, math.inf, p, n)
            return below if sign > 0 else 1 - below

        self.span = crossing(exact, _NEGLECTED_TAIL), crossing(exact, 1 - _NEGLECTED_TAIL)
        self._series = Chebyshev.interpolate(np.vectorize(exact), _DEGREE, domain=self.span).trim(1e-13)
        self.density = self._series.deriv()
        self.edges = np.linspace(*self.span, _PANELS + 1)

    def cdf(self, t: Array) -> Array:
        return np.clip(self._series(np.clip(t, *self.span)), 0.0, 1.0)


_log_root = lru_cache(maxsize=256)(_LogRoot)


def _all_below(reference: _LogRoot, samples: Sequence[tuple[_LogRoot, float, int]]) -> float:
    """The chance that X_i - X_0 <= c_i for all i; each sample is its distribution, its c and a count."""
    # Panels follow every factor's own scale: one with many degrees of freedom is nearly a step.
    edges = np.concatenate([reference.edges, *(sample.edges - limit for sample, limit, _ in samples)])
    edges = np.unique(np.clip(edges, *reference.span))
    half = np.diff(edges)[:, None] / 2
    t = edges[:-1, None] + half * (1 + _NODES)
    integrand = reference.density(t) * half * _WEIGHTS
    for sample, limit, count in samples:
        integrand *= sample.cdf(t + limit) ** count
    return float(integrand.sum())


def _one_below(reference: _LogRoot, sample: _LogRoot, limit: float) -> float:
    return _all_below(reference, [(sample, limit, 1)])


def _limits(
    p: int, counts: Mapping[int, int], m: int, probability: float, sign: int, tick: Callable[[], None]
) -> dict[int, float]:
    """For each n, U (sign 1) or L (sign -1), such that every sample has the same chance of missing."""
    reference = _log_root(p, m, sign < 0, sign)
    samples = {n: _log_root(p, n, sign > 0, sign) for n in counts}
    logs = dict.fromkeys(counts, 0.0)

    def joint(odds: float) -> float:
        tick()
        for n, sample in samples.items():
            logs[n] = crossing(partial(_one_below, reference, sample), 1 / (1 + math.exp(-odds)), logs[n])
        return _all_below(reference, [(samples[n], logs[n], count) for n, count in counts.items()])

    joint(crossing(joint, probability, math.log(sum(counts.values()) * probability / (1 - probability))))
    return {n: math.exp(sign * limit) for n, limit in logs.items()}


def joint_critical(
    p: int,
    dofs: Sequence[int],
    m: int,
    level: float,
    kind: JointKind,
    side: Side,
    tick: Callable[[], None] = lambda: None,
) -> list[CriticalValues]:
    """L_i and U_i for samples with these degrees of freedom. `tick` is called as the work goes on."""
    # The two factors of (8.1) belong to independent directions; the two sides of (8.4) are dependent.
    each = side_level(level, side, independent=kind == "joint" and p > 1)
    size = 1 if kind == "joint" else p
    low: dict[int, float] = {}
    high: dict[int, float] = {}
    if side != "lower" and (regular := Counter(n for n in sorted(dofs) if n >= size)):
        low = _limits(size, regular, m, each, -1, tick)
    if side != "upper" and m >= size and dofs:
        high = _limits(size, Counter(sorted(dofs)), m, each, 1, tick)
    return [CriticalValues(low.get(n, 0.0), high.get(n, math.inf)) for n in dofs]
