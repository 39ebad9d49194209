"""Which rows of one measurand enter a fit, and what the user must be told about the others."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import InputError, listing
from metroconf.findings import Finding
from metroconf.numerics import Array
from metroconf.numerics.least_squares import first_dependent_column
from metroconf.problem.cautions import cautions
from metroconf.problem.columns import Columns
from metroconf.problem.covariates import UncertainCovariates
from metroconf.problem.model import Terms
from metroconf.problem.response import Response
from metroconf.problem.row_names import RowNames
from metroconf.problem.views import Labels, LinearView
from metroconf.results.record import Notice
from metroconf.study import schema
from metroconf.study.covariance import row_correlation

# Squares of weights must stay within double precision.
LARGEST = 1e70
_MOST_PLACES = 20


@dataclass(frozen=True)
class Selection:
    view: LinearView
    notices: tuple[Notice, ...]
    #: Why the model cannot be fitted to these rows, if it cannot.
    defect: str | None
    uncertain: UncertainCovariates | None = None


def left_out(columns: Columns, rows: Iterable[int], lacking: str) -> list[Notice]:
    """The warning that names rows which lack something, if there are any."""
    indices = list(rows)
    if not indices:
        return []
    labs = columns.values.get("lab")
    if labs is not None and len(indices) > 6 and labs[indices].astype(bool).all():
        by_lab: dict[str, list[str]] = {}
        for row in indices:
            by_lab.setdefault(labs[row], []).append(str(columns.values[schema.SOURCE_ROW][row]))
        each = (
            f"{'rows' if len(rows) > 1 else 'row'} {listing(rows)} (lab {lab})"
            for lab, rows in by_lab.items()
        )
        named = listing(each, 20)
    else:
        named = listing(map(columns.describe, indices), 20)
    places = map(columns.place, indices[:_MOST_PLACES])
    said = Finding("Left out, having no {lacking}: {rows}.", places=places, lacking=lacking, rows=named)
    return [Notice(code="rows-left-out", message=said)]


def select(columns: Columns, terms: Terms, response: Response, rows: NDArray[np.intp]) -> Selection:
    included = rows[columns.include[rows]]
    notices = [*terms.notices, *response.notices]
    needs = [(f'"{response.name}"', np.isnan(response.y[included]))]
    needs += [(f'"{columns.header(key)}"', missing[included]) for key, missing in terms.missing.items()]
    has_u = response.u is not None and not np.isnan(response.u[included]).all()
    if response.u is not None and has_u:
        needs.append(("uncertainty", np.isnan(response.u[included])))
    elif response.u is not None:
        notices.append(
            Notice(code="no-uncertainty", message="No row states an uncertainty; weights are equal.")
        )
    complete = np.ones(len(included), dtype=bool)
    for lacking, missing in needs:
        notices += left_out(columns, included[missing & complete], lacking)
        complete &= ~missing
    fitted = included[complete]

    excluded = rows[~columns.include[rows] & ~np.isnan(response.y[rows])]
    modelled = np.isfinite(terms.design(excluded, fitted)[0]).all(axis=1)
    notices += left_out(columns, excluded[~modelled], "value of the model to be compared with")
    excluded = excluded[modelled]
    view_of = partial(_view, columns, terms, response, has_u, RowNames(columns.values, rows), fitted)
    beside = view_of(excluded) if excluded.size else None
    between = _between(columns, terms.covariate, np.concatenate([fitted, excluded]))
    view = view_of(fitted, between, excluded=beside, **_correlation(columns, response, fitted, excluded))
    _check_magnitudes(columns, view)
    notices += cautions(columns, response, view)
    defect = _defect(view, len(rows))
    uncertain = None if defect else UncertainCovariates.of(columns, terms, view)
    return Selection(view, tuple(notices), defect, uncertain)


def has_role(columns: Columns, role: str) -> bool:
    """A study of format 1 may have an ordinary column under the name of a later role."""
    return role in columns.attrs and role in schema.roles_of(columns.study)


def _between(columns: Columns, key: str | None, rows: NDArray[np.intp]) -> Array | None:
    """The correlation that a further input states for a variable, unless these rows are independent."""
    if key is None or key not in columns.between:
        return None
    matrix = columns.between[key][np.ix_(rows, rows)]
    return matrix if np.count_nonzero(matrix) > len(rows) else None


def _correlation(
    columns: Columns, response: Response, fitted: NDArray[np.intp], excluded: NDArray[np.intp]
) -> dict[str, Any]:
    """The view's fields that say how its rows are correlated."""
    study, shared = columns.study, has_role(columns, schema.U_SHARED)
    # u_shared is a part of the column u, and says nothing of a response to which that does not belong.
    if shared and (response.u is None or any(map(columns.owned_uncertainties, response.keys))):
        study, shared = study.drop_vars(schema.U_SHARED), False
    rows, p = np.concatenate([fitted, excluded]), len(fitted)
    if (whole := _between(columns, response.measured, rows)) is not None:
        signs = np.where(response.slope[rows] < 0, -1, 1)
        whole = whole * signs * signs[:, None]
    elif shared or schema.CORRELATION in study.variables:
        whole = row_correlation(study, rows)
    else:
        return {}
    own = None if whole is None or np.count_nonzero(whole[:p, :p]) == p else whole[:p, :p]
    return {"correlation": own, "_whole_correlation": whole, "_states_shared": shared}


