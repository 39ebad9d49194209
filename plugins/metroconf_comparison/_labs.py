"""What the rules for one result from each lab share: their input, and the form of their findings."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from metroconf.numerics import Array, in_slices, normal_quantile
from metroconf.plugin import Batch, Box, Boxes, LabResults, NotApplicable, Notice, Problem, Result
from metroconf_comparison._options import LabOptions


def require_common_mean(problem: Problem) -> None:
    if not problem.linear.is_common_mean:
        raise NotApplicable("It gives one reference value, and takes no model. For a drift, use circulation.")


def results_of(problem: Problem, options: LabOptions, *, needs_u: bool = True) -> LabResults:
    require_common_mean(problem)
    labs = problem.labs(replicate_correlation=options.replicate_correlation)
    if needs_u and labs.u is None:
        raise NotApplicable(
            "It needs an uncertainty for each result: a column u, or several labs with replicates that differ."
        )
    return labs


def included(labs: LabResults) -> tuple[Array, Array]:
    """The values and uncertainties that enter the reference value, each of shape (1, n)."""
    assert labs.u is not None
    return labs.centred[None, labs.included], labs.u[None, labs.included]


def coverage_factor(problem: Problem) -> float:
    return normal_quantile((1 + problem.level) / 2)


def result(
    problem: Problem,
    labs: LabResults,
    value: float,
    variance: float,
    *,
    limits: tuple[float, float] | None = None,
    weights: Array | None = None,
    warnings: Sequence[Notice] = (),
    guarantee: Literal["conservative", "approximate"] = "approximate",
    **findings: Any,
) -> Result:
    """`value` and `limits` are on the scale of ``labs.centred``; the limits are by default the normal ones."""
    half = coverage_factor(problem) * variance**0.5
    lower, upper = limits or (value - half, value + half)
    tables = findings.pop("tables", {})
    if weights is not None and not problem.simulated:
        tables["weights"] = {"lab": labs.labels[: len(weights)], "weight": weights}
    assumed = problem.linear.independence_warnings(besides="" if labs.replicates is None else "lab")
    return Result(
        estimate=[labs.origin + value],
        covariance=[[variance]],
        region=Box([labs.origin + lower], [labs.origin + upper]),
        tables=tables,
        warnings=[*warnings, *assumed, *labs.warnings],
        guarantee=guarantee,
        pictures=[],
        **findings,
    )


def batch(
    labs: LabResults, limits: Callable[[Array, Any], tuple[Array, Array]], width: int | None = None
) -> Batch:
    """`limits` takes the results and their u, and gives the lower and upper limit for each draw."""

    def regions(Y: Array, generator: np.random.Generator) -> Boxes:
        lower, upper = in_slices(lambda some: limits(*labs.reduce(some)), Y, width)
        return Boxes(np.where(lower < upper, lower, np.nan)[:, None], upper[:, None])

    return regions


def about(value: Array, half: Array) -> tuple[Array, Array]:
    return value - half, value + half


def chi2_figures(chi2: float, dof: int) -> dict[str, float]:
    from scipy.special import chdtrc

    return {"chi2": chi2, "dof": dof, "p_value": float(chdtrc(dof, chi2)) if dof else np.nan}


def chi2_words(figures: dict[str, float]) -> str:
    p = f"p = {figures['p_value']:.2g}" if figures["p_value"] >= 1e-4 else "p < 0.0001"
    return f"chi-square {figures['chi2']:.1f} on {figures['dof']} degree{'s' * (figures['dof'] != 1)} of freedom, {p}"


def inconsistent(figures: dict[str, float], subject: str = "The results") -> Notice:
    message = (
        f"{subject} disagree by more than their uncertainties allow ({chi2_words(figures)}), so the uncertainty "
        "of the reference value is too small."
    )
    return Notice(code="inconsistent", message=message)
