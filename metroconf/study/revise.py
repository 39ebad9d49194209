"""A Dataset that is already a study: checked again, or given other roles."""

from dataclasses import replace

import numpy as np
import xarray as xr

from metroconf.readers.frames import broadcast
from metroconf.readers.headers import Header, parse_header
from metroconf.readers.table import ReadOptions
from metroconf.study import schema
from metroconf.study.assemble import assemble, validate
from metroconf.study.convert import Sheet, convert
from metroconf.study.numbers import Cells
from metroconf.study.part import STATES, Column, Part
from metroconf.study.roles import PARTNERS, SOURCES_OF_U

_KINDS = dict.fromkeys(schema.NUMBER_ROLES, "f") | dict.fromkeys(schema.LABEL_ROLES, "O") | {"include": "b"}
_COORDINATES = (schema.SOURCE_ROW, schema.SOURCE_FILE, schema.DIMENSION)


def is_study(dataset: xr.Dataset) -> bool:
    return (
        set(dataset.sizes) == {schema.DIMENSION}
        and dataset.sizes[schema.DIMENSION] > 0
        and schema.SOURCE_ROW in dataset.coords
        and dataset[schema.SOURCE_ROW].dtype.kind == "i"
        and dataset[schema.SOURCE_ROW].ndim == 1
    )


def revise(study: xr.Dataset, options: ReadOptions) -> xr.Dataset:
    name = str(study.attrs.get(schema.SOURCE, "Dataset"))
    if options.columns or options.k is not None or options.unit or options.replicates or not _conforms(study):
        return _reassign(name, study, options)
    part = Part(name, study[schema.SOURCE_ROW].values, _files(study))
    for role in set(schema.ROLES) & set(study.data_vars):
        part.roles[role] = Column(study[role].values, {schema.HEADER: role} | study[role].attrs)
    validate(part)
    return study.copy(deep=True)


def _files(study: xr.Dataset) -> np.ndarray | None:
    return study[schema.SOURCE_FILE].values.astype(object) if schema.SOURCE_FILE in study.coords else None


def _conforms(study: xr.Dataset) -> bool:
    """False once the caller has added or changed a variable in a way that needs reading."""
    for name, variable in study.variables.items():
        if name in _COORDINATES:
            continue
        values = variable.values
        kinds = _KINDS.get(str(name), "fOM")
        if name in study.coords or values.ndim != 1 or values.dtype.kind not in kinds:
            return False
        if schema.HEADER not in variable.attrs or (values.dtype.kind == "f" and values.dtype != np.float64):
            return False
        if values.dtype.kind == "O" and not all(isinstance(cell, str) for cell in values):
            return False
        if name == "dof" and np.isnan(values).any():
            return False
    return True


def _reassign(name: str, study: xr.Dataset, options: ReadOptions) -> xr.Dataset:
    # What was derived stands, perhaps as the caller has edited it, unless the options bear on it.
    bearing = {*SOURCES_OF_U, *PARTNERS.values()}
    relative = "u" in study and "|value|" in str(study["u"].attrs.get(schema.DERIVED, ""))
    anew = options.k is not None or bool(
        set(options.columns) & (bearing | ({"value"} if relative else set()))
    )
    headers, columns, kept = [], [], {}
    for key, variable in study.variables.items():
        attrs = {str(attribute): str(text) for attribute, text in variable.attrs.items()}
        role = str(key) if key in schema.ROLES else attrs.get(STATES)
        if key in _COORDINATES or _is_superseded(str(key), attrs, anew, options):
            continue
        if key not in schema.ROLES and (role == "exclude" or not anew):
            role = None
        header = _header(str(key), attrs, role, anew)
        headers.append(header)
        columns.append(Cells(broadcast(variable, study.sizes)))
        kept[header.text] = attrs
    notes = str(study.attrs.get(schema.NOTES, "")).splitlines()
    notes = [note for note in notes if not (anew and "The coverage factor k = " in note and options.k)]
    sheet = Sheet(
        name, headers, columns, study[schema.SOURCE_ROW].values.astype(np.int64), _files(study), notes
    )
    part = convert(sheet, replace(options, unit=options.unit or study.attrs.get(schema.UNIT)))
    for column in part.others:
        earlier = kept.get(column.header, {})
        carried = (schema.DERIVED,) if anew else (schema.DERIVED, STATES)
        if schema.UNREADABLE in column.attrs:
            column.attrs |= {key: earlier[key] for key in (schema.UNREADABLE,) if key in earlier}
        if schema.DERIVED not in column.attrs:
            column.attrs |= {key: earlier[key] for key in carried if key in earlier}
    for role, column in part.roles.items():
        if (
            role in study
            and role not in options.columns
            and column.header == role
            and not (anew and role == "u")
        ):
            column.attrs = {key: str(text) for key, text in study[role].attrs.items()} | (
                {schema.UNIT: column.unit} if column.unit else {}
            )
            column.attrs.setdefault(schema.HEADER, role)
    validate(part)
    return assemble(part)


def _is_superseded(key: str, attrs: dict[str, str], anew: bool, options: ReadOptions) -> bool:
    if schema.DERIVED not in attrs:
        return False
    if attrs.get(STATES) == "k":
        return attrs[schema.DERIVED] in ("--k", "the header of U") and (
            options.k is not None or "k" in options.columns
        )
    return key in options.columns or (anew and key in ("u", "dof"))


def _header(key: str, attrs: dict[str, str], role: str | None, anew: bool) -> Header:
    """The stored header, with the earlier role in place of the one that its spelling suggests."""
    unit = attrs.get(schema.UNIT, attrs.get("units"))
    if key in schema.ROLES and (schema.DERIVED in attrs or schema.HEADER not in attrs):
        return Header(key, key, unit, role)
    header = parse_header(attrs.get(schema.HEADER, key))
    # Under new options an unused column may be what they need: U for --k, or n for --column sd=s.
    if role is None and (schema.HEADER not in attrs or (anew and header.role in ("U", *PARTNERS.values()))):
        role = header.role
    if role == "u" and anew and header.role == "uncertainty":
        role = header.role
    return replace(header, role=role, unit=unit)
