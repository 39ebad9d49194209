"""The method `certification`: the three terms of the budget, combined."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from scipy.special import stdtr

from metroconf.numerics import normal_quantile, t_quantile
from metroconf.plugin import Box, Notice, Problem, Result
from metroconf_certification._characterisation import characterised
from metroconf_certification._homogeneity import between_units
from metroconf_certification._method import CertificationOptions
from metroconf_certification._readings import Term, Unusable
from metroconf_certification._stability import in_storage
from metroconf_certification._words import FAULTS

#: With fewer effective degrees of freedom, k = 2 covers less than 93 %.
_FEW_DOF = 10


def _term(name: str, effect: str, work: Callable[[], Term]) -> Term:
    try:
        return work()
    except Unusable as reason:
        message = f"U does not allow for {effect}. The {name} study {reason}."
        return Term(warnings=[Notice(code=f"{name}-missing", message=message)])


def _few_dof(k: float, dof: float, coverage: float) -> Notice:
    message = (
        f"The budget has only {dof:.1f} effective degrees of freedom, so k = {k:.3g} covers about "
        f"{100 * coverage:.0f} %. For Student's factor, set k=student."
    )
    return Notice(code="few-degrees-of-freedom", message=message)


def _trend(
    line: Mapping[str, Any], U: float, shelf_life: float | None, unit: str | None
) -> tuple[float, Notice]:
    """The months after which the 95 % limit of the slope has used up U."""
    months, change = U / line["most_change_per_month"], line["change_per_month"]
    used = f"it uses up U in {math.floor(months) if months >= 2 else f'{months:.2g}'} months"
    if shelf_life is not None:
        used += (
            f", {'before' if months < shelf_life else 'after'} the shelf life of {shelf_life:g} months ends"
        )
    size = f"{abs(12 * change):.2g}" if abs(12 * change) < 10 else f"{abs(12 * change):.0f}"
    message = (
        f"The stability study shows a significant trend, which U does not allow for: the value "
        f"{'rises' if change > 0 else 'falls'} by {size}{f' {unit}' if unit else ''} a year. "
        f"At the trend's 95 % limit, {used}."
    )
    return months, Notice(code="stability-trend", message=message)


def result(problem: Problem, options: CertificationOptions) -> Result:
    labs = characterised(problem, options.consensus)
    units = _term("homogeneity", "differences between units", lambda: between_units(problem, options, labs))
    storage = _term("stability", "a change in storage", lambda: in_storage(problem, options, labs))
    terms = labs, units, storage
    known = [(own.u, own.dof) for own in terms if own.u is not None]
    u = math.hypot(*(own for own, _ in known))
    dof = 1 / sum((own / u) ** 4 / its for own, its in known)  # Welch and Satterthwaite
    value, tail = labs.details["certified_value"], (1 + problem.level) / 2
    of_level = (
        t_quantile(tail, dof)
        if options.k == "student"
        else 2.0
        if problem.level == 0.95
        else normal_quantile(tail)
    )
    k = options.k if isinstance(options.k, float) else of_level
    months, warnings = None, [notice for own in terms for notice in own.warnings]
    if options.shelf_life is None:
        message = "No shelf life is stated, without which U cannot allow for storage: set shelf_life=MONTHS."
        warnings.append(Notice(code="shelf-life-missing", message=message))
    if storage.details.get("trend"):
        months, notice = _trend(storage.details, k * u, options.shelf_life, problem.unit)
        warnings.insert(len(labs.warnings), notice)
    coverage = 2 * stdtr(dof, k) - 1
    if dof < _FEW_DOF and coverage < problem.level - 0.005:
        warnings.append(_few_dof(k, dof, coverage))
    return Result(
        guarantee="approximate",
        estimate=[value],
        covariance=[[u**2]],
        region=Box([value - of_level * u], [value + of_level * u]),
        details={
            "valid": not any(notice.code in FAULTS for notice in warnings),
            **labs.details,
            "u_char": labs.u,
            "u_bb": units.u,
            "u_lts": storage.u,
            "u": u,
            "dof": dof,
            "k": k,
            "U": k * u,
            "coverage": coverage,
            "shelf_life": options.shelf_life,
            "months_to_use_up_U": months,
            "homogeneity": units.details or None,
            "stability": storage.details or None,
        },
        tables={name: table for own in terms for name, table in own.tables.items()},
        pictures=[picture for own in terms for picture in own.pictures],
        warnings=warnings,
    )