def _labels(columns: Columns, role: str, rows: NDArray[np.intp], names: RowNames) -> Labels | None:
    if role not in columns.values or not (labels := columns.values[role][rows]).astype(bool).any():
        return None
    for blank in np.flatnonzero(labels == ""):
        labels[blank] = names(rows[blank])
    return labels


def _view(
    columns: Columns,
    terms: Terms,
    response: Response,
    has_u: bool,
    names: RowNames,
    fitted: NDArray[np.intp],
    rows: NDArray[np.intp],
    between: Array | None = None,
    **further: Any,
) -> LinearView:
    X, parameters = terms.design(rows, fitted)
    u = dof = None
    if response.u is not None and has_u:
        u = np.where(response.u[rows] > 0, response.u[rows], np.nan)
        dof = columns.values["dof"][rows] if "dof" in columns.values else np.full(len(rows), np.inf)
    taken = {
        *schema.ROLES,
        *(role for role in schema.MARKED_ROLES if has_role(columns, role)),
        *response.keys,
    }
    others = [key for key in columns.attrs if key not in taken]
    return LinearView(
        y=response.y[rows],
        X=X,
        parameters=parameters,
        u=u,
        dof=dof,
        lab=_labels(columns, "lab", rows, names),
        run=_labels(columns, "run", rows, names),
        replicate=_labels(columns, "replicate", rows, names),
        observation=rows.copy(),
        source_row=columns.values[schema.SOURCE_ROW][rows],
        covariates={columns.header(key): columns.values[key][rows] for key in others},
        model_columns=tuple(columns.header(key) for key in terms.keys.values()),
        along=terms.along(rows, response, between),
        _names=names,
        _repeat_names=names.repeat,
        **further,
    )


def _check_magnitudes(columns: Columns, view: LinearView) -> None:
    extreme = (np.abs(view.y) > LARGEST) | (np.abs(view.X) > LARGEST).any(axis=1)
    if view.u is not None:
        extreme |= (view.u > LARGEST) | (view.u < 1 / LARGEST)
    if extreme.any():
        raise InputError(
            f"{columns.place(int(view.observation[extreme][0]))}: a number is beyond 1e70, or an uncertainty "
            "below 1e-70, which double precision cannot weight and square. Use another unit."
        )


def _defect(view: LinearView, given: int) -> str | None:
    p, r = view.X.shape
    if p <= max(r, 1):
        rest = f" (of {given}; the others are excluded or incomplete)" if given > p else ""
        needed = "a common mean needs" if view.is_common_mean else f"a model with {r} parameters needs"
        return f"too few rows: {p} can be used{rest}, and {needed} at least {max(r, 1) + 1}."
    if (column := first_dependent_column(view.X)) is not None:
        name, before = view.parameters[column], view.parameters[:column]
        cause = f"is a combination of {listing(before)}" if view.X[:, column].any() else "is zero"
        return (
            f'the model is rank-deficient: on the rows used, "{name}" {cause}. Drop that term; '
            "or, if it does vary, centre it, as in (x - 1000)."
        )
    return None
