"""The consensus methods as the host sees them: least squares, or with an estimator of tau squared, random effects."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from metroconf.numerics import Array, in_slices, tau2_by_chi2, tau2_by_moments, tau_limits
from metroconf.plugin import (
    Batch,
    Ellipsoid,
    Ellipsoids,
    LabOptions,
    LabResults,
    LinearView,
    Method,
    NotApplicable,
    Notice,
    Options,
    Problem,
    Result,
    groups_with_effects,
    mandel_table,
)
from metroconf_consensus import _batch, _tau
from metroconf_consensus._equivalence import Comparison
from metroconf_consensus._fit import IntervalKind, Rule, Solution, is_constant
from metroconf_consensus._rotation import among_first
from metroconf_consensus._tables import Extent, degrees_of_equivalence

_CORRELATED = (
    "Errors are normal, and correlated as stated and in no other way, with no bias that all results share."
)
_INDEPENDENT = "Errors are normal and independent, with no bias that all results share."
_SCALE_ASSUMPTIONS = {
    "stated": "Each uncertainty is the true standard deviation of its result.",
    "birge": "The uncertainties are right, or all too small by one factor.",
    "residual": "The uncertainties are right up to one common factor; without them, all variances are equal.",
}
_TAKEN_AS_KNOWN = "Uncertainties with finite degrees of freedom are taken as known."
_DARK = "Each result has its stated variance plus an unknown one, tau squared, that is the same for all."


class _SharedOptions(LabOptions):
    tables: Extent = Field(
        "auto",
        title="Tables of degrees of equivalence",
        json_schema_extra={"words": {"auto": "unless they grow too large"}},
        description="Degrees of equivalence: auto leaves out what grows too large; all; none.",
    )


class LeastSquaresOptions(_SharedOptions):
    scale: Literal["auto", "stated", "birge", "residual"] = Field(
        "auto",
        title="Size of the uncertainties",
        json_schema_extra={
            "words": {
                "auto": "as stated; without any, from the scatter",
                "stated": "as stated",
                "birge": "enlarged by the Birge ratio",
                "residual": "from the scatter",
            }
        },
        description="stated trusts u; birge enlarges it by the Birge ratio; residual takes the scale from "
        "the scatter; auto is stated where there is a u, else residual.",
    )


class RandomEffectsOptions(_SharedOptions):
    interval: IntervalKind = Field(
        "knapp-hartung",
        title="Interval",
        json_schema_extra={
            "words": {"knapp-hartung": "Knapp-Hartung, modified", "z": "normal, with tau taken as known"}
        },
        description="The modified Knapp-Hartung interval, or z, which takes tau as known.",
    )


class DerSimonianLairdOptions(_SharedOptions):
    interval: Literal["knapp-hartung", "z", "bootstrap"] = Field(
        "knapp-hartung",
        title="Interval",
        json_schema_extra={
            "words": {
                "knapp-hartung": "Knapp-Hartung, modified",
                "z": "normal, with tau taken as known",
                "bootstrap": "parametric bootstrap",
            }
        },
        description="The modified Knapp-Hartung interval; z, which takes tau as known; or the parametric "
        "bootstrap, which also uses degrees of freedom.",
    )
    resamples: int | None = Field(
        None,
        ge=100,
        le=10**6,
        title="Trials of the bootstrap",
        description="For interval=bootstrap. By default 100,000; fewer beyond 100 labs, and in a simulation.",
    )


def _prepare(
    estimator: _tau.Estimator | None, problem: Problem, options: Any
) -> tuple[LabResults, Array, Rule, float]:
    """The results, their variances (1 where there is no u), the rule, and the region's critical value."""
    labs = problem.labs(replicate_correlation=options.replicate_correlation)
    if estimator is not None:
        rule = Rule(estimator, interval="z" if _is_bootstrap(options) else options.interval)
    elif options.scale == "auto":
        rule = Rule(scale="residual" if labs.u is None else "stated")
    else:
        rule = Rule(scale=options.scale)
    if labs.u is None and rule.scale != "residual":
        subject = "It" if estimator else f"With scale={rule.scale} it"
        raise NotApplicable(
            f"{subject} needs an uncertainty for each result: a column u or, for a common mean, "
            "several labs with replicates that differ."
        )
    r, v = labs.X.shape[1], np.ones(len(labs.X)) if labs.u is None else labs.u**2
    return labs, v, rule, rule.critical(problem.level, r, int(labs.included.sum()) - r)


