"""The linear pool: a mixture of the labs' own distributions, each normal or Student's t."""

import numpy as np
from scipy.special import betaln, stdtr, stdtrit

from metroconf.numerics import Array
from metroconf_bayes._roots import quantiles
from metroconf_bayes._sample import Sample

# Student's t is then normal to nine digits.
_NORMAL_DOF = 1e10


def _without_variance(dof: Array) -> Array:
    """The scale over u where t has no standard deviation: the NIST Consensus Builder's, 0.50 at 2 and 0.38 at 1."""
    return (1 - 0.75 * 0.4668994 - 0.3998882 * (dof**-0.75 - 1)) ** (4 / 3) / 1.5


class Pool:
    """The weights are in the order of the sample, and sum to 1."""

    def __init__(self, sample: Sample, weights: Array) -> None:
        self._x, self._u, self._weights = sample.x, sample.u, weights
        self._dof = dof = np.minimum(sample.dof, _NORMAL_DOF)
        self._scale = sample.u * np.where(dof > 2, np.sqrt(np.abs(1 - 2 / dof)), _without_variance(dof))
        self._log_peak = -betaln(dof / 2, 0.5) - np.log(dof) / 2
        self.mean: Array = sample.x @ weights

    @property
    def sd(self) -> Array:
        """With each u taken as a standard deviation, whether or not the lab's distribution has one."""
        return np.sqrt((self._u**2 + (self._x - self.mean[:, None]) ** 2) @ self._weights)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The distribution function and the density, with the data sets along the last axis."""
        z = (points[..., None] - self._x) / self._scale
        density = np.exp(self._log_peak - (self._dof + 1) / 2 * np.log1p(z**2 / self._dof)) / self._scale
        return stdtr(self._dof, z) @ self._weights, density @ self._weights

    def quantiles(self, probabilities: Array) -> Array:
        """Shape (probabilities, draws). Each lies between the least and the greatest of the labs' own."""
        wanted = probabilities[:, None]
        own = self._x + self._scale * stdtrit(self._dof, wanted)[:, None]
        low, high = own.min(axis=2), own.max(axis=2)
        return quantiles(self, wanted, own @ self._weights, low, high, 1e-9 * self._scale.min(axis=1))
