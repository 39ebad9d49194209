"""The exact chance that the ellipsoid misses, by inverting a moment generating function.

The ellipsoid misses when Q = |A'e|^2 - t2 e'Me > 0, for e ~ N(0, diag(d)). With phi(s) = E exp(s Q / 2),
whose singularities are all real,

    P(Q > 0) = theta / pi + (1 / pi) int Im phi(x exp(i theta)) dx / x

along any ray with 0 < theta < pi. Imhof's formula is theta = pi / 2. Leaning the ray to the right damps the
oscillation that many rows cause, so the number of nodes does not grow with the rows.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array

Index = NDArray[np.intp]

# Elements in one block of work: small enough for the processor's cache.
_BLOCK = 24_000


class Rule(NamedTuple):
    """A trapezoid rule along the ray; `error` is the absolute error it is built for."""

    angle: float
    radii: Array
    weights: Array
    error: float


class Tail(NamedTuple):
    """For each set of variances: P(T > t2), and its derivatives in log t2 and in the variances."""

    probability: Array
    slope: Array
    gradient: Array


@lru_cache(maxsize=64)
def make_rule(rows: int, parameters: int, alpha: float, digits: float) -> Rule:
    """A rule that gives probabilities near `alpha` to about this many significant digits."""
    error = max(min(alpha, 1 - alpha) * 10.0**-digits, 1e-16)
    depth = -math.log(error)
    # The error falls with the width of the wedge around the ray, and rises with phi on its edges.
    angles = np.linspace(0.5, math.pi / 2, 12)[:, None]
    edges = np.linspace(0.05, math.pi - 0.05, 61)
    growth = -np.log(np.sin(edges)) * np.where(edges < math.pi / 2, parameters, rows - parameters) / 2
    steps = 2 * math.pi * (edges - angles) / (depth + growth)
    allowed = np.minimum(steps.max(axis=1), -steps.min(axis=1))
    step = 0.9 * float(allowed.max())
    # Even in log x wherever an eigenvalue can matter; beyond, the nodes thin out double-exponentially.
    first = -2.0
    last = -2 * math.log(min(alpha, 1 - alpha, 0.05)) + digits
    v = np.arange(first - math.log(depth), last + math.log(depth) + step, step)
    below, above = np.exp(first - v), np.exp(v - last)
    angle = float(angles[allowed.argmax(), 0])
    return Rule(angle, np.exp(v - below + above), step * (1 + below + above) / math.pi, error)


def sums(codes: Index, values: Array) -> Array:
    """The sum of the values for each code."""
    return np.asarray(np.bincount(codes, values), dtype=float)


def _log_factors(x: Array, angle: float, counts: Array) -> Any:
    """The sum over the first axis of counts * log(1 + x exp(i angle)), for x >= 0."""
    flat, cos = x.reshape(len(x), -1), math.cos(angle)
    modulus = counts @ np.log1p(flat * (flat + 2 * cos))
    phase = counts @ np.arctan(math.sin(angle) * flat / (1 + cos * flat))
    return (modulus / 2 + 1j * phase).reshape(x.shape[1:])


def _sweep(matrix: Any) -> Any:
    """Invert matrices of shape (r, r, n) in place, and return the logarithms of their determinants.

    Every pivot lies in the lower half-plane, as the matrices' numerical ranges do. That fixes the branch.
    """
    size = len(matrix)
    pivots = np.empty(matrix.shape[1:], dtype=complex)
    for k in range(size):
        pivots[k] = matrix[k, k]
        inverse = 1 / pivots[k]
        if size > 1:
            row, column = matrix[k] * inverse, matrix[:, k].copy()
            matrix -= column[:, None] * row
            matrix[k], matrix[:, k] = row, -column * inverse
        matrix[k, k] = inverse
    phase = np.arctan2(pivots.real, -pivots.imag) - math.pi / 2
    return np.log(np.abs(pivots)).sum(axis=0) + 1j * phase.sum(axis=0)


class ProjectionKernel:
    """S = Q, at a cost linear in the number of atoms: sets of rows that share one d.

    The determinant in phi is prod(1 + x_j) det(A' diag(c) A), with x_j = s t2 d_j and
    c_j = (1 - x_j / t2) / (1 + x_j), so an atom enters only by its count and its part of A'A.
    """

    def __init__(self, counts: Array, grams: Array, residual: Array) -> None:
        self._counts, self._residual = counts, residual
        self._size = grams.shape[1]
        self._grams = grams.reshape(len(grams), -1)
        self._leverage = np.einsum("ijj->i", grams)

    def tail(self, d: Array, t2: Array, rule: Rule) -> Tail:
        scale = d @ self._residual + d @ self._leverage / t2
        x = d / scale[:, None]
        width, nodes = d.shape[1] + self._size**2, len(rule.radii)
        at_once, nodes_at_once = max(1, _BLOCK // (width * nodes)), max(1, 40 * _BLOCK // width)
        total = Tail(np.full(len(d), rule.angle / math.pi), np.zeros(len(d)), np.zeros(d.shape))
        for first in range(0, len(d), at_once):
            some = slice(first, first + at_once)
            for node in range(0, nodes, nodes_at_once):
                parts = self._block(x[some], t2[some], rule, slice(node, node + nodes_at_once))
                for whole, part in zip(total, parts, strict=True):
                    whole[some] += part
        return Tail(total.probability, total.slope, total.gradient / scale[:, None])

    def _block(self, d: Array, t2: Array, rule: Rule, nodes: slice) -> Tail:
        size, radii = self._size, rule.radii[nodes]
        ray = complex(math.cos(rule.angle), math.sin(rule.angle))
        lengths = np.ascontiguousarray(d.T)[:, :, None] * radii
        log_det = _log_factors(lengths, rule.angle, self._counts)
        x = lengths * ray
        w = np.reciprocal(1 + x)
        x *= -1 / t2[:, None]
        x += 1
        x *= w
        matrix = (self._grams.T @ x.reshape(len(x), -1).view(float)).view(complex)
        log_det += _sweep(matrix.reshape(size, size, -1)).reshape(log_det.shape)
        phi = np.exp(-log_det / 2) * rule.weights[nodes]
        trace = matrix[:: size + 1].sum(axis=0).reshape(phi.shape)
        slope = (phi * (size - trace)).imag.sum(axis=1) / (2 + 2 * t2)
        change = (self._grams @ matrix.view(float)).view(complex).reshape(w.shape)
        change *= w
        change *= (1 + 1 / t2)[:, None]
        change -= self._counts[:, None, None]
        change *= w
        gradient = (change.transpose(1, 0, 2) @ (phi * (radii * ray / 2))[:, :, None])[:, :, 0].imag
        return Tail(phi.imag.sum(axis=1), slope, gradient)


class MatrixKernel:
    """Any residual form M, through the eigenvalues of a p x p matrix. Each row is an atom."""

    def __init__(self, basis: Array, matrix: Array) -> None:
        self._basis, self._hat, self._matrix = basis, basis @ basis.T, matrix

    def tail(self, d: Array, t2: Array, rule: Rule) -> Tail:
        at_once = max(1, 4 * _BLOCK // (d.shape[1] * (d.shape[1] + len(rule.radii))))
        blocks = [
            self._block(d[i : i + at_once], t2[i : i + at_once], rule) for i in range(0, len(d), at_once)
        ]
        return Tail(*map(np.concatenate, zip(*blocks, strict=True)))

    def _block(self, d: Array, t2: Array, rule: Rule) -> Tail:
        scale = d @ np.diag(self._hat) + t2 * (d @ np.diag(self._matrix))
        sd = np.sqrt(d / scale[:, None])
        form = (self._hat - t2[:, None, None] * self._matrix) * sd[:, :, None] * sd[:, None, :]
        try:
            values, vectors = np.linalg.eigh(form)
        except np.linalg.LinAlgError:
            # LAPACK now and then fails on a steeply graded matrix, and succeeds from its other end.
            values, vectors = np.linalg.eigh(form, UPLO="U")
        s = rule.radii * complex(math.cos(rule.angle), math.sin(rule.angle))
        factors = 1 - values[:, :, None] * s
        log_det = np.log(np.abs(factors)).sum(axis=1) + 1j * np.angle(factors).sum(axis=1)
        phi = np.exp(-log_det / 2) * rule.weights
        by_value = (np.reciprocal(factors) @ (phi * s / 2)[:, :, None])[:, :, 0].imag
        fitted = ((self._basis.T @ (vectors * sd[:, :, None])) ** 2).sum(axis=1)
        by_log_d = (vectors**2 @ (by_value * values)[:, :, None])[:, :, 0]
        gradient = np.divide(by_log_d, d, out=np.zeros(d.shape), where=d > 0)
        slope = (by_value * (values - fitted)).sum(axis=1)
        return Tail(rule.angle / math.pi + phi.imag.sum(axis=1), slope, gradient)


class Quantiles(NamedTuple):
    """log t2 (minus infinity where not found), a bound on its error, and its gradient."""

    log_t2: Array
    slack: Array
    gradient: Array


def solve_quantiles(
    tail: Callable[[Array, Array, Rule], Tail],
    variances: Array,
    guess: Array,
    alpha: float,
    rule: Rule,
    *,
    within: float,
    floor: Array | None = None,
    steps: int = 80,
) -> Quantiles:
    """Newton's method on the logit of the tail, in a bracket, for each row of `variances`.

    It stops when the logit is `within` that of alpha, and then makes one more correction. A row is given up
    once its quantile is known to lie below its `floor`.
    """
    count = len(variances)
    found = Quantiles(np.full(count, -np.inf), np.zeros(count), np.zeros(variances.shape))
    live, x = np.arange(count), guess
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    noise, target = max(10 * rule.error, 1e-14), math.log(alpha / (1 - alpha))
    for step in range(steps if count else 0):
        probability, slope, gradient = tail(variances[live], np.exp(x), rule)
        held = np.clip(probability, noise, 1 - noise)
        excess = np.log(held / (1 - held)) - target
        usable = (held == probability) & (slope < 0)
        steepness = np.where(usable, -slope, 1.0)
        reach = held * (1 - held) / steepness
        proposal = x + excess * reach
        done = usable & (np.abs(excess) <= within)
        if step > 30:
            # T is almost constant where one row has all the variance: the bracket closes on a jump.
            jump = high - low < 1e-11
            proposal, done = np.where(jump, x, proposal), done | jump
        rows = live[done]
        found.log_t2[rows] = proposal[done]
        found.slack[rows] = (2 * excess**2 * reach + max(rule.error / 10, 1e-14) / steepness)[done]
        found.gradient[rows] = gradient[done] / steepness[done, None]
        if done.all():
            break
        low, high = np.where(excess > 0, x, low), np.where(excess > 0, high, x)
        stride = min(0.7 * 1.5**step, 20.0)
        proposal = np.clip(proposal, x - 3 * stride, x + 3 * stride)
        newton = usable & (low < proposal) & (proposal < high) & (step < 10 or step % 2 == 0)
        fallback = np.where(np.isinf(high - low), x + np.sign(excess) * stride, (low + high) / 2)
        going = ~done if floor is None else ~done & (high > floor[live])
        if not going.any():
            break
        live, x, low, high = live[going], np.where(newton, proposal, fallback)[going], low[going], high[going]
    return found
