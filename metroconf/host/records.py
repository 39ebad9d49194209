"""Completing and checking what a method returns."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numpy as np
import scipy
import xarray as xr
from pydantic import ValidationError

from metroconf._version import __version__
from metroconf.host.choice import Choice
from metroconf.host.fit_checks import fit_warnings
from metroconf.host.method import Method, Result
from metroconf.host.tables import completed_tables
from metroconf.problem.outliers import ONE_SIDED, one_sided
from metroconf.problem.problem import Problem
from metroconf.results import format1
from metroconf.results.base import plain
from metroconf.results.record import UNSOUND, Interval, Notice, Provenance, Record, Status
from metroconf.results.regions import Box, Ellipsoid
from metroconf.study.stored import study_sha256


@cache
def versions() -> dict[str, str]:
    libraries = {module.__name__: module.__version__ for module in (np, scipy, xr)}
    return {"metroconf": __version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True)
class Stamp:
    """What all records of one analysis share in their provenance."""

    study_sha256: str
    time: str

    @classmethod
    def now(cls, study: xr.Dataset) -> "Stamp":
        return cls(study_sha256(study), datetime.now(UTC).isoformat(timespec="seconds"))

    def provenance(self, choice: Choice, problem: Problem) -> Provenance:
        return Provenance(
            versions=versions(),
            plugin=choice.origin.distribution,
            plugin_version=choice.origin.version,
            citation=choice.method.citation,
            study_sha256=self.study_sha256,
            model=problem.model,
            options_given=list(choice.given),
            seed=problem.seed,
            time=self.time,
        )


def explain_invalid(error: ValidationError) -> str:
    problem = error.errors()[0]
    place = ".".join(map(str, problem["loc"][:3])) or error.title
    return f"{place}: {problem['msg'].removeprefix('Value error, ')}"


def refusal(choice: Choice, problem: Problem, stamp: Stamp, status: Status, reason: str) -> Record:
    return complete(Result(status=status, reason=reason or "It gave no reason."), choice, problem, stamp)


def complete(
    result: Result, choice: Choice, problem: Problem, stamp: Stamp, with_pairs: bool = True
) -> Record:
    """The record for a result. Raises TypeError or ValueError if the result is nonsense."""
    if not isinstance(result, Result):
        raise TypeError(f"a method must return a Result, not {type(result).__name__}")
    answered = result.status in ("ok", "incomplete")
    estimate = None if result.estimate is None else np.atleast_1d(np.asarray(result.estimate, dtype=float))
    if estimate is None and isinstance(result.region, Ellipsoid):
        estimate = np.array(result.region.center)
    if result.parameters is not None:
        parameters = list(result.parameters)
    else:
        parameters = list(problem.linear.parameters) if estimate is not None or result.region else []
    intervals = result.intervals
    if intervals is None:
        intervals = _projections(parameters, estimate, result.region) if result.status == "ok" else []
    assumptions = choice.method.assumptions if result.assumptions is None else result.assumptions
    scope = {**problem.scope, **result.scope}
    tables, about_tables = ({}, []) if problem.simulated else completed_tables(result, problem, with_pairs)
    # What is said of the whole study is for every method to pass on.
    settled = [
        n for part in problem._parts for n in part.selection.notices if n.code in choice.method.allows_for
    ]
    about_data = [notice for notice in problem._notices(scope) if notice not in settled] if answered else []
    notices = [*about_data, *result.warnings, *about_tables]
    if result.region and ONE_SIDED in choice.method.contradicted_by and not problem.simulated:
        notices += one_sided(problem)
    record = Record(
        method=choice.method.name,
        options=choice.option_values(),
        level=problem.level,
        scope=scope,
        status=result.status,
        reason=result.reason,
        guarantee=result.guarantee,
        assumptions=plain(assumptions) if answered else [],
        parameters=parameters,
        estimate=None if estimate is None else estimate.tolist(),
        covariance=None if result.covariance is None else np.atleast_2d(result.covariance).tolist(),
        unit=(problem.unit if result.unit is None else result.unit) or None,
        region=result.region,
        intervals=list(intervals),
        details=plain(result.details),
        tables=tables,
        pictures=list(result.pictures or ()),
        headline=False,
        function=result.function,
        warnings=[_with_advice(notice, choice.method) for notice in dict.fromkeys(notices)],
        provenance=stamp.provenance(choice, problem),
    )
    about_fit = fit_warnings(problem, record, choice.method) if answered and not problem.simulated else []
    warnings = [*about_fit, *record.warnings, *_cautions(record)]
    against = [*choice.method.contradicted_by, *UNSOUND, *(notice.code for notice in about_fit)]
    codes = list(dict.fromkeys(notice.code for notice in warnings if notice.code in against))
    pictures = list(format1.pictures(record)) if result.pictures is None else record.pictures
    return record.model_copy(update={"warnings": warnings, "contradicted_by": codes, "pictures": pictures})


def _with_advice(notice: Notice, method: Method) -> Notice:
    """How to say what a lab's replicates have in common depends on what the method takes."""
    if notice.code != "replicates-averaged":
        return notice
    if "replicate_correlation" in method.options.model_fields:
        advice = "set replicate_correlation=1"
    elif method.handles_correlation:
        advice = "give that part in a column u_shared"
    else:
        advice = "give one row for each lab, with its mean and the u of that mean"
    return Notice(code=notice.code, message=f"{notice.message} If it is mostly common to them, {advice}.")


def _projections(parameters: Sequence[str], estimate: Any, region: Ellipsoid | Box | None) -> list[Interval]:
    size = len(parameters)
    if estimate is not None and np.shape(estimate) != (size,):
        raise ValueError(f"the estimate has shape {np.shape(estimate)}, for {size} parameters")
    lower, upper = ([-np.inf] * size, [np.inf] * size) if region is None else region.band(np.eye(size))
    values = [None] * size if estimate is None else estimate
    return [
        Interval(name=name, estimate=values[i], lower=lower[i], upper=upper[i], simultaneous=True)
        for i, name in enumerate(parameters)
    ]


def _cautions(record: Record) -> list[Notice]:
    """Warnings that no method may leave out."""
    notices = []
    leading = record.intervals[: len(record.parameters)]
    if any(i.lower is not None and i.lower == i.upper for i in leading):
        message = "An interval has zero width, which no measurement can justify. Do not use it."
        notices.append(Notice(code="zero-width", message=message))
    if record.region is not None:
        lower, upper = record.region.band(np.eye(len(record.parameters)))
        spans: list[tuple[int, float | None, float | None]] = [
            (i, x, x) for i, x in enumerate(record.estimate or ())
        ]
        spans += [(i, interval.lower, interval.upper) for i, interval in enumerate(leading)]
        if any((a is not None and a > upper[i]) or (b is not None and b < lower[i]) for i, a, b in spans):
            message = (
                "The estimate or an interval lies outside the method's own region. Do not use this result."
            )
            notices.append(Notice(code="contradictory-result", message=message))
    if isinstance(record.region, Ellipsoid) and record.region._is_too_thin():
        message = (
            "The parameters are so strongly correlated that the joint region and the band cannot be stored in "
            "double precision; the estimates and intervals stand. Centre the covariates, as in (x - 1000)."
        )
        notices.append(Notice(code="ill-conditioned", message=message))
    return notices
