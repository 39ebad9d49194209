"""The last checks on a study, and its layout as a Dataset."""

import re
import unicodedata

import numpy as np
import xarray as xr

from metroconf.errors import InputError
from metroconf.readers.headers import clean_text, spelling
from metroconf.study import schema
from metroconf.study.part import LEAVE_OUT, Part
from metroconf.study.units import check_units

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
    if "lab" in roles:
        labs, included = roles["lab"].values, part.included
        for lab in dict.fromkeys(labs[included]):
            if _SUMMARIES.fullmatch(spelling(lab)):
                place = part.place(int(np.argmax((labs == lab) & included)), roles["lab"].header)
                raise InputError(
                    f"{place}: this looks like a summary of the other rows, not a result.\n"
                    f"Delete it, or rename it if it is a lab. {LEAVE_OUT}"
                )
    check_units(part)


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
    coordinates = {schema.SOURCE_ROW: xr.Variable(schema.DIMENSION, part.rows)}
    if part.files is not None:
        coordinates[schema.SOURCE_FILE] = _variable(part.files, {})
    attrs = {schema.SOURCE: part.name, schema.NOTES: "\n".join(map(clean_text, dict.fromkeys(part.notes)))}
    if part.unit and "value" not in part.roles:
        attrs[schema.UNIT] = part.unit
    variables = {name: _variable(column.values, column.attrs) for name, column in columns.items()}
    return xr.Dataset(variables, coords=coordinates, attrs=attrs)


def _variable(values: np.ndarray, attrs: dict[str, str]) -> xr.Variable:
    # Without fastpath xarray lets pandas infer a type for an array of objects.
    return xr.Variable((schema.DIMENSION,), values, attrs, fastpath=True)


def _valid_name(text: str) -> str:
    """Letters, digits and underscores, within netCDF's 256 bytes."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", text)).strip("_")[:60]
    return name or "column"
