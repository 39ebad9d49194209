"""A study's columns as plain arrays, found by the names that users give them."""

import json
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, Refusal, unknown_name
from metroconf.findings import Place, Way, as_finding
from metroconf.numerics import Array
from metroconf.problem.views import Labels, describe_row
from metroconf.settings import READING
from metroconf.study import schema
from metroconf.study.dataset import place_of
from metroconf.study.remarks import stored_findings


def _ways(text: str) -> list[Way]:
    """An attribute may come from anyone's archive, so it can suggest nothing but options for reading."""
    try:
        return [way for way in json.loads(text) if isinstance(way, dict) and set(way) <= set(READING)]
    except (TypeError, ValueError):
        return []


def _has_digits(cell: object) -> bool:
    return isinstance(cell, str) and cell.lstrip("<>≤≥-+. ")[:1].isdigit()


class Columns:
    def __init__(self, study: xr.Dataset) -> None:
        self.study = study
        self.size = study.sizes[schema.DIMENSION]
        self.source = str(study.attrs.get(schema.SOURCE) or "the data")
        variables = {str(key): v for key, v in study.variables.items() if v.dims == (schema.DIMENSION,)}
        self.values: dict[str, NDArray[Any]] = {key: variable.values for key, variable in variables.items()}
        self.attrs = {key: variables[key].attrs for key in schema.columns_of(study)}
        self.include = self.values.get("include", np.ones(self.size, dtype=bool))
        #: For a variable, the correlation matrix of all its rows, where a further input states it.
        self.between: dict[str, Array] = {}

    def header(self, key: str) -> str:
        return str(self.attrs[key].get(schema.HEADER, key))

    def name(self, key: str) -> str:
        return str(self.attrs[key].get(schema.NAME) or self.header(key))

    def find_response(self, name: str) -> str:
        """On the left of a model, "value" is the column with that role, even if another is headed so."""
        return name if name == "value" and name in self.attrs else self.find(name)

    def find(self, name: str) -> str:
        """The variable that a name means: by header, by header without its unit, by role, then in any case."""
        spellings: list[dict[str, Any]] = [
            {key: attrs.get(schema.HEADER) for key, attrs in self.attrs.items()},
            {key: attrs.get(schema.NAME) for key, attrs in self.attrs.items()},
            {key: key for key in self.attrs},
        ]
        for fold in (str, str.casefold):
            for spelling in spellings:
                keys = [key for key, text in spelling.items() if text and fold(text) == fold(name)]
                if len(keys) == 1:
                    return keys[0]
                if keys:
                    raise InputError(
                        f'{self.source}: several columns are called "{name}". Rename one of them.'
                    )
        raise InputError(f"{self.source}: " + unknown_name("column", name, map(self.header, self.attrs)))

    def named_by(self, words: Iterable[str]) -> set[str]:
        """The variables that any of these words could mean."""
        folded = {word.strip().casefold() for word in words}
        return {
            key
            for key in self.attrs
            if {key.casefold(), self.header(key).casefold(), self.name(key).casefold()} & folded
        }

    def matching(self, pattern: str) -> list[str]:
        """The headers of the columns of numbers, without a role, that a pattern such as 'Pb*' matches."""
        free = schema.free_columns(self.study)
        numbers = [
            key
            for key in free
            if self.values[key].dtype.kind == "f" or any(map(_has_digits, self.values[key][:20].tolist()))
        ]
        return [
            self.header(key) for key in numbers if fnmatchcase(self.name(key).casefold(), pattern.casefold())
        ]

    def owned_uncertainties(self, key: str) -> list[str]:
        """The variables with the standard uncertainty of one that is not the `value`; files may head it apart."""
        return [own for own, attrs in self.attrs.items() if attrs.get(schema.STANDARD_OF) == self.name(key)]

    def own_uncertainty(self, key: str) -> Array | None:
        owned = [self.numbers(own) for own in self.owned_uncertainties(key)]
        return np.fmax.reduce(owned) if owned else None

    def measured(self, key: str) -> Array:
        """A response's numbers, in which a cell that was merged down several rows counts once."""
        numbers = self.numbers(key)
        for own, attrs in self.attrs.items():
            if attrs.get(schema.COPIES_IN) == self.name(key):
                numbers[self.values[own] == 1] = np.nan
        return numbers

    def describe(self, index: int) -> str:
        lab = self.values["lab"][index] if "lab" in self.values else None
        return describe_row(int(self.values[schema.SOURCE_ROW][index]), lab)

    def place(self, index: int, key: str = "") -> Place:
        return place_of(self.study, index, key and self.header(key))

    def is_date(self, key: str) -> bool:
        return self.values[key].dtype.kind == "M"

    def first_date(self, key: str) -> np.datetime64:
        dates = self.values[key]
        known = dates[~np.isnat(dates) & self.include]
        return known.min() if known.size else np.datetime64(0, "us")

    def numbers(self, key: str) -> Array:
        """The column as numbers; dates count days from the earliest that is included."""
        values = self.values[key]
        if self.is_date(key):
            return (values - self.first_date(key)) / np.timedelta64(1, "D")
        attrs = self.attrs[key]
        if schema.UNREADABLE in attrs and (values.dtype == object or schema.STANDARD_OF in attrs):
            why = as_finding(stored_findings(attrs).get(attrs[schema.UNREADABLE], attrs[schema.UNREADABLE]))
            raise Refusal(why.but(ways=_ways(attrs.get(schema.REMEDY, "[]"))))
        if values.dtype.kind in "fiub":
            return values.astype(float)
        numbers = np.full(self.size, np.nan)
        for index, text in enumerate(values):
            if text.isascii() and text.isdigit():
                numbers[index] = float(text)
            elif text:
                raise Refusal(
                    '{at}: found "{text}", which is a label, not a number. For one parameter per label, write '
                    "factor({header}).",
                    at=self.place(index, key),
                    text=text,
                    header=self.header(key),
                )
        return numbers

    def labels(self, key: str) -> Labels:
        """The column as text; empty where it is missing."""
        values = self.values[key]
        if values.dtype.kind == "f":
            return np.array(["" if x != x else f"{x:.15g}" for x in values.tolist()], dtype=object)
        if self.is_date(key):
            return np.where(np.isnat(values), "", np.datetime_as_string(values, "auto")).astype(object)
        return values if values.dtype == object else values.astype(str).astype(object)
