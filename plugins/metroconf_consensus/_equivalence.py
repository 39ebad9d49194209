"""Degrees of equivalence: each result less the fitted value, and the differences between results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from metroconf.numerics import Array
from metroconf_consensus._fit import Rule, Solution, is_constant, solve
from metroconf_consensus._profiles import MeanProfile

Progress: TypeAlias = Callable[[int, int], None]


@dataclass(frozen=True)
class Comparison:
    """All results, those that `solution` fitted first, and then the excluded ones, whose v may be NaN."""

    X: Array
    y: Array
    v: Array
    rule: Rule
    solution: Solution

    @property
    def fitted(self) -> int:
        return len(self.solution.residuals)

    @property
    def variances(self) -> Array:
        """As the method takes them to be; NaN where it has no scatter to take them from."""
        return (self.solution.scale2 or np.nan) * self.v + self.solution.tau2

    def differences(self) -> Array:
        p, residuals = self.fitted, self.solution.residuals
        # Measuring from a fitted row keeps the digits that a large offset would take from the estimate.
        beside = (self.y[p:] - self.y[0]) - (self.X[p:] - self.X[0]) @ self.solution.estimate + residuals[0]
        return np.concatenate([np.where(self.solution.design.one_minus_leverage > 0, residuals, 0), beside])

    def _spread(self, functions: Array, variances: Array) -> Array:
        """The variance of g'b for each row g, when the results have these variances."""
        design = self.solution.design
        middle = (design.basis.T * (design.weights * variances[: self.fitted])) @ design.basis
        reach = functions @ design.inverse_factor
        return np.einsum("...i,...i->...", reach @ middle, reach)

    def unilateral_variance(self, variances: Array) -> Array:
        """(1 - 2 w_i) v_i + sum(w_j^2 v_j), where w gives the fitted value at row i."""
        design, p = self.solution.design, self.fitted
        result = variances + self._spread(self.X, variances)
        result[:p] -= 2 * design.leverage * variances[:p]
        # That cancels for a dominant lab, so its terms are summed one by one.
        for row in np.flatnonzero(design.leverage > 0.9):
            w = (design.basis @ design.basis[row]) * np.sqrt(design.weights / design.weights[row])
            w[row] = design.one_minus_leverage[row]
            result[row] = w**2 @ variances[:p] if w[row] else 0.0
        return result

    def bilateral(self) -> Array:
        """Row less column, corrected by the model for a difference in the covariates."""
        return (self.y[:, None] - self.y) - (self.X[:, None] - self.X) @ self.solution.estimate

    def bilateral_variance(self, variances: Array) -> Array:
        result = variances[:, None] + variances
        if not is_constant(self.X):
            apart, shared = self.X[:, None] - self.X, np.zeros_like(self.X)
            shared[: self.fitted] = (self.solution.design.estimator * variances[: self.fitted]).T
            covariance = np.einsum("ijk,ijk->ij", apart, shared[:, None] - shared)
            remainder = result + self._spread(apart, variances) - 2 * covariance
            result = np.where(remainder < 1e-12 * result, 0.0, remainder)
        return result

    def leave_one_out(self, progress: Progress = lambda done, total: None) -> tuple[Array, Array]:
        """Each result less the fit to the others, with tau or the scale estimated anew; and its variance."""
        p = self.fitted
        D, variance = self.differences(), self.unilateral_variance(self.variances)
        D[:p] = variance[:p] = np.nan
        if self.solution.dof > 1 or self.rule.trusts_u:
            refit = self._refit_means if is_constant(self.X) else self._refit_rows
            step = max(1, 2**16 // p) if is_constant(self.X) else 1
            for start in range(0, p, step):
                progress(start, p)
                stop = min(start + step, p)
                D[start:stop], variance[start:stop] = refit(start, stop)
        return D, variance

    def _refit_means(self, start: int, stop: int) -> tuple[Array, Array]:
        places = np.arange(self.fitted - 1)[:, None]
        others = places + (places >= np.arange(start, stop))
        profile = MeanProfile(self.y[others], self.v[others])
        tau2 = self.rule.tau2(profile)
        sums = profile.at(tau2)
        scale2 = self.rule.scale2(sums.chi2 / max(profile.dof, 1))
        variance = np.where(scale2 > 0, scale2, np.nan) * (self.v[start:stop] + tau2 + 1 / sums.weight)
        return (self.y[start:stop] - profile.origin) - sums.shift, variance

    def _refit_rows(self, start: int, stop: int) -> tuple[Array, Array]:
        D, variance = np.full((2, stop - start), np.nan)
        for place, row in enumerate(range(start, stop)):
            if self.solution.design.one_minus_leverage[row] > 0:
                order = np.append(np.delete(np.arange(self.fitted), row), row)
                X, y, v = self.X[order], self.y[order], self.v[order]
                rest = Comparison(X, y, v, self.rule, solve(X[:-1], y[:-1], v[:-1], self.rule))
                D[place], variance[place] = (
                    rest.differences()[-1],
                    rest.unilateral_variance(rest.variances)[-1],
                )
        return D, variance


def expand(D: Array, variance: Array, k: float, suffix: str = "") -> dict[str, Array]:
    """The columns u, U and En."""
    u = np.sqrt(variance)
    En = np.divide(D, k * u, out=np.full(D.shape, np.nan), where=u > 0)
    return {f"u{suffix}": u, f"U{suffix}": k * u, f"En{suffix}": En}
