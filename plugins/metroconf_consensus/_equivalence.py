"""Degrees of equivalence: each result less the fitted value, and the differences between results."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from metroconf.numerics import Array, Differences, MeanProfile, slices
from metroconf_consensus._fit import Rule, Solution, is_constant, solve
from metroconf_consensus._profiles import Index
from metroconf_consensus._rotation import among_first

Progress: TypeAlias = Callable[[int, int], None]


@dataclass(frozen=True)
class Comparison:
    """All results, those that `solution` fitted first, and then the excluded ones, whose v may be NaN."""

    X: Array
    y: Array
    v: Array
    rule: Rule
    solution: Solution
    correlation: Array | None = None

    @classmethod
    def of(cls, X: Array, y: Array, v: Array, rule: Rule, fitted: int, correlation: Array | None) -> Self:
        solution = solve(X[:fitted], y[:fitted], v[:fitted], rule, among_first(correlation, fitted))
        return cls(X, y, v, rule, solution, correlation)

    @property
    def fitted(self) -> int:
        return len(self.solution.residuals)

    def covariance(self, *, with_tau: bool = True) -> Array:
        """With tau, the covariance is as the method takes it to be; NaN where it has no scatter to go by."""
        solution = self.solution
        v, tau2 = ((solution.scale2 or np.nan) * self.v, solution.tau2) if with_tau else (self.v, 0.0)
        if self.correlation is None:
            return v + tau2
        covariance = np.where(self.correlation == 0, 0.0, self.correlation * np.sqrt(v) * np.sqrt(v)[:, None])
        np.fill_diagonal(covariance, v + tau2)
        return covariance

    def _differences(self, with_tau: bool) -> Differences:
        solution = self.solution
        return Differences(solution.weights, self.covariance(with_tau=with_tau), self.X @ solution.factor)

    @cached_property
    def _pinned(self) -> Index:
        """The results that the fit passes through, whatever they are."""
        rows = np.flatnonzero(self.solution.design.one_minus_leverage == 0)
        if self.correlation is None:
            return rows
        return rows[np.count_nonzero(self.correlation[rows, : self.fitted], axis=1) == 1]

    def unilateral(self) -> Array:
        p, residuals = self.fitted, self.solution.residuals
        # Measuring from a fitted row keeps the digits that a large offset would take from the estimate.
        beside = (self.y[p:] - self.y[0]) - (self.X[p:] - self.X[0]) @ self.solution.estimate + residuals[0]
        D = np.concatenate([residuals, beside])
        D[self._pinned] = 0
        return D

    def unilateral_u(self, *, with_tau: bool = True) -> Array:
        variance = self._differences(with_tau).unilateral_variance()
        variance[self._pinned] = 0
        return np.sqrt(variance)

    def bilateral(self) -> Array:
        """Row less column, corrected by the model for a difference in the covariates."""
        return (self.y[:, None] - self.y) - (self.X[:, None] - self.X) @ self.solution.estimate

    def bilateral_u(self, *, with_tau: bool = True) -> Array:
        return np.sqrt(self._differences(with_tau).bilateral_variance())

    @property
    def refits_are_fast(self) -> bool:
        return is_constant(self.X) and among_first(self.correlation, self.fitted) is None

    def leave_one_out(self, progress: Progress = lambda done, total: None) -> tuple[Array, Array]:
        """Each result less the fit to the others, with tau or the scale estimated anew; and its uncertainty."""
        p = self.fitted
        D, u = self.unilateral(), self.unilateral_u()
        D[:p] = u[:p] = np.nan
        if self.solution.dof > 1 or self.rule.trusts_u:
            refit, at_once = (self._refit_means, 2**16) if self.refits_are_fast else (self._refit_row, 1)
            for some in slices(p, p, at_once):
                progress(some.start, p)
                D[some], u[some] = refit(some.start, some.stop)
        return D, u

    def _refit_means(self, start: int, stop: int) -> tuple[Array, Array]:
        places = np.arange(self.fitted - 1)[:, None]
        others = places + (places >= np.arange(start, stop))
        profile = MeanProfile(self.y[others], self.v[others])
        tau2 = self.rule.tau2(profile)
        sums = profile.at(tau2)
        scale2 = self.rule.scale2(sums.chi2 / max(profile.dof, 1))
        variance = np.where(scale2 > 0, scale2, np.nan) * (self.v[start:stop] + tau2 + 1 / sums.weight)
        return (self.y[start:stop] - profile.origin) - sums.shift, np.sqrt(variance)

    def _refit_row(self, row: int, stop: int) -> tuple[Array, Array]:
        if self.solution.design.one_minus_leverage[row] == 0:
            return np.full(1, np.nan), np.full(1, np.nan)
        order = np.append(np.delete(np.arange(self.fitted), row), row)
        correlation = None if self.correlation is None else self.correlation[np.ix_(order, order)]
        rest = Comparison.of(
            self.X[order], self.y[order], self.v[order], self.rule, self.fitted - 1, correlation
        )
        return rest.unilateral()[-1:], rest.unilateral_u()[-1:]
