"""Correlation between labs, from a labelled square matrix or from rows of lab, other lab and number."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, Refusal, listing
from metroconf.findings import option
from metroconf.ingest.cells.numbers import Cells, Convention
from metroconf.ingest.cells.text import Mark, is_numeric, label, quoted
from metroconf.ingest.formats.grid import Grid
from metroconf.ingest.formats.sources import load_sources, read_source
from metroconf.ingest.options import ReadOptions
from metroconf.ingest.reader import Reader, Source, Table
from metroconf.numerics import Array
from metroconf.study import schema
from metroconf.study.covariance import CORRELATED_ROWS
from metroconf.text import spelling

_FORMS = (
    "Give a square matrix with the labs along its top and its side, or rows of lab, other lab and number."
)
CORRELATION, _COVARIANCE = re.compile(r"r|rho|ρ|[ck]orr\w*"), re.compile(r"[ck]ov\w*")
#: The decimal mark that the user states, and the one that the format implies.
Marks = tuple[Mark | None, Mark | None]


@dataclass(frozen=True)
class Stated:
    """A matrix as it was given, with NaN where it has no entry."""

    name: str
    is_covariance: bool
    labs: list[str]
    matrix: Array
    sources: tuple[Source, ...] = ()
    #: Whether it came with a study, whose other labs the caller may since have removed.
    is_stored: bool = False


def stated_by(options: ReadOptions, readers: Sequence[Reader]) -> Stated | None:
    is_covariance = options.covariance is not None
    given = options.covariance if is_covariance else options.correlation
    if given is None:
        return None
    if isinstance(given, xr.DataArray):
        return _of_array("DataArray", given, is_covariance)
    if isinstance(given, np.ndarray | list):
        raise InputError(f"A matrix without labels cannot be matched to the labs. {_FORMS}")
    name, cells, decimal, sources = matrix_cells(given, options, readers, _FORMS)
    _check_kind(name, cells, is_covariance)
    labs, matrix = _parse(name, cells, (options.decimal, decimal))
    return Stated(name, is_covariance, labs, matrix, sources)


def matrix_cells(
    given: Any, options: ReadOptions, readers: Sequence[Reader], forms: str
) -> tuple[str, NDArray[np.object_], Mark | None, tuple[Source, ...]]:
    """Of a file or a DataFrame: its name, its cells, the decimal mark that its format implies, and the file."""
    if isinstance(given, pd.DataFrame):
        return "DataFrame", _frame_cells(given), None, ()
    sources = load_sources([given])
    found = read_source(sources[0], readers, ReadOptions(encoding=options.encoding))
    if len(found) > 1:
        raise InputError(f"{sources[0].name}: several sheets hold numbers. Keep only that of the matrix.")
    return sources[0].name, _file_cells(found[0], forms), found[0].decimal, sources


def split_off(dataset: xr.Dataset) -> tuple[xr.Dataset, Stated | None]:
    """A Dataset without its variable of correlations or covariances, and what that variable states."""
    keys = [
        str(key)
        for key, array in dataset.data_vars.items()
        if array.ndim >= 2 and str(key).lower() in (schema.CORRELATION, "correlation", "covariance")
    ]
    if not keys:
        return dataset, None
    if len(keys) > 1:
        raise InputError(f"Dataset: the variables {listing(keys)} say the same thing in two ways. Keep one.")
    rest = dataset.drop_vars(keys)
    used = {dimension for array in rest.data_vars.values() for dimension in array.dims}
    rest = rest.drop_dims([name for name in dataset[keys[0]].dims if name in rest.dims and name not in used])
    name = f'Dataset, variable "{keys[0]}"'
    stated = _of_array(name, _collapsed(name, dataset[keys[0]]), keys[0].lower() == "covariance")
    return rest, replace(stated, is_stored=keys[0] == schema.CORRELATION)


def _collapsed(name: str, array: xr.DataArray) -> xr.DataArray:
    """`Dataset.where` repeats a study's matrix for each row."""
    if schema.DIMENSION not in array.dims or array.ndim != 3 or not array.size:
        return array
    least, most = array.min(schema.DIMENSION), array.max(schema.DIMENSION)
    if not least.equals(most):
        raise InputError(f"{name}: the matrix differs from row to row. Give one for the whole study.")
    return most


def _check_kind(name: str, cells: NDArray[np.object_], is_covariance: bool) -> None:
    """Pairs have no diagonal that would show a mistake, but their header may."""
    header = label(cells[0, -1]) if cells.shape[1] == 3 and len(cells) else ""
    if header and header not in map(label, cells[1:, 0]):
        other, words = ("correlation", CORRELATION) if is_covariance else ("covariance", _COVARIANCE)
        if words.fullmatch(spelling(header)):
            said = '{file}: its column "{header}" holds {other}s. Give the file with {option}.'
            raise Refusal(said, file=name, header=header, other=other, option=option(other))


