"""Whether a model has the shape of the data: tests of wider models, which offsets of labs and runs cannot set off."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.problem.f_tests import SIGNIFICANCE, TOLERANCE, Against, FTest, Index, NullFit, basis_of, unit
from metroconf.problem.grouping import Groups
from metroconf.problem.linearised import Linearised, whitened
from metroconf.problem.views import LinearView

Allowance = Literal["curves", "offsets", "means"]

#: The test against repeats has a column for each setting.
_MOST_CELLS = 1_000_000
#: A point is remote at this many times the mean leverage.
_REMOTE = 3
#: The factor on the p of a second try, so that it adds few false alarms.
_SECOND_TRY = 10


def _numbered(*keys: NDArray[Any]) -> Index:
    """Rows have the same number if they agree in every key."""
    codes = np.zeros(len(keys[0]), dtype=np.intp)
    for number, key in enumerate(keys):
        own = np.unique(key, return_inverse=True)[1]
        codes = np.unique(codes * len(codes) + own, return_inverse=True)[1] if number else own
    return codes


@dataclass(frozen=True)
class _Points:
    #: The residuals, a constant, the model's terms, and then the further ones.
    columns: Array
    u: Array
    correlation: Array | None
    #: Points with the same covariates have the same number.
    setting: Index
    #: For each point, one of the view's rows in it.
    rows: Index

    def means(self, codes: Index) -> "_Points":
        """One point for each group. The mean of a linear model's rows obeys that model."""
        weights = (self.u.min() / self.u) ** 2
        share, first = weights / np.bincount(codes, weights)[codes], np.unique(codes, return_index=True)[1]
        columns = np.column_stack([np.bincount(codes, share * column) for column in self.columns.T]).astype(
            float
        )
        u, correlation = np.sqrt(np.bincount(codes, (share * self.u) ** 2)), None
        if self.correlation is not None:
            mean = (codes == np.arange(len(first))[:, None]) * share * self.u
            covariance = mean @ self.correlation @ mean.T
            u = np.sqrt(np.diag(covariance))
            correlation = covariance / np.outer(u, u)
        is_mixed = np.bincount(codes, self.setting != self.setting[first][codes]) > 0
        setting = _numbered(np.where(is_mixed, -1 - first, self.setting[first]))
        return _Points(columns, u, correlation, setting, self.rows[first])

    def only(self, kept: Index) -> "_Points":
        correlation = None if self.correlation is None else self.correlation[np.ix_(kept, kept)]
        return _Points(self.columns[kept], self.u[kept], correlation, self.setting[kept], self.rows[kept])


@dataclass(frozen=True)
class _Layout:
    #: How many of the points' columns are the model's terms, and how many the first further term.
    model: int
    first: int
    is_stated: bool
    tests_repeats: bool
    #: The group of each of the view's rows, and the columns that each group has to itself.
    groups: Index
    own: range = range(0)

    def tests(self, points: _Points) -> tuple[list[FTest], Array]:
        """With each point's leverage in the model that has all further terms."""
        codes, own = self.groups[points.rows], self.own
        repeated = np.flatnonzero(np.bincount(points.setting) > 1)
        are_few = 2 * np.isin(points.setting, repeated).sum() < len(codes)
        if not self.tests_repeats or are_few or len(repeated) * len(codes) > _MOST_CELLS:
            repeated = repeated[:0]
        blocks = [points.columns, points.setting[:, None] == repeated]
        if points.correlation is not None:
            # Whitening mixes the groups, so each has its own columns written out.
            blocks += [(codes == group)[:, None] * points.columns[:, own] for group in np.unique(codes)]
            own = range(0)
        columns = whitened(np.hstack(blocks) * (points.u.min() / points.u)[:, None], points.correlation)
        width = points.columns.shape[1]
        e, _, model, further, settings, written_out = np.split(
            columns, [1, 2, 2 + self.model, width, width + len(repeated)], axis=1
        )
        null = NullFit(np.hstack([model, written_out]), columns[:, own], codes)
        before, e = np.linalg.norm(e), null.residuals(e)[:, 0]
        if (length := np.linalg.norm(e)) <= TOLERANCE * before:
            return [], null.leverage
        chi2 = float(length / points.u.min()) ** 2 if self.is_stated else np.inf
        wider: dict[Against, Array] = {
            "repeats": settings,
            "one term": further[:, : self.first],
            "two terms": further,
        }
        added = {against: basis_of(null.residuals(unit(block))) for against, block in wider.items()}
        if added["two terms"].shape == added["one term"].shape:
            added["two terms"] = added["two terms"][:, :0]
        found = (null.test(against, e / length, chi2, basis) for against, basis in added.items())
        return list(filter(None, found)), null.leverage + (added["two terms"] ** 2).sum(axis=1)


