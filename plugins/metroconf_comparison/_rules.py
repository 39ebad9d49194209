"""The committees' means, for values and uncertainties of shape (draws, n).

The power-moderated mean has v = u^2 + tau^2 with Paule and Mandel's tau, alpha = 2 - 3 / n and S^2 = max(s^2, n /
sum (1 / v)):

    g = 1 / (v^(alpha / 2) S^(2 - alpha))      u_ref^2 = 1 / sum g      w = g u_ref^2
    u(D)^2 = (1 - 2 w) u^2 + u_ref^2

The cutoff mean's variances come from u^2 + transfer^2, not from its weights.
"""

from dataclasses import dataclass

import numpy as np

from metroconf.numerics import Array, MeanProfile, chi2_quantile, tau2_by_chi2


@dataclass(frozen=True)
class Mean:
    """Each field has the draws on its first axis."""

    weights: Array
    value: Array
    variance: Array
    #: About the mean, with the variances whose inverses are the weights.
    chi2: Array

    def limits(self, k: float) -> tuple[Array, Array]:
        half = k * np.sqrt(self.variance)
        return self.value - half, self.value + half


def _weighted(y: Array, inverse_weights: Array, true_variances: Array) -> Mean:
    y, v = np.broadcast_arrays(y, inverse_weights)
    least = v.min(axis=1, keepdims=True)
    weights = least / v / (least / v).sum(axis=1, keepdims=True)
    # Measuring from the heaviest result keeps the digits of its own small residual.
    origin = np.take_along_axis(y, v.argmin(axis=1, keepdims=True), axis=1)
    shift = (weights * (y - origin)).sum(axis=1, keepdims=True)
    chi2 = ((y - origin - shift) ** 2 / v).sum(axis=1)
    return Mean(weights, (origin + shift)[:, 0], (weights**2 * true_variances).sum(axis=1), chi2)


def weighted_mean(y: Array, v: Array) -> Mean:
    return _weighted(y, v, v)


def paule_mandel(y: Array, v: Array) -> Array:
    """The variance that brings chi-square down to n - 1, shape (draws, 1)."""
    return tau2_by_chi2(MeanProfile(y.T, v.T))[:, None]


def power_moderated(y: Array, u: Array) -> tuple[Mean, dict[str, Array]]:
    """Pommé and Keightley's mean, and their alpha, s and S."""
    n, tau2 = y.shape[1], paule_mandel(y, u**2)
    v, alpha = u**2 + tau2, 2 - 3 / n
    S2 = np.maximum(y.var(axis=1, ddof=1), n * weighted_mean(y, v).variance)[:, None]
    inverse_weights = S2 * (v / S2) ** (alpha / 2)
    figures = {"alpha": np.full(len(y), alpha), "tau": np.sqrt(tau2[:, 0]), "S": np.sqrt(S2[:, 0])}
    return weighted_mean(y, inverse_weights), figures


@dataclass(frozen=True)
class CutoffMean:
    cutoff: Array
    #: Before any variance is added for inconsistency, and after.
    first: Mean
    final: Mean
    tau2: Array


def cutoff_mean(y: Array, u: Array, transfer: float, significance: float | None) -> CutoffMean:
    """With a significance, a Paule-Mandel variance is added where the chi-square test fails."""
    y, u = np.broadcast_arrays(y, u)
    # Uncertainties that are equal in decimal count as equal, also after U / k or a change of unit.
    better = u <= np.median(u, axis=1, keepdims=True) * (1 + 1e-12)
    cutoff = np.mean(u, axis=1, where=better, keepdims=True)
    adjusted, v = np.maximum(u, cutoff) ** 2 + transfer**2, u**2 + transfer**2
    first, tau2 = _weighted(y, adjusted, v), np.zeros((len(y), 1))
    if significance is not None:
        fails = first.chi2 > chi2_quantile(1 - significance, y.shape[1] - 1)
        tau2[fails] = paule_mandel(y[fails], adjusted[fails])
    return CutoffMean(cutoff[:, 0], first, _weighted(y, adjusted + tau2, v + tau2), tau2[:, 0])
