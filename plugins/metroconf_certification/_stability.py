"""The uncertainty of long-term stability, from a straight line against time."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
from scipy.special import stdtr

from metroconf.numerics import Array, t_quantile
from metroconf.plugin import Layer, Notice, Picture, Problem
from metroconf_certification._method import CertificationOptions
from metroconf_certification._readings import Readings, Term, Unusable
from metroconf_certification._storage import months_of, series_of, stored_at

_TREND, _CURVATURE = 0.05, 0.01
#: Twice the length of the study, whose dates may fall a few days short of whole months.
_REACH = 2.02


def _coefficient(x: Array, y: Array, dof: int) -> tuple[float, float, float]:
    """Of y on x, which are both free of the terms before: itself, its standard error, and the p of its t test."""
    b = float(x @ y / (x @ x))
    u = float(np.linalg.norm(y - b * x) / np.linalg.norm(x)) / dof**0.5
    return b, u, float(2 * stdtr(dof, -abs(b) / u)) if u else float(b == 0)


@dataclass(frozen=True)
class Line:
    """The slope is per month. `p_curvature` tests a further term in the square of time, where it can."""

    readings: int
    months: float
    mean: float
    slope: float
    u_slope: float
    p_value: float
    p_curvature: float | None

    @classmethod
    def of(cls, t: Array, y: Array) -> Self | None:
        """None without three readings that differ, at two times."""
        if len(t) < 3 or not np.ptp(t) or not np.ptp(y):
            return None
        x, centred = t - t.mean(), y - y.mean()
        slope, u, p = _coefficient(x, centred, len(t) - 2)
        square, curved = x**2 - np.mean(x**2) - x * (x**2 @ x) / (x @ x), None
        if len(t) > 3 and len(np.unique(t)) > 2:
            curved = _coefficient(square, centred - slope * x, len(t) - 3)[2]
        return cls(len(t), float(np.ptp(t)), float(y.mean()), slope, u, p, curved)


def _cautions(line: Line, shelf_life: float | None) -> Iterator[Notice]:
    if shelf_life is not None and shelf_life > _REACH * line.months:
        message = (
            f"The stability study lasted {line.months:.3g} months, less than half the shelf life. The rest is "
            "extrapolated, and needs monitoring."
        )
        yield Notice(code="stability-extrapolated", message=message)
    if line.p_curvature is not None and line.p_curvature < _CURVATURE:
        message = "The stability readings follow no straight line, so the value may change faster than the line says."
        yield Notice(code="stability-curved", message=message)


def in_storage(problem: Problem, options: CertificationOptions, labs: Term) -> Term:
    readings = Readings.of(problem, "stability")
    (t, about_time), y = months_of(readings, options.time), readings.y
    series = series_of(readings, options.temperature, t)
    if not np.ptp(t):
        raise Unusable("has readings of only one time")
    chosen, about_choice = stored_at(series, options.storage_temperature)
    lines = {label: Line.of(t[rows], y[rows]) for label, rows in series.items()}
    if (line := lines[chosen]) is None:
        where = chosen and f", and has none such at {chosen}"
        raise Unusable(f"needs three or more readings that differ, at two or more times{where}")
    scale, about_level = readings.scale(line.mean, labs, problem.unit, options.budget)
    limit = abs(line.slope) + t_quantile(1 - _TREND / 2, line.readings - 2) * line.u_slope
    t, y = t[series[chosen]], y[series[chosen]]
    axis = readings.axis
    picture = Picture(
        name="stability",
        title="The stability study",
        caption="The readings that count in the budget, with the line that was fitted to them.",
        table="stability",
        x="months",
        x_label="time (months)",
        layers=[
            Layer(kind="points", y="value", axis=axis),
            Layer(kind="line", y="line", style="limit", axis=axis),
        ],
    )
    order = np.argsort(t, kind="stable")
    return Term(
        u=None if options.shelf_life is None else scale * line.u_slope * options.shelf_life,
        dof=line.readings - 2,
        details={
            "temperature": chosen,
            "unit": readings.unit,
            **asdict(line),
            "trend": line.p_value < _TREND,
            # These two are in the unit of the certified value.
            "change_per_month": scale * line.slope,
            "most_change_per_month": scale * limit,
        },
        tables={
            "stability": {
                "months": t[order],
                "value": y[order],
                "line": line.mean + line.slope * (t[order] - t.mean()),
            },
            "trends": [
                {"temperature": label, **asdict(own), "trend": own.p_value < _TREND}
                for label, own in lines.items()
                if own
            ],
        },
        pictures=[picture],
        warnings=[
            *readings.warnings,
            *about_time,
            *about_choice,
            *about_level,
            *_cautions(line, options.shelf_life),
        ],
    )
