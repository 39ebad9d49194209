"""The search for the variances under which the level's quantile of T is greatest.

With A an orthonormal basis of Q^(1/2) X, d_j = q_j s_j^2 and e ~ N(0, diag(d)), the region for S = Q misses when T
= |A'e|^2 / (|e|^2 - |A'e|^2) exceeds t2. The search climbs from many starts, then lets marginal rows join and
leave. It uses no random numbers, and does not depend on the values, the unit or the order of the rows. For an
equally weighted mean at levels from 91.7 %, the answer is Student's t (Bakirov and Szekely 2006).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from metroconf.numerics import Array
from metroconf_rukhin._ascent import Points, ascend
from metroconf_rukhin._inversion import Index, make_rule, solve_quantiles
from metroconf_rukhin._refusal import Refusal
from metroconf_rukhin._residual import ResidualForm
from metroconf_rukhin._space import Space, ranking
from metroconf_rukhin._starts import distinct, fitted, neighbours, profiles

Progress = Callable[[float], None]

# Nanoseconds, by the estimate of `Space.cost`: no clock is read, so results do not depend on the machine.
_BUDGET = 1e10
_EVALUATIONS = 1500


def silent(fraction: float) -> None:
    """Discard a report of progress."""


@dataclass(frozen=True)
class Witness:
    """The d of each row, and the level's quantile of T under it."""

    t2: float
    d: Array


@dataclass(frozen=True)
class Found:
    """A witness for each mistrust; whether size limited the search; the first t2's relative error."""

    witnesses: list[Witness]
    cut_short: bool = False
    error: float = 0.0


def tail_probability(form: ResidualForm, d: Array, t2: float, near: float = 1e-6) -> float:
    """P(T > t2) under d, to about ten digits if it is `near` this size or larger."""
    space = Space(form, np.maximum(d, 1e-100 * d.max()), np.zeros(len(d), dtype=np.intp), merge=False)
    rule = make_rule(space.rows, space.parameters, near, 10)
    return float(np.clip(space.tail(np.ones((1, 1)), np.array([t2]), rule).probability[0], 0, 1))


def exact_quantile(space: Space, rho: Array, alpha: float, guess: float) -> tuple[float, float]:
    """The quantile under rho by a finer rule than the search's, and how far it is from the guess in log t2."""
    if space.rounded:
        whole = np.zeros(space.rows, dtype=np.intp)
        space, rho = Space(space.form, space.variances(rho), whole, merge=False), np.ones(1)
    rule = make_rule(space.rows, space.parameters, alpha, 12)
    # The factor changes nothing but the rounding, which the comparison with the guess then brings to light.
    found = solve_quantiles(space.tail, 3 * rho[None], np.array([guess]), alpha, rule, within=1e-4)
    if not np.isfinite(found.log_t2[0]):
        raise Refusal("Double precision cannot give the critical value for these weights at this level.")
    return math.exp(found.log_t2[0]), abs(float(found.log_t2[0]) - guess)


def _leaders(family: Index, score: Array, quota: Index) -> Index:
    """The positions of each family's highest scores, best first."""
    order = np.lexsort((-score, family))
    place = np.arange(len(order)) - np.searchsorted(family[order], family[order])
    return order[(place < quota[family[order]]) & np.isfinite(score[order])]


