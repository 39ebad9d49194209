"""Several files as one study."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import InputError
from metroconf.readers import limits
from metroconf.study import schema
from metroconf.study.numbers import Cells
from metroconf.study.part import Column, Part
from metroconf.study.units import same_unit, value_units

_ABSENT: dict[str, Any] = {"f": np.nan, "O": "", "b": True, "M": np.datetime64("NaT", "us")}


def combine(parts: Sequence[Part]) -> Part:
    whole = Part(
        ", ".join(part.name for part in parts),
        np.concatenate([part.rows for part in parts]),
        np.concatenate([np.full(len(part.rows), part.name, dtype=object) for part in parts]),
        notes=[f"{part.name}: {note}" for part in parts for note in part.notes],
        unit=parts[0].unit,
    )
    others = [_by_name(part) for part in parts]
    keys = list(dict.fromkeys(key for columns in others for key in columns))
    limits.check_extent(whole.name, len(whole.rows), len(keys))
    for part in parts:
        _adopt_unit_of_u(part)
    _spread_units(parts)
    _align_owners(parts)
    for role in schema.ROLES:
        columns = [part.roles.get(role) for part in parts]
        having = [part.name for part in parts if role in part.roles]
        lacking = [part.name for part in parts if role not in part.roles]
        if having and lacking and role in ("value", "u", "measurand"):
            raise InputError(
                f"{lacking[0]}: no column is the {role}, though {having[0]} has one. "
                f"Give the files the same headers, or name the column with --column {role}=NAME."
            )
        if having:
            whole.roles[role] = _join(parts, columns, np.inf if role == "dof" else None)
    whole.others = [_join(parts, [columns.get(key) for columns in others]) for key in keys]
    stated = [part for part in parts if value_units(part)]
    if stated and len(stated) < len(parts):
        silent = next(part for part in parts if not value_units(part))
        whole.notes.append(f"{silent.name} states no unit, and is taken to use that of {stated[0].name}.")
    return whole


def _align_owners(parts: Sequence[Part]) -> None:
    """Files may call their values differently, but their uncertainties must be those of one quantity."""
    values = [part.roles["value"].name for part in parts if "value" in part.roles]
    first: tuple[str, str] | None = None
    for part in parts:
        if "u" not in part.roles or schema.OF not in (attrs := part.roles["u"].attrs):
            continue
        if "value" in part.roles and attrs[schema.OF] == part.roles["value"].name:
            attrs[schema.OF] = values[0]
        first = first or (part.name, attrs[schema.OF])
        if attrs[schema.OF].casefold() != first[1].casefold():
            raise InputError(
                f'{part.name}: the uncertainty is that of "{attrs[schema.OF]}", but in {first[0]} that of '
                f'"{first[1]}". Name the right column with --column u=NAME.'
            )


def _adopt_unit_of_u(part: Part) -> None:
    """A file may state its unit only over the uncertainties, and it must still agree with the others."""
    value, u = part.roles.get("value"), part.roles.get("u")
    if value and u and u.unit and not value_units(part) and u.attrs.get(schema.OF, value.name) == value.name:
        value.attrs[schema.UNIT] = u.unit


def _spread_units(parts: Sequence[Part]) -> None:
    """Move units from headers to rows where files may rightly differ: each measurand has its own."""
    units = {part.roles["value"].unit for part in parts if "value" in part.roles} - {None}
    if not any("unit" in part.roles or ("measurand" in part.roles and len(units) > 1) for part in parts):
        return
    for part in parts:
        unit = part.roles["value"].unit if "value" in part.roles else None
        if unit and "unit" not in part.roles:
            values = np.full(len(part.rows), unit, dtype=object)
            part.roles["unit"] = Column(values, {schema.HEADER: "unit"})
        elif unit:
            part.roles["unit"].values[part.roles["unit"].values == ""] = unit
        for role in {"value", "u"} & set(part.roles):
            part.roles[role].attrs.pop(schema.UNIT, None)


def _by_name(part: Part) -> dict[tuple[str, int], Column]:
    """Columns by name in any letter case, except where case alone tells quantities apart, as t and T."""
    names = [column.name for column in part.others]
    folded = Counter(name.casefold() for name in names)
    seen: Counter[str] = Counter()
    columns = {}
    for name, column in zip(names, part.others, strict=True):
        key = name if len(name) == 1 or folded[name.casefold()] > 1 else name.casefold()
        columns[key, seen[key]] = column
        seen[key] += 1
    return columns


def _join(parts: Sequence[Part], columns: Sequence[Column | None], absent: float | None = None) -> Column:
    present = [(part, column) for part, column in zip(parts, columns, strict=True) if column]
    measured = [(part, column.header, column.unit) for part, column in present if column.unit]
    for part, header, unit in measured:
        if not same_unit(unit, measured[0][2]):
            raise InputError(
                f'{part.name}, column "{header}": the unit is "{unit}", but in {measured[0][0].name} it is '
                f'"{measured[0][2]}". Convert the files to one unit.'
            )
    attrs = {key: text for _, column in reversed(present) for key, text in column.attrs.items()}
    formulas = dict.fromkeys(column.attrs.get(schema.DERIVED, "as stated") for _, column in present)
    if schema.DERIVED in attrs:
        attrs[schema.DERIVED] = " or ".join(formulas)
    # A column with nothing in it is read as numbers, whatever the other files keep there.
    filled = [c.values for _, c in present if c.values.dtype.kind != "f" or not np.isnan(c.values).all()]
    kinds = {values.dtype for values in filled} or {np.dtype(np.float64)}
    kind = kinds.pop() if len(kinds) == 1 else np.dtype(object)
    if kind.kind == "O" and len({values.dtype for values in filled}) > 1:
        attrs.setdefault(
            schema.UNREADABLE,
            f'Column "{attrs[schema.HEADER]}" mixes dates and numbers across the files. Make them alike.',
        )
    pieces: list[NDArray[Any]] = []
    for part, column in zip(parts, columns, strict=True):
        if column and column.values.dtype == kind:
            pieces.append(column.values)
        elif column and kind.kind == "O":
            pieces.append(Cells(column.values).labels())
        else:
            pieces.append(np.full(len(part.rows), absent or _ABSENT[kind.kind], dtype=kind))
    return Column(np.concatenate(pieces), attrs)
