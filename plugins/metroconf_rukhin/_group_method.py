"""The method `rukhin-groups`, as the host sees it.

Each group's own fit is weighted by 1 / u^2. Across groups, the weights `stated` and `tuned` use the variance of
each group's coefficient under the stated u; without u, groups count equally whatever their size. `run-variance`
scales that variance by the group's own residuals.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, OwnFits, in_slices
from metroconf.plugin import Batch, Box, Boxes, Groups, NotApplicable, Notice, Problem, Result, listing
from metroconf_rukhin import _reporting as report
from metroconf_rukhin._options import GroupOptions
from metroconf_rukhin._pictures import pictures_of
from metroconf_rukhin._plan import Plan


@dataclass(frozen=True)
class _Layout:
    """The groups' own fits, and one common-mean plan for each coefficient."""

    grouping: Groups
    fits: OwnFits
    plans: list[Plan]
    powers: list[float]

    @property
    def labels(self) -> list[str]:
        return [self.grouping.labels[group] for group in self.fits.fitted]


def suits(problem: Problem) -> bool:
    try:
        view = problem.linear
    except NotApplicable:
        return False
    return view.correlation is not None or report.is_replicated(view.groups())


def _own_fits(problem: Problem) -> tuple[Groups, OwnFits]:
    view = problem.linear
    grouping = view.groups()
    if len(grouping) < 2:
        raise NotApplicable(
            "It takes correlated results as one group, and here all are linked: it needs two groups."
        )
    if grouping.by == "row":
        raise NotApplicable("It combines the fits of several labs or runs, and needs a lab or run column.")
    fits = OwnFits.of(view.X, np.ones(len(view.y)) if view.u is None else view.u**-2.0, grouping.codes)
    if len(fits.fitted) < 2:
        raise NotApplicable(
            f"It needs two {grouping.by}s that can each be fitted alone, and the rows of {grouping.by} "
            f"{listing(grouping.labels[group] for group in fits.unfitted)} do not determine the model."
        )
    return grouping, fits


def _stated_variances(problem: Problem, options: GroupOptions, grouping: Groups, fits: OwnFits) -> Array:
    """Of each group's coefficients. Without uncertainties the groups count as equally good."""
    view = problem.linear
    variances = fits.coefficient_variances(view.correlation)
    if options.weights != "run-variance":
        return np.ones(variances.shape) if view.u is None else variances
    scatter = fits.residual_variances(problem.linear.y)
    if not scatter.all():
        lacking = listing(grouping.labels[fits.fitted[index]] for index in np.flatnonzero(scatter == 0))
        raise NotApplicable(
            f"weights=run-variance needs scatter about each {grouping.by}'s own fit, and there is none in "
            f"{grouping.by} {lacking}: too few rows, or an exact fit."
        )
    return variances * scatter[:, None]


def _layout(problem: Problem, options: GroupOptions) -> _Layout:
    grouping, fits = _own_fits(problem)
    variances = _stated_variances(problem, options, grouping, fits)
    count, size = variances.shape
    layout, ones = _Layout(grouping, fits, [], []), np.ones((count, 1))
    for stated in variances.T:
        # Coefficients of the same variances share a plan, and so its search.
        if not layout.plans or not np.array_equal(stated, layout.plans[-1].settings.stated):
            plan, power = report.make_plan(
                problem, options, ones, stated, level=1 - (1 - problem.level) / size
            )
        layout.plans.append(plan)
        layout.powers.append(power)
    return layout


def _combine(plans: list[Plan], own: Array) -> tuple[Array, Array]:
    """Estimates and the (1.2) of each, shape (..., r), from the groups' estimates, shape (..., groups, r)."""
    spreads = [plan.spread(own[..., index]) for index, plan in enumerate(plans)]
    estimate = np.concatenate([spread.estimate for spread in spreads], axis=-1)
    forms = np.stack([spread.form for spread in spreads], axis=-1)
    return estimate, forms * [plan.design.covariance[0, 0] for plan in plans]


def _scattered(fits: OwnFits, y: Array, own: Array) -> NDArray[np.bool_]:
    """For each coefficient, whether the groups differ by more than the rounding of their fits."""
    sizes = [
        np.abs(design.estimator) @ np.abs(y[rows])
        for design, rows in zip(fits.designs, fits.rows, strict=True)
    ]
    return np.ptp(own, axis=0) > 4 * np.finfo(float).eps * np.max(sizes, axis=0)


def _covariance(plans: list[Plan], own: Array) -> Array:
    """Each variance as `rukhin` has it, with the correlations of the groups' deviations."""
    columns = []
    for plan, values in zip(plans, own.T, strict=True):
        residuals = plan.design.fit(values).residuals
        variance = plan.estimate_covariance(float(plan.form.value(residuals)))[0, 0]
        deviations = residuals * np.sqrt(plan.design.weights)
        columns.append(deviations / np.linalg.norm(deviations) * math.sqrt(variance))
    return np.array(columns) @ np.array(columns).T