class _Search:
    """Several limits on mistrust, searched side by side. The first gets most of the effort."""

    def __init__(self, space: Space, alpha: float, mistrusts: Sequence[float], effort: float) -> None:
        self.space, self.alpha, self.effort = space, alpha, effort
        self.lower, self.upper = map(np.array, zip(*(space.bounds(k, alpha) for k in mistrusts), strict=True))
        self.families = np.arange(len(mistrusts))
        self.rough = make_rule(space.rows, space.parameters, alpha, 4)
        self.best = np.full(len(mistrusts), -np.inf)
        self.simple = space.parameters == 1 and space.form.inner is None

    def quota(self, first: float, others: float) -> Index:
        return np.ceil(np.where(self.families == 0, first, others) * self.effort).astype(np.intp)

    def climb(self, family: Index, rho: Array, guess: Array) -> Points:
        start = Points(family, rho, guess, rho)
        tolerance = np.full(len(self.families), 2e-5)
        bounds = self.lower, self.upper
        points = ascend(
            self.space, start, bounds, self.alpha, self.rough, tolerance=tolerance, steps=40, rivals=self.best
        )
        # The climb's values are extrapolated, too loosely to rank maxima that are nearly level.
        points = points.take(np.isfinite(points.log_t2))
        values = solve_quantiles(
            self.space.tail, points.rho, points.log_t2, self.alpha, self.rough, within=0.01
        )
        np.maximum.at(self.best, points.family, values.log_t2)
        return points._replace(log_t2=values.log_t2)

    def promise(self, family: Index, rho: Array, log_t2: Array) -> Array:
        """The chance of a miss at the family's t2 so far: one evaluation, where a quantile takes several."""
        probability = self.space.tail(rho, np.exp(log_t2[family]), self.rough).probability
        return np.round(probability / self.alpha, 8)

    def explore(self) -> Points:
        space = self.space
        directions = math.ceil(self.effort * (40 if space.size <= 60 else 12 + 2 * space.parameters))
        shapes, source = profiles(space, directions, 1.25 if self.effort >= 1 else 2.0)
        starts = []
        for index, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            rho = shapes / space.mean_base if np.isinf(upper[0]) else shapes
            rho = fitted(space, rho, lower, upper)
            kept = distinct(np.round(np.log(rho), 8))
            kept = kept if index == 0 else kept[:: 1 + len(kept) // 100]
            starts.append((np.full(len(kept), index), rho[kept], source[kept]))
        family, rho, source = map(np.concatenate, zip(*starts, strict=True))

        guess = space.guess(rho)
        spread = (rho @ space.counts) / rho.max(axis=1)
        scouts = np.union1d(
            _leaders(family, np.round(guess, 8), np.ones_like(self.families)),
            _leaders(family, np.round(guess + np.log(spread) / 2, 8), np.ones_like(self.families)),
        )
        first = solve_quantiles(space.tail, rho[scouts], guess[scouts], self.alpha, self.rough, within=0.3)
        level = np.full(len(self.families), -np.inf)
        np.maximum.at(level, family[scouts], first.log_t2)
        level = np.where(np.isfinite(level), level, guess.max())
        score = self.promise(family, rho, level)
        chosen = np.union1d(
            self.most_promising(family, rho, score, self.quota(5, 2) if self.simple else self.quota(16, 4)),
            scouts[(family[scouts] == 0) | (score[scouts] >= 0.7)],
        )
        if not self.simple:
            # The best start of each direction, since maxima in other directions are out of a climb's reach.
            own = np.flatnonzero(family == 0)
            own = own[_leaders(source[own], score[own], np.ones(source.max() + 1, dtype=np.intp))]
            chosen = np.union1d(chosen, own[_leaders(family[own], score[own], self.quota(12, 0))])
        return self.climb(family[chosen], rho[chosen], level[family[chosen]])

    def supports(self, family: Index, rho: Array) -> Index:
        """The first of the points that have variance in the same units."""
        height = rho * self.space.visible
        inside = (rho > 1.5 * self.lower[family]) & (height > 1e-3 * height.max(axis=1, keepdims=True))
        return distinct(np.column_stack([family, inside]))

    def most_promising(self, family: Index, rho: Array, score: Array, quota: Index) -> Index:
        order = np.argsort(-score, kind="stable")
        order = order[self.supports(family[order], rho[order])]
        return order[_leaders(family[order], score[order], quota)]

    def summits(self, points: Points, quota: Index, margin: float) -> Points:
        """The best few different points of each family."""
        points = points.take(points.log_t2 >= self.best[points.family] - margin)
        return points.take(self.most_promising(points.family, points.rho, np.round(points.log_t2, 8), quota))

    def hop(self, points: Points, active: Index) -> Points:
        """Climb from the neighbours of the best points, and from the best of the other families."""
        tops = self.summits(points, self.quota(1, 1) if self.simple else self.quota(3, 1), 0.1)
        starts = []
        for index in active:
            lower, upper = self.lower[index], self.upper[index]
            width, tried = (2, 2) if self.simple or index else (6, 8)
            for place, top in enumerate(tops.rho[tops.family == index]):
                joined, others = neighbours(self.space, top, lower, upper, width)
                # A newcomer seldom pays before the others have adjusted, so the likeliest are always tried.
                certain = np.arange(len(joined)) < (tried if place == index == 0 else 0)
                starts.append((np.full(len(joined), index), joined, certain))
                starts.append((np.full(len(others), index), others, np.zeros(len(others), dtype=bool)))
            if not self.simple:
                others = fitted(self.space, tops.rho[tops.family != index], lower, upper)
                starts.append((np.full(len(others), index), others, np.zeros(len(others), dtype=bool)))
        family, rho, certain = map(np.concatenate, zip(*starts, strict=True))
        if not len(family):
            return points
        score = np.where(certain, -np.inf, self.promise(family, rho, self.best))
        chosen = self.most_promising(
            family, rho, score, self.quota(3, 1) if self.simple else self.quota(10, 2)
        )
        chosen = np.union1d(chosen, np.flatnonzero(certain))
        return points.joined(self.climb(family[chosen], rho[chosen], self.best[family[chosen]]))

    def polish(self, points: Points) -> Points:
        rule = make_rule(self.space.rows, self.space.parameters, self.alpha, 9)
        tolerance = np.where(self.families == 0, 1e-13, 1e-8)
        start = self.summits(points, self.quota(4, 1), 1e-3)
        bounds, steps = (self.lower, self.upper), math.ceil(20 + 180 * min(self.effort, 1))
        points = ascend(self.space, start, bounds, self.alpha, rule, tolerance=tolerance, steps=steps)
        points = points.take(_leaders(points.family, np.round(points.log_t2, 9), np.ones_like(self.families)))
        for index, family in enumerate(points.family):
            if np.isinf(self.upper[family, 0]):
                self._settle(points, index, self.lower[family])
        return points

    def _settle(self, points: Points, index: int, lower: Array) -> None:
        """Undo the drift in scale, and keep to the bound h / (1 - h), which low levels reach only in a limit."""
        space, rho = self.space, points.rho[index]
        rho[:] = np.where(rho > lower, np.maximum(rho / (rho * space.visible).max(), lower), lower)
        alone = np.where(space.counts == 1, space.leverage / space.visible, 0.0)
        top = ranking(alone)[0]
        if alone[top] > math.exp(points.log_t2[index]):
            rho[:] = lower
            rho[top], points.log_t2[index] = 1 / space.visible[top], math.log(alone[top])


def near_worst(space: Space, alpha: float) -> float:
    """The worst t2 of a common mean to about three digits, without a search; 0 if none is found.

    The worst case has variance in the heaviest rows only, nearly in proportion to their leverage less a constant.
    """
    leverage = space.leverage / space.mean_base
    cuts = np.sort(leverage)[:-1, None, None] * (1 - 1e-9)
    shapes = (leverage >= cuts) * (leverage - cuts * np.array([0, 0.3, 0.55, 0.75])[:, None])
    rho = fitted(space, shapes.reshape(-1, space.size) / space.mean_base, *space.bounds(math.inf, alpha))
    rule, log_t2 = make_rule(space.rows, 1, alpha, 3), float(space.guess(rho).max()) + 1
    # Newton's method for whichever shape misses most often at the t2 so far.
    for _ in range(8):
        probability, slope, _ = space.tail(rho, np.full(len(rho), math.exp(log_t2)), rule)
        worst, steepest = probability.max(), slope[probability.argmax()]
        if not (0 < worst < 1 and steepest < 0):
            break
        log_t2 += float(np.clip((excess := math.log(worst / alpha)) * worst / -steepest, -2, 2))
        if abs(excess) < 0.03:
            return math.exp(log_t2)
    return 0.0


def search(
    space: Space,
    alpha: float,
    mistrusts: Sequence[float],
    *,
    effort: float = 1.0,
    progress: Progress = silent,
) -> Found:
    """The worst case under each mistrust; the first is converged to about ten digits, the others to six."""
    affordable = min(1.0, _BUDGET / (_EVALUATIONS * space.cost))
    state = _Search(space, alpha, mistrusts, effort * affordable)
    progress(0.05)
    points, active = state.explore(), state.families
    for turn in range(math.ceil(6 * state.effort)):
        progress(0.9 - 0.4 / (1 + turn))
        before = state.best.copy()
        if not np.isfinite(before).all():
            break
        points = state.hop(points, active)
        active = np.flatnonzero(state.best > before + 1e-4)
        if not active.size:
            break
    progress(0.9)
    points = state.polish(points)
    if len(points.family) < len(mistrusts):
        raise Refusal("Double precision cannot give the critical value for these weights at this level.")

    # What is allowed under less mistrust is allowed under more.
    limits = np.array(mistrusts)
    chosen = [int(np.where(limits <= limit, points.log_t2, -np.inf).argmax()) for limit in limits]
    chosen = [i if points.log_t2[j] < points.log_t2[i] + 1e-8 else j for i, j in enumerate(chosen)]
    witnesses = [Witness(math.exp(points.log_t2[i]), space.variances(points.rho[i])) for i in chosen]
    t2, error = exact_quantile(space, points.rho[chosen[0]], alpha, float(points.log_t2[chosen[0]]))
    witnesses[0] = Witness(t2 if space.rounded else max(t2, witnesses[0].t2 * (1 - 1e-12)), witnesses[0].d)
    progress(1.0)
    return Found(
        witnesses, space.coarse or space.rounded or affordable < 0.5, 0.0 if space.rounded else error
    )
