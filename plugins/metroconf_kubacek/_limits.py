"""Limits for the statistic m (G b - x)' inv(G T G') (G b - x): from formulas, and by resampling.

exact         (m - 1) r F(r, f) / f,   f = m - r - (n - k)
printed       the same with f = m - 1 - (n - k)
asymptotic    chi2(r)
calibrated    the level's quantile, over normal data sets drawn from the fitted covariance
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array, f_quantile, slices
from metroconf_kubacek._linalg import AT_ONCE, invert, quadratic
from metroconf_kubacek._structures import Fits, Structure

Progress = Callable[[str, float, float], None]


def lemma_dof(m: int, r: int, surplus: int, *, printed: bool) -> int:
    """The second degrees of freedom in Lemma 1.1, Rao's or the paper's; `surplus` is n - k."""
    return m - (1 if printed else r) - surplus


def lemma_limit(level: float, m: int, r: int, dof: int) -> float:
    return (m - 1) * r * f_quantile(level, r, dof) / dof


def unstructured_coverage(limit: float, m: int, r: int, surplus: int, *, lemma: bool) -> float:
    """The true coverage of a limit, with the T of Lemma 1.1 or of Theorem 2.1."""
    from scipy.special import betaincinv, fdtr

    dof = lemma_dof(m, r, surplus, printed=False)
    ratio = np.ones(1)
    if not lemma and surplus:
        # The ratio of the two T is linear in a beta variable, of which Lemma 1.1's statistic is independent.
        beta = betaincinv((m - surplus) / 2, surplus / 2, (np.arange(200) + 0.5) / 200)
        ratio = (m - 1 + beta) / m
    return float(fdtr(r, dof, limit * ratio * dof / ((m - 1) * r)).mean())


def projected(fits: Fits, H: Array) -> tuple[Array, Array]:
    """H b and H T H'. The rows of H are orthonormal, so a square one changes no statistic or volume."""
    if H.shape[0] == H.shape[1]:
        return fits.estimate, fits.T
    return fits.estimate @ H.T, H @ fits.T @ H.T


def statistic(errors: Array, T: Array, m: int) -> Array:
    """Infinite for a data set without a region, which thus counts as a miss."""
    values = m * quadratic(invert(T)[0], errors)
    return np.where(np.isnan(values), np.inf, values)


class Resampled(NamedTuple):
    """Each of shape (covariances, resamples)."""

    statistic: Array
    misfit: Array
    squared_error: Array
    stated_variance: Array


def bootstrap(
    structure: Structure,
    covariances: Array,
    H: Array,
    count: int,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> Resampled:
    """Analyse `count` normal data sets from each covariance. No statistic depends on b, so b is 0."""
    roots = structure.root(covariances)
    found = np.empty((len(Resampled._fields), len(roots), count))
    for some in slices(len(roots), count * structure.size, AT_ONCE):
        for piece in slices(count, structure.size, AT_ONCE):
            fits = structure.fit(*structure.resample(roots[some], piece.stop - piece.start, rng))
            errors, T = projected(fits, H)
            figures = (
                statistic(errors, T, structure.m),
                fits.misfit,
                np.einsum("bi,bi->b", errors, errors),
                np.einsum("bii->b", T) / structure.m,
            )
            found[:, some, piece] = np.reshape(figures, found[:, some, piece].shape)
            if progress:
                progress("Calibrating", piece.stop, count)
    return Resampled(*found)


def rank_at(level: float, count: int) -> int:
    """The least order statistic of `count` resamples that covers a further one at the level; from 1."""
    return math.ceil(round(level * (count + 1), 6))


def resamples_for(level: float, beyond: int) -> int:
    """The number of resamples that leaves about `beyond` of them above the limit."""
    return math.ceil(round(beyond / (1 - level), 6)) - 1
