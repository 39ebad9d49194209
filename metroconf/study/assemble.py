"""The last checks on a study, and its layout as a Dataset."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr

from metroconf.errors import InputError, listing
from metroconf.readers.headers import clean_text
from metroconf.study import schema
from metroconf.study.part import Column, Part
from metroconf.study.summaries import refuse_summaries
from metroconf.study.units import check_units
from metroconf.variables import variable

_RESERVED = (*schema.ROLES, schema.DIMENSION, schema.SOURCE_ROW, schema.SOURCE_FILE)
_DITTO = frozenset({'"', "''", "〃", "”", "“", "„", "″", '-"-', "ditto", "Ditto", "dito", "idem"})


def validate(part: Part) -> None:
    roles = part.roles
    if "value" in roles:
        part.require(roles["value"], np.isfinite(roles["value"].values), "a measured value must be finite")
    if "u" in roles:
        part.require(roles["u"], roles["u"].values > 0, "a standard uncertainty must be positive")
        part.require(roles["u"], np.isfinite(roles["u"].values), "a standard uncertainty must be finite")
    if "dof" in roles:
        rule = "degrees of freedom must be positive, or empty for infinite"
        part.require(roles["dof"], roles["dof"].values > 0, rule)
    _refuse_dittos(part)
    refuse_summaries(part)
    check_units(part)


def _refuse_dittos(part: Part) -> None:
    for column in (part.roles[role] for role in schema.LABEL_ROLES if role in part.roles):
        # In a column of units, the mark is inches or seconds of arc.
        if column is not part.roles.get("unit") and not _DITTO.isdisjoint(column.values):
            index = next(i for i, text in enumerate(column.values) if text in _DITTO)
            raise InputError(
                f"{part.place(index, column.header)}: a ditto mark would count as a name of its own. "
                "Write out what it stands for."
            )


def _remarks(part: Part) -> list[str]:
    """What is read as it stands, but may not be what the user meant."""
    remarks = []
    if "lab" in part.roles and (unnamed := part.rows[part.roles["lab"].values == ""]).size:
        remarks.append(f"No lab is named in row {listing(map(str, unnamed))}.")
    for role in ("lab", "run", "measurand"):
        first: dict[str, str] = {}
        for text in dict.fromkeys(part.roles[role].values) if role in part.roles else ():
            if first.setdefault(text.casefold(), text) != text:
                remarks.append(f'"{first[text.casefold()]}" and "{text}" are taken as two {role}s.')
                break
    for column in part.others:
        if "include" not in part.roles and re.match(
            r"(?i)(in|ex)cl|use|omit|outlier|(in )?kcrv", column.header
        ):
            words = set(map(str, column.values[:1000]))
            if {word.lower() for word in words} <= {"", "yes", "no", "true", "false", "0.0", "1.0", "x"}:
                remarks.append(
                    f'"{column.header}" has no role; to leave rows out, give --column include=NAME.'
                )
    return remarks


def assemble(part: Part) -> xr.Dataset:
    columns = {role: part.roles[role] for role in schema.ROLES if role in part.roles}
    taken = set(_RESERVED)
    for column in part.others:
        stem = valid_name(column.name)
        name, number = stem, 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        taken.add(name)
        columns[name] = column
    headers = Counter(column.header for column in columns.values())
    for name, column in columns.items():
        if headers[column.header] > 1:
            column.attrs[schema.VARIABLE] = name
    notes = dict.fromkeys(map(clean_text, [*part.notes, *_remarks(part)]))
    attrs = {schema.SOURCE: part.name, schema.NOTES: "\n".join(notes)}
    if part.unit and "value" not in part.roles:
        attrs[schema.UNIT] = part.unit
    return as_dataset(part, columns, attrs)


def as_dataset(part: Part, columns: Mapping[str, Column], attrs: Mapping[str, str]) -> xr.Dataset:
    coordinates = {schema.SOURCE_ROW: variable(schema.DIMENSION, part.rows)}
    if part.files is not None:
        coordinates[schema.SOURCE_FILE] = variable(schema.DIMENSION, part.files)
    variables = {name: variable(schema.DIMENSION, c.values, c.attrs) for name, c in columns.items()}
    return xr.Dataset(variables, coords=coordinates, attrs=attrs)


def valid_name(text: str) -> str:
    """Letters, digits and underscores, within netCDF's 256 bytes."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", text)).strip("_")[:60]
    return name or "column"
