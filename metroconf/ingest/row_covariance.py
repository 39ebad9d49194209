"""Covariances between the rows of a study, from a square matrix or from a list of row, other row and number."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, listing
from metroconf.ingest.cells.text import is_numeric, label
from metroconf.ingest.correlation import CORRELATION, Marks, matrix_cells, numbers_in
from metroconf.ingest.options import ReadOptions
from metroconf.ingest.origin import Loaded
from metroconf.ingest.reader import Reader
from metroconf.numerics import Array
from metroconf.study import schema
from metroconf.study.covariance import CORRELATED_ROWS
from metroconf.study.row_pairs import as_pairs
from metroconf.text import spelling

_FORMS = (
    "Give a square matrix with a row and a column for each row of the data, or a list of row, other row and "
    "covariance."
)


def read_row_covariance(
    given: Any, study: xr.Dataset, of: str, options: ReadOptions, readers: Sequence[Reader]
) -> Loaded:
    """The covariances among the rows of `study`, as a study of their own."""
    count = study.sizes[schema.DIMENSION]
    if count > CORRELATED_ROWS:
        raise InputError(
            f"the data have {count:,} rows, and covariances can be given for {CORRELATED_ROWS:,}."
        )
    if isinstance(given, list | tuple) and not any(
        isinstance(row, list | tuple | np.ndarray) for row in given
    ):
        if len(given) != 1:
            raise InputError(f"{len(given)} files are given for one matrix. Give one.")
        (given,) = given
    if isinstance(given, np.ndarray | xr.DataArray | list | tuple):
        given = pd.DataFrame(given if isinstance(given, list | tuple) else np.atleast_2d(given.squeeze()))
    if isinstance(given, xr.Dataset | pd.Series):
        raise InputError(f"found a {type(given).__name__}. {_FORMS}")
    name, cells, decimal, sources = matrix_cells(given, options, readers, _FORMS)
    files = [source.name for source in sources]
    matrix = _symmetric(name, _matrix(name, cells, study, (options.decimal, decimal)))
    return Loaded(as_pairs(matrix, of, name), sources, files, {})


def _matrix(name: str, cells: NDArray[np.object_], study: xr.Dataset, marks: Marks) -> Array:
    """NaN where nothing is stated."""
    count, (height, width) = study.sizes[schema.DIMENSION], cells.shape
    has_top = not any(map(is_numeric, cells[0]))
    has_top |= (
        height == count + 1 and width in (count, count + 1) and (width > 3 or _counts(cells[0, -count:]))
    )
    body, has_side = cells[int(has_top) :], width == count + 1 and has_top
    if body[:, int(has_side) :].shape == (count, count) and not (width == 3 and _are_pairs(cells, has_top)):
        numbered = [f"row {i}" for i in range(1, count + 1)]
        numbers = numbers_in(name, body[:, int(has_side) :], numbered, [numbered] * count, marks, _FORMS)
        top = _places(name, cells[0, -count:], study) if has_top and not _counts(cells[0, -count:]) else None
        side = _places(name, body[:, 0], study) if has_side and not _counts(body[:, 0]) else top
        matrix = np.full((count, count), np.nan)
        matrix[
            np.ix_(
                *(np.arange(count) if own is None else own for own in (side, side if top is None else top))
            )
        ] = numbers
        return matrix
    if width != 3 or not len(body):
        raise InputError(
            f"{name}: found {len(body)} rows of {width} cells, and the data have {count} rows. {_FORMS}"
        )
    if has_top and any(
        CORRELATION.fullmatch(spelling(word)) for word in re.split(r"[\W_]", label(cells[0, 2]))[:1]
    ):
        raise InputError(f'{name}: its column "{label(cells[0, 2])}" holds correlations. Give covariances.')
    first, second = ([f"row {label(cell)}" for cell in body[:, j]] for j in (0, 1))
    numbers = numbers_in(name, body[:, 2:], first, [[other] for other in second], marks, _FORMS)[:, 0]
    matrix = np.full((count, count), np.nan)
    for k, (i, j) in enumerate(_places(name, body[:, :2].ravel(), study, once=False).reshape(-1, 2)):
        if np.isnan(numbers[k]) or not (np.isnan(matrix[i, j]) or matrix[i, j] == numbers[k]):
            found = "no number" if np.isnan(numbers[k]) else f"both {matrix[i, j]:g} and {numbers[k]:g}"
            raise InputError(
                f"{name}: found {found} for {first[k]} and {second[k]}. Give one number for each pair."
            )
        matrix[i, j] = numbers[k]
    return matrix


def _counts(cells: NDArray[np.object_]) -> bool:
    """Whether labels only count the rows, as 1, 2, 3 or V1, V2, V3 do."""
    numbers = [re.sub(r"^(?:[Vv]|[Xx]_?|[Yy]_?)", "", label(cell)) for cell in cells]
    return any(numbers == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _are_pairs(cells: NDArray[np.object_], has_top: bool) -> bool:
    """Three pairs among three rows have the shape of their matrix, but start with rows, and are not symmetric."""
    texts = np.vectorize(label, otypes=[object])(cells[int(has_top) :])
    return set(texts[:, :2].ravel()) <= {"1", "2", "3"} and not np.array_equal(texts, texts.T)


def _places(name: str, cells: NDArray[np.object_], study: xr.Dataset, once: bool = True) -> NDArray[np.intp]:
    """The rows that cells name: by a column of the data that tells all rows apart, or by their number from 1."""
    labels, count = (
        [re.sub(r"^(\d+)[.,]0+$", r"\1", label(cell)) for cell in cells],
        study.sizes[schema.DIMENSION],
    )
    columns = [study[key].values.tolist() for key in schema.columns_of(study) if study[key].dtype == object]
    if all(text.isdecimal() for text in labels):
        if len(set(study[schema.SOURCE_ROW].values.tolist())) < count:
            raise InputError(
                f"{name}: rows can be named by number only in one table with a row for each point."
            )
        columns = [[str(i) for i in range(1, count + 1)]]
    namings = [{text: i for i, text in enumerate(column)} for column in columns if len(set(column)) == count]
    naming = max(namings, key=lambda own: len(own.keys() & labels), default={})
    if strangers := [f'"{text}"' for text in dict.fromkeys(labels) if text not in naming]:
        raise InputError(
            f"{name}: no row of the data is called {listing(strangers)}. Number the rows from 1 to {count}, or name "
            "them as a column of the data does. A square matrix in the order of the data needs no names."
        )
    if once and len(set(labels)) < len(labels):
        raise InputError(f"{name}: one side of the matrix names a row twice. {_FORMS}")
    return np.array([naming[text] for text in labels], dtype=np.intp)


def _symmetric(name: str, matrix: Array) -> Array:
    """One triangle is enough. Where both are given, they must agree."""
    if (wrong := np.argwhere(np.isinf(matrix) | np.diag(np.diag(matrix) < 0))).size:
        i, j = wrong[0]
        raise InputError(
            f"{name}: found {matrix[i, j]:g} for rows {i + 1} and {j + 1}, which no covariance can be."
        )
    scale = np.fmax(np.abs(matrix), np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))))
    if (differ := np.argwhere(np.triu(np.abs(matrix - matrix.T) > 1e-9 * scale))).size:
        found = (f"rows {i + 1} and {j + 1} ({matrix[i, j]:g} and {matrix[j, i]:g})" for i, j in differ[:100])
        raise InputError(
            f"{name}: the matrix is not symmetric: it has two numbers for {listing(found, 3)}. "
            "Correct them, or leave one triangle empty."
        )
    if np.isnan(matrix).all():
        raise InputError(f"{name}: it holds no covariance. {_FORMS}")
    return np.where(np.isnan(matrix), matrix.T, matrix)
