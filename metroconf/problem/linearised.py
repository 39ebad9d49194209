"""The host's own fit of a model by the stated uncertainties, those of covariates too, as a linear problem."""

from dataclasses import dataclass, replace

import numpy as np

from metroconf.numerics import Array, WeightedDesign
from metroconf.problem.between_points import ROUNDING
from metroconf.problem.covariates import UncertainCovariates
from metroconf.problem.curve import FittedCurve
from metroconf.problem.grouping import Groups, joined
from metroconf.problem.views import LinearView

_MOST_STEPS = 20
#: In standard uncertainties of the covariates.
_SETTLED = 1e-3
#: Where no u is stated, the responses keep at least this share of the residuals' variance.
_LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Linearised:
    """y = X b + e near the adjusted points, whose errors, unlike those of the observed ones, are independent of e."""

    design: WeightedDesign
    estimate: Array
    residuals: Array
    #: The standard uncertainty of each response, and that of its residual with the covariates' share.
    u: Array
    effective_u: Array
    #: The adjusted values of the uncertain covariates, shape (k, p).
    x: Array | None = None
    #: Whether the residuals are nothing but rounding.
    is_exact: bool = False
    #: Of the residuals' errors, from those that the study states between rows. The weights take no account of it.
    correlation: Array | None = None


def _solved(X: Array, y: Array, u: Array, effective: Array, x: Array | None = None) -> Linearised:
    design = WeightedDesign(X, (effective.min() / effective) ** 2)
    return Linearised(design, *design.fit(y), u, effective, x, design.fits_exactly(y))


def whitened(columns: Array, correlation: Array | None) -> Array:
    """With independent errors. The symmetric root keeps each row nearly itself, in whatever order they come."""
    if correlation is None:
        return columns
    result = columns.copy()
    for rows in joined(Groups("row", np.arange(len(columns)), str), correlation).rows():
        values, axes = np.linalg.eigh(correlation[np.ix_(rows, rows)])
        result[rows] = axes @ (axes.T @ columns[rows] / np.sqrt(np.maximum(values, ROUNDING))[:, None])
    return result


def _correlation(
    view: LinearView, uncertain: UncertainCovariates, fit: Linearised, moved: Array
) -> Array | None:
    stated = [(view.correlation, fit.u / fit.effective_u), (uncertain.between, moved / fit.effective_u)]
    parts = [matrix * np.outer(share, share) for matrix, share in stated if matrix is not None]
    if not parts:
        return None
    correlation = np.sum(parts, axis=0)
    np.fill_diagonal(correlation, 1)
    return correlation


def linearised(
    view: LinearView,
    uncertain: UncertainCovariates | None,
    curve: FittedCurve | None = None,
    dark: float = 0.0,
) -> Linearised:
    """`curve` is a record's own function, which takes the model's place. Its estimate is then only a correction.

    `dark` is a further variance of each response. It lessens the adjustments, and changes no weight.
    """
    y, u = view.y, np.ones(len(view.y)) if view.u is None else view.u
    if curve is None:
        fit = _solved(view.X, y, u, u)
    else:
        fit = _solved(curve.gradient(curve.along.x), y - curve.value(curve.along.x), u, u)
    if uncertain is None or fit.is_exact:
        return replace(fit, correlation=view.correlation)
    scatter = fit.residuals @ fit.residuals / max(1, len(y) - len(fit.estimate))
    # The errors of the covariates as the fit sees them, in their standard uncertainties.
    errors, slopes = np.zeros_like(uncertain.x), np.zeros(len(y))
    for _ in range(_MOST_STEPS):
        x = uncertain.x - uncertain.u * errors
        if curve is None:
            X, moved, left = uncertain.design(x), uncertain.shifts(x) @ fit.estimate, y
        else:
            X, moved, left = curve.gradient(x[0]), curve.slope(x) * uncertain.u, y - curve.value(x[0])
        added = (moved**2).sum(axis=0)
        if view.u is None:
            u = np.full(len(y), np.sqrt(max(scatter - added.mean(), _LEAST_SHARE * scatter)))
        shared = uncertain.correlation * u
        # At a correlation of 1 the two errors can cancel.
        variances = np.maximum(u**2 + added - 2 * shared * moved[0], 1e-12 * u**2)
        try:
            fit = _solved(X, left - (moved * errors).sum(axis=0), u, np.sqrt(variances), x)
        except ValueError:  # a point was adjusted to where the model has no value
            break
        slopes, before = moved[0], errors
        errors = (shared - moved) * fit.residuals / (variances + dark)
        if np.abs(errors - before).max() < _SETTLED:
            break
    return replace(fit, correlation=_correlation(view, uncertain, fit, slopes))


def error_ratio(view: LinearView, uncertain: UncertainCovariates, estimate: Array) -> float:
    """By what factor the covariates' errors raise the root mean square error of weighted least squares.

    It is that of the combination of parameters which suffers most, from both added variance and bias. The bias stays
    as rows are added, while the variance falls. Without stated u, the scatter already holds the mean added variance.
    """
    weights = None if view.u is None else (view.u.min() / view.u) ** 2
    design = WeightedDesign(view.X, weights)
    if view.u is not None:
        u = view.u
    elif design.fits_exactly(view.y):
        return np.inf
    else:
        e = design.fit(view.y).residuals
        u = np.full(len(e), np.sqrt(e @ e / (len(e) - len(estimate))))
    shifts = uncertain.shifts(uncertain.x)
    moved = shifts @ estimate / u
    added = (moved**2).sum(axis=0) - 2 * uncertain.correlation * moved[0]
    if view.u is None:
        added -= added.mean()
    # In the coordinates of the design's basis, in which the stated covariance is the identity.
    pull = np.einsum("kpr,kp->r", shifts, (moved - uncertain.correlation) / u) * u.min()
    bias = pull @ design.inverse_factor
    excess = (design.basis.T * added) @ design.basis + np.outer(bias, bias)
    if uncertain.between is not None:
        along = design.basis * moved[0][:, None]
        excess += along.T @ uncertain.between @ along - along.T @ along
    return float(np.sqrt(max(1 + np.linalg.eigvalsh(excess)[-1], 0)))