def _run(estimator: _tau.Estimator | None, problem: Problem, options: Any) -> Result:
    labs, v, rule, critical = _prepare(estimator, problem, options)
    view, p = problem.linear, int(labs.included.sum())
    comparison = Comparison.of(labs.X, labs.centred, v, rule, p, labs.correlation)
    solution, tables, pictures = comparison.solution, {}, []
    extent: Extent = "none" if _is_bootstrap(options) else options.tables
    equivalence, omitted = degrees_of_equivalence(problem, labs, comparison, extent)
    warnings = [*_notices(view, labs, rule, solution), *labs.warnings, *omitted]
    if estimator is None and labs.replicates is not None:
        tables["mandel"], picture, flags = mandel_table(labs.labels[:p], labs.replicates, problem.level)
        pictures.append(picture)
        warnings += flags
    estimate, bounded = solution.estimate + labs.origin, solution.inflation > 0
    result = Result(
        guarantee=_guarantee(view, labs, rule),
        assumptions=_assumptions(view, labs, rule),
        estimate=estimate,
        covariance=solution.covariance if bounded else None,
        region=Ellipsoid(estimate, solution.shape(critical)) if bounded else None,
        details=_details(problem, labs, rule, solution),
        equivalence=equivalence,
        tables=tables,
        pictures=pictures,
        warnings=warnings,
    )
    if not _is_bootstrap(options):
        return result
    from metroconf_consensus._bootstrap import bootstrapped

    assumptions = [text for text in result.assumptions or () if text != _TAKEN_AS_KNOWN]
    result = replace(result, assumptions=assumptions)
    return bootstrapped(result, problem, labs, comparison, options.resamples, options.tables)


def _batch_form(estimator: _tau.Estimator | None, problem: Problem, options: Any) -> Batch | None:
    if _is_bootstrap(options):
        return None
    labs, v, rule, critical = _prepare(estimator, problem, options)
    X, v = labs.X[labs.included], v[labs.included]
    correlation, form = among_first(labs.correlation, len(v)), None
    # Drawn replicates give other variances, and differ even where the study's do not.
    redrawn = labs.replicates is not None and problem.linear.u is None
    if redrawn and (labs.u is None or correlation is not None):
        return None
    is_mean = is_constant(X) and correlation is None
    if not is_mean and (form := _batch.linear_form(X, v, rule, critical, correlation)) is None:
        return None

    def regions(Y: Array) -> tuple[Array, Array]:
        values, u = labs.reduce(Y)
        if form is not None:
            return form(values.T)
        return _batch.mean_form(rule, critical, values.T, v[:, None] if u is None else u.T**2)

    def batch(Y: Array, generator: np.random.Generator, u: Array | None = None) -> Ellipsoids:
        if u is None:
            return Ellipsoids(*in_slices(regions, Y, at_once=_batch.AT_ONCE))
        return Ellipsoids(*_batch.mean_form(rule, critical, Y.T, u.T**2))

    return batch if is_mean and labs.replicates is None else lambda Y, generator: batch(Y, generator)


def _is_bootstrap(options: Any) -> bool:
    return getattr(options, "interval", None) == "bootstrap"


def _weights_are_known(view: LinearView, labs: LabResults) -> bool:
    """Not so where they come from replicates, or from uncertainties with finite degrees of freedom."""
    return labs.replicates is None if view.dof is None else not np.isfinite(view.dof).any()


def _typical_dof(view: LinearView, labs: LabResults) -> float:
    if view.dof is not None:
        return float(np.median(view.dof))
    return np.inf if labs.replicates is None or labs.u is None else float(np.median(labs.replicates.n - 1))


def _guarantee(
    view: LinearView, labs: LabResults, rule: Rule
) -> Literal["exact", "asymptotic", "approximate"]:
    if rule.estimator is not None:
        return "asymptotic" if rule.interval == "z" else "approximate"
    return "exact" if rule.scale != "birge" and _weights_are_known(view, labs) else "approximate"


