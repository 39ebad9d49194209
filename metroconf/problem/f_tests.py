"""The F test of further columns in a weighted linear model, made cautious against unequal scatter."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array

Index = NDArray[np.intp]
Against = Literal["repeats", "one term", "two terms"]

#: Of each of at most three tests.
SIGNIFICANCE = 0.005
TOLERANCE = 1e-9
#: With fewer, rounded readings lie exactly on a wider model by chance.
_LEAST_EXACT_DOF = 3


@dataclass(frozen=True)
class FTest:
    """`p_value` is that of F. `cautious_p` is the largest of it and two others.

    One gives each point the variance that its own residual shows, and one the variance that it states.
    """

    against: Against
    F: float
    dof: tuple[int, int]
    p_value: float
    cautious_p: float

    @property
    def fails(self) -> bool:
        return self.cautious_p < SIGNIFICANCE

    def __str__(self) -> str:
        size = f"= {self.F:.0f}" if 100 <= self.F < 1e6 else f"= {self.F:#.3g}" if self.F < 100 else "> 1e6"
        return f"F({self.dof[0]}, {self.dof[1]}) {size}"


def basis_of(columns: Array) -> Array:
    """Orthonormal, for what is left of columns whose length was about 1."""
    axes, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return axes[:, lengths > TOLERANCE]


def unit(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1)


def _count(shares: Array) -> float:
    """How many equal ones they are worth (Satterthwaite)."""
    return float(shares.sum() ** 2 / (shares**2).sum())


class NullFit:
    """The fit of the columns `shared`, in which each group also has the columns `own` to itself."""

    def __init__(self, shared: Array, own: Array, codes: Index) -> None:
        self._codes, self._own = codes, list[Array]()
        for column in own.T:
            left = self._within(self._within(column[:, None]))[:, 0]
            before, after = np.bincount(codes, column**2), np.bincount(codes, left**2)
            self._own.append(left / np.sqrt(np.where(after > TOLERANCE**2 * before, after, np.inf))[codes])
        self._shared = basis_of(self._within(unit(shared)))
        self.leverage = (self._shared**2).sum(axis=1) + sum(column**2 for column in self._own)
        self.dof = len(shared) - round(self.leverage.sum())

    def _within(self, columns: Array) -> Array:
        left = np.array(columns, order="F")
        for own in self._own:
            for column in left.T:
                column -= own * np.bincount(self._codes, own * column)[self._codes]
        return left

    def residuals(self, columns: Array) -> Array:
        left = self._within(columns)
        return left - self._shared @ (self._shared.T @ left)

    def test(self, against: Against, e: Array, chi2: float, added: Array) -> FTest | None:
        """`e` are residuals, scaled to length 1 from this `chi2`. `added` is a basis of what a wider model adds.

        None if that leaves no degrees of freedom, or no scatter.
        """
        from scipy.special import chdtrc, fdtrc

        effects, gained = added.T @ e, added.shape[1]
        rest, dof, explained = e - added @ effects, self.dof - gained, float(effects @ effects)
        if not gained or dof < 1:
            return None
        as_stated = float(chdtrc(gained, explained * chi2)) if chi2 < np.inf else 0.0
        if rest @ rest < TOLERANCE**2:
            is_shown = against != "repeats" and dof >= _LEAST_EXACT_DOF
            return FTest(against, np.inf, (gained, dof), 0.0, as_stated) if is_shown else None
        F = explained / gained / float(rest @ rest / dof)
        # Box's approximation, with each variance from the point's residual in a fit without it (HC3).
        weight = (added**2).sum(axis=1)
        free = 1 - self.leverage - weight
        is_seen = free > TOLERANCE
        variances = np.where(is_seen, (rest / np.maximum(free, TOLERANCE)) ** 2, 0)
        variances[~is_seen] = variances.max()
        spread = (added.T * variances) @ added
        expected = np.trace(spread)
        robust = 1.0
        if expected:
            # Few points may carry the test, or the scatter. The square of a normal error has a variance of 2.
            own_dof = min(dof, _count(weight), 2 * _count(weight * variances))
            robust = fdtrc(expected**2 / (spread**2).sum(), own_dof, explained / expected)
        p = float(fdtrc(gained, dof, F))
        return FTest(against, F, (gained, dof), p, max(p, float(robust), as_stated))
