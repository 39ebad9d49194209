"""The true values of covariates that have an uncertainty, and how observed ones are drawn."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from metroconf.errors import NotApplicable
from metroconf.numerics import Array
from metroconf.problem.between_points import ROUNDING
from metroconf.problem.covariates import UncertainCovariates


@dataclass(frozen=True, eq=False)
class TrueCovariates:
    #: Both of shape (k, p).
    x: Array
    sd: Array
    #: The standardised errors are `shared` times those of the responses, plus `own` times fresh ones. Each is a
    #: matrix, or a vector that stands for a diagonal one.
    shared: Array
    own: Array

    @classmethod
    def of(cls, stated: UncertainCovariates) -> "TrueCovariates":
        within, of_responses = stated.correlation, stated.view.correlation
        if stated.between is None and (of_responses is None or not within.any()):
            return cls(stated.x, stated.u, within, np.sqrt(1 - within**2))
        identity = np.eye(len(within))
        shared = within[:, None] * (identity if of_responses is None else np.linalg.pinv(of_responses))
        left = (identity if stated.between is None else stated.between) - shared * within
        values, axes = np.linalg.eigh(left)
        if values[0] < -ROUNDING * max(values[-1], 1):
            raise NotApplicable(
                "No errors can have both the correlations within the points and those between."
            )
        # The symmetric root is the same on every machine, which the axes are not.
        return cls(stated.x, stated.u, shared, axes * np.sqrt(np.maximum(values, 0)) @ axes.T)

    def scaled(self, factor: Array | float) -> "TrueCovariates":
        return replace(self, sd=self.sd * factor)

    def observed(self, noise: Callable[[tuple[int, ...]], Array], errors: Array) -> Array:
        """Read-only, shape (k, draws, p), for the responses' standardised errors of shape (p, draws)."""
        x = _times(self.own, noise((len(self.x), *errors.shape))) + _times(self.shared, errors)
        x *= self.sd[..., None]
        x += self.x[..., None]
        x.flags.writeable = False
        return x.swapaxes(1, 2)


def _times(factor: Array, errors: Array) -> Array:
    return factor[:, None] * errors if factor.ndim == 1 else factor @ errors
