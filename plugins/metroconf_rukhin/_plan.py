"""Everything about a region that does not depend on the measured values.

`mistrust` = k is measured from the stated uncertainties, whatever the weights; from equal ones where there is no u;
and from the estimated ones under run-variance. With the default weights it means max d / min d <= k^4. It does not
change G. Rows that share a variance take the geometric mean of their stated ones.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics import Array, WeightedDesign, f_quantile
from metroconf_rukhin._adjustment import Adjustment, adjustment, is_quick
from metroconf_rukhin._inversion import Index, sums
from metroconf_rukhin._refusal import Refusal
from metroconf_rukhin._remembering import remembered
from metroconf_rukhin._residual import ResidualForm, best_form, symmetric_matrix
from metroconf_rukhin._search import (
    Found,
    Progress,
    Witness,
    exact_quantile,
    near_worst,
    search,
    silent,
    tail_probability,
)
from metroconf_rukhin._space import MOST_UNITS, VANISHING, Space

Critical = Literal["worst-case", "asymptotic", "classical"]
T = TypeVar("T")

_LADDER = (1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, math.inf)
_SHORT_LADDER = (1.0, 1.5, 3.0, math.inf)
# Bakirov and Szekely (2006): up to this alpha, Student's t is conservative for unequal variances.
_STUDENT_ALPHA = 0.0832
_SMALLEST_TAIL = 0.99e-9
_WIDEST_WEIGHTS = 1e60
# t2 then grows as mistrust^4, and multiplies the rounding of that leverage.
_MOST_UNSEEN_MISTRUST = 1000
# A witness has a number for each row, so this bounds the memory.
_MOST_ROWS_REMEMBERED = 300


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`stated` holds the stated variances, and `groups` numbers the rows that share a true variance."""

    level: float
    stated: Array
    critical: Critical = "worst-case"
    mistrust: float = math.inf
    groups: Index | None = None
    residual_form: str | ArrayLike = "weights"
    error_covariance: ArrayLike | None = None
    with_ladder: bool = False
    progress: Progress = field(default=silent, compare=False)


class Spread(NamedTuple):
    """Estimates, shape (..., r), and values of the residual form, shape (...)."""

    estimate: Array
    form: Array


def log_volume(design: WeightedDesign, t2: float, log_moment: float) -> float:
    """(5.1), from the moment of order r/2 of the residual form."""
    half = design.X.shape[1] / 2
    ball = half * math.log(math.pi * t2) - math.lgamma(half + 1)
    return ball + float(np.linalg.slogdet(design.inverse_factor)[1]) + log_moment


