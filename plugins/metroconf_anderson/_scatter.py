"""Sample covariance matrices, held as factors so that small roots and singularity survive rounding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metroconf.numerics import Array

_EPSILON = float(np.finfo(float).eps)
# Exactly dependent columns of unit length leave a singular value near 1e-16.
_RANK_TOLERANCE = 1e-12


class MeanModel:
    """What is taken out of a sample before its scatter is measured: group means, and covariates.

    `groups` numbers the rows' groups from 0, or is None for a model without any mean. The covariates
    may be linearly dependent: only their rank costs degrees of freedom.
    """

    def __init__(self, rows: int, groups: NDArray[np.intp] | None, covariates: Array | None = None) -> None:
        self.rows, self._groups = rows, groups
        self._sizes = np.empty(0, dtype=np.intp) if groups is None else np.bincount(groups)
        self._order = np.arange(rows) if groups is None else np.argsort(groups, kind="stable")
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._basis = np.empty((rows, 0))
        if covariates is not None and rows:
            centred = self._centred(covariates)
            centred = centred[:, centred.any(axis=0)]
            if centred.size:
                basis, sizes, _ = np.linalg.svd(centred / _lengths(centred), full_matrices=False)
                self._basis = basis[:, sizes > _RANK_TOLERANCE * sizes[0]]
        self.dof = rows - len(self._sizes) - self._basis.shape[1]

    def _centred(self, values: Array) -> Array:
        if self._groups is None:
            return values
        # Subtracting a member of the group first is exact under a large offset, and for a constant.
        values = values - values[..., self._order[self._starts][self._groups], :]
        sums = np.add.reduceat(values[..., self._order, :], self._starts, axis=-2)
        return values - (sums / self._sizes[:, None])[..., self._groups, :]

    def residuals(self, values: Array) -> Array:
        """Of one sample, shape (rows, p), or many, shape (..., rows, p)."""
        centred = self._centred(values)
        return centred - self._basis @ (self._basis.T @ centred) if self._basis.size else centred


@dataclass(frozen=True, eq=False)
class Scatter:
    """A sample covariance matrix S with its degrees of freedom. Make one with `of` or `from_covariance`.

    Attributes
    ----------
    factor : array, shape (rank, p)
        F with S = F'F. The column of a response that does not vary is exactly zero.
    dof : int
    """

    factor: Array
    dof: int

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        """From a sample with one row for each replicate and one column for each response."""
        Y = np.asarray(values, dtype=float)
        if Y.ndim != 2 or len(Y) < 2 or not Y.shape[1]:
            raise ValueError(f"a sample needs at least 2 rows of one or more responses, not shape {Y.shape}")
        if not np.isfinite(Y).all():
            raise ValueError("a sample must be finite: leave out the rows that have gaps")
        return cls(residual_factor(Y, MeanModel(len(Y), np.zeros(len(Y), dtype=np.intp))), len(Y) - 1)

    @classmethod
    def from_covariance(cls, covariance: ArrayLike, dof: int) -> Self:
        """From S and its degrees of freedom, which are one fewer than the replicates."""
        S, dof = np.asarray(covariance, dtype=float), whole_number("dof", dof)
        if S.ndim != 2 or S.shape[0] != S.shape[1] or not S.size or not np.isfinite(S).all():
            raise ValueError("the covariance must be a finite square matrix")
        sd = np.sqrt(np.abs(np.diag(S)))
        divisor = np.where(sd > 0, sd, 1.0)
        correlation = S / divisor / divisor[:, None]
        sizes, vectors = np.linalg.eigh(correlation)
        if np.abs(correlation - correlation.T).max() > 1e-8 or sizes[0] < -1e-8 or S[sd == 0].any():
            raise ValueError("the covariance must be symmetric and non-negative definite")
        kept = sizes > 16 * _EPSILON * len(S) * sizes[-1]
        if kept.sum() > dof:
            raise ValueError(f"a covariance of rank {kept.sum()} cannot have {dof} degrees of freedom")
        return cls((vectors[:, kept] * np.sqrt(sizes[kept])).T * sd, dof)

    @property
    def covariance(self) -> Array:
        """S."""
        return self.factor.T @ self.factor

    @property
    def variances(self) -> Array:
        """The diagonal of S."""
        return np.square(self.factor).sum(axis=0)

    @property
    def responses(self) -> int:
        """p."""
        return self.factor.shape[1]

    @property
    def rank(self) -> int:
        """The number of directions in which the sample varies by more than rounding."""
        return self.factor.shape[0]


def whole_number(name: str, value: float) -> int:
    if not (value >= 1 and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number of at least 1, not {value}")
    return int(value)


def _lengths(columns: Array) -> Array:
    return np.linalg.norm(columns, axis=0)


def residual_factor(Y: Array, model: MeanModel) -> Array:
    """The factor of the residuals' covariance, without the directions that hold nothing but rounding."""
    residuals = model.residuals(Y)
    lengths, rounding = _lengths(residuals), 2 * _EPSILON * _lengths(Y)
    varies = lengths > np.maximum(rounding, _RANK_TOLERANCE * np.ptp(Y, axis=0))
    if not varies.any():
        return np.empty((0, Y.shape[1]))
    _, sizes, directions = np.linalg.svd(residuals[:, varies] / lengths[varies], full_matrices=False)
    noise = np.abs(directions) @ (rounding[varies] / lengths[varies])
    kept = sizes > np.maximum(noise, _RANK_TOLERANCE)
    kept[model.dof :] = False
    factor = np.zeros((int(kept.sum()), Y.shape[1]))
    factor[:, varies] = sizes[kept, None] * directions[kept] * lengths[varies] / np.sqrt(model.dof)
    return factor


def roots_of(factor: Array) -> Array:
    """The p roots of F'F, largest first, for one factor or a stack of them."""
    roots = np.zeros(factor.shape[:-2] + factor.shape[-1:])
    if factor.size:
        # With the longest columns first, small roots keep their digits however much the units differ.
        order = np.argsort(-np.abs(factor).reshape(-1, factor.shape[-1]).max(axis=0))
        sizes = np.linalg.svd(np.linalg.qr(factor[..., order], mode="r"), compute_uv=False)
        roots[..., : sizes.shape[-1]] = sizes**2
    return roots


def relative_roots(factor: Array, reference: Array) -> Array:
    """The roots of S in the metric of the reference's, largest first; NaN if both are singular."""
    p = factor.shape[-1]
    if reference.shape[-2] == p:
        scale = np.abs(reference).max(axis=-2, keepdims=True)
        return roots_of(np.linalg.solve((reference / scale).mT, (factor / scale).mT).mT)
    if factor.shape[-2] < p:
        return np.full((*factor.shape[:-2], p), np.nan)
    return quotient(1.0, relative_roots(reference, factor))[..., ::-1]


def quotient(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """Division in which x/0 is infinite, and 0/0 and inf/inf are NaN, without a warning."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(numerator, denominator)
