"""The method errors-in-variables: from a problem to its result, and to the regions of a simulation."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from metroconf.numerics import Array, Differences, in_slices
from metroconf.plugin import (
    Batch,
    Consistency,
    DegreesOfEquivalence,
    Ellipsoid,
    Ellipsoids,
    InputError,
    NotApplicable,
    Notice,
    Problem,
    Result,
    listing,
)
from metroconf_calibration._adjustment import Adjustment, Linearised
from metroconf_calibration._method import AS_STATED, WEIGHTED, CurveOptions
from metroconf_calibration._points import Fit, Points

_MOST_TABULATED = 10_000
# In simulations of lines and parabolas, a 95 % region covers about 93 % or more up to this value of `_blur`.
_MOST_BLUR = 0.25


@np.errstate(all="ignore")
def result(problem: Problem, options: CurveOptions) -> Result:
    points = Points(problem, options)
    x, y = points.x[: points.p], points.y[: points.p] - points.curve.level
    fit = points.fit(x, y, thorough=True)
    at = Linearised(points.curve, points.errors, x, y, fit.final)
    b, derivatives, function = points.curve.stated(fit.final.b)
    covariance = derivatives @ points.covariance(at, fit.final.tau2)[0] @ derivatives.T
    if not (np.isfinite(covariance).all() and np.isfinite(b).all() and np.diag(covariance).all()):
        raise InputError(_no_convergence(points))
    covariance = (covariance + covariance.T) / 2
    region, test = (
        Ellipsoid(b[:, 0], points.critical(fit) * covariance),
        Consistency(fit.stated.chi2[0], points.dof),
    )
    warnings = [*_about_data(points), *_about_fit(points, fit, at, test)]
    if options.function == "exponential" and b[2, 0] ** 2 < region.shape[2][2]:
        message = (
            "The points do not show that the curve bends: the interval of b2 holds 0, where b0 and b1 are infinite. "
            "Their uncertainties mean nothing; a straight line will do."
        )
        warnings.append(Notice(code="no-curvature", message=message))
    is_tabulated = len(points.x) <= _MOST_TABULATED
    if not is_tabulated:
        message = (
            f"With {len(points.x):,} points, the adjusted points and degrees of equivalence are left out."
        )
        warnings.append(Notice(code="tables-omitted", message=message))
    labs = problem.labs("row") if is_tabulated and not problem.simulated else None
    return Result(
        guarantee=_guarantee(points, options),
        assumptions=list(_assumptions(points, fit)),
        estimate=b[:, 0],
        covariance=covariance,
        region=region,
        parameters=points.curve.parameters,
        function=function,
        details=test.details | {"gamma": _gamma(points, fit.stated)} | _dark(fit),
        tables={} if labs is None else {"adjusted": _adjusted(points, fit.final, at, labs.labels)},
        equivalence=None
        if labs is None
        else DegreesOfEquivalence(labs, **_deviations(points, fit.final, at)),
        warnings=warnings,
    )


def batch(problem: Problem, options: CurveOptions) -> Batch:
    if options.function != "model":
        raise NotApplicable(f"A simulation draws from the model, which is no {options.function} function.")
    points = Points(problem, options)
    p = points.p

    @np.errstate(all="ignore")
    def regions(both: Array) -> tuple[Array, Array]:
        x, y = np.ascontiguousarray(both.T[:p]), np.subtract(both.T[p:], points.curve.level, order="C")
        fit = points.fit(x, y)
        at = Linearised(points.curve, points.errors, x, y, fit.final)
        b, derivatives, _ = points.curve.stated(fit.final.b)
        covariance = derivatives @ points.covariance(at, fit.final.tau2) @ derivatives.T
        return b.T, points.critical(fit)[:, None, None] * covariance

    def regions_of(Y: Array, generator: np.random.Generator, x: Array | None = None) -> Ellipsoids:
        both = np.hstack([np.broadcast_to(points.along.x, Y.shape) if x is None else x, Y])
        width = 8 * p if points.stated_errors.are_independent else p * p
        return Ellipsoids(*in_slices(regions, both, width))

    return regions_of


def _no_convergence(points: Points) -> str:
    name, errors = points.along.name, points.errors
    if not errors.are_independent and errors.leave_no_scatter():
        return (
            "The covariances leave some difference between the points with no uncertainty at all, so they cannot "
            "weight a fit. Add the part of the uncertainty that each point has by itself."
        )
    return (
        f"The fit does not converge, so there is no result. The points may not determine this curve: check the "
        f"uncertainties of {name} against its range, and try a simpler function. A curve that is nearly vertical "
        f"can be fitted with {name} as the response."
    )


def _gamma(points: Points, stated: Adjustment) -> float:
    """ISO 6143's largest adjustment of a coordinate, in its standard uncertainties."""
    p, errors = points.p, points.errors
    fitted = points.curve.at(points.x[:p] + stated.shift, stated.b)[0] + points.curve.level
    u = np.hstack([errors.u_x, errors.u_y])
    return float(
        np.max(np.abs(np.hstack([stated.shift, fitted - points.y[:p]])) / np.where(u > 0, u, np.inf))
    )


