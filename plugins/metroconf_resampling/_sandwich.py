"""Heteroscedasticity-consistent covariances, which include the delete-one jackknives in closed form."""

from typing import Literal, TypeAlias

import numpy as np

from metroconf.numerics import Array, WeightedDesign
from metroconf_resampling._scheme import LEAST_GAP, RowScheme, gram

Kind: TypeAlias = Literal["HC0", "HC1", "HC2", "HC3"]

# The power of 1 - leverage that divides each residual.
POWERS = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}


class Sandwich(RowScheme):
    """M = sum of c_j z_j^2 a_j a_j'.

    Deleting row j moves R b by -a_j z_j / (1 - h_j). So Wu's delete-one jackknife is HC2, as is Horn, Horn
    and Duncan's estimator (Rukhin's (6.1)), and Hinkley's jackknife is HC1.
    """

    def __init__(self, design: WeightedDesign, level: float, kind: Kind) -> None:
        super().__init__(design, level)
        inflation = np.maximum(design.one_minus_leverage, LEAST_GAP) ** -POWERS[kind]
        if kind == "HC1":
            inflation *= np.sqrt(self.p / (self.p - self.r))
        self._loadings = design.basis * inflation[:, None]

    def spread(self, z: Array) -> Array:
        if len(z) < self.r:
            return gram(z[:, :, None] * self._loadings)
        # For many draws, r large products are several times faster than a small one for each draw.
        squares = z * z
        return np.stack([squares @ (self._loadings * column[:, None]) for column in self._loadings.T], axis=1)
