"""Whether a model has the shape of the data: F tests of wider models, which wrong uncertainties cannot set off."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.problem.grouping import Groups
from metroconf.problem.linearised import Linearised
from metroconf.problem.views import LinearView

Index = NDArray[np.intp]
Against = Literal["repeats", "one term", "two terms"]
Allowance = Literal["curves", "offsets", "means"]

#: Of each of at most three tests.
SIGNIFICANCE = 0.005
_TOLERANCE = 1e-9
#: The test against repeats has a column for each setting.
_MOST_CELLS = 1_000_000
#: With fewer, rounded readings lie exactly on a wider model by chance.
_LEAST_EXACT_DOF = 3


@dataclass(frozen=True)
class FTest:
    """`p_value` is that of F. `cautious_p` is the largest of it and two others.

    One gives each point the variance that its own residual shows, and one the variance that it states.
    """

    against: Against
    F: float
    dof: tuple[int, int]
    p_value: float
    cautious_p: float

    @property
    def fails(self) -> bool:
        return self.cautious_p < SIGNIFICANCE

    def __str__(self) -> str:
        size = f"= {self.F:.0f}" if 100 <= self.F < 1e6 else f"= {self.F:#.3g}" if self.F < 100 else "> 1e6"
        return f"F({self.dof[0]}, {self.dof[1]}) {size}"


def basis_of(columns: Array) -> Array:
    """Orthonormal, for what is left of columns whose length was about 1."""
    axes, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return axes[:, lengths > _TOLERANCE]


def unit(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1)


@dataclass(frozen=True)
class _Points:
    """`columns` holds the residuals, a constant, the model's terms, and then the further ones."""

    columns: Array
    u: Array
    correlation: Array | None
    #: Rows with the same covariates have the same number.
    setting: Index
    #: For each point, one of the view's rows in it.
    rows: Index

    def means(self, codes: Index) -> "_Points":
        """One point for each group. The mean of a linear model's rows obeys that model."""
        weights = (self.u.min() / self.u) ** 2
        share, first = weights / np.bincount(codes, weights)[codes], np.unique(codes, return_index=True)[1]
        columns = np.column_stack([np.bincount(codes, share * column) for column in self.columns.T])
        u, correlation = np.sqrt(np.bincount(codes, (share * self.u) ** 2)), None
        if self.correlation is not None:
            mean = (codes == np.arange(len(first))[:, None]) * share * self.u
            covariance = mean @ self.correlation @ mean.T
            u = np.sqrt(np.diag(covariance))
            correlation = covariance / np.outer(u, u)
        is_mixed = np.bincount(codes, self.setting != self.setting[first][codes]) > 0
        setting = _numbered(np.where(is_mixed, -1 - first, self.setting[first]))
        return _Points(columns, u, correlation, setting, self.rows[first])

    def whitened(self, columns: Array) -> Array:
        """The symmetric root keeps each point nearly itself, in whatever order they come."""
        columns = columns * (self.u.min() / self.u)[:, None]
        if self.correlation is None:
            return columns
        values, axes = np.linalg.eigh(self.correlation)
        return axes @ (axes.T @ columns / np.sqrt(np.maximum(values, _TOLERANCE))[:, None])


def _numbered(*keys: Index) -> Index:
    return np.unique(keys[0] if len(keys) == 1 else keys[0] * len(keys[1]) + keys[1], return_inverse=True)[1]


def _count(shares: Array) -> float:
    """How many equal ones they are worth (Satterthwaite)."""
    return float(shares.sum() ** 2 / (shares**2).sum())


class _Null:
    """The fit of the columns `shared`, in which each group also has the columns `own` to itself."""

    def __init__(self, shared: Array, own: Array, codes: Index) -> None:
        self._codes, self._own = codes, list[Array]()
        for column in own.T:
            left = self._within(self._within(column[:, None]))[:, 0]
            before, after = np.bincount(codes, column**2), np.bincount(codes, left**2)
            self._own.append(left / np.sqrt(np.where(after > _TOLERANCE**2 * before, after, np.inf))[codes])
        self._shared = basis_of(self._within(unit(shared)))
        self.leverage = (self._shared**2).sum(axis=1) + sum(column**2 for column in self._own)
        self.dof = len(shared) - round(self.leverage.sum())

    def _within(self, columns: Array) -> Array:
        left = np.array(columns, order="F")
        for own in self._own:
            for column in left.T:
                column -= own * np.bincount(self._codes, own * column)[self._codes]
        return left

    def residuals(self, columns: Array) -> Array:
        left = self._within(columns)
        return left - self._shared @ (self._shared.T @ left)

    def test(self, against: Against, e: Array, chi2: float, columns: Array) -> FTest | None:
        """`e` are residuals, scaled to length 1 from this `chi2`. None without degrees of freedom, or scatter."""
        from scipy.special import chdtrc, fdtrc

        added = basis_of(self.residuals(unit(columns)))
        effects, gained = added.T @ e, added.shape[1]
        rest, dof, explained = e - added @ effects, self.dof - gained, float(effects @ effects)
        if not gained or dof < 1:
            return None
        as_stated = float(chdtrc(gained, explained * chi2)) if chi2 < np.inf else 0.0
        if rest @ rest < _TOLERANCE**2:
            is_shown = against != "repeats" and dof >= _LEAST_EXACT_DOF
            return FTest(against, np.inf, (gained, dof), 0.0, as_stated) if is_shown else None
        F = explained / gained / float(rest @ rest / dof)
        # Box's approximation, with each variance from the point's residual in a fit without it (HC3).
        weight = (added**2).sum(axis=1)
        free = 1 - self.leverage - weight
        is_seen = free > _TOLERANCE
        variances = np.where(is_seen, (rest / np.maximum(free, _TOLERANCE)) ** 2, 0)
        variances[~is_seen] = variances.max()
        spread = (added.T * variances) @ added
        expected = np.trace(spread)
        robust = 1.0
        if expected:
            # Few points may carry the test, or the scatter. The square of a normal error has a variance of 2.
            own_dof = min(dof, _count(weight), 2 * _count(weight * variances))
            robust = fdtrc(expected**2 / (spread**2).sum(), own_dof, explained / expected)
        p = float(fdtrc(gained, dof, F))
        return FTest(against, F, (gained, dof), p, max(p, float(robust), as_stated))


