"""Azzalini's skew t as a lab effect, with the mean 0 and the standard deviation tau.

It is a mixture of skew normal distributions over their scale s, and each stays skew normal when a normal error is
added. These share a location, which lies `shifts` below mu. So the grid is one of that location, on which the
mixing is a matrix product.

    alpha ~ N(0, 4^2)      nu ~ Gamma(3, rate 0.25), above 3
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from scipy.special import gammaincinv, gammaln, ndtr, ndtri

from metroconf.numerics import Array, slices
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
        nodes, weights = leggauss(math.ceil(7 * fineness))
        self.axes = [a0 + (a1 - a0) * midpoints(math.ceil(22 * fineness)), v0 + (v1 - v0) * (nodes + 1) / 2]
        alpha, nu = np.sinh(self.axes[0])[:, None, None], 2 + np.exp(self.axes[1])
        self.log_weights = np.log(np.hypot(1, alpha) * weights * (nu - 2) * nu**2) - alpha**2 / 32 - nu / 4
        self._delta, self._nu = np.tanh(self.axes[0]), nu
        mean = (
            self._delta[:, None, None] * np.sqrt(nu / np.pi) * np.exp(gammaln((nu - 1) / 2) - gammaln(nu / 2))
        )
        self._omega = tau[:, None] / np.sqrt(nu / (nu - 2) - mean**2)
        self.shifts = (self._omega * mean).ravel()
        low, high = max(tau[0] / 6, least / 50), max(4 * tau[-1], 5 * reach)
        self._scales = np.geomspace(low, high, math.ceil(max(4 * math.log(high / low), 40) * fineness))
        y = np.log(self._scales[:, None, None] / self._omega[:, None])
        logs = -nu * (y + np.exp(-2 * y) / 2)
        mixing = exp_in_place(logs - logs.max(axis=1, keepdims=True))
        #: By alpha, scale, tau and nu. The floor keeps its products from being subnormal.
        self._mixing = np.maximum(mixing / mixing.sum(axis=1, keepdims=True), 1e-150)

    def _skew_normal(self, d: Array, sigma: Array, log_weights: Array) -> Array:
        """The weighted densities, up to a constant: by sigma, alpha, distance and scale."""
        s, delta, error = self._scales, self._delta[:, None, None], sigma[:, None, None, None] ** 2
        variance = s**2 + error
        slant = delta * s / np.sqrt(variance * (s**2 * (1 - delta**2) + error))
        weights = log_weights[:, None, None, None] - np.log(variance) / 2
        terms = d[:, None] * slant
        ndtr(np.maximum(terms, -15, out=terms), out=terms)
        terms *= np.exp(np.maximum(weights - d[:, None] ** 2 / (2 * variance), -220))
        return terms

    def log_density(self, d: Array, sigma: Array, log_weights: Array) -> Array:
        """By distance from the location, and part."""
        alphas, scales, taus, nus = self._mixing.shape
        summed = sum(
            self._skew_normal(d, sigma[some], log_weights[some] - log_weights.max()).sum(axis=0)
            for some in slices(len(sigma), alphas * len(d) * scales)
        )
        density = np.empty((len(d), alphas, taus * nus))
        np.matmul(summed, self._mixing.reshape(alphas, scales, -1), out=density.transpose(1, 0, 2))
        return np.log(density, out=density).reshape(len(d), -1)

    def sigma_shares(
        self, d: Array, sigma: Array, log_weights: Array, places: NDArray[np.intp], parts: NDArray[np.intp]
    ) -> Array:
        """The posterior of a lab's sigma at some nodes, each a place in d and a part. Shape (sigma, nodes)."""
        alpha, tau, nu = np.unravel_index(parts, self._omega.shape)
        used, places = np.unique(places, return_inverse=True)
        mixing = self._mixing[alpha, :, tau, nu]
        logs = np.array(
            [
                np.log((self._skew_normal(d[used], one, np.zeros(1))[0, alpha, places] * mixing).sum(axis=1))
                for one in sigma[:, None]
            ]
        )
        logs += log_weights[:, None]
        shares = exp_in_place(logs - logs.max(axis=0))
        return shares / shares.sum(axis=0)

    def fresh(self, parts: NDArray[np.intp], points: Array) -> tuple[Array, Array]:
        """A new effect is normal, given two points of (0, 1). Its mean and standard deviation for each."""
        alpha, _, nu = np.unravel_index(parts, self._omega.shape)
        half, delta = self._nu[nu] / 2, self._delta[alpha]
        scale = self._omega.ravel()[parts] * np.sqrt(half / gammaincinv(half, points[0]))
        return scale * delta * -ndtri(points[1] / 2) - self.shifts[parts], scale * np.sqrt(1 - delta**2)
