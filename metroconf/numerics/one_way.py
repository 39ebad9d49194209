"""Repeatability, reproducibility and Mandel's statistics (ISO 5725-2, ASTM E691)."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics.distributions import checked_level, chi2_quantile, t_quantile
from metroconf.numerics.grouping import group_codes
from metroconf.numerics.least_squares import Array
from metroconf.numerics.replicates import Replicates

_EPSILON = float(np.finfo(float).eps)


class Components(NamedTuple):
    estimate: Array
    lower: Array
    upper: Array
    between_lab_sd: Array


def _variance_factors(dof: int, level: float) -> tuple[float, float]:
    """What takes a mean square to the lower and the upper limit for its expectation."""
    return dof / chi2_quantile((1 + level) / 2, dof), dof / chi2_quantile((1 - level) / 2, dof)


def _deviations(cells: Replicates) -> Array:
    """The lab means about their plain average; 0 where they differ by rounding alone."""
    deviations = cells.mean - cells.mean.mean(axis=0)
    rounding = _EPSILON * (np.abs(cells.origin) + np.sqrt(cells.pooled))
    return np.where(np.abs(deviations).max(axis=0) > rounding, deviations, 0.0)


def mean_squares(cells: Replicates) -> tuple[Array, Array, float]:
    """Between and within the groups of a one-way layout, for many data sets; and n0, a group's effective size."""
    n, total, deviations = cells.n, cells.n.sum(), _deviations(cells)
    squares = (n * (deviations - (n / total * deviations).sum(axis=0)) ** 2).sum(axis=0)
    return squares / (len(n) - 1), cells.pooled, float(total - (n**2).sum() / total) / (len(n) - 1)


def one_way_components(cells: Replicates, level: float) -> Components:
    """The one-way analysis of variance of many data sets: `estimate`, `lower`, `upper` and `between_lab_sd`.

    The first three have a row for each of the general mean, s_r and s_R. Limits that no scatter supports are infinite.
    """
    n, labs, total = cells.n, len(cells.n), cells.n.sum()
    shares, deviations = n / total, _deviations(cells)
    mean_square, within, _ = mean_squares(cells)
    concentration = (shares**2).sum()
    between = np.maximum(mean_square - within, 0) * (labs - 1) / (total * (1 - concentration))
    both = between + within

    # Graybill and Wang's interval for a sum of mean squares. That of the unweighted lab means stays
    # close to chi-square in unbalanced data, where the weighted one does not (Thomas and Hultquist).
    of_means = (deviations**2).sum(axis=0) / (labs - 1)
    rest = (1 - (1 / n).mean()) * within
    (low_means, high_means), (low, high) = (
        _variance_factors(labs - 1, level),
        _variance_factors(cells.dof, level),
    )
    least = of_means + rest - np.hypot((1 - low_means) * of_means, (1 - low) * rest)
    most = of_means + rest + np.hypot((high_means - 1) * of_means, (high - 1) * rest)

    # The general mean weights each lab by its replicates. In unbalanced data its own interval can fall well
    # short of the level, so it is joined with that of the plain average of lab means. Balanced, they are one.
    mean, average = cells.origin + (shares * cells.mean).sum(axis=0), cells.origin + cells.mean.mean(axis=0)
    t = t_quantile((1 + level) / 2, labs - 1)
    half = np.where(both > 0, t * np.sqrt(concentration * between + within / total), np.inf)
    reach = t * np.sqrt(of_means / labs)
    below, above = np.minimum(mean - half, average - reach), np.maximum(mean + half, average + reach)
    most = np.where(both > 0, np.maximum.reduce([most, both, high * within]), np.inf)
    return Components(
        np.array([mean, np.sqrt(within), np.sqrt(both)]),
        np.array([below, np.sqrt(low * within), np.sqrt(np.clip(least, 0, both))]),
        np.array([above, np.sqrt(np.where(within > 0, high * within, np.inf)), np.sqrt(most)]),
        np.sqrt(between),
    )


