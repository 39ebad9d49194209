"""A Dataset that is already a study: checked again, or given other roles."""

from dataclasses import replace

import numpy as np
import xarray as xr

from metroconf.errors import InputError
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
# The notes that are written again, where they still hold, when u is derived anew.
_NOTES_ON_U = (
    "is taken as a standard uncertainty",
    "disagree beyond rounding",
    "is relative, and",
    "for weights",
)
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
    given = (
        options.columns,
        options.k,
        options.unit,
        options.replicates,
        options.decimal,
        options.date_order,
    )
    if any(given) or not _conforms(study):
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
    derived = {
        str(key): str(v.attrs[schema.DERIVED]) for key, v in study.items() if schema.DERIVED in v.attrs
    }
    named = {role: text for role, text in options.columns.items() if not (role == text and role in derived)}
    options = replace(options, columns=named, unit=options.unit or study.attrs.get(schema.UNIT))
    # What was derived stands, perhaps as the caller has edited it, unless the options bear on it.
    bearing = {*SOURCES_OF_U, *PARTNERS.values()} | (
        {"value"} if "|value|" in derived.get("u", "") else set()
    )
    anew = options.k is not None or bool(bearing & set(named))
    if anew and named.get("u") is None and any(" or " in derived.get(role, "") for role in ("u", "dof")):
        raise InputError(
            f"{name}: the files of this study gave their uncertainties in different ways, so these cannot "
            "be derived again from it. Read the files themselves with the new options."
        )
    sheet = Sheet(name, [], [], study[schema.SOURCE_ROW].values.astype(np.int64), _files(study), stored=True)
    earlier: dict[str, dict[str, str]] = {}
    for key, variable in study.variables.items():
        attrs = {str(attribute): str(text) for attribute, text in variable.attrs.items()}
        if key not in _COORDINATES and not _is_superseded(str(key), attrs, anew, options):
            sheet.headers.append(_header(str(key), attrs, anew))
            sheet.columns.append(Cells(broadcast(variable, study.sizes)))
            earlier[sheet.headers[-1].text] = attrs
    stale = [*_NOTES_ON_U] if anew else []
    stale += ["coverage factor k = "] if options.k is not None or {"u", "k"} & set(named) else []
    stale += ["The values state no unit"] if options.unit else []
    notes = str(study.attrs.get(schema.NOTES, "")).splitlines()
    sheet.notes = [note for note in notes if not any(words in note for words in stale)]
    part = convert(sheet, options)
    _carry_attributes(part, earlier, anew)
    validate(part)
    return assemble(part)


def _carry_attributes(part: Part, earlier: dict[str, dict[str, str]], anew: bool) -> None:
    """Keep what the cells alone no longer show: where a column came from, and which cell was bad."""
    for column in (*part.roles.values(), *part.others):
        if schema.DERIVED in column.attrs:
            continue
        keys = [schema.DERIVED]
        keys += [schema.UNREADABLE] if schema.UNREADABLE in column.attrs else []
        keys += [STATES] if column in part.others and not anew else []
        attrs = earlier.get(column.header, {})
        column.attrs |= {key: attrs[key] for key in keys if key in attrs}
        if schema.DERIVED in column.attrs:
            column.attrs.pop(schema.NAME, None)


def _is_superseded(key: str, attrs: dict[str, str], anew: bool, options: ReadOptions) -> bool:
    """Whether a derived variable gives way to the options."""
    if schema.DERIVED not in attrs:
        return False
    if key not in schema.ROLES:
        return options.k is not None or bool({"u", "k"} & set(options.columns))
    return key in options.columns or (anew and key in ("u", "dof"))


def _header(key: str, attrs: dict[str, str], anew: bool) -> Header:
    """The stored header, with the earlier role in place of the one that its spelling suggests."""
    unit = attrs.get(schema.UNIT, attrs.get("units"))
    if key in schema.ROLES and (schema.DERIVED in attrs or schema.HEADER not in attrs):
        return Header(key, key, unit, key)
    header = parse_header(attrs.get(schema.HEADER, key))
    role: str | None
    if key in schema.ROLES:
        # With --k, a column called just "uncertainty" turns out to be expanded.
        role = header.role if anew and key == "u" and header.role == "uncertainty" else key
    elif schema.HEADER not in attrs:
        role = header.role
    elif anew and attrs.get(STATES) != "exclude":
        # A column that was of no use may be what the new options need: U for --k, or n for --column sd=s.
        role = attrs.get(STATES) or (header.role if header.role in ("U", *PARTNERS.values()) else None)
    else:
        role = None
    return replace(header, role=role, unit=unit or header.unit)
