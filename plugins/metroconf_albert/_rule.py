"""When the rule may first stop, and its sequence a_n.

With m parameters, k quantities and the residual sum of squares E_n, the rule stops at the first n with E_n / n <=
d^2 lambda_n / a_n (2.7). The printed rule may stop from n = m + 1, and its a_n is the chi-square percentile a. The
calibrated rule may stop from n = m + 5, with

    a_n = k F(k, n - m) n / (n - m) (1 + c / (n - m + 1)),

which falls to a. The margin c starts at 3 for one parameter and 8 for more. It is raised until the exact coverage
is at least the level at every d / sigma, when lambda_n grows in proportion to n.
"""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, chdtri, fdtri

from metroconf.numerics import Array
from metroconf_albert._goal import Goal
from metroconf_albert._stopping import StoppingTime

RuleName: TypeAlias = Literal["calibrated", "printed"]

_LEAST_DOF = 5
# As d / sigma -> 0 any margin above 1.18 will do when lambda_n grows as n. Covariates make it grow in fits
# and starts: on lines with random x a margin of 3 covered as little as 94.0 % for 95 %, and 8 held the level.
_LEAST_MARGIN, _LEAST_MARGIN_WITH_COVARIATES = 3, 8
#: The recursion's steps in a search over d / sigma: at least, and at most.
SEARCH_STEPS = (300, 3000)


@dataclass(frozen=True)
class Rule:
    """`first` is the least sample size; `margin` is None for the printed rule."""

    parameters: int
    dimensions: int
    level: float
    first: int
    margin: int | None

    @classmethod
    def checked(cls, goal: Goal, name: RuleName, min_observations: int | None) -> "Rule":
        if name not in get_args(RuleName):
            raise ValueError(f"rule must be calibrated or printed; found {name!r}")
        least = 1 if min_observations is None else min_observations
        if not isinstance(least, numbers.Integral) or not 1 <= least <= 10**6:
            raise ValueError(f"min_observations must be a whole number from 1 to 1,000,000; found {least!r}")
        m, k = goal.parameters, goal.dimensions
        if name == "printed":
            return cls(m, k, goal.level, max(m + 1, least), None)
        return cls(m, k, goal.level, max(m + _LEAST_DOF, least), _calibrated_margin(m, k, goal.level))

    def critical(self, n: ArrayLike) -> Array:
        """a_n, for n above the number of parameters."""
        count = np.asarray(n, dtype=float)
        if self.margin is None:
            return np.full(count.shape, chdtri(self.dimensions, 1 - self.level))
        dof = count - self.parameters
        fixed_sample = self.dimensions * fdtri(self.dimensions, dof, self.level) * count / dof
        return fixed_sample * (1 + self.margin / (dof + 1))

    def limits(self, n: ArrayLike, precision: Array) -> Array:
        """The rule stops when E_n <= d^2 times this (2.7)."""
        return np.asarray(n) * precision / self.critical(n)

    def forecast(self, n: int, scatter: float) -> int:
        """The sample size at which the rule stops if s stays and lambda_n grows as n.

        `scatter` is s^2 / (d^2 lambda_n) now.
        """

        def stops(later: int) -> bool:
            return bool(scatter * n / later * (1 - self.parameters / later) * self.critical(later) <= 1)

        low = max(n, self.first - 1)
        # The answer lies just above what a known sigma needs, so the search is as short at every n.
        guess = min(scatter * n * float(chdtri(self.dimensions, 1 - self.level)), 1e300)
        if guess > 1e9:
            return int(guess)
        low, step = max(low, int(guess) - 2 * self.parameters - 1), 1
        while not stops(low + step):
            low, step = low + step, 2 * step
        while step > 1:
            step //= 2
            low += 0 if stops(low + step) else step
        return low + 1


class Search(NamedTuple):
    """The greatest chance of a miss over all rho from `least_rho` up, or 1 - level if that is greater."""

    miss: float
    least_rho: float


def search(
    rule: Rule, first: int, precision: Array, miss: Callable[[NDArray[np.intp], float], Array]
) -> Search:
    """Search (7.18) over rho. ``miss(steps, rho)`` is the chance that the region misses at those steps."""
    alpha = 1 - rule.level
    n = first + np.arange(len(precision))
    limits = rule.limits(n, precision)
    time = StoppingTime(first - rule.parameters, limits)
    least = float(chdtri(n[-1] - rule.parameters, 1e-5) / limits[-1])
    # From here on even the first region that can be given holds the level.
    most = float(chdtri(rule.dimensions, alpha) / precision[0])
    worst = alpha
    for rho in np.exp(np.arange(math.log(least), math.log(most), 0.03)):
        chances = time.probabilities(rho)
        chances[-1] += time.beyond(rho)
        steps = np.flatnonzero(chances > 1e-9 * alpha)
        worst = max(worst, float(chances[steps] @ miss(steps, rho)))
    return Search(worst, least)


@lru_cache(maxsize=256)
def search_even_design(rule: Rule) -> Search:
    """For lambda_n in proportion to n, as for a mean."""
    steps = min(SEARCH_STEPS[0] + 10 * (rule.parameters - 1), SEARCH_STEPS[1])
    n = rule.first + np.arange(steps, dtype=float)
    return search(rule, rule.first, n, lambda at, rho: chdtrc(rule.dimensions, rho * n[at]))


def _calibrated_margin(parameters: int, dimensions: int, level: float) -> int:
    """The margin, raised until the rule holds its level on an even design."""
    margin = _LEAST_MARGIN if parameters == 1 else _LEAST_MARGIN_WITH_COVARIATES
    while (
        search_even_design(Rule(parameters, dimensions, level, parameters + _LEAST_DOF, margin)).miss
        > 1 - level
    ):
        margin += max(1, margin // 4)
    return margin
