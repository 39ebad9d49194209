"""Bell and McCaffrey's bias-reduced scores of clusters of rows, from r x r matrices alone.

For cluster g with G_g = A_g' A_g, the score A_g' (I - A_g A_g')^(-1/2) z_g equals T_g A_g' z_g, where
T_g = (I - G_g)^(-1/2). So no matrix of a cluster's size is formed.
"""

import numpy as np

from metroconf.numerics import Array, WeightedDesign
from metroconf_resampling._scheme import LEAST_GAP, Index, Mask

# An eigenvalue of I - G_g below this is recomputed from the other rows, without the subtraction.
_DOMINANT = 1e-3
# An eigenvalue of I - G_g under equal weights that is zero but for rounding.
_ZERO = 1e-11
# The share of a parameter's variance, in directions that one cluster alone fixes, that is only rounding.
_UNAFFECTED = 1e-12


class Clusters:
    """A design whose rows fall into m clusters, numbered from 0 by `codes`.

    Attributes
    ----------
    information, inflation : array, shape (m, r, r)
        G_g and T_g. Directions that one cluster alone fixes are left out, as by a generalised inverse.
    pinned : array of int
        The clusters that have such directions: they have leverage 1.
    estimable : array of bool, shape (r,)
        The parameters that have no part in those directions.
    dominant : dict
        For each cluster of leverage near 1, the map of shape (r, p) from whitened errors to its score.
    """

    def __init__(self, design: WeightedDesign, codes: Index) -> None:
        A = design.basis
        self._codes, self._order = codes, np.argsort(codes, kind="stable")
        self._starts = np.flatnonzero(np.diff(codes[self._order], prepend=-1))
        self.count = len(self._starts)

        leverage, vectors = np.linalg.eigh(self._grams(A))
        gap = 1 - leverage
        fixed = np.zeros(gap.shape, dtype=bool)
        self.dominant: dict[int, Array] = {}
        if (suspects := np.flatnonzero(gap[:, -1] < _DOMINANT)).size:
            # Whether the other rows can be fitted alone does not depend on the weights.
            unweighted = self._grams(WeightedDesign(design.X).basis)[suspects]
            fixed[suspects] = 1 - np.linalg.eigvalsh(unweighted) < _ZERO
        for g in np.flatnonzero(((gap < _DOMINANT) & ~fixed).any(axis=1)):
            # Since A'z = 0, the score is minus the polar factor of the other rows, applied to their z.
            left, singular, right = np.linalg.svd(A * (codes != g)[:, None], full_matrices=False)
            gap[g], vectors[g] = singular**2, right.T
            fixed[g] |= gap[g] < LEAST_GAP
            polar = -(right.T * ~fixed[g]) @ left.T
            self.dominant[int(g)] = polar - (polar @ A) @ A.T

        self.pinned: Index = np.flatnonzero(fixed.any(axis=1))
        lost = design.inverse_factor @ vectors.swapaxes(1, 2)[fixed].T
        self.estimable: Mask = (lost**2).sum(axis=1) <= _UNAFFECTED * np.diag(design.covariance)
        transposed = vectors.swapaxes(1, 2)
        self.information: Array = (vectors * np.where(fixed, 0.0, 1 - gap)[:, None, :]) @ transposed
        self.inflation: Array = (vectors / np.sqrt(np.where(fixed, np.inf, gap))[:, None, :]) @ transposed
        loadings = np.zeros_like(A)
        for i, column in enumerate(A.T):
            loadings += column[:, None] * self.inflation[codes, i]
        self._loadings = loadings[self._order]

    def _grams(self, basis: Array) -> Array:
        rows = basis[self._order]
        return np.stack([np.add.reduceat(rows * column[:, None], self._starts) for column in rows.T], axis=1)

    def scores(self, z: Array) -> Array:
        """Shape (n, m, r), for whitened residuals of shape (n, p)."""
        scores = np.add.reduceat(z.T[self._order, None, :] * self._loadings[:, :, None], self._starts)
        for g, operator in self.dominant.items():
            scores[g] = operator @ z.T
        return np.ascontiguousarray(scores.transpose(2, 0, 1))