def _of_array(name: str, array: xr.DataArray, is_covariance: bool) -> Stated:
    sides = [array[dimension].values for dimension in array.dims if dimension in array.coords]
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not sides:
        raise InputError(f"{name}: the matrix must have two dimensions of equal length, labelled by lab.")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name}: the matrix must hold numbers.")
    labs, matrix = _square(
        name, [*map(label, sides[0])], [*map(label, sides[-1])], array.values.astype(float)
    )
    return Stated(name, is_covariance, labs, matrix)


def _frame_cells(frame: pd.DataFrame) -> NDArray[np.object_]:
    is_square = frame.shape[0] == frame.shape[1] and set(map(label, frame.index)) == set(
        map(label, frame.columns)
    )
    if is_square or not pd.api.types.is_integer_dtype(frame.index) or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    cells = np.vstack([np.array(frame.columns, dtype=object), frame.to_numpy(dtype=object)])
    cells[pd.isna(cells)] = None
    return cells


def _file_cells(found: Grid | Table, forms: str) -> NDArray[np.object_]:
    if isinstance(found, Table):
        return np.array(
            [[header, *cells] for header, cells in zip(found.headers, found.columns, strict=True)], object
        ).T
    found = found.whole()
    if found.flaws:
        raise InputError(f"{found.name}, row {min(found.flaws)}: {found.flaws[min(found.flaws)]}")
    if not len(found):
        raise InputError(f"{found.name}: the file is empty. {forms}")
    cells = found.cells[:, [j for j, column in enumerate(found.cells.T) if any(map(label, column))]]
    # A title has one cell. So has the first row of a triangle without labels, above a row of two.
    filled = [sum(bool(label(cell)) for cell in row) for row in cells]
    top = next((i for i, count in enumerate(filled) if count > 1), 0)
    top -= bool(top and filled[top] == 2 and is_numeric(cells[top - 1, 0]) and is_numeric(cells[top, 0]))
    cells = cells[top:].copy()
    # R, and a typist between spaces, leave out the corner.
    if found.lengths[top] == found.lengths[top:].max() - 1 == len(cells) - 1:
        cells[0] = ["", *cells[0, :-1]]
    return cells


def _parse(name: str, cells: NDArray[np.object_], marks: Marks) -> tuple[list[str], Array]:
    top, side = [*map(label, cells[0, 1:])], [*map(label, cells[1:, 0])]
    if cells.shape[1] != 3 or (len(side) == 2 and is_numeric(cells[1, 1]) and set(top) & set(side)):
        return _square(name, side, top, numbers_in(name, cells[1:, 1:], side, [top] * len(side), marks))
    pairs = cells if is_numeric(cells[0, 2]) else cells[1:]
    first, second = [*map(label, pairs[:, 0])], [*map(label, pairs[:, 1])]
    numbers = numbers_in(name, pairs[:, 2:], first, [[lab] for lab in second], marks)[:, 0]
    place = {lab: i for i, lab in enumerate(dict.fromkeys([*first, *second]))}
    if len(place) > CORRELATED_ROWS:
        raise InputError(f"{name}: {len(place):,} labs are named, and the limit is {CORRELATED_ROWS:,}.")
    matrix = np.full((len(place), len(place)), np.nan)
    for lab, other, number in zip(first, second, numbers, strict=True):
        earlier = matrix[place[lab], place[other]]
        if math.isnan(number) or not (math.isnan(earlier) or earlier == number):
            found = "no number" if math.isnan(number) else f"both {earlier:g} and {number:g}"
            raise InputError(f"{name}: found {found} for {lab} and {other}. Give one number for each pair.")
        matrix[place[lab], place[other]] = number
    return list(place), matrix


def numbers_in(
    name: str,
    cells: NDArray[np.object_],
    side: list[str],
    others: list[list[str]],
    marks: Marks,
    forms: str = _FORMS,
) -> Array:
    column = Cells(cells.ravel())
    numbers, errors = column.numbers(Convention.of([column], *marks))
    if errors:
        places = (divmod(error.index, cells.shape[1]) for error in errors)
        found = listing(f"{quoted(cells[i, j])} for {side[i]} and {others[i][j]}" for i, j in places)
        cause, remedy = errors[0].cause, errors[0].remedy or forms
        raise Refusal(
            "{file}: found {found}; {cause}. {remedy}", file=name, found=found, cause=cause, remedy=remedy
        )
    return numbers.reshape(cells.shape)


def _square(name: str, side: list[str], top: list[str], matrix: Array) -> tuple[list[str], Array]:
    if twice := [lab for labs in (side, top) for lab, count in Counter(labs).items() if count > 1]:
        raise InputError(f'{name}: "{twice[0]}" is named twice. {_FORMS}')
    one_sided = set(side) ^ set(top)
    if odd := [f'"{lab}"' for lab in (*side, *top) if lab in one_sided]:
        raise InputError(f"{name}: only one side of the matrix names {listing(odd)}. {_FORMS}")
    place = {lab: j for j, lab in enumerate(top)}
    return side, matrix[:, [place[lab] for lab in side]]