def _groupings(view: LinearView) -> list[Groups]:
    """Those whose rows may share an offset, the finest first."""
    found = [view.groups(role, join=False) for role in ("run", "lab") if getattr(view, role) is not None]
    found = [groups for groups in found if 1 < len(groups) < len(view.y)]
    # Replicate 1 of one lab has nothing to do with another's; within one lab, its rows were measured together.
    if not found and view.replicate is not None:
        return [groups for groups in [view.groups("replicate", join=False)] if 1 < len(groups) < len(view.y)]
    return found


def shape_tests(
    view: LinearView, fit: Linearised, further: list[Array]
) -> tuple[list[FTest], dict[str, Allowance]]:
    """The tests, and how they allow for labs, runs and the like. `further` has the columns of each further term."""
    if fit.is_exact:
        return [], {}
    p, r = fit.design.X.shape
    keys = np.unique(view.X, axis=0, return_inverse=True)[1].ravel() if view.along is None else view.along.x
    # The basis spans the same curves as X, and is well scaled.
    model = fit.design.basis / np.sqrt(fit.design.weights)[:, None]
    columns = np.column_stack([fit.residuals, np.ones(p), model, *further])
    points = _Points(columns, fit.effective_u, fit.correlation, _numbered(keys), np.arange(p))
    allowed: dict[str, Allowance] = {}
    groupings = _groupings(view)
    if fit.x is not None and points.setting.max() + 1 < p:
        # One standard that is read several times has one error.
        cells = _numbered(groupings[0].codes, points.setting) if groupings else points.setting
        if cells.max() + 1 < p:
            points, allowed["setting"] = points.means(cells), "means"
    codes, own = np.zeros(len(points.u), dtype=np.intp), slice(0)
    for groups in groupings:
        members = groups.codes[points.rows]
        cells = _numbered(members, points.setting)
        settings = np.bincount(members[np.unique(cells, return_index=True)[1]])
        if settings.sum() >= 2 * len(groups):
            has_room = view.along is not None and np.median(settings) > r
            codes, own = members, slice(1, 2 + r * has_room)
            allowed[groups.by] = "curves" if has_room else "offsets"
            break
        points, allowed[groups.by] = points.means(members), "means"
        codes = codes[: len(groups)]
    repeated = np.flatnonzero(np.bincount(points.setting) > 1)
    are_few = 2 * np.isin(points.setting, repeated).sum() < len(codes)
    if fit.x is not None or are_few or len(repeated) * len(codes) > _MOST_CELLS:
        repeated = repeated[:0]
    sizes = [block.shape[1] for block in further]
    return _tests(points, r, sizes, codes, own, repeated, view.u is not None), allowed


def _tests(
    points: _Points, r: int, sizes: list[int], codes: Index, own: slice, repeated: Index, is_stated: bool
) -> list[FTest]:
    blocks = [points.columns, points.setting[:, None] == repeated]
    if points.correlation is not None:
        # Whitening mixes the groups, so each has its own columns written out.
        blocks += [(codes == group)[:, None] * points.columns[:, own] for group in range(codes.max() + 1)]
        own = slice(0)
    ends = np.cumsum([1, 1, r, sum(sizes), len(repeated)])
    columns = points.whitened(np.hstack(blocks))
    e, _, model, further, settings, written_out = np.split(columns, ends, axis=1)
    null = _Null(np.hstack([model, written_out]), columns[:, own], codes)
    before, e = np.linalg.norm(e), null.residuals(e)
    if (length := np.linalg.norm(e)) <= _TOLERANCE * before:
        return []
    chi2 = float(length / points.u.min()) ** 2 if is_stated else np.inf
    wider: dict[Against, Array] = {
        "repeats": settings,
        "one term": further[:, : sum(sizes[:1])],
        "two terms": further,
    }
    found = [
        null.test(against, e[:, 0] / length, chi2, added) for against, added in wider.items() if added.size
    ]
    return [test for test in found if test]
