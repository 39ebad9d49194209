"""Azzalini's skew t as a lab effect, with the mean 0 and the standard deviation tau.

It is a mixture of skew normal distributions over their scale s, and each stays skew normal when a normal error is
added. These share a location, which lies `shifts` below mu. So the grid is one of that location, on which the
mixing is a matrix product.

    alpha ~ N(0, 4^2)      nu ~ Gamma(3, rate 0.25), above 3

That prior of nu is the one in the Decision Tree's Stan model. Its JAGS model gives nu the prior mean 0.75 and sigma
a half-Cauchy prior, takes tau as a scale, and reports the u of the location.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from scipy.special import gammaincinv, gammaln, ndtr, ndtri

from metroconf.numerics import Array
from metroconf_bayes._effects import exp_in_place
from metroconf_bayes._grids import midpoints

#: The ranges of asinh(alpha) and of log(nu - 2), beyond which the priors have less than 1e-7.
WINDOWS = [(-3.8, 3.8), (0.0, 4.5)]


class SkewT:
    """A grid of alpha, tau and nu. Its parts are numbered in that order."""

    def __init__(
        self, tau: Array, windows: list[tuple[float, float]], least: float, reach: float, fineness: float
    ) -> None:
        """A scale far below `least` adds nothing to any lab's error; `reach` is the range of the values."""
        (a0, a1), (v0, v1) = windows
        nodes, weights = leggauss(math.ceil(10 * fineness))
        self.axes = [a0 + (a1 - a0) * midpoints(math.ceil(18 * fineness)), v0 + (v1 - v0) * (nodes + 1) / 2]
        alpha, nu = np.sinh(self.axes[0])[:, None, None], 2 + np.exp(self.axes[1])
        self.log_weights = np.log(np.hypot(1, alpha) * weights * (nu - 2) * nu**2) - alpha**2 / 32 - nu / 4
        self._delta, self._nu = np.tanh(self.axes[0]), nu
        mean = (
            self._delta[:, None, None] * np.sqrt(nu / np.pi) * np.exp(gammaln((nu - 1) / 2) - gammaln(nu / 2))
        )
        self._omega = tau[:, None] / np.sqrt(nu / (nu - 2) - mean**2)
        self.shifts = (self._omega * mean).ravel()
        low, high = max(tau[0] / 6, least / 50), max(4 * tau[-1], 5 * reach)
        self._scales = np.geomspace(low, high, math.ceil(max(6 * math.log(high / low), 40) * fineness))
        y = np.log(self._scales[:, None, None] / self._omega[:, None])
        logs = -nu * (y + np.exp(-2 * y) / 2)
        mixing = exp_in_place(logs - logs.max(axis=1, keepdims=True))
        #: By alpha, scale, tau and nu. The floor keeps its products from being subnormal.
        self._mixing = np.maximum(mixing / mixing.sum(axis=1, keepdims=True), 1e-150)

    def _skew_normal(self, d: Array, sigma: Array, log_weights: Array) -> Array:
        """The density, up to a constant and summed over sigma: by alpha, distance and scale."""
        # Nearly all the time goes into Phi, and alpha shares it with -alpha.
        sizes, shared = np.unique(np.abs(self._delta).round(13), return_inverse=True)
        s, delta = self._scales, sizes[:, None, None]
        whole, light = np.zeros((len(d), len(s))), np.zeros((len(sizes), len(d), len(s)))
        for error, log_weight in zip(sigma**2, log_weights - log_weights.max(), strict=True):
            variance = s**2 + error
            normal = np.exp(
                np.maximum(log_weight - (np.log(variance) + d[:, None] ** 2 / variance) / 2, -220)
            )
            terms = np.abs(d)[:, None] * (-delta * s / np.sqrt(variance * (s**2 * (1 - delta**2) + error)))
            light += normal * ndtr(np.maximum(terms, -15, out=terms), out=terms)
            whole += normal
        return np.where((self._delta[:, None] * d > 0)[..., None], whole - light[shared], light[shared])

    def density(self, d: Array, sigma: Array, log_weights: Array) -> Array:
        """Up to a constant, by distance from the location and by part."""
        alphas, scales, taus, nus = self._mixing.shape
        density = np.empty((len(d), alphas, taus * nus))
        mixing = self._mixing.reshape(alphas, scales, -1)
        np.matmul(self._skew_normal(d, sigma, log_weights), mixing, out=density.transpose(1, 0, 2))
        return density.reshape(len(d), -1)

    def fresh(self, parts: NDArray[np.intp], points: Array) -> tuple[Array, Array]:
        """A new effect is normal, given two points of (0, 1). Its mean and standard deviation for each."""
        alpha, _, nu = np.unravel_index(parts, self._omega.shape)
        half, delta = self._nu[nu] / 2, self._delta[alpha]
        scale = self._omega.ravel()[parts] * np.sqrt(half / gammaincinv(half, points[0]))
        return scale * delta * -ndtri(points[1] / 2) - self.shifts[parts], scale * np.sqrt(1 - delta**2)
