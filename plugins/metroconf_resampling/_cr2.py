"""The CR2 covariance, with Satterthwaite's intervals and the approximate Hotelling region.

Both match the variance that M has when the whitened errors are independent and of variance 1 (Pustejovsky
and Tipton 2018). The scores of clusters g and h then have the covariance P_gg = G_g, and P_gh = -B_g B_h
with B_g = G_g T_g.

The cut-off is eta r / (eta - r + 1) F(r, eta - r + 1), with the eta of the test HTZ in R's clubSandwich.
"""

import numpy as np

from metroconf.numerics import Array, WeightedDesign, f_quantile, t_quantile
from metroconf_resampling._clusters import Clusters
from metroconf_resampling._scheme import Index, Scheme, gram

# Balanced clusters, one more than the parameters, give 1. Towards 0 the F quantile grows beyond all meaning.
_LEAST_JOINT_DOF = 0.5


class ClusterRobust(Scheme):
    dof: Array

    def __init__(self, design: WeightedDesign, level: float, codes: Index) -> None:
        super().__init__(design, level)
        self.clusters = clusters = Clusters(design, codes)
        ordinary = np.ones(clusters.count, dtype=bool)
        ordinary[list(clusters.dominant)] = False
        self._coupling = (clusters.information @ clusters.inflation)[ordinary]
        # B_g is huge for a dominant cluster, so its P_gh come from its score's own map. They count twice
        # where h is ordinary, for P_hg.
        self._explicit = [clusters.scores(operator).swapaxes(0, 1) for operator in clusters.dominant.values()]
        self._times = 1.0 + ordinary
        self._own = clusters.information[ordinary]

        self.dof = np.full(self.r, np.nan)
        self._coverage_factor = np.full(self.r, np.inf)
        for i in np.flatnonzero(clusters.estimable):
            self.dof[i] = self._satterthwaite(design.inverse_factor[i])
            self._coverage_factor[i] = t_quantile((1 + level) / 2, self.dof[i])

        if clusters.pinned.size:
            self.obstacle = "leverage-one"
        elif clusters.count <= self.r or (dof := self._hotelling() - self.r + 1) < _LEAST_JOINT_DOF:
            self.obstacle = "few-clusters"
        else:
            self.joint_dof = dof
            self._critical = (dof + self.r - 1) * self.r / dof * f_quantile(level, self.r, dof)

    def spread(self, z: Array) -> Array:
        return gram(self.clusters.scores(z))

    def critical(self, z: Array, floor: Array) -> float:
        return self._critical

    def half_width(self, variance: Array, critical: Array) -> Array:
        return np.sqrt(variance) * self._coverage_factor

    def _satterthwaite(self, contrast: Array) -> float:
        """1 / sum over g and h of (c' P_gh c)^2, for c of length 1."""
        c = contrast / np.abs(contrast).max()
        c /= np.linalg.norm(c)
        b = self._coupling @ c
        total = ((self._own @ c @ c) ** 2).sum() + (gram(b) ** 2).sum() - ((b * b).sum(axis=1) ** 2).sum()
        total += sum(self._times @ (P @ c @ c) ** 2 for P in self._explicit)
        return float(1 / total)

    def _hotelling(self) -> float:
        """The degrees of freedom of the Wishart matrix whose entries have the same total variance as M's."""
        B = self._coupling
        total = _wishart_terms(self._own).sum() - _wishart_terms(B @ B).sum()
        total += sum(self._times @ _wishart_terms(P) for P in self._explicit)
        # The sum over all pairs of clusters, through the fourth moments of B: linear in their number.
        for i in range(self.r):
            moments = (B[:, i].T @ B.reshape(len(B), self.r**2)).reshape(self.r, self.r, self.r)
            total += (moments**2).sum() + np.einsum("bcd,dbc->", moments, moments)
        return float(self.r * (self.r + 1) / total)


def _wishart_terms(P: Array) -> Array:
    """tr(P P) + tr(P)^2 for each matrix: what one pair of clusters adds to the total variance of M."""
    return np.einsum("gij,gji->g", P, P) + np.einsum("gii->g", P) ** 2
