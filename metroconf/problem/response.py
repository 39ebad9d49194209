"""The left side of a model applied to a study's columns: the response with its uncertainty."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from metroconf.errors import InputError, Refusal
from metroconf.findings import Finding
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.formula import Expression
from metroconf.results.record import Notice
from metroconf.study import schema
from metroconf.study.units import same_unit


def evaluated(columns: Columns, expression: Expression, values: Mapping[str, Array]) -> Array:
    """The expression on every row: NaN where a column is missing, an error where it is undefined."""
    result = np.array(expression.evaluate(values), dtype=float)
    missing = np.any([np.isnan(values[name]) for name in expression.columns], axis=0)
    undefined = np.flatnonzero(~np.isfinite(result) & ~missing & columns.include)
    if undefined.size:
        row = int(undefined[0])
        found = ", ".join(f"{name} = {values[name][row]:g}" for name in expression.columns)
        raise Refusal(
            '{at}: "{term}" has no finite value at {found}. Change the model, or set this row\'s "include" to false.',
            at=columns.place(row),
            term=expression.text,
            found=found,
        )
    result[missing | ~np.isfinite(result)] = np.nan
    return result


@dataclass(frozen=True)
class Response:
    """The left side of a model, on every row of a study."""

    name: str
    keys: tuple[str, ...]
    y: Array
    u: Array | None
    is_column: bool
    unit: str | None
    notices: tuple[Notice, ...]
    #: The column that u belongs to, and the response's derivative with respect to it.
    measured: str
    slope: Array


def bind_response(columns: Columns, expression: Expression, find: Callable[[str], str]) -> Response:
    keys = {name: find(name) for name in expression.columns}
    for key in keys.values():
        if key in schema.LABEL_ROLES or key == "include" or columns.is_date(key):
            held = "dates" if columns.is_date(key) else f"the role {key}"
            raise InputError(
                f'{columns.source}: column "{columns.header(key)}" has {held}, and cannot be the measured value.'
            )
    if all(schema.REPEATED in columns.attrs[key] for key in keys.values()):
        key = next(iter(keys.values()))
        raise Refusal(
            '{file}: "{name}" lacks the dimension {dimension} of other variables, so each of its values would '
            "count several times. Name it with {--column:value=NAME}.",
            {"columns": {"value": columns.name(key)}},
            file=columns.source,
            name=columns.name(key),
            dimension=columns.attrs[key][schema.REPEATED],
        )
    values = {name: columns.measured(key) for name, key in keys.items()}
    y, u = evaluated(columns, expression, values), columns.values.get("u")
    owners = [name for name, key in keys.items() if columns.owned_uncertainties(key)]
    measured, slope = next(iter(keys)), np.ones(columns.size)
    if len(owners) == 1 and (u is None or len(keys) == 1):
        measured = owners[0]
        u = _positive_u(columns, keys[measured])
    elif u is not None:
        measured = _measured(columns, expression, keys)
        _check_u_belongs(columns, keys[measured])
    notices = _unused_uncertainties(columns, keys.values()) if u is None else ()
    if u is not None and not expression.is_column:
        signed, notice = _propagate(columns, expression, measured, values, u)
        u, slope, notices = np.abs(signed), signed / np.where(u > 0, u, np.nan), (notice,)
    if expression.is_column:
        (key,) = keys.values()
        unit = columns.attrs[key].get(schema.UNIT) or columns.study.attrs.get(schema.UNIT)
        return Response(columns.name(key), (key,), y, u, True, unit, notices, key, slope)
    return Response(expression.text, tuple(keys.values()), y, u, False, None, notices, keys[measured], slope)


def _positive_u(columns: Columns, key: str) -> Array | None:
    u = columns.own_uncertainty(key)
    if u is not None and (exact := np.flatnonzero((u == 0) & columns.include)).size:
        raise Refusal(
            "{at}: found 0; a standard uncertainty must be positive, unless it is a covariate's. To leave a result "
            "out, delete its row.",
            at=columns.place(int(exact[0]), columns.owned_uncertainties(key)[0]),
        )
    return u


def _unused_uncertainties(columns: Columns, keys: Iterable[str]) -> tuple[Notice, ...]:
    """Among the uncertainties of several columns, the reader could not know which one is the response's."""
    names = set(map(columns.name, keys))
    return tuple(
        Notice(
            code="u-unused",
            message=Finding(
                'Weights are equal, though "{header}" is the uncertainty of "{owner}". To use it, name it with '
                "{--column:u=NAME} or {--column:U=NAME}.",
                header=columns.header(key),
                owner=attrs[schema.OF],
            ),
        )
        for key, attrs in columns.attrs.items()
        if attrs.get(schema.OF) in names and schema.DERIVED not in attrs
    )


def _measured(columns: Columns, expression: Expression, keys: Mapping[str, str]) -> str:
    """The column of the response that the uncertainty is taken to belong to."""
    owner = columns.attrs["u"].get(schema.OF)
    measured = [name for name, key in keys.items() if columns.name(key) == owner]
    measured += [name for name, key in keys.items() if key == "value" or len(keys) == 1]
    if not measured:
        raise Refusal(
            '{file}: it is not clear which column of "{text}" the uncertainty belongs to. Name it with '
            "{--column:value=NAME}.",
            file=columns.source,
            text=expression.text,
        )
    return measured[0]


def _check_u_belongs(columns: Columns, key: str) -> None:
    """The reader checked u against the value, and a model may name another column."""
    of_u, name = columns.attrs["u"], columns.header(key)
    units = columns.attrs[key].get(schema.UNIT), of_u.get(schema.UNIT)
    if (owner := of_u.get(schema.OF)) and owner != columns.name(key):
        raise Refusal(
            '{file}: the uncertainty in "{header}" belongs to "{owner}", not to "{name}". Name that of '
            '"{name}" with {--column:u=NAME}, or give {--column:u=} for equal weights.',
            {"columns": {"u": ""}},
            file=columns.source,
            header=columns.header("u"),
            owner=owner,
            name=name,
        )
    if units[0] and units[1] and not same_unit(units[0], units[1]):
        cause = f'is in {units[1]}, and "{name}" in {units[0]}'
    elif key != "value" and schema.is_relative(of_u):
        cause = f'is relative to "{columns.header("value")}", not to "{name}"'
    else:
        return
    raise Refusal(
        "{file}: the uncertainty {cause}. Name the measured column with {--column:value=NAME} and its "
        "uncertainty with {--column:u=NAME}, or drop that role with {--column:u=}.",
        file=columns.source,
        cause=cause,
    )


def _propagate(
    columns: Columns, expression: Expression, name: str, values: Mapping[str, Array], u: Array
) -> tuple[Array, Notice]:
    """The uncertainty of a transformed response, to first order (JCGM 100:2008, 5.1.2), with the slope's sign."""
    step = 1e-12
    # The complex step gives the derivative without the cancellation of a finite difference.
    propagated = np.imag(expression.evaluate({**values, name: values[name] + 1j * step * u})) / step
    flat = np.flatnonzero(((propagated == 0) | np.isinf(propagated)) & columns.include)
    if flat.size:
        raise InputError(
            f'{columns.place(int(flat[0]))}: "{expression.text}" has no usable slope in {name} here, so its '
            "uncertainty cannot be propagated. Give the transformed values and their uncertainties as columns."
        )
    message = f'The stated uncertainty is taken as that of {name}, and propagated to "{expression.text}".'
    return propagated, Notice(code="u-propagated", message=message)
