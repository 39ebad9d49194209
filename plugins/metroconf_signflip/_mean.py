"""The interval for a common mean.

With z the scores at a candidate m, P(m) is the share of the sign patterns e for which |sum e z| >= |sum z|. The
interval is the shortest that holds every m with P(m) > 1 - level. Each limit is found to about a millionth of the
length, and always on the safe side.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, in_slices
from metroconf_signflip._counting import Counter
from metroconf_signflip._patterns import Index, block_sums
from metroconf_signflip._scores import Scores, Shape

#: Of the interval's length; or, where that reaches far towards a blunder, of 100 times the limit's own distance.
_TOLERANCE = 1e-7
_MOST_ROUNDS = 2000
#: Of the typical distance between the values.
_RESOLUTION = 1e-14


@dataclass(frozen=True)
class _Scaled:
    scores: Scores
    origin: Array
    scale: Array


class MeanTest:
    """For values of shape (n, p), and u that broadcasts to it: 0 if none is stated.

    Unless the score falls, an infinite u leaves a value out.
    """

    def __init__(self, blocks: Index, level: float, shape: Shape, rng: np.random.Generator) -> None:
        count = int(blocks.max()) + 1
        self._counter, self.shape = Counter(count, level, rng), shape
        self._blocks = None if count == len(blocks) else blocks
        self.patterns = self._counter.patterns

    def _scaled(self, y: Array, u: Array) -> _Scaled:
        """From the median, in units of the median distance from it, so that no blunder costs digits."""
        y, u = np.broadcast_arrays(y, u)
        origin = _median(y, np.isfinite(u))
        y = np.where(np.isinf(u), 0.0, y - origin[:, None])
        scale = np.maximum(_median(np.abs(y), y != 0), 1e-60 * np.abs(y).max(axis=1))
        scale = np.where(scale > 0, scale, 1)
        variances = np.where(np.isinf(u), np.inf, np.clip(u / scale[:, None], 1e-40, 1e40) ** 2)
        return _Scaled(Scores(y / scale[:, None], variances, self.shape), origin, scale)

    def _others(self, scores: Array) -> Index:
        return self._counter.others(scores if self._blocks is None else block_sums(scores, self._blocks))

    def intervals(self, y: Array, u: Array) -> list[Array]:
        """Limits outside which every candidate is rejected, and 1 where they could have moved further in.

        Where equal values close an interval, both of its limits are that value.
        """
        both = np.stack(np.broadcast_arrays(y, u), axis=2)
        return in_slices(lambda some: self._intervals(some[..., 0], some[..., 1]), both, 8 * y.shape[1])

    def _intervals(self, y: Array, u: Array) -> tuple[Array, Array, Array]:
        """P is not monotone. So each limit moves inwards from beyond all values, and only over steps within
        which a bound on P rejects all candidates. The upper limit is the lower one of the mirrored values.
        """
        scaled, n = self._scaled(y, u), len(y)
        own = scaled.scores
        scores = Scores(np.concatenate([own.y, -own.y]), np.tile(own.variances, (2, 1)), own.shape)
        limit = scores.outermost()
        step, streak = np.tile(-(limit[:n] + limit[n:]) / 8, 2), np.zeros(2 * n, dtype=int)
        tau2 = np.zeros(2 * n)
        for turn in range(_MOST_ROUNDS):
            length = np.minimum(np.tile(-(limit[:n] + limit[n:]), 2), 100 * (np.abs(limit) + 1))
            is_live = step > np.maximum(_TOLERANCE * length, _RESOLUTION / 10)
            if not (live := np.flatnonzero(is_live)).size:
                break
            # Towards a far blunder P can stay just below the level for a long way, which takes many short steps.
            count = 1 if turn < 90 else int(np.clip(4000 // (live.size * y.shape[1]), 1, 64))
            edges = limit[live, None] + step[live, None] * np.arange(count + 1)
            rows = np.repeat(live, count)
            least, found = scores.rows(rows).least(edges[:, :-1].ravel(), edges[:, 1:].ravel(), tau2[rows])
            is_rejected = self._others(least).reshape(-1, count) < self.patterns.needed
            passed = np.cumprod(is_rejected, axis=1).sum(axis=1)
            limit[live], tau2[live] = edges[np.arange(live.size), passed], found[::count]
            streak[live] = (streak[live] + count) * (passed == count)
            step[live] *= np.where(passed < count, 0.4, np.where(streak[live] > 3, 2, 1))
        limit = np.where(np.tile(limit[:n] + limit[n:] > -_RESOLUTION, 2), 0, limit)
        lower, upper = scaled.origin + scaled.scale * limit[:n], scaled.origin - scaled.scale * limit[n:]
        return lower, upper, (is_live[:n] | is_live[n:]).astype(float)

    def p_values(self, y: Array, u: Array, candidates: Array) -> Array:
        """For one data set, shape (p,)."""
        scaled = self._scaled(y[None], u)

        def of(some: Array) -> list[Array]:
            z = scaled.scores.at((some.T - scaled.origin) / scaled.scale)[0][0]
            others = self._others(z * np.where(z.sum(axis=1, keepdims=True) < 0, -1, 1))
            return [np.minimum((others + 1) / self.patterns.total, 1)]

        return in_slices(of, candidates[:, None], len(y))[0]

    def estimates(self, y: Array, u: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Where the sum of the scores falls through zero between the limits, and tau there.

        Of several such places it is the first; or, if the score falls, the one nearest the median.
        """
        scaled = self._scaled(y, u)
        low, high = ((limit - scaled.origin) / scaled.scale for limit in (lower, upper))
        if self.shape.falls:
            low, high = _nearest_crossing(scaled.scores, low, high)
        points = 17 if scaled.scores.y.size < 1000 else 3
        for _ in range(300):
            candidates = np.linspace(low, high, points, axis=1)
            z, tau2 = scaled.scores.at(candidates)
            if (high - low <= 1e-10 * np.maximum(np.abs(low), 1)).all():
                break
            is_short = z.sum(axis=2) > 0
            place = np.where(is_short.all(axis=1), points - 1, np.maximum(is_short.argmin(axis=1), 1))
            low, high = (candidates[np.arange(len(place)), place + shift] for shift in (-1, 0))
        found = scaled.origin + scaled.scale * (low + high) / 2
        # Equal values without u can make a limit of the estimate. What the search left between them is no side.
        nearer = np.where(found - lower < upper - found, lower, upper)
        slack = 10 * _TOLERANCE * np.minimum(upper - lower, 100 * scaled.scale)
        found = np.where((np.abs(found - nearer) <= slack) & ~np.any(u, axis=-1), nearer, found)
        return found, scaled.scale * np.sqrt(tau2[:, 0])


