"""The last checks on a study, and its layout as a Dataset."""

import re
import unicodedata

import numpy as np
import xarray as xr

from metroconf.errors import InputError, listing
from metroconf.readers.headers import clean_text, spelling
from metroconf.study import schema
from metroconf.study.part import LEAVE_OUT, Part
from metroconf.study.units import check_units
from metroconf.variables import variable

_RESERVED = (*schema.ROLES, schema.DIMENSION, schema.SOURCE_ROW, schema.SOURCE_FILE)
_SUMMARIES = re.compile(
    r"(?:weighted|grand|overall)?(?:mean|average)|median|total|sum|stdev|stddev|standarddeviation|"
    r"consensus(?:value)?|kcrv|mittelwert|summe|moyenne"
)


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
    _refuse_summaries(part)
    check_units(part)


def _refuse_summaries(part: Part) -> None:
    """A row of totals or means would count as one more result."""
    included = part.included
    labs = part.roles.get("lab")
    if labs and len(part.rows) > 2 and included[-1] and not labs.values[-1] and all(labs.values[:-1]):
        raise InputError(
            f"{part.place(len(part.rows) - 1, labs.header)}: only this last row names no lab, so it may be a "
            f"summary of the others.\nDelete the row, or name its lab. {LEAVE_OUT}"
        )
    labels = [part.roles[role] for role in ("lab", "run", "replicate") if role in part.roles]
    for column in labels if labs else labels + [c for c in part.others if c.values.dtype == object]:
        # Outside the labs, such a word may be a category; as a summary it comes once, near the end.
        for text in dict.fromkeys(column.values if column in labels else column.values[-5:]):
            if not _SUMMARIES.fullmatch(spelling(text)):
                continue
            rows = np.flatnonzero((column.values == text) & included)
            if rows.size == 1 or (rows.size and column in labels):
                raise InputError(
                    f'{part.place(int(rows[0]), column.header)}: "{text}" looks like a summary of the other '
                    f"rows, not a result.\nDelete the row, or change the word if it is a result. {LEAVE_OUT}"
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
        stem = _valid_name(column.attrs.get(schema.NAME, column.header))
        name, number = stem, 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}"
        taken.add(name)
        columns[name] = column
    coordinates = {schema.SOURCE_ROW: variable(schema.DIMENSION, part.rows)}
    if part.files is not None:
        coordinates[schema.SOURCE_FILE] = variable(schema.DIMENSION, part.files)
    notes = dict.fromkeys(map(clean_text, [*part.notes, *_remarks(part)]))
    attrs = {schema.SOURCE: part.name, schema.NOTES: "\n".join(notes)}
    if part.unit and "value" not in part.roles:
        attrs[schema.UNIT] = part.unit
    variables = {name: variable(schema.DIMENSION, column.values, column.attrs) for name, column in columns.items()}
    return xr.Dataset(variables, coords=coordinates, attrs=attrs)


def _valid_name(text: str) -> str:
    """Letters, digits and underscores, within netCDF's 256 bytes."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", text)).strip("_")[:60]
    return name or "column"
