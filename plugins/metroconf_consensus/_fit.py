"""One data set, fitted by a rule.

With r parameters, n degrees of freedom, C = inv(X'WX) and Q the weighted sum of squared residuals:

    option                    covariance        shape of the region
    scale=stated              C                 chi2(r) C
    scale=birge               max(1, Q/n) C     chi2(r) covariance
    scale=residual            (Q/n) C           r F(r, n) covariance
    interval=knapp-hartung    C                 r F(r, n) max(1, Q/n) C
    interval=z                C                 chi2(r) C

Where u comes from replicates or has finite degrees of freedom, an exact guarantee is recorded as approximate.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from metroconf.numerics import Array, MeanProfile, WeightedDesign, f_quantile
from metroconf.plugin import Consistency
from metroconf_consensus._profiles import Profile, RegressionProfile
from metroconf_consensus._rotation import Rotation
from metroconf_consensus._tau import Estimator

Scale: TypeAlias = Literal["stated", "birge", "residual"]
IntervalKind: TypeAlias = Literal["knapp-hartung", "z"]

# Beyond this, the derivative of chi-square in tau^2 can overflow.
_LARGEST_CHI2 = 1e150


@dataclass(frozen=True)
class Rule:
    """A method: row i has the variance scale^2 u_i^2 + tau^2, and at most one of the two is estimated."""

    estimator: Estimator | None = None
    scale: Scale = "stated"
    interval: IntervalKind = "z"

    @property
    def trusts_u(self) -> bool:
        return self.estimator is None and self.scale == "stated"

    def tau2(self, profile: Profile) -> Array | float:
        return 0.0 if self.estimator is None else self.estimator(profile)

    def scale2(self, reduced_chi2: Array) -> Array:
        if self.scale == "stated":
            return np.ones_like(reduced_chi2)
        return np.maximum(reduced_chi2, 1) if self.scale == "birge" else reduced_chi2

    def inflation(self, reduced_chi2: Array) -> Array:
        """The factor on inv(X'WX) in the region: Knapp and Hartung's is no part of the covariance."""
        return np.maximum(reduced_chi2, 1) if self.interval == "knapp-hartung" else self.scale2(reduced_chi2)

    def critical(self, level: float, parameters: int, dof: int) -> float:
        estimated = self.scale == "residual" or self.interval == "knapp-hartung"
        return parameters * f_quantile(level, parameters, dof if estimated else float("inf"))


@dataclass(frozen=True)
class Solution:
    """`chi2` is Cochran's Q, under the stated covariance. The estimate is `factor` @ `weights` @ y."""

    #: F, with F F' = inv(X'WX), where W is the inverse of the stated covariance plus tau2.
    factor: Array
    weights: Array
    #: Of the results as if they were independent.
    design: WeightedDesign
    estimate: Array
    residuals: Array
    dof: int
    chi2: float
    tau2: float
    scale2: float
    inflation: float
    #: Where tau is estimated.
    profile: Profile | None

    @property
    def covariance(self) -> Array:
        return self.scale2 * (self.factor @ self.factor.T)

    def shape(self, critical: float) -> Array:
        return critical * self.inflation * (self.factor @ self.factor.T)

    @property
    def birge_ratio(self) -> float:
        return float(np.sqrt(self.chi2 / self.dof))

    @property
    def test(self) -> Consistency:
        return Consistency(self.chi2, self.dof)


def is_constant(X: Array) -> bool:
    return X.shape[1] == 1 and bool((X == 1).all())


def solve(X: Array, y: Array, v: Array, rule: Rule, correlation: Array | None = None) -> Solution:
    """Fit y, of stated variances v. Unless the rule trusts them, it needs more rows than parameters."""
    design = WeightedDesign(X, 1 / v)
    estimate, residuals = design.fit(y)
    exact = rule.scale == "residual" and design.fits_exactly(y)
    if correlation is not None:
        # Residuals and an orthonormal basis are turned, since large offsets would not survive it.
        plain, rotation = WeightedDesign(X), Rotation(v, correlation)
        turned = solve(
            rotation.turn(plain.basis),
            rotation.turn(np.zeros(len(y)) if exact else residuals),
            rotation.variances,
            rule,
        )
        return replace(
            turned,
            factor=plain.inverse_factor @ turned.factor,
            weights=rotation.turn(turned.weights.T, back=True).T,
            design=design,
            estimate=estimate + plain.inverse_factor @ turned.estimate,
            residuals=rotation.turn(turned.residuals, back=True),
        )
    chi2 = 0.0 if exact else float(design.weights @ residuals**2)
    tau2, final = 0.0, chi2
    profile: Profile | None = None
    if rule.estimator is not None:
        if chi2 > _LARGEST_CHI2:
            raise ValueError("the scatter is over 1e75 times the uncertainties: check their unit")
        profile = MeanProfile(y[:, None], v[:, None]) if is_constant(X) else RegressionProfile(X, y, v)
        tau2 = float(rule.estimator(profile)[0])
    if tau2 > 0:
        design = WeightedDesign(X, 1 / (v + tau2))
        estimate, residuals = design.fit(y)
        final = float(design.weights @ residuals**2)
    dof = X.shape[0] - X.shape[1]
    reduced = np.array(final / max(dof, 1))
    scale2, inflation = float(rule.scale2(reduced)), float(rule.inflation(reduced))
    weights = design.basis.T * np.sqrt(design.weights)
    return Solution(
        design.inverse_factor,
        weights,
        design,
        estimate,
        residuals,
        dof,
        chi2,
        tau2,
        scale2,
        inflation,
        profile,
    )