def _assumptions(problem: Problem, options: GroupOptions, kind: str) -> list[str]:
    stated = "equal" if problem.linear.u is None else "as stated"
    trust = report.trust_assumption(options, "as estimated" if options.weights == "run-variance" else stated)
    joined = [] if problem.linear.correlation is None else [f"Correlated {kind}s count as one."]
    return [
        *joined,
        f"Each {kind}'s own estimate is normal and unbiased, and independent of the other {kind}s'.",
        f"Errors within a {kind} may be correlated in any way.",
        trust.replace(" standard deviations ", f" standard deviations of the {kind}s' estimates "),
    ]


def _tables(layout: _Layout, names: tuple[str, ...], own: Array, options: GroupOptions) -> dict[str, Any]:
    labels = layout.labels
    tables: dict[str, Any] = {
        "groups": [
            {"label": label, "n": len(rows), "name": name, "estimate": estimate}
            for label, rows, estimates in zip(labels, layout.fits.rows, own.tolist(), strict=True)
            for name, estimate in zip(names, estimates, strict=True)
        ]
    }
    if options.critical != "classical":
        shares = np.mean([plan.shares() for plan in layout.plans], axis=0)
        tables["worst_case"] = report.share_table(shares, labels.__getitem__)
    return tables


def _details(layout: _Layout, own: Array, options: GroupOptions, *, sized: bool) -> dict[str, Any]:
    """Those of `rukhin`, with one entry for each coefficient."""
    plans, searched = layout.plans, options.critical != "classical"
    scales = [
        1.0 if sized else plan.variance_scale(float(plan.spread(values).form))
        for plan, values in zip(plans, own.T, strict=True)
    ]
    details: dict[str, Any] = {
        "grouped_by": layout.grouping.by,
        "t2": [plan.t2 for plan in plans],
        "G": [plan.G for plan in plans],
        "expected_volume": [plan.expected_volume(plan.t2, s) for plan, s in zip(plans, scales, strict=True)],
        "least_favourable_variances": [plan.least_favourable_variances() for plan in plans]
        if searched
        else None,
    }
    if options.weights == "tuned":
        details["weight_power"] = layout.powers
    if options.critical == "asymptotic":
        lowest = {plan: plan.lowest_coverage() for plan in set(plans)}
        details["lowest_coverage"] = [lowest[plan] for plan in plans]
    return details


def run(problem: Problem, options: GroupOptions) -> Result:
    view, layout = problem.linear, _layout(problem, options)
    plans, kind, names = layout.plans, layout.grouping.by, view.parameters
    own = layout.fits.estimates(view.y)
    estimate, variances = _combine(plans, own)
    scattered = _scattered(layout.fits, view.y, own) & (variances > 0)
    half = np.sqrt(np.where(scattered, variances, np.inf) * [plan.t2 for plan in plans])

    warnings = []
    if unfitted := layout.fits.unfitted:
        left = listing((layout.grouping.labels[group] for group in unfitted), 20)
        message = f"Left out, since its rows alone do not determine the model: {kind} {left}."
        warnings.append(Notice(code="groups-left-out", message=message))
    if not scattered.all():
        same = listing(name for name, differs in zip(names, scattered, strict=True) if not differs)
        message = (
            f"All {kind}s give the same {same}, so there is no scatter from which to judge its uncertainty."
        )
        warnings.append(Notice(code="no-residual", message=message))
    if len(own) == 2 and not (view.is_common_mean and kind == "lab" and not unfitted):
        message = f"Two {kind}s say very little about how far {kind}s disagree: expect a very wide region."
        warnings.append(Notice(code="few-labs", message=message))

    details = _details(layout, own, options, sized=view.u is not None or options.weights == "run-variance")
    if options.critical == "asymptotic":
        warnings.append(report.asymptotic_notice(plans, min(details["lowest_coverage"])))
    warnings += [*report.option_notices(plans, options), *report.trust_notices(options, problem.linear)]

    tables = _tables(layout, names, own, options)
    for index in np.flatnonzero(scattered) if options.critical == "worst-case" else ():
        if len(ladder := plans[index].ladder()) > 1:
            one = slice(index, index + 1)
            rows = report.sensitivity_rows(ladder, names[one], estimate[one], variances[one])
            tables.setdefault("sensitivity", []).extend(rows)
    return Result(
        guarantee=report.guarantee(plans, options, problem.linear),
        estimate=estimate,
        covariance=_covariance(plans, own) if scattered.all() else None,
        region=Box(estimate - half, estimate + half) if scattered.any() else None,
        assumptions=_assumptions(problem, options, kind),
        details=details,
        tables=tables,
        pictures=list(pictures_of(tables, view.is_common_mean and view.u is None and len(own) < len(view.y))),
        warnings=warnings,
    )


def batch(problem: Problem, options: GroupOptions) -> Batch | None:
    if options.weights == "run-variance":
        return None
    layout = _layout(problem, options)
    t2 = np.array([plan.t2 for plan in layout.plans])

    def limits(y: Array) -> tuple[Array, Array]:
        estimate, variances = _combine(layout.plans, layout.fits.estimates(y))
        half = np.sqrt(np.where(variances > 0, variances * t2, np.nan))
        return estimate - half, estimate + half

    return lambda y, generator: Boxes(*in_slices(limits, y, at_once=report.AT_ONCE))
