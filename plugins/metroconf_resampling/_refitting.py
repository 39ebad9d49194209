"""Wu's weighted jackknife and weighted bootstrap: refits, each weighted by its determinant.

The covariance is the mean of (b_s - b)(b_s - b)' over the resamples s, weighted by det(X_s' Q_s X_s). For subsets
of n of the p rows, the jackknife multiplies it by (n - r + 1) / (p - n). As n falls to r it becomes the classical
covariance. The cut-off is r F(r, p - r).
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, combinations_with_replacement, islice

import numpy as np

from metroconf.numerics import Array, WeightedDesign, slices
from metroconf_resampling._sandwich import Sandwich
from metroconf_resampling._scheme import Index, RowScheme, gram

DEFAULT_RESAMPLES = 10_000

# Below this eigenvalue, a refit's normal equations would lose more than six digits.
_DELICATE = 1e-6
# A singular value of rows of an orthonormal basis that is zero but for rounding.
_SINGULAR = 1e-10
# Up to this p r, condensing all refits into p r of them takes under a second.
_CONDENSABLE = 600


def _counts(picks: Index, p: int) -> Array:
    """How often each of p rows occurs in each row of picks."""
    shifted = picks + p * np.arange(len(picks))[:, None]
    return np.bincount(shifted.ravel(), minlength=p * len(picks)).reshape(-1, p).astype(float)


class Refitting(RowScheme):
    """M = factor * sum(w_s d_s d_s') / sum(w_s), where refit s moves R b by d_s and has the determinant w_s.

    Each d_s is a linear map of z that depends on the design alone, so all draws share the same resamples.
    """

    def __init__(
        self,
        design: WeightedDesign,
        level: float,
        *,
        possible: float,
        resamples: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(design, level)
        self.enumerated = possible <= resamples
        self.resamples = int(min(possible, resamples))
        #: Known after the first analysis: how many refits had no unique fit, and what the rest are worth.
        self.singular, self.effective_resamples = 0, 0.0
        self._seed = int(rng.integers(2**63))
        self._factor, self._share, self._total = 1.0, 1.0, 0.0

    @abstractmethod
    def _resamples(self, sizes: Iterator[int]) -> Iterator[tuple[Array, Array | float]]:
        """Blocks of these sizes: how often each resample holds each row, and its relative probability."""

    def spread(self, z: Array) -> Array:
        spread = np.zeros((len(z), self.r, self.r))
        if self.obstacle:
            return spread
        condense = len(z) > 1 and self.p * self.r <= _CONDENSABLE
        for maps in [self._condensed] if condense else self._maps():
            spread += gram((z @ maps.reshape(-1, self.p).T).reshape(len(z), -1, self.r))
        return spread * (self._factor / self._total) if self._total else spread

    def _width(self) -> int:
        # Refits that are not kept are made again for each slice of draws, so those slices are long.
        return self.p * self.r**2 if self.p * self.r <= _CONDENSABLE else self.p // 16 + 1

    @cached_property
    def _condensed(self) -> Array:
        """At most p r maps with the same sum of outer products as all of them."""
        kept = np.empty((0, self.r * self.p))
        for maps in self._maps():
            kept = np.asarray(np.linalg.qr(np.vstack([kept, maps.reshape(len(maps), -1)]), mode="r"))
        return kept.reshape(-1, self.r, self.p)

    def _maps(self) -> Iterator[Array]:
        """Blocks of shape (k, r, p) of the maps from z to sqrt(w_s) d_s."""
        done, singular, total, squares = 0, 0, 0.0, 0.0
        sizes = (block.stop - block.start for block in slices(self.resamples, self.p * self.r))
        for counts, chance in self._resamples(sizes):
            maps, log_determinant = self._refit(counts / self._share)
            weight = chance * np.exp(log_determinant)
            maps *= np.sqrt(weight)[:, None, None]
            yield maps
            singular += int(np.isinf(log_determinant).sum())
            done, total = done + len(counts), total + float(weight.sum())
            squares += float(weight @ weight)
            self.progress(done, self.resamples)
        self.singular, self._total = singular, total
        self.effective_resamples = total**2 / squares if squares else 0.0

    def _refit(self, counts: Array) -> tuple[Array, Array]:
        A = self.design.basis
        weighted = counts[:, None, :] * self._transposed
        values, vectors = np.linalg.eigh(weighted @ A)
        delicate = np.flatnonzero(values[:, 0] < _DELICATE)
        values[delicate] = 1.0
        maps = (vectors / values[:, None, :]) @ vectors.swapaxes(1, 2) @ weighted
        log_determinant = np.log(values).sum(axis=1)
        if delicate.size:
            maps[delicate], log_determinant[delicate] = 0.0, -np.inf
            # Rank is judged without the weights: a refit that lacks only a dominant row still counts, and
            # its large step makes up for its small determinant.
            held = (counts[delicate] > 0)[:, :, None] * self._unweighted_basis
            regular = delicate[np.linalg.svd(held, compute_uv=False)[:, -1] > _SINGULAR]
            maps[regular], log_determinant[regular] = self._refit_by_qr(counts[regular])
        return maps, log_determinant

    def _refit_by_qr(self, counts: Array) -> tuple[Array, Array]:
        # Householder QR keeps the digits of light rows when the heaviest come first.
        order = np.argsort(-counts * self.design.leverage, axis=1, kind="stable")
        root = np.sqrt(np.take_along_axis(counts, order, axis=1))[:, :, None]
        basis, factor = np.linalg.qr(self.design.basis[order] * root)
        pivots = np.abs(np.einsum("kii->ki", factor))
        lost = (pivots == 0).any(axis=1)
        factor[lost], pivots[lost] = np.eye(self.r), 1.0
        ordered = np.linalg.inv(factor) @ (basis * root).swapaxes(1, 2)
        maps = np.take_along_axis(ordered, np.argsort(order, axis=1)[:, None, :], axis=2)
        return maps, np.where(lost, -np.inf, 2 * np.log(pivots).sum(axis=1))

    @cached_property
    def _transposed(self) -> Array:
        return np.ascontiguousarray(self.design.basis.T)

    @cached_property
    def _unweighted_basis(self) -> Array:
        return WeightedDesign(self.design.X).basis


class SubsetJackknife(Refitting):
    """Wu's v_J for subsets of `retain` rows."""

    def __init__(
        self, design: WeightedDesign, level: float, retain: int, resamples: int, rng: np.random.Generator
    ) -> None:
        p, r = design.X.shape
        self._retain, self._listed = retain, min(retain, p - retain)
        possible = math.comb(p, self._listed) if self._listed < 64 else math.inf
        super().__init__(design, level, possible=possible, resamples=resamples, rng=rng)
        # The determinants of all subsets sum to C(p - r, retain - r) det(X'QX), which turns the paper's
        # divisor into this factor on a weighted mean: one that a sample of subsets can estimate.
        self._factor, self._share = (retain - r + 1) / (p - retain), retain / p

    def _resamples(self, sizes: Iterator[int]) -> Iterator[tuple[Array, float]]:
        rng = np.random.default_rng(self._seed)
        subsets = combinations(range(self.p), self._listed)
        for size in sizes:
            if self.enumerated:
                picks = np.array(list(islice(subsets, size)))
            else:
                picks = np.argpartition(rng.random((size, self.p)), self._listed, axis=1)[:, : self._listed]
            counts = _counts(picks, self.p)
            yield (counts if self._listed == self._retain else 1 - counts), 1.0


class WeightedBootstrap(Refitting):
    """Wu's v_w: rows are drawn with replacement."""

    def __init__(
        self, design: WeightedDesign, level: float, resamples: int, rng: np.random.Generator
    ) -> None:
        p = len(design.X)
        possible = math.comb(2 * p - 1, p) if p < 64 else math.inf
        super().__init__(design, level, possible=possible, resamples=resamples, rng=rng)

    def _resamples(self, sizes: Iterator[int]) -> Iterator[tuple[Array, Array | float]]:
        if self.enumerated:
            samples = combinations_with_replacement(range(self.p), self.p)
            factorials = np.cumprod([1.0, *range(1, self.p + 1)])
            for size in sizes:
                counts = _counts(np.array(list(islice(samples, size))), self.p)
                yield counts, 1 / factorials[counts.astype(int)].prod(axis=1)
        else:
            rng = np.random.default_rng(self._seed)
            for size in sizes:
                yield _counts(rng.integers(self.p, size=(size, self.p), dtype=np.intp), self.p), 1.0


def jackknife_scheme(
    design: WeightedDesign, level: float, retain: int | None, resamples: int, rng: np.random.Generator
) -> RowScheme:
    """Wu's jackknife; deleting one row needs no refit."""
    if retain is None or retain == len(design.X) - 1:
        return Sandwich(design, level, "HC2")
    return SubsetJackknife(design, level, retain, resamples, rng)
