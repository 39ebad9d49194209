"""The adjustment factor G of (2.4), which makes the region conservative as the level goes to 1.

It is the larger of an interior search and the limits in which r - 1 variances vanish. Those limits extend the
paper's closed form for r = 1, and its bound for r = 2, to any r. For S = Q the paper's t2 is G r F(r, p - r) / (p -
r), which can cover 0 % once a row of leverage h has h / (1 - h) > t2.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array, WeightedDesign
from metroconf_rukhin._dirichlet import log_normal_moment
from metroconf_rukhin._inversion import Index
from metroconf_rukhin._refusal import Refusal
from metroconf_rukhin._search import Progress, silent

# The sine of the angle below which a row is taken to lie in the span of others.
_DEPENDENT = 1e-12
# Subsets of rows times rows.
_MOST_WORK = 1e8
_QUICK_WORK = 3e5


class Adjustment(NamedTuple):
    """G; whether only some subsets of rows were tried; and rows that make it infinite, where known."""

    value: float
    cut_short: bool = False
    dependent: tuple[int, ...] = ()


class _Tied:
    """Rows in groups, where d_j is base_j times a factor for the group."""

    def __init__(self, design: WeightedDesign, base: Array, groups: Index | None) -> None:
        self.design, self.base = design, base
        self.p, self.r = design.X.shape
        self.groups = np.arange(self.p) if groups is None else groups
        self.counts = np.bincount(self.groups)
        self._order = np.argsort(self.groups, kind="stable")
        self._edges = np.cumsum(self.counts) - self.counts

    def totals(self, values: Array) -> Array:
        if len(self.counts) == self.p:
            return values[:, self._order]
        return np.add.reduceat(values[:, self._order], self._edges, axis=1)

    def best_weights(self, spread: Array) -> Array:
        """The w = 1/d that maximise prod(w) for a given sum(w * spread), up to scale."""
        return (self.counts / self.totals(spread / self.base))[:, self.groups] / self.base

    def precise_groups(self, most: int) -> Iterator[Array]:
        """a_j' inv(A'WA) a_j with one group made far more precise than the rest, for the likeliest groups."""
        A = self.design.basis
        order = np.argsort(-self.totals(self.design.leverage[None])[0] / self.counts)
        candidates = []
        for group in order[(self.counts[order] > 1) | (self.r > 2)][: 20 * most]:
            rows = A[self.rows(group)]
            values, axes = np.linalg.eigh(rows.T @ rows)
            if values[-1] > 0:
                values = np.maximum(values / values[-1], 1e-14)
                # G grows with the number of rows that lie close to a subspace.
                candidates.append((len(rows) * math.log(values[-min(len(rows), self.r)]), values, axes))
        for _, values, axes in sorted(candidates, key=lambda candidate: candidate[0])[:most]:
            yield (A @ axes) ** 2 @ (1 / (1 + 1e4 * values))
            if values[0] < 1e-12:
                # The ascent would take too long to reach the face where this variance vanishes.
                yield (A @ axes) ** 2 @ (1 / (1 + 1e10 * values))

    def rows(self, group: int) -> Index:
        return self._order[self._edges[group] :][: self.counts[group]]

    def deficient_rows(self, directions: Array) -> tuple[Index, Index]:
        """The rows of the groups of rank below r; and those of such a group that is dependent, if any."""
        deficient = self.counts == 1
        for group in np.flatnonzero(self.counts > 1):
            rows = self.rows(int(group))
            rank = np.linalg.matrix_rank(directions[rows], tol=_DEPENDENT * math.sqrt(len(rows)))
            if rank < min(self.r, len(rows)):
                return rows, rows
            deficient[group] = rank < self.r
        return np.flatnonzero(deficient[self.groups]), self._order[:0]


def is_quick(design: WeightedDesign) -> bool:
    p, r = design.X.shape
    return r == 1 or (r <= 6 and math.comb(p, r - 1) * (p + 50) <= _QUICK_WORK)


def _subsets(tied: _Tied, rows: Index, directions: Array, most: int) -> Iterator[Index]:
    """Sets of r - 1 rows: all, or else each of many rows with its nearest, since G rests on near dependence."""
    size, at_once = tied.r - 1, max(1, 200_000 // (tied.p + tied.r**2))
    if math.comb(len(rows), size) <= most:
        every = combinations(rows.tolist(), size)
        while some := list(islice(every, at_once)):
            yield np.array(some, dtype=np.intp).reshape(len(some), size)
        return
    anchors = rows[np.lexsort(tied.design.X[rows].T)][:: math.ceil(len(rows) / most)]
    for first in range(0, len(anchors), at_once):
        closeness = np.abs(directions[anchors[first : first + at_once]] @ directions[rows].T)
        yield rows[np.argpartition(-closeness, size - 1, axis=1)[:, :size]]


def _faces(tied: _Tied, progress: Progress) -> tuple[Adjustment, Array]:
    """log G^(p - r) in the limits where r - 1 variances vanish; and for the best few, (a_j . v)^2."""
    p, r, q = tied.p, tied.r, tied.design.weights
    # Dependence is judged without the weights, which can make rows look parallel.
    plain = WeightedDesign(tied.design.X)
    lengths = np.sqrt(plain.leverage) * tied.design.X.any(axis=1)
    directions = plain.basis / np.where(lengths > 0, lengths, np.inf)[:, None]
    nothing = np.empty((0, p))
    if (blank := (lengths == 0) & (tied.counts[tied.groups] == 1)).any():
        return Adjustment(math.inf, dependent=(int(blank.argmax()),)), nothing
    rows, dependent = tied.deficient_rows(directions)
    if r > 1 and not dependent.size and (alone := rows[tied.counts[tied.groups[rows]] == 1]).size:
        alone = alone[np.lexsort(plain.X[alone].T)]
        repeats = np.flatnonzero((plain.X[alone[1:]] == plain.X[alone[:-1]]).all(axis=1))
        dependent = alone[repeats[0] :][:2] if repeats.size else dependent
    if dependent.size:
        return Adjustment(math.inf, dependent=tuple(sorted(dependent.tolist()))), nothing

    n = p - r + 1
    constant = 2 * (math.lgamma(r / 2) + math.lgamma(n / 2) - math.lgamma(p / 2)) - math.log(math.pi)
    constant += 2 * (
        np.linalg.slogdet(plain.inverse_factor)[1] - np.linalg.slogdet(tied.design.inverse_factor)[1]
    )
    most = max(int(_MOST_WORK / (p + 20 * r * r)), 10)
    total, done = math.comb(len(rows), r - 1), 0
    best, spreads = np.empty(0), nothing
    for subsets in _subsets(tied, rows, directions, most):
        normal, pivots = np.ones((1, 1)), np.ones((1, 0))
        if r > 1:
            rotation, factor = np.linalg.qr(directions[subsets].transpose(0, 2, 1), mode="complete")
            normal, pivots = rotation[:, :, -1], np.abs(np.diagonal(factor, axis1=1, axis2=2))
        sines = np.abs(normal @ directions.T)
        np.put_along_axis(sines, subsets, 0.0, axis=1)
        flat = (tied.totals((sines > _DEPENDENT).astype(float)) == 0)[:, tied.groups]
        whole = np.take_along_axis(flat, subsets, axis=1).all(axis=1)
        infinite = (flat.sum(axis=1) >= r) | (whole & (pivots <= _DEPENDENT).any(axis=1))
        if infinite.any():
            culprits = np.flatnonzero(flat[infinite.argmax()])
            return Adjustment(math.inf, dependent=tuple(culprits.tolist())), nothing
        subsets, flat, pivots = subsets[whole], flat[whole], pivots[whole]
        spread = q * (sines[whole] * lengths) ** 2
        norm = spread.sum(axis=1)
        spread /= norm[:, None]
        log_w = np.log(tied.best_weights(np.where(flat, 1.0, spread)), out=np.zeros(flat.shape), where=~flat)
        log_gram = np.log(q[subsets] * (lengths[subsets] * pivots) ** 2).sum(axis=1) + np.log(norm)
        best = np.concatenate([best, constant + log_w.sum(axis=1) - log_gram - n * math.log(n)])
        kept = np.argsort(-best)[:3]
        best, spreads = best[kept], np.concatenate([spreads, spread])[kept]
        done += len(sines)
        progress(done / (total if total <= most else min(most, len(rows))))
    return Adjustment(float(best.max(initial=-np.inf)), total > most), spreads


def _step(tied: _Tied, log_w: Array) -> tuple[Array, Array]:
    """log G^(p - r) at each w, and a log w at which it is no smaller; minus infinity beyond double precision.

    (2.4) is a concave plus a convex function of w. Its bound by the tangent to the second is greatest where
    1 / w_j = a_j' F a_j for one matrix F, as at the stationary points of the paper's appendix.
    """
    p, r, A = tied.p, tied.r, tied.design.basis
    _, singular, axes = np.linalg.svd(np.exp(log_w / 2)[:, :, None] * A, full_matrices=False)
    values = np.maximum(singular, 1e-12 * singular[:, :1]) ** 2
    moment, pull = log_normal_moment((p - r) / 2, 1 / values)
    average = moment + math.lgamma(r / 2) - (p - r) / 2 * math.log(2) - math.lgamma(p / 2)
    value = log_w.sum(axis=1) + 2 * average - np.log(values).sum(axis=1)
    spread = ((A @ axes.transpose(0, 2, 1)) ** 2 @ ((1 + 2 * pull) / values)[:, :, None])[:, :, 0]
    return np.where(values[:, -1] > 1e-14 * values[:, 0], value, -np.inf), np.log(tied.best_weights(spread))


def _interior(tied: _Tied, spreads: Array, to_beat: float) -> float:
    """log G^(p - r) by ascent from starts near the best faces, the extreme rows and the telling groups."""
    A, leverage = tied.design.basis, tied.design.leverage
    ends = np.argsort(-leverage)[np.linspace(0, tied.p - 1, 6).astype(int)]
    ends = ends[leverage[ends] > 0]
    along = np.concatenate([spreads, (A[ends] @ A.T) ** 2 / leverage[ends, None]]) + 0.05 * leverage
    log_w = np.log(tied.best_weights(np.array([leverage, tied.base, *along, *tied.precise_groups(10)])))
    value, target = _step(tied, log_w)
    best, stride = max(to_beat, float(value.max())), np.ones(len(value))
    for step in range(200):
        # Plain steps crawl towards a face, so they are lengthened for as long as that pays.
        move = target - log_w
        trial = log_w + move * np.clip(1 / (np.abs(move).max(axis=1) + 1e-9), 1, stride)[:, None]
        new_value, new_target = _step(tied, trial)
        better = new_value > value
        gain = np.subtract(new_value, value, out=np.zeros(len(value)), where=better & np.isfinite(value))
        log_w[better], target[better], value[better] = trial[better], new_target[better], new_value[better]
        best = max(best, float(value.max()))
        promising = (gain > 1e-11 * (tied.p - tied.r)) & ((step < 6) | (value + 100 * gain >= best))
        going = np.where(better, promising, stride > 1)
        if not going.any():
            break
        stride = np.where(better, 3 * stride, np.maximum(stride / 27, 1))[going]
        log_w, target, value = log_w[going], target[going], value[going]
    return best


def adjustment(
    design: WeightedDesign, base: Array, groups: Index | None, progress: Progress = silent
) -> Adjustment:
    """G, where the rows of each group have d_j proportional to base_j."""
    tied = _Tied(design, base / base.max(), groups)
    faces, spreads = _faces(tied, progress)
    if faces.value == math.inf:
        return faces
    best = faces.value if tied.r == 1 else _interior(tied, spreads, faces.value)
    if best == -math.inf:
        raise Refusal("Double precision cannot give G for these weights.")
    return Adjustment(math.exp(min(best / (tied.p - tied.r), 700)), faces.cut_short)