def _nearest_crossing(scores: Scores, low: Array, high: Array) -> tuple[Array, Array]:
    """The ends of that step of a grid in which it lies. The steps grow with the distance from the median."""
    median = np.median(scores.y, axis=1, keepdims=True)
    reach = np.maximum(np.maximum(high - median[:, 0], median[:, 0] - low), _RESOLUTION)
    away = np.geomspace(np.minimum(reach, 1) / 1000, 1.01 * reach, 96, axis=1)
    candidates = np.clip(median + np.hstack([-away[:, ::-1], 0 * median, away]), low[:, None], high[:, None])
    sums = scores.at(candidates)[0].sum(axis=2)
    before, after = sums[:, :-1], sums[:, 1:]
    falls = (before > 0) & (after <= 0)
    crossing = candidates[:, :-1] + np.diff(candidates) * before / np.where(falls, before - after, np.inf)
    place = np.where(falls, np.abs(crossing - median), np.inf).argmin(axis=1)
    rows, is_found = np.arange(len(place)), falls.any(axis=1)
    return np.where(is_found, candidates[rows, place], low), np.where(
        is_found, candidates[rows, place + 1], high
    )


def _median(values: Array, counts: NDArray[np.bool_]) -> Array:
    """In each row, the middle one of the values that count; 0 if none does."""
    ordered = np.sort(np.where(counts, values, np.inf), axis=1)
    return np.nan_to_num(ordered[np.arange(len(values)), counts.sum(axis=1) // 2], posinf=0)
