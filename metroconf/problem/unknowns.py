"""The values that are to be read from a curve: those that were typed, and those of the input `readings`."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, Refusal, listing, unknown_name
from metroconf.findings import option
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.curve import Abscissa
from metroconf.problem.model import Response, Terms
from metroconf.study import schema
from metroconf.study.units import same_unit

#: The further input, of any kind, whose rows the host reads from the curve.
READINGS = "readings"
#: The headers that name a reading's sample. Without one, the first column of text does.
SAMPLE_HEADERS = ("sample", "sample id", "sample_id", "sample name", "name", "id")
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Given:
    """Values with their standard uncertainties, which are NaN where none is stated. Dates count days."""

    value: Array
    u: Array
    dof: Array
    sample: NDArray[np.object_]

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.append(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)))


@dataclass(frozen=True)
class Unknowns:
    """For one curve: values of its covariate, and readings of its response."""

    at: Given
    inverse: Given
    #: The rows of the table that have neither.
    empty: Sequence[str] = field(default=())
    #: Whether readings that name no measurand are read from several curves.
    is_shared: bool = False


def _number(text: str) -> float:
    if not math.isfinite(number := float(text.replace("−", "-"))) or "_" in text:
        raise ValueError(text)
    return number


def _days(text: str, origin: np.datetime64) -> float:
    if not re.match(r"\d{4}-\d\d-\d\d", text) or (moment := datetime.fromisoformat(text)).tzinfo:
        raise ValueError(text)
    return float((np.datetime64(moment) - origin) / _DAY)


def typed(keyword: str, texts: Iterable[str], origin: np.datetime64 | None = None) -> Given:
    """From texts such as ``10.5`` and ``10.5,0.2``; with an origin, ``2025-03-01``."""
    pairs = []
    for text in texts:
        first, comma, second = (part.strip() for part in text.partition(","))
        try:
            value = _number(first) if origin is None else _days(first, origin)
            pairs.append((value, _number(second) if comma else math.nan))
        except ValueError:
            raise Refusal(
                '{option}: found "{text}"; give one {what}, and after a comma its standard uncertainty if it has '
                "one, as in {example}. The decimal mark is a point.",
                option=option(keyword),
                text=text,
                what="number" if origin is None else "date",
                example="10.5,0.2" if origin is None else "2025-03-01 or, with days, 2025-03-01,0.5",
            ) from None
        if pairs[-1][1] < 0:
            said = '{option}: found "{text}"; the uncertainty after the comma cannot be negative.'
            raise Refusal(said, option=option(keyword), text=text)
    values, u = np.array(pairs, dtype=float).reshape(-1, 2).T
    return Given(values, u, np.full(len(u), np.inf), np.full(len(u), "", dtype=object))


class Readings:
    """The table of that name. A column is the response or the covariate by having its name."""

    def __init__(self, study: xr.Dataset, calibration: Columns, terms: Terms, responses: Sequence[Response]):
        self._columns = columns = Columns(study)
        self._calibration = calibration
        (self._x,) = set(terms.keys.values())
        measured = [own.keys[0] for own in responses if len(own.keys) == 1]
        self._keys = {
            key: own for key in (self._x, *measured) if (own := self._headed(calibration.name(key)))
        }
        if not self._keys and measured == ["value"] and self._headed("value"):
            self._keys = {"value": self._headed("value")}
        if not self._keys:
            raise InputError(
                f"{columns.source}: no column is named as one of the model's. Head the readings "
                f'"{listing(map(calibration.name, measured)) or calibration.name(self._x)}", as in the calibration'
                + (f'; or "{calibration.name(self._x)}" for values of that' if measured else "")
                + f". The columns are: {listing(map(columns.header, columns.attrs), 20)}."
            )
        self._measurands = self._measurand_of_rows()
        self.names_measurands = self._measurands is not None
        self._samples = self._sample_of_rows()

    def _headed(self, name: str) -> str:
        columns = self._columns
        keys = [key for key in columns.attrs if columns.name(key).casefold() == name.casefold()]
        return next((key for key in keys if columns.name(key) == name), next(iter(keys), ""))

    def _measurand_of_rows(self) -> NDArray[Any] | None:
        columns, calibration = self._columns, self._calibration
        if "measurand" in calibration.values:
            key = self._headed(calibration.name("measurand")) or "measurand"
            known = dict.fromkeys(filter(None, calibration.values["measurand"].tolist()))
        else:
            key, known = "measurand", {}
        if key not in columns.values or key in self._keys.values():
            return None
        labels = columns.labels(key)
        if (
            not known
            and len(set(labels[columns.include])) > 1
            and columns.name(key).casefold() == "measurand"
        ):
            raise InputError(
                f"{columns.source}: the readings are of several measurands, and the curve is of one."
            )
        for row in np.flatnonzero(columns.include & ~np.isin(labels, list(known)))[:1] if known else ():
            raise InputError(f"{columns.place(row, key)}: {unknown_name('measurand', labels[row], known)}")
        self._measurand_key = key
        return labels if known else None

    def _sample_of_rows(self) -> NDArray[Any]:
        columns = self._columns
        taken = {*self._keys.values(), "unit", self._measurand_key if self.names_measurands else ""}
        texts = (key for key in columns.attrs if columns.values[key].dtype == object)
        keys = (key for key in (*map(self._headed, SAMPLE_HEADERS), *texts) if key and key not in taken)
        return columns.labels(key) if (key := next(keys, "")) else np.full(columns.size, "", dtype=object)

    def of(self, measurand: str | None, response: Response, unit: str | None, along: Abscissa) -> Unknowns:
        columns = self._columns
        rows = np.flatnonzero(columns.include & (self._measurands is None or self._measurands == measurand))
        measured = response.keys[0] if len(response.keys) == 1 else ""
        if measured and not response.is_column:
            unit = self._calibration.attrs[measured].get(schema.UNIT)
        x, y = (
            self._numbers(self._x, rows, along.unit, along.origin),
            self._numbers(measured, rows, unit, None),
        )
        for row in rows[~np.isnan(x) & ~np.isnan(y)][:1]:
            names = " and ".join(f'"{self._calibration.name(key)}"' for key in (self._x, measured))
            raise InputError(
                f"{columns.place(row)}: it has both {names}, so it is not clear which is to be found. "
                "Rename or delete the column that is not to be used."
            )
        is_used = {self._x, measured} & self._keys.keys()
        empty = [columns.describe(row) for row in rows[np.isnan(x) & np.isnan(y)]] if is_used else []
        return Unknowns(self._given(self._x, rows, x), self._given(measured, rows, y), empty)

    def _numbers(
        self, of: str, rows: NDArray[np.intp], unit: str | None, origin: np.datetime64 | None
    ) -> Array:
        columns = self._columns
        if (key := self._keys.get(of)) is None:
            return np.full(len(rows), np.nan)
        at = f'{columns.source}, column "{columns.header(key)}"'
        stated = {columns.attrs[key].get(schema.UNIT)}
        if "unit" in columns.values:
            stated.update(columns.values["unit"][rows].tolist())
        for other in sorted(own for own in stated if own and unit and not same_unit(own, unit)):
            raise InputError(f"{at}: it is in {other}, and the calibration in {unit}. Convert it.")
        if columns.is_date(key) != (origin is not None):
            raise InputError(f"{at}: the calibration has {'numbers' if origin is None else 'dates'} here.")
        return columns.numbers(key)[rows] if origin is None else (columns.values[key][rows] - origin) / _DAY

    def _given(self, of: str, rows: NDArray[np.intp], values: Array) -> Given:
        columns, rows = self._columns, rows[~np.isnan(values)]
        u, dof = np.full(len(rows), np.nan), np.full(len(rows), np.inf)
        if key := self._keys.get(of):
            if owned := columns.owned_uncertainties(key):
                u = np.fmax.reduce([columns.numbers(own)[rows] for own in owned])
            elif "u" in columns.values and self._owner_of_u() == key:
                u = columns.values["u"][rows]
                dof = (
                    np.nan_to_num(columns.values["dof"][rows], nan=np.inf) if "dof" in columns.values else dof
                )
        return Given(values[~np.isnan(values)], u, dof, self._samples[rows])

    def _owner_of_u(self) -> str:
        columns = self._columns
        if owner := columns.attrs["u"].get(schema.OF):
            return self._headed(owner)
        if "value" in columns.values and schema.is_relative(columns.attrs["u"]):
            return "value"
        if len(self._keys) > 1:
            raise InputError(
                f'{columns.source}: it is not clear which column the uncertainty "{columns.header("u")}" belongs to. '
                "Head each uncertainty u_NAME, with the name of its column."
            )
        return next(iter(self._keys.values()))
