"""Many data sets on one design. Each form takes values (p, draws), and gives centres and shape matrices."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from metroconf.numerics import Array, MeanProfile, WeightedDesign
from metroconf_consensus._fit import Rule
from metroconf_consensus._profiles import SpectralProfile
from metroconf_consensus._rotation import Rotation

Form: TypeAlias = Callable[[Array], tuple[Array, Array]]

# Numbers in one slice of the draws: enough to hide Python's overhead, and few enough to stay in the cache.
AT_ONCE = 2**15
# Beyond these, the form for a model with tau costs more to prepare than it saves, or loses digits.
_MOST_ROWS = 2000
_WIDEST_VARIANCES = 1e14


def _widths(rule: Rule, critical: float, reduced_chi2: Array) -> Array:
    factor = critical * rule.inflation(reduced_chi2)
    return np.where(factor > 0, factor, np.nan)


def mean_form(rule: Rule, critical: float, values: Array, variances: Array) -> tuple[Array, Array]:
    """A common mean, whose variances may differ from draw to draw."""
    profile = MeanProfile(values, variances)
    sums = profile.at(rule.tau2(profile))
    shape = _widths(rule, critical, sums.chi2 / profile.dof) / sums.weight
    return (profile.origin + sums.shift)[:, None], shape[:, None, None]


def linear_form(X: Array, v: Array, rule: Rule, critical: float, correlation: Array | None) -> Form | None:
    """Any model, with variances that stay as stated. None where a loop over single fits is better."""
    if correlation is None:
        if rule.estimator is None:
            return _fixed_weights_form(X, v, rule, critical)
        feasible = len(v) <= _MOST_ROWS and v.max() <= _WIDEST_VARIANCES * v.min()
        return _random_effects_form(X, v, rule, critical) if feasible else None
    plain, stated, rotation = WeightedDesign(X), WeightedDesign(X, 1 / v), Rotation(v, correlation)
    if (turned := linear_form(rotation.turn(plain.basis), rotation.variances, rule, critical, None)) is None:
        return None

    def form(y: Array) -> tuple[Array, Array]:
        start, residuals = stated.fit(y.T)
        step, shape = turned(rotation.turn(residuals.T))
        return start + step @ plain.inverse_factor.T, plain.inverse_factor @ shape @ plain.inverse_factor.T

    return form


def _fixed_weights_form(X: Array, v: Array, rule: Rule, critical: float) -> Form:
    design, dof = WeightedDesign(X, 1 / v), X.shape[0] - X.shape[1]

    def form(y: Array) -> tuple[Array, Array]:
        estimate, residuals = design.fit(y.T)
        widths = _widths(rule, critical, residuals**2 @ design.weights / dof)
        return estimate, widths[:, None, None] * design.covariance

    return form


def _random_effects_form(X: Array, v: Array, rule: Rule, critical: float) -> Form:
    """Any linear model. Preparing costs p^3, after which a step towards tau costs p for each draw."""
    p, r = X.shape
    order = np.argsort(v, kind="stable")
    v = v[order]
    plain, stated = WeightedDesign(X[order]), WeightedDesign(X[order], 1 / v)
    root = np.sqrt(stated.weights)[:, None]
    # P at t = 0 is F F', so the singular vectors of F are the contrasts, and give the least variances best.
    complement = np.linalg.qr(stated.basis, mode="complete")[0][:, r:]
    _, singular, rotation = np.linalg.svd(root * complement, full_matrices=False)
    contrasts = (rotation @ complement.T) * root.T / singular[:, None]
    basis = plain.basis

    def form(y: Array) -> tuple[Array, Array]:
        start, residuals = stated.fit(y[order].T)
        profile = SpectralProfile(contrasts @ residuals.T, singular**-2)
        tau2 = np.reshape(rule.tau2(profile), (-1, 1))
        rows = np.empty((profile.draws, p, r + 1))
        rows[..., :r], rows[..., r] = basis, residuals
        factor = np.asarray(np.linalg.qr(rows / np.sqrt(v + tau2)[..., None], mode="r"))
        inverse = plain.inverse_factor @ np.linalg.inv(factor[:, :r, :r])
        widths = _widths(rule, critical, factor[:, r, r] ** 2 / profile.dof)
        step = (inverse @ factor[:, :r, r:])[..., 0]
        return start + step, widths[:, None, None] * (inverse @ inverse.transpose(0, 2, 1))

    return form
