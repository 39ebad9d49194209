"""Correlation between a study's rows: between labs by a matrix, and within a lab by `u_shared`."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, listing
from metroconf.numerics import Array, group_codes
from metroconf.study import schema

#: The most rows of one measurand that may be correlated; their matrix takes 200 MB.
CORRELATED_ROWS = 5_000
# The share of a row's variance that the others must leave unexplained. Below it, weights are rounding error.
_LEAST_OWN_SHARE = 1e-10


def states_correlation(study: xr.Dataset) -> bool:
    """Whether any two rows are correlated."""
    if schema.CORRELATION in schema.matrices_of(study):
        return True
    if schema.U_SHARED not in schema.roles_of(study):
        return False
    return any(_sharing(study, rows).any() for rows in _measurands(study))


def row_correlation(study: xr.Dataset, rows: NDArray[np.intp]) -> Array | None:
    """The correlation matrix of some rows of one measurand, or None if they are independent."""
    positions, sharing = _positions(study, rows), _sharing(study, rows)
    listed = np.flatnonzero(positions >= 0)
    if len(set(positions[listed])) < 2 and not sharing.any():
        return None
    if len(rows) > CORRELATED_ROWS:
        raise InputError(
            f"{study.attrs.get(schema.SOURCE) or 'the data'}: a measurand with correlation has {len(rows):,} "
            f"rows, and the limit is {CORRELATED_ROWS:,}. Give each lab's mean in place of its readings."
        )
    matrix = np.zeros((len(rows), len(rows)))
    if listed.size:
        between = study[schema.CORRELATION].values - np.eye(study[schema.CORRELATION].shape[0])
        matrix[np.ix_(listed, listed)] = between[np.ix_(positions[listed], positions[listed])]
    if sharing.any():
        share = np.where(sharing, _shares(study, rows), 0)
        labs = group_codes(study["lab"].values[rows].tolist())[1]
        matrix += np.outer(share, share) * (labs[:, None] == labs)
    if not np.any(matrix - np.diag(np.diag(matrix))):
        return None
    np.fill_diagonal(matrix, 1)
    return matrix


def with_lab_correlation(study: xr.Dataset, labs: Sequence[str], matrix: Array) -> xr.Dataset:
    """The study with this matrix, less the labs that it lacks and those that are correlated with no other."""
    order = {lab: i for i, lab in enumerate(dict.fromkeys(study["lab"].values))}
    present = sorted((i for i, lab in enumerate(labs) if lab in order), key=lambda i: order[labs[i]])
    linked = np.count_nonzero(matrix[np.ix_(present, present)], axis=1) > 1
    kept = np.array(present, dtype=np.intp)[linked]
    return labelled(study, [labs[i] for i in kept], matrix[np.ix_(kept, kept)]) if kept.size else study


def labelled(study: xr.Dataset, labs: Sequence[str], matrix: Array) -> xr.Dataset:
    names = np.array(labs, dtype=object)
    study = study.assign_coords({name: (name, names) for name in schema.CORRELATION_DIMENSIONS})
    return study.assign({schema.CORRELATION: (schema.CORRELATION_DIMENSIONS, matrix)})


def lab_correlation(study: xr.Dataset) -> tuple[list[str], Array] | None:
    """The correlated labs and their matrix."""
    if schema.CORRELATION not in schema.matrices_of(study):
        return None
    return study[schema.CORRELATION_DIMENSIONS[0]].values.tolist(), study[schema.CORRELATION].values


def check_positive_definite(study: xr.Dataset, origin: str) -> None:
    """Refuse correlations that no real errors could have. `origin` is where they were stated."""
    if not states_correlation(study):
        return
    for rows in _measurands(study):
        matrix = row_correlation(study, rows)
        if matrix is not None and (impossible := _impossible(matrix)).size:
            labs = study["lab"].values[rows[impossible]].tolist()
            if len(set(labs)) == 1:
                raise InputError(
                    f"{origin}: the rows of lab {labs[0]} share all of their u, so they cannot differ. Give "
                    "one row for each lab; or leave u_shared out and, for replicates, set the methods' option "
                    "replicate_correlation=1."
                )
            several = (
                " A correlation applies to each pair of the labs' rows." if len(set(labs)) < len(labs) else ""
            )
            raise InputError(
                f"{origin}: the matrix is not positive definite: no errors can have the correlations that are "
                f"stated among {listing(dict.fromkeys(labs), 20)}.{several}\n"
                "Check those entries, and give them with all their digits. Results that are fully correlated "
                "count as one: keep one of them."
            )


def is_positive_definite(correlation: Array) -> bool:
    try:
        return bool(np.diag(np.linalg.cholesky(correlation)).min() ** 2 > _LEAST_OWN_SHARE)
    except np.linalg.LinAlgError:
        return False


def _impossible(matrix: Array) -> NDArray[np.intp]:
    """Few rows whose matrix is not positive definite by itself; none if the whole is."""

    def holds(rows: NDArray[np.intp]) -> bool:
        return is_positive_definite(matrix[np.ix_(rows, rows)])

    if holds(np.arange(len(matrix))):
        return np.empty(0, dtype=np.intp)
    ranked = np.argsort(-np.abs(np.linalg.eigh(matrix)[1][:, 0]), kind="stable")
    size = 2
    while size < len(matrix) and holds(ranked[:size]):
        size += 1 + size // 10
    return np.sort(ranked[:size])


def _measurands(study: xr.Dataset) -> Iterator[NDArray[np.intp]]:
    if "measurand" not in study:
        yield np.arange(study.sizes[schema.DIMENSION])
        return
    codes = group_codes(study["measurand"].values.tolist())[1]
    yield from np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _positions(study: xr.Dataset, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each row's place in the labs' matrix, or -1."""
    stated = lab_correlation(study)
    if stated is None:
        return np.full(len(rows), -1)
    place = {lab: i for i, lab in enumerate(stated[0])}
    return np.array([place.get(lab, -1) for lab in study["lab"].values[rows]], dtype=np.intp)


def _shares(study: xr.Dataset, rows: NDArray[np.intp]) -> Array:
    """u_shared / u, and 0 where either is missing or, in an excluded row, is not usable."""
    with np.errstate(all="ignore"):
        shares = study[schema.U_SHARED].values[rows] / study["u"].values[rows]
    return np.where((shares > 0) & (shares <= 1 + 1e-12), shares, 0.0)


def _sharing(study: xr.Dataset, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The rows that have part of their error in common with another of these rows."""
    if schema.U_SHARED not in schema.roles_of(study) or not len(rows):
        return np.zeros(len(rows), dtype=bool)
    labs = study["lab"].values[rows]
    codes = group_codes(labs.tolist())[1]
    shared = (_shares(study, rows) > 0) & (labs != "")
    return shared & (np.bincount(codes, weights=shared)[codes] > 1)
