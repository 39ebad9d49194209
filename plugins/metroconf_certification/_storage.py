"""The times and temperatures of a stability study, as they were written."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.plugin import Notice, listing
from metroconf_certification._readings import Readings, Unusable, labels_of, name_of
from metroconf_certification._words import PER_YEAR, TEMPERATURES, TIMES

_NUMBER_AND_WORD = re.compile(r"([-+]?\d+(?:[.,]\d+)?) ?(\D*)")
_SHORT = {
    "mo": "month",
    "mon": "month",
    "w": "week",
    "wk": "week",
    "d": "day",
    "y": "year",
    "yr": "year",
    "a": "year",
}

_NO_CONDITIONS = ("value", "u", "U", "k", "dof", "n", "sd", "replicate")

Series = dict[str, NDArray[np.bool_]]


def _parted(text: str) -> tuple[float, str] | None:
    found = _NUMBER_AND_WORD.fullmatch(text.strip().replace("−", "-").replace("–", "-"))
    return (float(found[1].replace(",", ".")), found[2]) if found else None


def _in_months(unit: str) -> float:
    word = unit.casefold().removesuffix("s")
    with suppress(KeyError):
        return 12 / PER_YEAR[_SHORT.get(word, word)]
    raise Unusable(f'gives its times in "{unit}", and not in days, weeks, months or years')


def months_of(readings: Readings, given: str | None) -> tuple[Array, list[Notice]]:
    """Dates count from the first. A number's unit stands in its cell or in the header."""
    if (column := readings.find(given, TIMES)) is None:
        dated = [own for own in readings.study.data_vars.values() if own.dtype.kind == "M"]
        if len(dated) != 1:
            raise Unusable("has no column of times, such as date or months. Name it with the option time")
        column = dated[0]
    readings.require_filled(column)
    if column.dtype.kind == "M":
        return (column.values - column.values.min()) / np.timedelta64(1, "D") * _in_months("day"), []
    named = re.search(rf"({'|'.join(PER_YEAR)})s?$", name_of(column).casefold())
    unit, months, warnings = column.attrs.get("unit") or (named[1] if named else ""), [], []
    for text in labels_of(column):
        if (parts := _parted(text)) is None:
            raise Unusable(
                f'has "{text}" under "{name_of(column)}", which is read neither as a time nor as a date. '
                "Write times as numbers, or dates with the year first"
            )
        if parts[0] and not (parts[1] or unit):
            message = (
                f'The stability study gives no unit for "{name_of(column)}", which is taken to be in months. '
                'Write the unit into its header, as in "time (weeks)".'
            )
            warnings = [Notice(code="stability-time-unit", message=message)]
        months.append(parts[0] * _in_months(parts[1] or unit or "month"))
    return np.array(months), warnings


def _temperatures(column: xr.DataArray) -> list[str]:
    """In one spelling, so that +4°C and 4 °C are one series."""
    unit = column.attrs.get("unit", "")
    parts = {text: _parted(text) for text in labels_of(column)}
    unit = unit or next((own[1] for own in parts.values() if own and own[1]), "")
    spelled = {text: f"{own[0]:g} {own[1] or unit}".strip() if own else text for text, own in parts.items()}
    return [spelled[text] for text in labels_of(column)]


def _pooled(readings: Readings, months: Array) -> Iterator[Notice]:
    """A column with several entries that each last over time may hold the temperatures, under another header."""
    for key, column in readings.study.drop_vars(_NO_CONDITIONS, errors="ignore").data_vars.items():
        labels = np.array(labels_of(column))
        if sum(len(np.unique(months[labels == label])) > 1 for label in set(labels)) > 1:
            message = (
                f'The stability study is analysed as one series, whatever its "{name_of(column)}". '
                f"If that is the storage temperature, set temperature={key}."
            )
            yield Notice(code="stability-column", message=message)


def series_of(readings: Readings, given: str | None, months: Array) -> Series:
    """The rows of each temperature.

    Readings at a temperature that occurs only at the start, or at none, are the reference of an isochronous study.
    They begin each series that has no start of its own.
    """
    if given == "" or (column := readings.find(given, TEMPERATURES)) is None:
        readings.warnings.extend(_pooled(readings, months) if given is None else [])
        return {"": np.ones(len(months), dtype=bool)}
    labels, at_start = np.array(_temperatures(column)), months == months.min()
    every = {label: labels == label for label in dict.fromkeys(labels.tolist())}
    series = {label: rows for label, rows in every.items() if (rows & ~at_start).any()}
    if "" in series and len(every) > 1:
        raise Unusable(f'lacks the "{name_of(column)}" of some readings after the start')
    reference = ~np.isin(labels, list(series))
    return {label: rows if (rows & at_start).any() else rows | reference for label, rows in series.items()}


def stored_at(series: Series, wanted: float | str | None) -> tuple[str, list[Notice]]:
    """The temperature for which the certificate holds."""
    numbers = {label: parts[0] for label in series if (parts := _parted(label))}
    if wanted is None and len(series) == 1:
        return next(iter(series)), []
    if list(series) == [""]:
        message = (
            "The stability study names no temperature. All its readings are taken to be at that of storage."
        )
        return "", [Notice(code="stability-temperature", message=message)]
    if wanted is None and len(numbers) == len(series):
        lowest = min(numbers, key=numbers.__getitem__)
        message = (
            f"The stability study has several temperatures, and the lowest, {lowest}, is taken for storage. "
            "For another, set storage_temperature=VALUE."
        )
        return lowest, [Notice(code="stability-temperature", message=message)]
    if wanted is None:
        raise Unusable(
            f"has several temperatures ({listing(series)}), and none is chosen: set storage_temperature=VALUE"
        )
    text = wanted if isinstance(wanted, str) else f"{wanted:g}"
    number = parts[0] if (parts := _parted(text)) else np.nan
    for label in series:
        if label.casefold() == text.casefold() or numbers.get(label) == number:
            return label, []
    raise Unusable(f"has no series at {text}, only at {listing(series)}")
