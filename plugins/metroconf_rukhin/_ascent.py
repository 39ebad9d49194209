"""Projected L-BFGS ascent of the quantile of T, for many starts at once."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf_rukhin._inversion import Index, Rule, solve_quantiles
from metroconf_rukhin._space import Space

_MEMORY = 7


class Points(NamedTuple):
    """Choices of variances. `family` says which limit on mistrust each keeps to."""

    family: Index
    rho: Array
    log_t2: Array
    gradient: Array

    def take(self, rows: Index | NDArray[np.bool_]) -> "Points":
        return Points(self.family[rows], self.rho[rows], self.log_t2[rows], self.gradient[rows])

    def joined(self, other: Self) -> "Points":
        return Points(*map(np.concatenate, zip(self, other, strict=True)))  # type: ignore[arg-type]


def _direction(gradient: Array, metric: Array, moves: Array, changes: Array, scale: Array) -> Array:
    """The two-loop recursion, newest pair first. Pairs without curvature are passed over."""
    curvature = np.vecdot(moves, changes)
    sizes = np.vecdot(changes * metric, changes)
    usable = curvature > 1e-6 * np.sqrt(sizes * np.vecdot(moves / metric, moves))
    inverse = np.divide(1.0, curvature, out=np.zeros(curvature.shape), where=usable)
    np.divide(curvature[0], sizes[0], out=scale, where=usable[0])
    scaled, direction, factors = moves * inverse[:, :, None], gradient.copy(), []
    for move, change in zip(scaled, changes, strict=True):
        factors.append(np.vecdot(move, direction)[:, None])
        direction -= factors[-1] * change
    direction *= metric * scale[:, None]
    for k in reversed(range(len(factors))):
        direction += factors[k] * moves[k] - np.vecdot(changes[k], direction)[:, None] * scaled[k]
    return direction


def ascend(
    space: Space,
    start: Points,
    bounds: tuple[Array, Array],
    alpha: float,
    rule: Rule,
    *,
    tolerance: Array,
    steps: int,
    rivals: Array | None = None,
) -> Points:
    """Climb from each start until the gain expected in log t2 is below its family's tolerance.

    `start.log_t2` is a guess. With `rivals`, each family's best value so far, a climb that has little
    prospect of reaching the best is abandoned.
    """
    within = 0.05 if rivals is not None else 1e-4
    first = solve_quantiles(space.tail, start.rho, start.log_t2, alpha, rule, within=within)
    result = Points(start.family, start.rho.copy(), first.log_t2, first.gradient)
    live = np.flatnonzero(np.isfinite(first.log_t2))
    family, rho, value, gradient = result.take(live)
    slack, stride, scale = first.slack[live], np.ones(len(live)), np.zeros(len(live))
    moves, changes = np.zeros((2, 1, *rho.shape))
    visible, best = space.visible, None if rivals is None else rivals.copy()
    for step in range(steps if live.size else 0):
        lower, upper = bounds[0][family], bounds[1][family]
        # A unit's variance starts to matter when its part in the residual form nears the largest part.
        natural = np.minimum((rho * visible).max(axis=1, keepdims=True) / visible, upper)
        reach = rho + 0.2 * natural
        metric = natural * reach / space.counts
        free = np.where(gradient > 0, rho < upper, rho > lower)
        uphill = gradient * free
        if step == 0:
            scale = 0.25 / np.maximum(np.abs(uphill * metric / reach).max(axis=1), 0.02 / space.rows)
        direction = _direction(uphill, metric, moves * free, changes * free, scale)
        prospect = np.vecdot(uphill, direction)
        going = (prospect > tolerance[family]) & (stride > 1e-3)
        if best is not None and step > 2:
            np.maximum.at(best, family, value - slack)
            going &= value + 30 * prospect + 0.3 / step**2 > best[family]
        if not going.all():
            if not going.any():
                break
            state = live, family, rho, value, gradient, slack, stride, scale, direction, lower, upper, reach
            live, family, rho, value, gradient, slack, stride, scale, direction, lower, upper, reach = (
                array[going] for array in state
            )
            moves, changes = moves[:, going], changes[:, going]

        # A sizeable variance does not vanish in one step, which would leap over a maximum on the way.
        lower = np.where(rho > 0.3 * reach, np.maximum(lower, rho / 4), lower)
        longest = (np.abs(np.clip(direction, lower - rho, upper - rho)) / reach).max(axis=1)
        trial = np.clip(rho + (stride / np.maximum(1, 1.5 * longest))[:, None] * direction, lower, upper)
        move = trial - rho
        guess = value + np.clip(np.vecdot(gradient, move) / 2, 0, 0.5)
        new = solve_quantiles(
            space.tail, trial, guess, alpha, rule, within=0.15, floor=value - slack, steps=8
        )
        better = new.log_t2 > value - slack
        change = np.where(np.isfinite(new.log_t2)[:, None], gradient - new.gradient, 0.0)
        moves = np.concatenate([move[None], moves[: _MEMORY - 1]])
        changes = np.concatenate([change[None], changes[: _MEMORY - 1]])
        scale = np.where(better & (np.vecdot(move, change) <= 0), 3 * scale, scale)
        stride = np.where(better, np.minimum(1, 3 * stride), stride / 3)
        rho, gradient = (
            np.where(better[:, None], trial, rho),
            np.where(better[:, None], new.gradient, gradient),
        )
        value, slack = np.where(better, new.log_t2, value), np.where(better, new.slack, slack)
        result.rho[live], result.log_t2[live], result.gradient[live] = rho, value, gradient
    return result