def mandel(cells: Replicates) -> dict[str, Array]:
    """Each lab's mean, sd, h and k, for one data set; NaN where undefined."""
    n, deviations = cells.n[:, 0], _deviations(cells)[:, 0]
    sd = np.sqrt(cells.squares[:, 0] / np.where(n > 1, n - 1, np.nan))
    return {
        "mean": cells.origin + cells.mean[:, 0],
        "sd": sd,
        "h": deviations / (deviations.std(ddof=1) or np.nan),
        "k": sd / (np.sqrt(cells.pooled[0]) or np.nan),
    }


def mandel_critical(cells: Replicates, level: float) -> tuple[Array, Array]:
    """What one lab's |h| and k stay below with this probability; their squares are scaled betas."""
    from scipy.special import betaincinv

    labs, own = len(cells.n), cells.n[:, 0] - 1.0
    h = (labs - 1) * np.sqrt(betaincinv(0.5, (labs - 2) / 2, level) / labs) if labs > 2 else np.nan
    own[(own == 0) | (own == cells.dof)] = np.nan
    return np.full(labs, h), np.sqrt(cells.dof / own * betaincinv(own / 2, (cells.dof - own) / 2, level))


@dataclass(frozen=True, kw_only=True, eq=False)
class Precision:
    """The findings of a precision experiment.

    Attributes
    ----------
    mean, repeatability_sd, reproducibility_sd, between_lab_sd : float
    mean_interval, repeatability_interval, reproducibility_interval : (float, float)
        Each holds by itself. A limit that no scatter supports is infinite.
    labs : list
        The distinct labels, in order of first appearance.
    h, k, h_critical, k_critical : array
        Mandel's statistics for each of `labs`, and their critical values; NaN where undefined.
    """

    mean: float
    repeatability_sd: float
    reproducibility_sd: float
    between_lab_sd: float
    mean_interval: tuple[float, float]
    repeatability_interval: tuple[float, float]
    reproducibility_interval: tuple[float, float]
    labs: list[Hashable]
    h: Array
    k: Array
    h_critical: Array
    k_critical: Array


def precision(y: ArrayLike, lab: Iterable[Hashable], *, level: float = 0.95) -> Precision:
    """Repeatability and reproducibility by ISO 5725-2, with Mandel's h and k.

    Parameters
    ----------
    y : array, shape (N,)
        Single readings of one material.
    lab : sequence of N labels
        At least two labs, and replicates in at least one. Their numbers of replicates may differ.
    level : float
        Of the intervals and the critical values.

    Returns
    -------
    Precision
    """
    checked_level(level)
    values = np.array(y, dtype=float)
    if values.ndim != 1 or not (np.abs(values) <= 1e70).all():
        raise ValueError("y must be a vector of finite numbers, none beyond 1e70")
    labs, codes = group_codes(lab)
    if len(codes) != len(values) or any(label is None or label != label for label in labs):
        raise ValueError("lab must have one label for each value, and none missing")
    if not 1 < len(labs) < len(values):
        raise ValueError("a precision experiment needs at least two labs, and replicates in at least one")
    cells = Replicates.of(codes, values[:, None])
    found, statistics = one_way_components(cells, level), mandel(cells)
    estimate = found.estimate[:, 0].tolist()
    limits = list(zip(found.lower[:, 0].tolist(), found.upper[:, 0].tolist(), strict=True))
    h_critical, k_critical = mandel_critical(cells, level)
    return Precision(
        mean=estimate[0],
        repeatability_sd=estimate[1],
        reproducibility_sd=estimate[2],
        between_lab_sd=float(found.between_lab_sd[0]),
        mean_interval=limits[0],
        repeatability_interval=limits[1],
        reproducibility_interval=limits[2],
        labs=labs,
        h=statistics["h"],
        k=statistics["k"],
        h_critical=h_critical,
        k_critical=k_critical,
    )
