"""The studentised wild bootstrap, by cluster; a row is a cluster of one.

A resample multiplies each cluster's bias-reduced residuals by a random v_g. With s_g the scores, it moves R b
by d = sum of v_g s_g, and its own scores are T_g (v_g s_g - G_g d), so no resample needs a fit.

Of B values of the studentised statistic, the cut-off is that of rank ceil(level (B + 1)). With random signs, m
clusters allow only 2^(m - 1) different values.
"""

import math
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np

from metroconf.numerics import Array, WeightedDesign, slices
from metroconf_resampling._clusters import Clusters
from metroconf_resampling._scheme import Index, Scheme, eliminate, gram, least_pivots

Multipliers: TypeAlias = Literal["rademacher", "webb"]

DEFAULT_WILD_RESAMPLES = 1999
#: The equally likely values of v_g, the positive half first.
POINTS = {
    "rademacher": np.array([1.0, -1.0]),
    "webb": np.outer([1.0, -1.0], np.sqrt([0.5, 1.0, 1.5])).ravel(),
}


def least_resamples(level: float) -> int:
    """The fewest resamples whose largest statistic lies at or above the level's quantile."""
    return math.ceil(round(level / (1 - level), 6))


class WildBootstrap(Scheme):
    def __init__(
        self,
        design: WeightedDesign,
        level: float,
        codes: Index,
        multipliers: Multipliers,
        resamples: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(design, level)
        self.clusters = clusters = Clusters(design, codes)
        self._points, self._seed = POINTS[multipliers], int(rng.integers(2**63))
        self._coupling = (clusters.information @ clusters.inflation).reshape(-1, self.r)
        # v and -v give the same statistic.
        possible = len(self._points) ** min(clusters.count, 64) // 2
        self.enumerated = possible <= resamples
        self.resamples: int = min(possible, resamples)
        self._rank = max(1, math.ceil(round(level * (self.resamples + 1), 6)))
        if clusters.pinned.size:
            self.obstacle = "leverage-one"
        elif clusters.count <= self.r:
            self.obstacle = "few-clusters"
        elif self._rank > self.resamples:
            self.obstacle = "level-unreachable"

    def spread(self, z: Array) -> Array:
        return gram(self.clusters.scores(z))

    def _width(self) -> int:
        # A slice of draws keeps all its statistics, up to 16 MB of them, to take their quantiles.
        return max(self.p * self.r, self.resamples // 8)

    def critical(self, z: Array, floor: Array) -> Array:
        scores = self.clusters.scores(z)
        inflated = np.einsum("gij,ngj->ngi", self.clusters.inflation, scores)
        statistics = np.empty((len(z), self.resamples))
        for block, v in self._multipliers():
            for rows in slices(len(z), 4 * v.size * self.r):
                statistics[rows, block] = self._statistics(scores[rows], inflated[rows], v, floor[rows])
            self.progress(block.stop, self.resamples)
        statistics.partition(self._rank - 1, axis=1)
        critical = statistics[:, self._rank - 1]
        # At a very low level the quantile can be the resample that changes nothing, and has no width.
        return np.where(critical > np.finfo(float).eps, critical, np.inf)

    def _multipliers(self) -> Iterator[tuple[slice, Array]]:
        """Blocks of resamples, each of shape (m, k): the same ones at every call."""
        m, base = self.clusters.count, len(self._points)
        rng = np.random.default_rng(self._seed)
        # Blocks of at least 16 keep numpy's inner loops long enough, however many the clusters.
        for block in slices(self.resamples, min(m * self.r, 2**14)):
            if self.enumerated:
                digits = np.arange(block.start, block.stop) // base ** np.arange(m)[:, None] % base
            else:
                digits = rng.integers(base, size=(m, block.stop - block.start), dtype=np.uint8)
            yield block, self._points[digits]

    def _statistics(self, scores: Array, inflated: Array, v: Array, floor: Array) -> Array:
        """d' inv(M) d, shape (n, k), for each draw and resample; infinite where its M is singular."""
        n, m, r = scores.shape
        steps = scores.swapaxes(1, 2) @ v
        resampled = (self._coupling @ steps).reshape(n, m, r, -1)
        bordered = np.zeros((r + 1, r + 1, n, v.shape[1]))
        for i in range(r):
            resampled[:, :, i] -= inflated[:, :, i, None] * v
            bordered[i, r] = bordered[r, i] = steps[:, i]
            for j in range(i + 1):
                bordered[i, j] = bordered[j, i] = np.einsum(
                    "ngk,ngk->nk", resampled[:, :, i], resampled[:, :, j]
                )
        # Eliminating M from [[M, d], [d', 0]] leaves minus the statistic in the corner.
        regular = eliminate(bordered, least_pivots(bordered[:r, :r], floor[:, None]))
        return np.where(regular, -bordered[r, r], np.inf)
