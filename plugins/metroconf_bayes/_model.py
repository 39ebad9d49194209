"""The hierarchical model: x_j = mu + lambda_j + e_j, its priors, and the integral over each lab's true sigma_j.

    e_j ~ N(0, sigma_j^2)    nu_j u_j^2 / sigma_j^2 ~ chi2(nu_j)    mu flat    tau and sigma_j half-Cauchy

The lab effects lambda_j have the mean 0 and the standard deviation tau.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from metroconf.numerics import Array
from metroconf_bayes._sample import Refusal, Sample

Effects: TypeAlias = Literal["normal", "laplace", "skew-t"]

# With more degrees of freedom, sigma is u to well within the error of the integrals.
_AS_IF_KNOWN = 1e7
_WIDEST_PRIOR = 1e12


@dataclass(frozen=True)
class Prior:
    """The scales are in the unit of the values; None takes them from the data."""

    effects: Effects = "normal"
    tau_scale: float | None = None
    sigma_scale: float | None = None


@dataclass(frozen=True)
class Model:
    sample: Sample
    prior: Prior
    progress: Callable[[str, float, float], None] | None = None

    def __post_init__(self) -> None:
        for name in ("tau_scale", "sigma_scale"):
            given = getattr(self.prior, name)
            if (
                given is not None
                and (np.abs(np.log(given / self.sample.unit)) > math.log(_WIDEST_PRIOR)).any()
            ):
                raise Refusal(
                    f"The option {name} is {given:g}, which is more than a factor of {_WIDEST_PRIOR:g} from the "
                    "median uncertainty. Give it in the unit of the values."
                )
        if np.isinf(self.sigma_scale[0]) and self.sample.size > 2 and self.sample.dof.sum() <= 3:
            raise Refusal(
                "With 3 degrees of freedom in all and a flat prior for the true uncertainties, the posterior has "
                "no standard deviation. Set the option sigma_scale, such as to the median uncertainty."
            )

    @cached_property
    def spread(self) -> Array:
        """The median absolute deviation, scaled to a standard deviation; 0 where most values are equal."""
        spread = 1.4826 * np.median(np.abs(self.sample.x), axis=1)
        return np.where(spread > 1e-9, spread, 0)

    @cached_property
    def tau_scale(self) -> Array:
        if self.prior.tau_scale is not None:
            return self.prior.tau_scale / self.sample.unit
        return np.where(self.spread > 0, self.spread, 1)

    @cached_property
    def sigma_scale(self) -> Array:
        """Infinite for a flat prior."""
        if self.prior.sigma_scale is not None:
            return self.prior.sigma_scale / self.sample.unit
        return np.full_like(self.sample.unit, np.inf if self.prior.effects == "skew-t" else 1)

    @cached_property
    def tau_unit(self) -> Array:
        """Grids are even in asinh(tau / this): below it, nothing changes fast."""
        return np.minimum(self.sample.u.min(axis=1), self.tau_scale)

    def log_tau_prior(self, t: Array) -> Array:
        """Of t = asinh(tau / `tau_unit`), with the data sets along the last axis; up to a constant."""
        return np.log(np.cosh(t)) - np.log1p((np.sinh(t) * (self.tau_unit / self.tau_scale)) ** 2)

    def sigma_rule(
        self, lab: int, fineness: float, depth: float, farthest: float = math.inf
    ) -> tuple[Array, Array]:
        """Nodes for a lab's sigma and the logarithms of their weights, each of shape (nodes, draws).

        Left out are the nodes whose posterior weight must be below exp(-depth). `farthest` bounds the lab's
        distance from mu over its u, and so what a larger sigma can gain.
        """
        sample = self.sample
        u, dof = sample.u[:, lab], sample.dof[lab]
        if dof > _AS_IF_KNOWN:
            return u[None], np.zeros((1, len(u)))
        # y = log(sigma / u) has even steps up to the range of the values, and ever longer ones beyond.
        step = 1.3 / math.sqrt(2 * dof + 8) / fineness
        far = max(math.log((sample.reach / u).max()), 0)
        t = step * np.arange(-math.ceil(3 / step), math.ceil((far + 5) / step))
        stretch = np.exp(t - far - 1.5)
        y = t + stretch - math.exp(-far - 1.5)
        fall = dof * (y + np.expm1(-2 * y) / 2)
        # A large sigma explains an outlier only while that costs less than a tau of the same size would.
        near = np.clip(y, 0, far)
        gain = (sample.size + 1) / 2 * np.log1p((np.exp(near) * (u / self.tau_unit).max()) ** 2)
        gain = np.minimum(gain, min(math.exp(far), farthest) ** 2 / 2) * (y > 0) + near
        # Under a flat prior, the mean of sigma^2 reaches further out.
        gain += np.isinf(self.sigma_scale[0]) * min(2, dof - 1) * np.maximum(y - far, 0)
        kept = fall < depth + gain
        sigma = np.exp(y[kept, None]) * u
        return sigma, (y - fall + np.log1p(stretch))[kept, None] - np.log1p((sigma / self.sigma_scale) ** 2)
