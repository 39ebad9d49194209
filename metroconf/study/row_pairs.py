"""Covariances between the rows of one study, held as another: a row for each pair that has one."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from metroconf.errors import InputError
from metroconf.findings import Finding
from metroconf.numerics import Array
from metroconf.study import schema
from metroconf.study.remarks import as_attributes
from metroconf.variables import variable

_SIDES = ("point", "other_point")
_NOTE = "Covariances between points, which count from 1 at the first row of the data."


def as_pairs(matrix: Array, of: str, source: str) -> xr.Dataset:
    """`matrix` is symmetric, with NaN where nothing is stated. `of` is x or y."""
    stated = ~np.isnan(matrix) & ((matrix != 0) | np.eye(len(matrix), dtype=bool))
    stated[0, -1] |= not stated.any()  # a study cannot be empty
    i, j = np.nonzero(np.triu(stated))
    columns = {"value": ("covariance", np.nan_to_num(matrix[i, j]))}
    columns |= {
        side: (side.replace("_", " "), (rows + 1).astype(float))
        for side, rows in zip(_SIDES, (i, j), strict=True)
    }
    return xr.Dataset(
        {
            key: variable(schema.DIMENSION, cells, {schema.HEADER: header})
            for key, (header, cells) in columns.items()
        },
        coords={schema.SOURCE_ROW: variable(schema.DIMENSION, np.arange(1, len(i) + 1))},
        attrs={schema.SOURCE: source, schema.COVARIANCE_OF: of} | as_attributes([Finding(_NOTE)], []),
    )


def as_matrix(pairs: xr.Dataset, count: int) -> Array:
    """For a study of `count` rows. A variance that is not stated is NaN, and a covariance 0."""
    i, j = (pairs[side].values.astype(np.intp) - 1 for side in _SIDES)
    if min(i.min(), j.min()) < 0 or max(i.max(), j.max()) >= count:
        raise InputError(f"{pairs.attrs[schema.SOURCE]}: it names a row that the data do not have.")
    matrix = np.diag(np.full(count, np.nan))
    matrix[i, j] = matrix[j, i] = pairs["value"].values
    return matrix


def covariances_among(inputs: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Those of the further inputs that are such pairs."""
    return {name: study for name, study in inputs.items() if schema.COVARIANCE_OF in study.attrs}
