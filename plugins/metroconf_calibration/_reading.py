"""Values read from the curve, and the range in which it holds."""

import math
from collections.abc import Iterator

import numpy as np

from metroconf.document import Block, Cell, Covariate, Paragraph, Row, Table, Text, number, percent, rounded
from metroconf.numerics import Array
from metroconf.plugin import InputError
from metroconf_calibration._curve import Curve

_MOST_STEPS, _MOST_SETTINGS = 10, 40


def round_values(low: float, high: float, least_step: float = 0.0) -> Array:
    """Multiples of 1, 2 or 5 times a power of ten, within the range."""
    if low == high:
        return np.array([low])
    least = max((high - low) / _MOST_STEPS, least_step)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(m * power for m in (1, 2, 5, 10) if m * power >= least * (1 - 1e-9))
    return (
        np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1, dtype=np.float64) * step
    )


def _written(column: Covariate, x: float) -> str:
    if column.origin is None:
        return f"{x:z.14g}"
    moment = column.origin + np.timedelta64(round(x * 86_400), "s")
    return str(np.datetime_as_string(moment, "auto")).replace("T", " ")


def _with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def span(curve: Curve) -> str:
    """Such as "load from 2 to 21 kN"; empty for factors alone."""
    return "; ".join(
        f"{own.name} from {_written(own, own.values.min())} to {_written(own, own.values.max())} {own.unit}".strip()
        for own in curve.measurand.covariates
        if own.values is not None
    )


def validity(curve: Curve) -> Paragraph:
    covariates = curve.measurand.covariates
    said = (
        [f"The data cover {span(curve)}. Nothing is known of the {curve.noun} outside this range."]
        if span(curve)
        else []
    )
    if len(covariates) > 1:
        said.append("Nor is it tested at combinations that are far from those that were measured.")
    if factors := [own.name for own in covariates if own.values is None]:
        said.append(f"It applies only to the values of {' and '.join(factors)} that are in the data.")
    return Paragraph(" ".join(said))


def _settings(curve: Curve) -> tuple[list[str], list[list[Cell]], Array] | None:
    """Headers, cells and round values of one covariate; of several, the rows of the design that were measured."""
    if fitted := curve.measurand.curve:
        along = fitted.along
        low, high = along.x.min(), along.x.max()
        x = round_values(low, high, least_step=float(along.origin is not None and high - low >= 1))
        x = x[~np.isnan(fitted.value(x))]
        return [_with_unit(along.name, along.unit)], [[number(along.written(at))] for at in x], x
    rows = np.unique(curve.view.X, axis=0, return_index=True)[1]
    problem, covariates = curve.measurand.problem, curve.measurand.covariates
    if problem is None or len(rows) > _MOST_SETTINGS:
        return None
    rows, columns = np.sort(rows), []
    for own in covariates:
        if own.values is not None:
            columns.append([number(_written(own, at)) for at in own.values[rows]])
        elif (labels := problem.column(own.name)) is not None:
            columns.append([Cell(label) for label in labels[rows]])
    headers = [_with_unit(own.name, own.unit) for own in covariates]
    return headers, [list(cells) for cells in zip(*columns, strict=True)], curve.view.X[rows]


def _band(curve: Curve, settings: Array) -> tuple[Array, Array] | None:
    source = curve.measurand.curve or curve.record.region
    try:
        band = None if source is None else source.band(settings)
    except InputError:
        return None
    return band if band is not None and np.isfinite(band).all() else None


def values(curve: Curve, objection: str) -> Iterator[Block]:
    if (settings := _settings(curve)) is None:
        yield Paragraph("The model has several variables and too many settings to list. Use its equation.")
        return
    headers, cells, at = settings
    fitted = own.value(at) if (own := curve.measurand.curve) else at @ curve.estimate
    band, level = _band(curve, at), percent(curve.record.level)
    for index, (row, y) in enumerate(zip(cells, fitted.tolist(), strict=True)):
        ends = [float(edge[index]) for edge in band or ()]
        half = (ends[1] - ends[0]) / 2 if ends else curve.resolution
        row += [number(rounded(value, half), value=value) for value in (y, *ends)]
    repeated = len(headers)
    headers.append(_with_unit(curve.measurand.response, curve.record.unit))
    if band is None:
        note = (
            "There are no limits: the method gives no bounded region, or the parameters are too correlated."
        )
    else:
        headers += [f"Lower {level} limit", f"Upper {level} limit"]
        note = (
            f"The limits come from the joint region of the parameters, so their level of {level} is for all rows "
            "together. They are for the curve itself: a single new reading scatters more."
        )
    if objection and band is not None:
        yield Paragraph(f"These limits cannot be relied on, since {objection}.", "warning")
    caption = Text.joined([f"Values of the fitted {curve.noun}", curve.measurand.name], ": ")
    yield Table("curve-values", headers, [Row(row) for row in cells], caption, note, min(repeated, 2))