class Plan:
    """The region (1.3) for a design, weights and settings. Each part is computed when first asked for."""

    def __init__(self, X: Array, weights: Array, settings: Settings) -> None:
        self.settings, self.alpha = settings, 1 - settings.level
        self.design = WeightedDesign(X, weights)
        self.rows, self.parameters = X.shape
        self.covariance = settings.stated
        if settings.error_covariance is not None:
            self.covariance = symmetric_matrix(settings.error_covariance, self.rows, "The error covariance")
        S = settings.residual_form
        if isinstance(S, str) and S == "best":
            optimal = self.covariance.ndim == 1 and is_constant(self.covariance * weights)
            S = "weights" if optimal else best_form(self.design, self.covariance)
        self.form = ResidualForm(self.design, S)
        #: The d that mistrust is measured from. Rows that share a variance share its stated value.
        self.base = weights * settings.stated
        if (groups := settings.groups) is not None:
            typical = sums(groups, np.log(settings.stated)) / np.bincount(groups)
            self.base = weights * np.exp(typical)[groups]

    @property
    def is_classical(self) -> bool:
        """Whether T is a multiple of F under the stated variances."""
        return self.form.inner is None and is_constant(self.base)

    @cached_property
    def classical_t2(self) -> float:
        """(2.3) with G = 1."""
        r, dof = self.parameters, self.rows - self.parameters
        log_scale = self.form.log_geometric_mean()
        return r * f_quantile(self.settings.level, r, dof) / dof * math.exp(-log_scale)

    @cached_property
    def adjustment(self) -> Adjustment:
        base, groups = self.base, self.settings.groups
        return self._once(
            lambda: adjustment(self.design, base, groups, self.settings.progress),
            "G",
            base / base.max(),
            groups,
        )

    @property
    def G(self) -> float | None:
        """G where it is needed, or costs next to nothing."""
        critical = self.settings.critical
        quick = self.parameters == 1 if critical == "classical" else is_quick(self.design)
        with suppress(Refusal):
            return self.adjustment.value if quick or critical == "asymptotic" else None
        return None

    @cached_property
    def unseen(self) -> Index:
        """The rows whose variance can grow without showing in the residual form."""
        seen, leverage = self.form.diagonal, self.design.leverage
        if (groups := self.settings.groups) is not None:
            seen, leverage = sums(groups, seen)[groups], sums(groups, leverage)[groups]
        return np.flatnonzero((seen == 0) & (leverage > 0))

    @cached_property
    def _space(self) -> Space:
        if max(self.design.weights.max() / self.design.weights.min(), _spread(self.base)) > _WIDEST_WEIGHTS:
            raise Refusal("The uncertainties differ by more than a factor of 1e30, too much for the search.")
        return Space(self.form, np.ones(self.rows) if self._forgets_base else self.base, self.settings.groups)

    @property
    def _is_unlimited(self) -> bool:
        return math.isinf(self.settings.mistrust) and self.settings.groups is None

    @property
    def _forgets_base(self) -> bool:
        """Rows merged to save time must be free to have equal d, if nothing holds them to what was stated."""
        return self._is_unlimited and self.rows > MOST_UNITS and not is_constant(self.base)

    @cached_property
    def mistrusts(self) -> list[float]:
        """The one asked for, then the others of the sensitivity table, which large designs go without."""
        ladder: Sequence[float] = ()
        if self.settings.with_ladder and self.settings.critical == "worst-case" and not self._forgets_base:
            cost = 0.0 if self._is_student(self.alpha) else self._space.cost
            ladder = _LADDER if cost < 4e5 else _SHORT_LADDER if cost < 2e6 else ()
        return list(dict.fromkeys([self.settings.mistrust, *ladder]))

    def _is_student(self, alpha: float) -> bool:
        balanced = self.parameters == 1 and is_constant(self.design.leverage)
        equal = self._forgets_base or is_constant(self.base)
        return balanced and equal and self.form.inner is None and alpha <= _STUDENT_ALPHA

    def _once(self, work: Callable[[], T], *question: object) -> T:
        """For work that depends only on the design and the question."""
        if self.rows > _MOST_ROWS_REMEMBERED:
            return work()
        return remembered((self.design.X, self.design.weights, *question), work)

    def _once_in_space(self, work: Callable[[Space], T], *question: object) -> T:
        space = self._space
        return self._once(
            lambda: work(space), self.form.inner, space.base, space.unit, space.coarse, *question
        )

    def _search(self, alpha: float, mistrusts: Sequence[float]) -> Found:
        if min(alpha, 1 - alpha) < _SMALLEST_TAIL:
            raise Refusal("The worst case cannot be computed accurately at a level within 1e-9 of 0 or 1.")
        if self.unseen.size and _MOST_UNSEEN_MISTRUST < mistrusts[0] < math.inf:
            raise Refusal(f"With a row of leverage 1, mistrust can be at most {_MOST_UNSEEN_MISTRUST}.")
        r, dof = self.parameters, self.rows - self.parameters
        stated = Witness(r * f_quantile(1 - alpha, r, dof) / dof, np.ones(self.rows))
        if self._is_student(alpha):
            return Found([stated] * len(mistrusts))
        known = {math.inf: Witness(math.inf, stated.d)} if self.unseen.size else {}
        if 1 in mistrusts and not self.is_classical:
            ones = np.ones(self._space.size)
            t2 = exact_quantile(self._space, ones, alpha, float(self._space.guess(ones)))[0]
            stated = Witness(t2, self._space.base)
        known[1] = stated
        found = Found([])
        if wanted := [mistrust for mistrust in mistrusts if mistrust not in known]:
            found = self._once_in_space(
                lambda space: search(space, alpha, wanted, progress=self.settings.progress),
                "search",
                alpha,
                wanted,
            )
            known |= dict(zip(wanted, found.witnesses, strict=True))
        witnesses = [known[mistrust] for mistrust in mistrusts]
        return Found(witnesses) if mistrusts[0] not in wanted else replace(found, witnesses=witnesses)

    @cached_property
    def found(self) -> Found:
        """The worst case for each of `mistrusts`."""
        return self._search(self.alpha, self.mistrusts)

    @property
    def witness(self) -> Witness:
        return self.found.witnesses[0]

    @cached_property
    def t2(self) -> float:
        if self.settings.critical == "worst-case":
            return self.witness.t2
        return self.classical_t2 * (self.adjustment.value if self.settings.critical == "asymptotic" else 1)

    @property
    def quick_t2(self) -> float:
        """For comparing plans, and for figures that claim no guarantee."""
        is_simple = (
            self.parameters == 1 and self._is_unlimited and self.form.inner is None and self.rows <= 30
        )
        if not is_simple or self._is_student(self.alpha) or self.unseen.size or not 1e-4 < self.alpha < 0.5:
            return self.t2
        return self._once_in_space(lambda space: near_worst(space, self.alpha), "near", self.alpha) or self.t2

    def ladder(self) -> list[tuple[float, float]]:
        """Mistrust and t2, both rising, through the t2 in use."""
        values = np.array([witness.t2 for witness in self.found.witnesses])
        mistrusts = np.array(self.mistrusts)
        values = np.where(mistrusts < mistrusts[0], np.minimum(values, values[0]), values)
        order = np.argsort(mistrusts)
        return list(
            zip(mistrusts[order].tolist(), np.maximum.accumulate(values[order]).tolist(), strict=True)
        )

    def least_favourable_variances(self) -> Array:
        """The s_j^2 of the witness, the largest being 1."""
        variances = self.witness.d / self.design.weights
        return variances / variances.max()

    def shares(self) -> Array:
        """Each row's share of the witness's weighted variance, with those that stand for zero set to it."""
        d = self.witness.d
        if math.isinf(self.settings.mistrust):
            part = d * self.form.diagonal
            d = np.where((part > 1e4 * VANISHING * part.max()) | (d > 1e-8 * d.max()), d, 0.0)
        return d / d.sum()

    def lowest_coverage(self) -> float:
        """Of the region in use, as far as the search can tell."""
        one_row_suffices = self._is_unlimited and (self.design.leverage > self.t2 * self.form.diagonal).any()
        if one_row_suffices or math.isinf(self.witness.t2):
            return 0.0
        miss = tail_probability(self.form, self.witness.d, self.t2, self.alpha)
        # The variances that are worst at the level reached so far are worse still for this t2.
        for _ in range(4 if self._space.cost < 4e5 else 1):
            if not 1e-6 < miss < 0.99:
                break
            d = self._search(miss, [self.settings.mistrust]).witnesses[0].d
            before, miss = miss, max(miss, tail_probability(self.form, d, self.t2, miss))
            if miss < before * (1 + 1e-3):
                break
        return 1 - miss

    def expected_volume(self, t2: float, scale: float = 1.0) -> float | None:
        """(5.1) under `scale` times the error covariance; None where there are too many rows to compute it."""
        moment = self.form.log_moment(self.covariance, self.parameters / 2)
        if moment is None or scale <= 0:
            return None
        value = log_volume(self.design, t2, moment) + self.parameters / 2 * math.log(scale)
        return math.exp(value) if value < 700 else math.inf

    def spread(self, y: Array) -> Spread:
        estimate, residuals = self.design.fit(y)
        return Spread(estimate, self.form.value(residuals))

    def variance_scale(self, form: float) -> float:
        """The factor on the stated variances that the residuals suggest; unbiased if one factor is right."""
        return form / float(self.design.weights * self.settings.stated @ self.form.diagonal)

    def estimate_covariance(self, form: float) -> Array:
        """For weights 1/u^2 and S = Q, (1.2) divided by p - r."""
        half = self.design.estimator * np.sqrt(self.settings.stated)
        return self.variance_scale(form) * half @ half.T


def _spread(values: Array) -> float:
    return float(values.max()) / float(values.min())


def is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-12 * values.max())
