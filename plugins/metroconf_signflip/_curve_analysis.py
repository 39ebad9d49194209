"""A curve: from the rows to the record, through the groups' own fits where they have them.

The record's covariance is the region's shape divided by the chi-square quantile.
"""

import numpy as np

from metroconf.numerics import Array, OwnFits, WeightedDesign, chi2_quantile
from metroconf.plugin import Ellipsoid, Ellipsoids, Groups, LinearView, Notice, Problem, Result, listing
from metroconf_signflip._groups import MOST_PARAMETERS, GroupTest
from metroconf_signflip._patterns import MOST_BLOCKS, Refusal
from metroconf_signflip._points import PointTest
from metroconf_signflip._reporting import assumptions, dependence_warnings, noun, pattern_details, weights_of


def own_fits(view: LinearView, groups: Groups) -> OwnFits | None:
    """None unless nine groups in ten determine the curve by themselves, and the search can be relied on."""
    if view.X.shape[1] > MOST_PARAMETERS or len(groups) > MOST_BLOCKS:
        return None
    if np.mean(np.bincount(groups.codes) >= view.X.shape[1]) < 0.9 or groups.by == "row":
        return None
    fits = OwnFits.of(view.X, weights_of(view), groups.codes)
    return fits if len(fits.fitted) >= 0.9 * len(groups) else None


def largest_share(view: LinearView, groups: Groups) -> float:
    """The largest leverage of a group; where each has its own fit, the parameters over the groups."""
    if (fits := own_fits(view, groups)) is not None:
        return view.X.shape[1] / len(fits.fitted)
    return round(
        float(np.bincount(groups.codes, WeightedDesign(view.X, weights_of(view)).leverage).max()), 10
    )


class CurveAnalysis:
    def __init__(self, problem: Problem, groups: Groups) -> None:
        self._problem, self._groups, view = problem, groups, problem.linear
        self._fits, self._design = own_fits(view, groups), WeightedDesign(view.X, weights_of(view))
        self._test: GroupTest | PointTest
        if self._fits is not None:
            self._test = GroupTest(len(self._fits.fitted), view.X.shape[1], problem.level, problem.rng())
        else:
            self._test = PointTest(self._design, view.y, groups.codes, problem.level, problem.rng())
        if not self._test.is_bounded:
            raise Refusal("too few of the results determine the curve, so that its region has no bounds")

    def regions(self, Y: Array, generator: np.random.Generator | None = None) -> Ellipsoids:
        if isinstance(self._test, PointTest):
            return Ellipsoids(*self._test.regions(Y))
        assert self._fits is not None
        return Ellipsoids(*map(np.array, zip(*map(self._test.region, self._fits.estimates(Y)), strict=True)))

    def result(self) -> Result:
        view, groups, fits = self._problem.linear, self._groups, self._fits
        found = self.regions(view.y[None])
        is_bounded = np.isfinite(found.shape).all() and not self._design.fits_exactly(view.y)
        warnings, about = dependence_warnings(view, groups), assumptions(view, groups)
        if not is_bounded:
            message = "The values do not scatter in every parameter, so the uncertainty cannot be judged."
            warnings.append(Notice(code="no-residual", message=message))
        if fits is not None:
            about.append(
                "The test is proved. The ellipsoid round what it accepts comes from a numerical search."
            )
        if fits is not None and fits.unfitted:
            left = listing((groups.label(group) for group in fits.unfitted), 20)
            message = f"Left out, since its rows alone do not determine the model: {noun(groups)} {left}."
            warnings.append(Notice(code="groups-left-out", message=message))
        return Result(
            guarantee="conservative" if fits is None else "worst-case",
            estimate=found.center[0],
            covariance=found.shape[0] / chi2_quantile(self._problem.level, view.X.shape[1])
            if is_bounded
            else None,
            region=Ellipsoid(found.center[0], found.shape[0]) if is_bounded else None,
            assumptions=about,
            details=pattern_details(self._test.patterns, groups),
            warnings=warnings,
        )