def _dark(fit: Fit) -> dict[str, float]:
    return {"tau": float(np.sqrt(fit.final.tau2[0]))} if fit.allows_dark[0] else {}


def _adjusted(points: Points, final: Adjustment, at: Linearised, labels: list[str]) -> dict[str, Any]:
    p = points.p
    return {
        "point": labels[:p],
        "x": points.x[:p, 0],
        "x_adjusted": (points.x[:p] + final.shift)[:, 0],
        "y": points.y[:p, 0],
        "y_adjusted": at.value[:, 0] + points.curve.level,
    }


def _deviations(points: Points, final: Adjustment, at: Linearised) -> dict[str, Array]:
    """Each response less the curve at its observed x. A point in the fit draws the curve towards itself."""
    curve, errors = points.curve, points.all_errors
    D = points.y - curve.level - curve.at(points.x, final.b)[0]
    _, slope, J = curve.at(points.x + np.pad(final.shift, ((0, len(D) - points.p), (0, 0))), final.b)
    V = (
        errors.variances(slope, final.tau2)[:, 0]
        if errors.are_independent
        else errors.covariance(slope, final.tau2)[0]
    )
    differences = Differences(at.whitening.back(at.estimator())[:, :, 0], V, J[:, :, 0].T)
    return {"D": D[:, 0], "u": np.sqrt(differences.unilateral_variance())}


def _guarantee(points: Points, options: CurveOptions) -> Literal["exact", "asymptotic", "approximate"]:
    if points.dark != "never" or _has_dof(points):
        return "approximate"
    return "exact" if options.function == "model" and not points.errors.u_x.any() else "asymptotic"


def _has_dof(points: Points) -> bool:
    return points.view.dof is not None and bool(np.isfinite(points.view.dof).any())


def _assumptions(points: Points, fit: Fit) -> Iterator[str]:
    yield from AS_STATED
    if fit.allows_dark[0]:
        yield "Each response has also an unknown variance, tau squared, that is the same for all."
    elif points.dark == "if-inconsistent":
        yield (
            "No dark uncertainty is added, since the points pass the chi-square test. With few points the test "
            "often misses one, and the intervals are then too short."
        )
    if points.errors.u_x.any():
        yield f"The uncertainties of {points.along.name} are small enough to be propagated to first order."
    if points.errors.are_independent and not points.stated_errors.are_independent:
        yield "Covariances between points enter the uncertainty of the curve, but neither the fit nor its chi-square."
    elif not points.errors.are_independent:
        yield WEIGHTED
    if _has_dof(points):
        yield "Uncertainties with finite degrees of freedom are taken as known."


def _about_data(points: Points) -> Iterator[Notice]:
    view, along = points.view, points.along
    if along.u is not None and (lacking := np.flatnonzero(np.isnan(along.u))).size:
        message = (
            f'"{along.name}" has no uncertainty in {listing(map(view.describe, lacking[:1000]))}, and is taken as '
            "exact there. If it is not, the curve follows such a point too closely."
        )
        yield Notice(code="uncertainty-missing", message=message)
    if view.u is None:
        taken = "it is taken as exact" if points.dark == "never" else "one is estimated from the scatter"
        yield Notice(code="uncertainty-missing", message=f"The response has no uncertainty, so {taken}.")
    if points.stated_errors.are_independent:
        yield from view.independence_warnings()


def _blur(points: Points, final: Adjustment, at: Linearised) -> float:
    """The second-order terms that the fit leaves out, as a share of chi-square.

    One is the uncertainty of x times that of the slope. The other is the bias from the bend within one uncertainty.
    """
    step, x, errors = 1e-3, points.x[: points.p] + final.shift, points.errors
    _, slope, J = points.curve.at(x, final.b)
    _, further_slope, further_J = points.curve.at(x + step * errors.u_x, final.b)
    change = (further_J - J)[:, :, 0] / step
    tilt = np.einsum("ip,ij,jp->p", change, at.covariance()[0], change)[:, None]
    bend = (further_slope - slope) / step * errors.u_x / 2
    return float(np.sum((tilt + bend**2) / errors.variances(slope, final.tau2)))


def _about_fit(points: Points, fit: Fit, at: Linearised, test: Consistency) -> Iterator[Notice]:
    if _blur(points, fit.final, at) > _MOST_BLUR:
        message = (
            f"The uncertainties of {points.along.name} are large beside its range or the bend of the curve. The "
            "uncertainty of the curve holds only to first order, and can be much too small."
        )
        yield Notice(code="x-uncertainty-large", message=message)
    if not fit.allows_dark[0]:
        yield from test.warnings(
            "the uncertainty of the curve is too small, or its form is wrong", "The points and the curve"
        )
    elif test.fails and points.view.u is not None:
        message = (
            f"The points and the curve disagree by more than their uncertainties allow ({test}), so a dark "
            "uncertainty is added to each response. The intervals can still be too short, above all if one point "
            "is to blame or the curve has the wrong form."
        )
        yield Notice(code="dark-uncertainty-added", message=message)
