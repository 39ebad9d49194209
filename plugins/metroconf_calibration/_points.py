"""A problem's points with their errors, and the fit of a curve to them under the method's options."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, chi2_quantile, f_quantile
from metroconf.plugin import Consistency, LinearView, NotApplicable, Problem
from metroconf_calibration._adjustment import Adjustment, Linearised, adjust
from metroconf_calibration._errors import Errors
from metroconf_calibration._functions import Bent, Terms
from metroconf_calibration._method import CurveOptions

# Chi-square can have several minima where x is very uncertain. So a curve is also started steeper, flatter and turned.
_OTHER_STARTS = np.array([1, 4, 0.25, -1, -4, -0.25])
_MOST_RESTARTED = 200
# In standard uncertainties: for a result, and for the draws of a simulation.
_FINE, _COARSE = 1e-8, 1e-2


@dataclass(frozen=True)
class Fit:
    """For each draw: the adjustment by the stated uncertainties alone, and the one that is reported."""

    stated: Adjustment
    final: Adjustment
    allows_dark: NDArray[np.bool_]


class Points:
    """`x`, `y` and `all_errors` are of the p included points followed by the excluded; `errors` weight the fit."""

    def __init__(self, problem: Problem, options: CurveOptions) -> None:
        view = self.view = problem.linear
        if view.along is None:
            raise NotApplicable("It needs a model in one covariate, such as y ~ x or y ~ x + x^2.")
        self.along, self.p, self._level = view.along, len(view.y), problem.level
        self.curve = (
            Terms(view, view.along)
            if options.function == "model"
            else Bent(view, view.along, options.function)
        )
        self.dof = self.p - len(self.curve.parameters)
        views = [view] if view.excluded is None else [view, view.excluded]
        self.x, self.y, u_x, u_y, within = np.hstack([_columns(own) for own in views])[:, :, None]
        u_x, u_y[: self.p] = np.nan_to_num(u_x), np.nan_to_num(u_y[: self.p])
        between_y = problem.labs("row").correlation if problem.correlated else None
        self.all_errors = Errors(u_x, u_y, within * u_x * u_y, view.along.between, between_y)
        self.stated_errors = self.all_errors.first(self.p)
        self.errors = (
            self.stated_errors if options.covariances == "weight" else self.stated_errors.as_independent()
        )
        # A response without uncertainties is seldom exact.
        self.dark = "always" if view.u is None and options.dark != "never" else options.dark
        if (exact := np.flatnonzero(np.hypot(u_x, u_y)[: self.p] == 0)).size:
            raise NotApplicable(
                f"It needs an uncertainty of {self.along.name} or of the response in every row, and "
                f"{view.describe(exact[0])} has neither. Standard uncertainties are read from columns headed like "
                f'"u({self.along.name})".'
            )
        if not self.stated_errors.are_possible():
            raise NotApplicable(
                "No errors can have both the correlations that are stated within the points and those between them."
            )

    def fit(self, x: Array, y: Array, *, thorough: bool = False) -> Fit:
        """x and y have shape (p, draws), and y is measured from the curve's level. `thorough` is for one draw."""
        b, tolerance = self.curve.start(x, y, self.errors), _FINE if thorough else _COARSE
        if thorough and self.p <= _MOST_RESTARTED and self.errors.u_x.any():
            b, *both = (np.repeat(own, len(_OTHER_STARTS), axis=1) for own in (b, x, y))
            b[min(1, len(b) - 1)] *= _OTHER_STARTS
            each = self._from(b, both[0], both[1], tolerance)
            stated = each.take([np.argmax(each.chi2 <= np.fmin.reduce(each.chi2) * (1 + 1e-6))])
        else:
            stated = self._from(b, x, y, tolerance)
        chi2 = stated.chi2
        limit = chi2_quantile(1 - Consistency.significance, self.dof)
        allows_dark = chi2 > {"always": -np.inf, "if-inconsistent": limit, "never": np.inf}[self.dark]
        final = stated.take(np.arange(len(chi2)))
        if (wide := np.flatnonzero(allows_dark & (chi2 > self.dof))).size:
            final.put(
                wide,
                adjust(
                    self.curve, self.errors, x[:, wide], y[:, wide], stated.take(wide), tolerance, dark=True
                ),
            )
        return Fit(stated, final, allows_dark)

    def _from(self, b: Array, x: Array, y: Array, tolerance: float) -> Adjustment:
        start = Adjustment(b, np.zeros(y.shape), *np.zeros((2, y.shape[1])))
        return adjust(self.curve, self.errors, x, y, start, tolerance)

    def covariance(self, at: Linearised, tau2: Array) -> Array:
        """Of the curve's inner parameters, shape (draws, r, r)."""
        if self.errors.are_independent == self.stated_errors.are_independent:
            return at.covariance()
        estimator = np.moveaxis(at.whitening.back(at.estimator()), -1, 0)
        return estimator @ self.stated_errors.covariance(at.slope, tau2) @ estimator.transpose(0, 2, 1)

    def critical(self, fit: Fit) -> Array:
        """What takes the covariance to the region. An estimated tau has few degrees of freedom."""
        r = len(self.curve.parameters)
        return np.where(
            fit.allows_dark, r * f_quantile(self._level, r, self.dof), chi2_quantile(self._level, r)
        )


def _columns(view: LinearView) -> Array:
    along, none = view.along, np.zeros(len(view.y))
    assert along is not None
    return np.array(
        [none if own is None else own for own in (along.x, view.y, along.u, view.u, along.correlation)]
    )
