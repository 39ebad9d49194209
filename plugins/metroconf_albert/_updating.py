"""Least squares after every row, at a cost that does not grow with n.

Theorem 4.1 updates the inverse of H'H, which loses twice the digits that the design's condition demands.
This updates the triangular factor of [H, Z] instead, and gives the same quantities.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf_albert._goal import Goal

_EPSILON = float(np.finfo(float).eps)
# Dependent columns leave pivots of some sqrt(n) * 1e-16; NIST's Filip problem has one of 5e-8.
_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Fits:
    """One fit for each n at which the design has full rank; the first axis runs over these."""

    n: NDArray[np.int64]
    #: G times the estimate.
    estimate: Array
    #: E_n, or 0 where it is nothing but rounding.
    residual: Array
    #: inv(R_n), for the centred rows.
    inverse: Array
    #: G inv(R_n), and its triangular form.
    spread: Array
    root: Array
    #: lambda_n.
    precision: Array


def _upper(matrices: Array) -> Array:
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def lower_root(spread: Array) -> Array:
    """For each W of a stack, the lower triangular L with L L' = W W'."""
    return _upper(spread.mT).mT


def _absorb(factor: Array, rows: Array) -> Array:
    return _upper(np.concatenate([factor, rows], axis=-2))


def _running_factors(factor: Array, rows: Array) -> Array:
    """The factor after each row. Some sqrt(p) stretches of rows advance side by side, for speed."""
    count, width = rows.shape
    length = math.isqrt(count)
    stretches = np.concatenate([rows, np.zeros((-count % length, width))]).reshape(-1, length, width)
    starts = [factor]
    for stretch in stretches[:-1]:
        starts.append(_absorb(starts[-1], stretch))
    current, result = np.array(starts), np.empty((len(stretches), length, width, width))
    for i in range(length):
        result[:, i] = current = _absorb(current, stretches[:, i : i + 1])
    return result.reshape(-1, width, width)[:count]


class Updater:
    def __init__(self, goal: Goal) -> None:
        self.n = 0
        self._goal, width = goal, goal.parameters + 1
        self._factor = np.zeros((width, width))
        self._largest = np.zeros(width)
        self._full_rank = False
        self._intercept, self._origin = 0, np.zeros(width)
        #: The most rows that `absorb` should get at once, to bound its memory.
        self.slice = max(1, min(2**14, 2**20 // width**2))

    def centred(self, rows: Array) -> Array:
        """Rows of H or of [H, Z], measured from the first row to shed their common leading digits."""
        return rows - rows[:, self._intercept, None] * self._origin[: rows.shape[1]]

    def absorb(self, X: Array, y: Array) -> Fits:
        rows, m = np.column_stack([X, y]), X.shape[1]
        if self.n == 0 and (ones := np.flatnonzero(X[0] == 1)).size:
            self._intercept, self._origin = int(ones[0]), rows[0].copy()
            self._origin[self._intercept] = 0
        factors = _running_factors(self._factor, self.centred(rows))
        largest = np.maximum(np.maximum.accumulate(np.abs(rows)), self._largest)
        n = self.n + 1 + np.arange(len(rows))
        norms = np.linalg.norm(factors, axis=1)
        pivots = np.abs(np.diagonal(factors, axis1=1, axis2=2))
        full = (
            np.logical_or.accumulate((pivots > _RANK_TOLERANCE * norms)[:, :m].all(axis=1)) | self._full_rank
        )
        self.n, self._factor, self._largest = int(n[-1]), factors[-1].copy(), largest[-1].copy()
        self._full_rank = bool(full[-1])

        n, factors, largest, norms, scatter = (
            n[full],
            factors[full],
            largest[full],
            norms[full],
            pivots[full, m],
        )
        inverse = np.asarray(np.linalg.inv(factors[:, :m, :m]), dtype=float)
        centred = np.einsum("nij,nj->ni", inverse, factors[:, :m, m])
        at_intercept = self._goal.G[:, self._intercept]
        G = self._goal.G - np.outer(at_intercept, self._origin[:m])
        # Readings that fit exactly as decimals leave the rounding of their storage, and of the updates.
        noise = _EPSILON * np.sqrt(n)[:, None] * (largest + 4 * norms)
        rounding = noise[:, m] + (noise[:, :m] * np.abs(centred)).sum(axis=1)
        spread = G @ inverse
        root = lower_root(spread)
        return Fits(
            n=n,
            estimate=centred @ G.T + at_intercept * self._origin[m],
            residual=np.where(scatter > rounding, scatter**2, 0.0),
            inverse=inverse,
            spread=spread,
            root=root,
            precision=self._goal.precision(root),
        )


def repeated(goal: Goal, X: Array) -> Iterator[tuple[Array, Fits]]:
    """The design, over and over: stretches of centred rows, each with the fits at the last of them."""
    updater = Updater(goal)
    while True:
        count = min(updater.slice, max(512, updater.n))
        rows = X[(updater.n + np.arange(count)) % len(X)]
        fits = updater.absorb(rows, np.zeros(count))
        if updater.n >= len(X) and not len(fits.n):
            raise ValueError("the columns of X must be linearly independent")
        yield updater.centred(rows), fits
