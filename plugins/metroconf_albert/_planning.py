"""What Theorem 7.1 says of a design before anything is measured."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc

from metroconf.numerics import Array, WeightedDesign
from metroconf_albert._goal import Goal, Shape, eigenvalues, positive
from metroconf_albert._rule import SEARCH_STEPS, Rule, RuleName, Search, search, search_even_design
from metroconf_albert._sequential import design
from metroconf_albert._stopping import StoppingTime
from metroconf_albert._updating import lower_root, repeated

#: The recursion takes one step for each observation; this many take seconds.
_LONGEST_PLAN = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """The distribution of the sample size N and the coverage, under normal errors, to about 1e-6.

    Attributes
    ----------
    coverage : float
        The chance that the region holds the truth (7.1).
    mean_n, sd_n : float
    known_sigma_n : int
        The fixed sample size that would do if sigma were known.
    n, probability : array
        The sample sizes, up to one that is passed with a chance below 1e-12, and the chance of each.
    coverage_lower, coverage_upper : array
        The bounds (7.6) on the coverage when its series is cut after each n.
    """

    coverage: float
    mean_n: float
    sd_n: float
    known_sigma_n: int
    n: NDArray[np.int64]
    probability: Array
    coverage_lower: Array
    coverage_upper: Array

    def quantile(self, probability: float) -> int:
        """The least sample size by which the rule has stopped with this probability."""
        if not 0 < probability < 1:
            raise ValueError(f"probability must be between 0 and 1; found {probability!r}")
        return int(self.n[np.searchsorted(np.cumsum(self.probability[:-1]), probability)])


class _Terms(NamedTuple):
    """n, lambda_n and the eigenvalues of Sigma_n, from the n at which the design has full rank."""

    n: NDArray[np.int64]
    precision: Array
    spectrum: Array

    def between(self, first: int, last: int) -> "_Terms":
        kept = (first <= self.n) & (self.n <= last)
        return _Terms(self.n[kept], self.precision[kept], self.spectrum[kept])


def _terms(goal: Goal, rule: Rule, X: Array, steps: int, rho: float | None = None) -> _Terms:
    """Enough for so many steps of the rule, or for it to have stopped at this rho."""
    parts, taken = [], 0
    for _, fits in repeated(goal, X):
        parts.append((fits.n, fits.precision, eigenvalues(fits.root)))
        taken += int((fits.n >= rule.first).sum())
        if taken >= steps:
            break
        if (
            rho is not None
            and taken > 2
            and _going_on(rule, fits.n[-1:], fits.precision[-1:], rho)[0] < 1e-12
        ):
            break
    return _Terms(*map(np.concatenate, zip(*parts, strict=True)))


def _going_on(rule: Rule, n: NDArray[np.int64], precision: Array, rho: float) -> Array:
    """An upper bound on Q_n."""
    return chdtrc(n - rule.parameters, rho * rule.limits(n, precision))


def rough_sample_size(goal: Goal, X: Array, sigma: float) -> float:
    """The n at which a known sigma would stop, if lambda_n grows as it does over one pass of the design."""
    root = lower_root(goal.G @ WeightedDesign(X).inverse_factor)
    return goal.critical * (sigma / goal.size) ** 2 * len(X) / float(goal.precision(root[None])[0])


def search_design(goal: Goal, rule: Rule, X: Array) -> Search:
    """The least favourable d / sigma for this design, repeated."""
    if X.shape[1] == 1 and (np.abs(X) == abs(X[0, 0])).all():
        return Search(search_even_design(rule).miss, 0.0)
    steps = int(np.clip(2 * len(X), *SEARCH_STEPS))
    terms = _terms(goal, rule, X, steps)
    first = max(rule.first, int(terms.n[0]))
    _, precision, spectrum = terms.between(first, first + steps - 1)
    return search(rule, first, precision, lambda at, rho: goal.miss(spectrum[at], precision[at], rho))


def plan(
    X: ArrayLike | None = None,
    *,
    size: float,
    sigma: float,
    shape: Shape = "axis",
    G: ArrayLike | None = None,
    level: float = 0.95,
    rule: RuleName = "calibrated",
    min_observations: int | None = None,
) -> Plan:
    """How many observations Albert's rule will take, and how often its region will cover (Theorem 7.1).

    Parameters
    ----------
    X : array, shape (p, m), optional
        Rows of the design in time order, repeated for as long as the rule goes on. By default, a mean.
    sigma : float
        A guess of the standard deviation of one observation.
    size, shape, G, level, rule, min_observations
        As in `Sequential`.

    Returns
    -------
    Plan

    Raises
    ------
    ValueError
        For bad arguments, and where the rule would take more than about 20,000 observations.
    """
    rows = np.ones((1, 1)) if X is None else design(X)
    goal = Goal.checked(rows.shape[1], size, shape, G, level)
    stopping = Rule.checked(goal, rule, min_observations)
    rho = (goal.size / positive("sigma", sigma)) ** 2
    rough = rough_sample_size(goal, rows, sigma)
    known = _terms(goal, stopping, rows, _LONGEST_PLAN * 11 // 10, rho)
    terms = known.between(stopping.first, int(known.n[-1]))
    ended = np.flatnonzero(_going_on(stopping, terms.n, terms.precision, rho)[:-1] < 1e-12)
    if not ended.size:
        raise ValueError(
            f"this size needs about {max(rough, _LONGEST_PLAN):,.6g} observations or more, and the "
            f"exact distribution is computed up to about {_LONGEST_PLAN:,}. "
            "Check that size and sigma are in the same unit"
        )
    n, precision, spectrum = terms.between(0, int(terms.n[ended[0] + 1]))
    chances = StoppingTime(int(n[0]) - goal.parameters, stopping.limits(n, precision)).probabilities(rho)
    chances /= chances.sum()
    covers = 1 - goal.miss(spectrum, precision, rho)
    going_on = _sums_after(chances)  # Q_n
    lower = covers[0] + np.cumsum(np.diff(covers) * going_on[:-1])  # (7.5)
    mean = float(chances @ n)
    return Plan(
        coverage=float(chances @ covers),
        mean_n=mean,
        sd_n=math.sqrt(chances @ (n - mean) ** 2),
        known_sigma_n=int(known.n[np.argmax(rho * known.precision >= goal.critical)]),
        n=n[:-1],
        probability=chances[:-1],
        coverage_lower=lower,
        coverage_upper=np.minimum(lower + _sums_after(going_on)[:-1], 1.0),
    )


def _sums_after(values: Array) -> Array:
    return np.append(np.cumsum(values[:0:-1])[::-1], 0.0)
