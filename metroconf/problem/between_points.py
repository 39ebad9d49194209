"""Covariances between the points of a curve, matched to the model's two columns and to their uncertainties."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from metroconf.errors import InputError, listing
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.model import Terms
from metroconf.problem.response import Response
from metroconf.study import schema
from metroconf.study.covariance import states_correlation
from metroconf.study.dataset import free_name
from metroconf.study.row_pairs import as_matrix
from metroconf.text import half_digit
from metroconf.variables import variable

# A singular matrix that was rounded for print has eigenvalues a little below zero.
ROUNDING = 1e-4


def with_covariances(
    columns: Columns, terms: Terms, responses: Sequence[Response], given: Iterable[xr.Dataset]
) -> Columns:
    """The columns with their correlations `between` rows, and with a u from the diagonal where they state none.

    x is the covariate and y the response, unless the columns themselves are named the other way round.
    """
    study, between = columns.study, {}
    for pairs in given:
        source = pairs.attrs[schema.SOURCE]
        if terms.covariate is None or len(responses) > 1:
            raise InputError(
                f"{source}: covariances between points need a model with one response and one covariate, as y ~ x."
            )
        keys = {"x": terms.covariate, "y": responses[0].measured}
        if columns.name(keys["x"]).lower() == "y" or columns.name(keys["y"]).lower() == "x":
            keys = {"x": keys["y"], "y": keys["x"]}
        key = keys[pairs.attrs[schema.COVARIANCE_OF]]
        if key == terms.covariate:
            stated = columns.own_uncertainty(key)
        elif states_correlation(study):
            raise InputError(
                f"{source}: the data already state a correlation between labs, or a u_shared. Give all "
                f'covariances of "{columns.header(key)}" in one of the two ways.'
            )
        else:
            stated = None if responses[0].u is None else responses[0].u / np.abs(responses[0].slope)
        matrix = as_matrix(pairs, columns.size)
        u = _deviations(columns, key, source, stated, np.diag(matrix))
        between[key] = _correlation(columns, key, source, matrix, u)
        if stated is None or not np.array_equal(u, stated, equal_nan=True):
            header = f"u({columns.name(key)})"
            attrs = {schema.HEADER: header, schema.STANDARD_OF: columns.name(key), schema.DERIVED: source}
            study = study.assign({free_name(header, columns.attrs): variable(schema.DIMENSION, u, attrs)})
            columns = Columns(study)
    columns = Columns(study)
    columns.between = between
    return columns


def _deviations(columns: Columns, key: str, source: str, stated: Array | None, variances: Array) -> Array:
    """The stated uncertainties, which the diagonal must agree with, or else the diagonal's."""
    own = np.sqrt(variances)
    if stated is None:
        return own
    differing = [
        f"{columns.describe(row)} (u = {u:g} against {root:g})"
        for row, (u, root) in enumerate(zip(stated.tolist(), own.tolist(), strict=True))
        if abs(u - root) > 1e-9 * u
        and not (root and abs(u - root) <= min(0.05 * u, half_digit(u) + half_digit(root**2) / (2 * root)))
    ]
    if differing:
        raise InputError(
            f'{source}: it is taken for the covariances of "{columns.header(key)}", but its diagonal is not the square '
            f"of that column's uncertainty in {listing(differing, 3)}.\nCheck that it belongs to that column, that it "
            "holds covariances and not correlations, and that its rows are in the order of the data."
        )
    return np.where(np.isnan(stated), own, stated)


def _correlation(columns: Columns, key: str, source: str, matrix: Array, u: Array) -> Array:
    scale = np.where(np.isnan(np.diag(matrix)), u, np.sqrt(np.diag(matrix)))
    with np.errstate(all="ignore"):
        correlation = np.where(matrix == 0, 0.0, matrix / scale / scale[:, None])
    np.fill_diagonal(correlation, 1)
    if (wrong := np.argwhere(~(np.abs(correlation) <= 1 + 10 * ROUNDING))).size:
        i, j = wrong[0]
        cause = (
            "but one of them has no uncertainty"
            if not u[i] * u[j] > 0
            else "which is more than the product of their uncertainties"
        )
        raise InputError(
            f"{source}: points {i + 1} and {j + 1} ({columns.describe(i)} and {columns.describe(j)} of the data) "
            f'have the covariance {matrix[i, j]:g} in "{columns.header(key)}", {cause}.'
        )
    values = np.linalg.eigvalsh(correlation)
    if values[0] < -ROUNDING * values[-1]:
        raise InputError(
            f"{source}: no errors can have these covariances, since the matrix has a negative eigenvalue. Check "
            "its entries, and give them with all their digits."
        )
    return np.clip(correlation, -1, 1)
