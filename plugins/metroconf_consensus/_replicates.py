"""Replicates as one mean and one variance for each lab. Values have shape (rows, draws)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf_consensus._profiles import Index

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Cells:
    """Each lab's count (labs, 1), and its mean less `origin` and its sum of squares (labs, draws)."""

    n: NDArray[np.intp]
    origin: Array
    mean: Array
    squares: Array

    @property
    def dof(self) -> int:
        return int(self.n.sum()) - len(self.n)

    @property
    def pooled(self) -> Array:
        """The repeatability variance."""
        return self.squares.sum(axis=0) / self.dof

    def variance_of_mean(self, pooled: Array) -> Array:
        """s^2 / n. A lab with one value, or with equal ones, is not infinitely good: it gets the pooled s."""
        return np.where(self.squares > 0, self.squares / np.maximum(self.n - 1, 1), pooled) / self.n


class Layout:
    """Which lab each row belongs to, given as numbers from 0 without gaps."""

    def __init__(self, codes: Index) -> None:
        self.n = np.bincount(codes)
        self._codes, self._order = codes, np.argsort(codes, kind="stable")
        self._starts = np.cumsum(self.n) - self.n
        self.first: Index = self._order[self._starts]

    def _sum(self, values: Array) -> Array:
        return np.add.reduceat(values[self._order], self._starts, axis=0)

    def cells(self, y: Array, origin: Array | None = None) -> Cells:
        n, firsts = self.n[:, None], y[self.first]
        origin = y[0] if origin is None else origin
        within = y - firsts[self._codes]
        shift = self._sum(within) / n
        squares = self._sum((within - shift[self._codes]) ** 2)
        # Values that differ in their last bit, as a spreadsheet's arithmetic leaves them, are equal.
        squares[squares <= (n - 1) * (_EPSILON * firsts) ** 2] = 0
        return Cells(n, origin, (firsts - origin) + shift, squares)

    def weighted(self, y: Array, u: Array, correlation: float) -> tuple[Array, Array]:
        """Each lab's weighted mean, and its variance when any two of its rows have this correlation."""
        column = u[:, None]
        weights = np.where(np.isnan(self._sum(column))[self._codes], 1.0, column**-2)
        shares = weights / self._sum(weights)[self._codes]
        parts = shares * column
        variance = (1 - correlation) * self._sum(parts**2) + correlation * self._sum(parts) ** 2
        return self._sum(shares * y), variance