def _assumptions(view: LinearView, labs: LabResults, rule: Rule) -> list[str]:
    sentences = [
        _INDEPENDENT if view.correlation is None else _CORRELATED,
        _DARK if rule.estimator else _SCALE_ASSUMPTIONS[rule.scale],
    ]
    if labs.replicates is not None:
        sentences.append("Each lab counts as one result, the mean of its replicates.")
    if labs.u is not None and not _weights_are_known(view, labs):
        sentences.append(_TAKEN_AS_KNOWN)
    return sentences


def _details(problem: Problem, labs: LabResults, rule: Rule, solution: Solution) -> dict[str, Any]:
    details: dict[str, Any] = {"scale": rule.scale} if rule.estimator is None else {"tau": solution.tau2**0.5}
    if solution.profile is not None and not problem.simulated:
        details["tau_lower"], details["tau_upper"] = tau_limits(solution.profile, problem.level)
    details["dof"] = solution.dof
    if labs.u is None:
        return details | {"residual_sd": solution.birge_ratio}
    return details | solution.test.details | {"birge_ratio": solution.birge_ratio}


def _notices(view: LinearView, labs: LabResults, rule: Rule, solution: Solution) -> Iterator[Notice]:
    if solution.inflation == 0:
        message = "The values fit the model exactly, so their scatter gives no uncertainty and no region."
        yield Notice(code="no-residual", message=message)
    if view.is_common_mean:
        yield from labs.weight_warnings((solution.factor @ solution.weights)[0])
    if rule.trusts_u and solution.test.fails:
        yield from solution.test.warnings("the least-squares uncertainty is too small")
    elif rule.estimator is None and _typical_dof(view, labs) < 10:
        message = (
            "The weights rest on few degrees of freedom, so a lab whose readings agree by chance dominates: "
            "the least-squares interval can be far too short."
        )
        yield Notice(code="uncertain-weights", message=message)
    yield from (assumed := view.independence_warnings(besides="" if labs.replicates is None else "lab"))
    # The test is for a fit to rows that are all taken as independent.
    testable = assumed and labs.replicates is None and view.correlation is None and solution.chi2 > 0
    if testable and (groups := groups_with_effects(view, solution.design)) is not None:
        message = (
            f"The {groups.by}s do have offsets of their own, or else very unequal scatter (F tests at 1 %)."
        )
        yield Notice(code="group-effects", message=message)


def _random_effects(
    estimator: _tau.Estimator, options: type[Options] = RandomEffectsOptions, **declared: Any
) -> Method:
    declared["citation"] += (
        " Interval: Knapp and Hartung (2003), Statistics in Medicine 22, 2693-2710, modified."
    )
    return Method(
        run=partial(_run, estimator),
        batch=partial(_batch_form, estimator),
        options=options,
        assumptions=(_INDEPENDENT, _DARK),
        handles_correlation=True,
        contradicted_by=("group-effects", "one-sided-outliers"),
        **declared,
    )


METHODS = (
    Method(
        name="least-squares",
        summary="Weighted least squares, with the consistency test",
        citation="Cox (2002), The evaluation of key comparison data, Metrologia 39, 589-595; "
        "Birge (1932), Physical Review 40, 207-227.",
        assumptions=(_INDEPENDENT, _SCALE_ASSUMPTIONS["stated"]),
        run=partial(_run, None),
        batch=partial(_batch_form, None),
        options=LeastSquaresOptions,
        default=True,
        default_when="always",
        handles_correlation=True,
        contradicted_by=("inconsistent", "group-effects", "one-sided-outliers"),
        position=50,
    ),
    _random_effects(
        tau2_by_moments,
        DerSimonianLairdOptions,
        name="dersimonian-laird",
        summary="Consensus with dark uncertainty, by moments",
        citation="DerSimonian and Laird (1986), Controlled Clinical Trials 7, 177-188.",
        default=True,
        default_when="with u, or replicates",
        position=52,
    ),
    _random_effects(
        tau2_by_chi2,
        name="paule-mandel",
        summary="Consensus with dark uncertainty, by matching chi-square",
        citation="Paule and Mandel (1982), J. Research of the National Bureau of Standards 87, 377-385.",
        default=True,
        default_when="with u, or replicates",
        position=54,
    ),
    _random_effects(
        _tau.reml,
        name="reml",
        summary="Consensus with dark uncertainty, by restricted likelihood",
        citation="Patterson and Thompson (1971), Biometrika 58, 545-554.",
        position=56,
    ),
)