def _groupings(view: LinearView) -> list[Groups]:
    """Those whose rows may share an offset, the finest first."""
    found = [view.groups(role, join=False) for role in ("run", "lab") if getattr(view, role) is not None]
    found = [groups for groups in found if 1 < len(groups) < len(view.y)]
    # Replicate 1 of one lab has nothing to do with another's; within one lab, its rows were measured together.
    if not found and view.replicate is not None:
        return [groups for groups in [view.groups("replicate", join=False)] if 1 < len(groups) < len(view.y)]
    return found


def _grouped(
    view: LinearView, points: _Points, layout: _Layout
) -> tuple[_Points, _Layout, dict[str, Allowance]]:
    """The shape is tested within groups that have two settings on average, and otherwise between their means."""
    groupings, allowed = _groupings(view), dict[str, Allowance]()
    if not layout.tests_repeats and points.setting.max() + 1 < len(view.y):
        # A standard that is read several times has one error.
        stated = [] if view.along is None or view.along.u is None else [np.nan_to_num(view.along.u)]
        cells = _numbered(points.setting, *stated, *(groups.codes for groups in groupings[:1]))
        if cells.max() + 1 < len(view.y):
            points, allowed["setting"] = points.means(cells), "means"
    for groups in groupings:
        members = groups.codes[points.rows]
        settings = np.bincount(members[np.unique(_numbered(members, points.setting), return_index=True)[1]])
        if settings.mean() >= 2:
            has_room = view.along is not None and bool(np.median(settings) > layout.model)
            allowed[groups.by] = "curves" if has_room else "offsets"
            return (
                points,
                replace(layout, groups=groups.codes, own=range(1, 2 + layout.model * has_room)),
                allowed,
            )
        points, allowed[groups.by] = points.means(members), "means"
    return points, layout, allowed


def shape_tests(
    view: LinearView, fit: Linearised, further: list[Array]
) -> tuple[list[FTest], dict[str, Allowance]]:
    """The tests, and how they allow for labs, runs and the like. `further` has the columns of each further term."""
    if fit.is_exact:
        return [], {}
    p, r = fit.design.X.shape
    # The basis spans the same curves as X, and is well scaled.
    model = fit.design.basis / np.sqrt(fit.design.weights)[:, None]
    columns = np.column_stack([fit.residuals, np.ones(p), model, *further])
    setting = _numbered(*(view.X.T if view.along is None else [view.along.x]))
    first = further[0].shape[1] if further else 0
    points, layout, allowed = _grouped(
        view,
        _Points(columns, fit.effective_u, fit.correlation, setting, np.arange(p)),
        _Layout(r, first, view.u is not None, fit.x is None, np.zeros(p, dtype=np.intp)),
    )
    tests, leverage = layout.tests(points)
    near = np.flatnonzero(leverage <= _REMOTE * leverage.mean())
    if len(near) < len(leverage) and any(test.p_value < SIGNIFICANCE and not test.fails for test in tests):
        # A remote point may be a blunder, so it proves nothing; but it must not hide what the others show.
        again = {test.against: _SECOND_TRY * test.cautious_p for test in layout.tests(points.only(near))[0]}
        tests = [
            replace(test, cautious_p=max(test.p_value, min(test.cautious_p, again.get(test.against, 1.0))))
            for test in tests
        ]
    return tests, allowed
