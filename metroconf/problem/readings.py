"""The input `readings`: a table of values that are to be read from the curves of a calibration."""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, listing, unknown_name
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.curve import Abscissa
from metroconf.problem.model import Terms
from metroconf.problem.response import Response
from metroconf.problem.unknowns import DAY, Given, Unknowns
from metroconf.study import schema
from metroconf.study.units import same_unit

#: The header that names a reading's sample. Without one, the first column of text does.
_SAMPLE = r"sample|(name|id)$"


def _joined(columns: Columns, keys: Iterable[str]) -> list[str]:
    return list(map(", ".join, zip(*map(columns.labels, keys), strict=True)))


def _repeats(given: Given) -> dict[str, list[int]]:
    """The places of each sample that has several."""
    places: dict[str, list[int]] = {}
    for place, name in enumerate(given.sample.tolist()):
        places.setdefault(name, []).append(place)
    return {name: own for name, own in places.items() if name and len(own) > 1}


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
        naming = self._naming_columns()
        self._measurands, self.names_measurands = self._measurand_of_rows(naming), bool(naming)
        self._samples = self._sample_of_rows({*self._keys.values(), *naming.values(), "unit", "replicate"})

    def _headed(self, name: str) -> str:
        columns = self._columns
        keys = [key for key in columns.attrs if columns.name(key).casefold() == name.casefold()]
        return next((key for key in keys if columns.name(key) == name), next(iter(keys), ""))

    def _naming_columns(self) -> dict[str, str]:
        """The calibration's columns that name its measurands, each with the readings' own; none if one is lacking."""
        calibration = self._calibration
        if "measurand" not in calibration.values:
            return {}
        split = json.loads(calibration.attrs["measurand"].get(schema.SPLIT_BY, "{}"))
        keys = [key for key in (split.get("stated"), *split.get("by", ())) if key in calibration.attrs]
        for naming in (keys, ["measurand"]):
            found = {key: self._headed(calibration.name(key)) for key in naming}
            if found and all(found.values()):
                return found
        return {"measurand": "measurand"} if "measurand" in self._columns.values else {}

    def _measurand_of_rows(self, naming: Mapping[str, str]) -> NDArray[Any] | None:
        columns, calibration = self._columns, self._calibration
        if not naming:
            if "measurand" in columns.values and len(set(columns.labels("measurand")[columns.include])) > 1:
                at = f'{columns.source}, column "{columns.header("measurand")}"'
                raise InputError(f"{at}: it names several measurands, and the calibration has one curve.")
            return None
        known = dict(zip(_joined(calibration, naming), calibration.values["measurand"].tolist(), strict=True))
        labels = _joined(columns, naming.values())
        for row in (row for row in np.flatnonzero(columns.include).tolist() if labels[row] not in known):
            cell = columns.place(row, next(iter(naming.values())))
            raise InputError(f"{cell}: {unknown_name('measurand', labels[row], known)}")
        return np.array(list(map(known.get, labels)), dtype=object)

    def _sample_of_rows(self, taken: Collection[str]) -> NDArray[Any]:
        columns = self._columns
        free = [key for key in columns.attrs if key not in taken]
        headed = [key for key in free if re.match(_SAMPLE, columns.name(key), re.IGNORECASE)]
        keys = headed or [key for key in free if columns.values[key].dtype == object]
        return columns.labels(keys[0]) if keys else np.full(columns.size, "", dtype=object)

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
        at, of_x = self._averaged(self._given(self._x, rows, x), rows[~np.isnan(x)])
        inverse, of_y = self._averaged(self._given(measured, rows, y), rows[~np.isnan(y)])
        repeated = [name for own in (at, inverse) for name in _repeats(own)]
        return Unknowns(at, inverse, averaged=of_x + of_y, repeated=repeated, empty=empty)

    def _averaged(self, given: Given, rows: NDArray[np.intp]) -> tuple[Given, list[str]]:
        """With one mean for each sample whose rows are different replicates without a u, and the names of those.

        A shared name is not enough: a sample may have been followed over time. Stated uncertainties may share an error.
        """
        if "replicate" not in self._columns.values:
            return given, []
        replicate, names = self._columns.labels("replicate")[rows], []
        value, u, dof, kept = given.value.copy(), given.u.copy(), given.dof.copy(), np.ones(len(rows), bool)
        for name, own in _repeats(given).items():
            if len(set(replicate[own]) - {""}) == len(own) and np.isnan(u[own]).all():
                first, readings = own[0], value[own]
                value[first], kept[own[1:]] = readings.mean(), False
                if np.ptp(readings):
                    u[first], dof[first] = readings.std(ddof=1) / np.sqrt(len(own)), len(own) - 1
                names.append(name)
        return Given(value[kept], u[kept], dof[kept], given.sample[kept]), names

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
        return columns.numbers(key)[rows] if origin is None else (columns.values[key][rows] - origin) / DAY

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
