"""The parametric bootstrap of DerSimonian and Laird's mean.

Koepke, Lafarge, Possolo and Toman (2017), Metrologia 54, S34-S62. The moments of Q are those of Biggerstaff and
Tweedie (1997), Statistics in Medicine 16, 753-768.

Each resample draws Q, and from that a tau. It then draws values with the variances u^2 + tau^2, draws each u that
has degrees of freedom anew, and fits again. The interval is the symmetric one that holds the level of the means.
Another seed moves it by about 0.5 %.
"""

from dataclasses import replace

import numpy as np

from metroconf.numerics import Array, MeanProfile, slices, tau2_by_moments
from metroconf.plugin import DegreesOfEquivalence, Ellipsoid, LabResults, NotApplicable, Problem, Result
from metroconf_consensus._equivalence import Comparison
from metroconf_consensus._tables import Extent, are_wanted, omitted

_RESAMPLES, _IN_A_SIMULATION = 100_000, 1000
_MOST_NUMBERS = 10**7


def _dark_variances(y: Array, v: Array, count: int, rng: np.random.Generator) -> Array:
    """From a gamma distribution with the estimated mean and variance of Q. The v are in rising order."""
    sums, dof = MeanProfile(y[:, None], v[:, None]).at(0.0), len(y) - 1
    Q, c = float(sums.chi2[0]), float(sums.trace[0])
    if Q == 0:
        return np.zeros(count)
    # S2 - 2 S3 / S1 + (S2 / S1)^2 over c^2, as a sum of positive terms: one heavy lab would cancel the digits.
    w = 1 / v
    share = w / w.sum()
    others = np.append(share[1:].sum(), 1 - share[1:])
    lighter = np.cumsum((w[:0:-1] / c) ** 2)[::-1]
    spread = np.sum((w * others / c) ** 2) + 2 * share[:-1] ** 2 @ lighter
    variance = max(2 * dof + 4 * (Q - dof) + 2 * spread * (Q - dof) ** 2, 2 * Q**2 / dof)
    return np.maximum(rng.gamma(Q**2 / variance, variance / Q, count) - dof, 0) / c


def _half_width(errors: Array, level: float) -> Array:
    """Along the last axis. A further resample falls within the k-th smallest of K with probability k / (K + 1)."""
    return np.quantile(np.abs(errors), level, axis=-1, method="weibull")


def bootstrapped(
    result: Result,
    problem: Problem,
    labs: LabResults,
    comparison: Comparison,
    resamples: int | None,
    extent: Extent,
) -> Result:
    """The result with the bootstrap's uncertainty, interval and degrees of equivalence."""
    if not problem.linear.is_common_mean or problem.linear.correlation is not None:
        raise NotApplicable(
            "The bootstrap is for a common mean of independent results. Use interval=knapp-hartung."
        )
    assert labs.dof is not None
    n, p, level = len(labs.value), comparison.fitted, problem.level
    usual = _IN_A_SIMULATION if problem.simulated else int(np.clip(_MOST_NUMBERS // p, 2000, _RESAMPLES))
    count = resamples or max(usual, round(20 / (1 - level)))
    if count * (1 - level) < 5 or count * n > 10 * _MOST_NUMBERS:
        raise NotApplicable(
            f"The bootstrap needs at least {5 / (1 - level):,.0f} resamples at this level, and has room for "
            f"{10 * _MOST_NUMBERS // n:,} with {n:,} results; it found {count:,}. Change the option resamples."
        )
    # Sorted, so that the order of the rows changes no digit.
    order = np.lexsort((labs.centred, labs.dof, comparison.v, ~labs.included))
    # An excluded result that is correlated with another gets no U, as if it stated no u.
    alone = True if labs.correlation is None else np.count_nonzero(labs.correlation, axis=1) == 1
    variances = np.where(alone | labs.included, comparison.v, np.nan)
    v, dof, rng = variances[order, None], labs.dof[order[:p]], problem.rng()
    tau2 = _dark_variances(labs.centred[order[:p]], v[:p, 0], count, rng)
    errors, means, estimated = np.empty((n, count)), np.empty(count), np.isfinite(dof)
    for some in slices(count, p):
        errors[:p, some] = np.sqrt(v[:p] + tau2[some]) * rng.standard_normal((p, some.stop - some.start))
        stated = np.repeat(v[:p], some.stop - some.start, axis=1)
        chi2 = rng.chisquare(dof[estimated, None], stated[estimated].shape)
        stated[estimated] *= dof[estimated, None] / np.maximum(chi2, 1e-30)
        profile = MeanProfile(errors[:p, some], stated)
        means[some] = profile.origin + profile.at(tau2_by_moments(profile)).shift
    result = replace(
        result,
        guarantee="approximate",
        covariance=[[np.mean(means**2)]],
        region=Ellipsoid(np.asarray(result.estimate), [[_half_width(means, level) ** 2]]),
        details={**result.details, "resamples": count},
    )
    if not are_wanted(problem, labs, extent):
        return result
    # These are drawn last, so that they change no other number.
    errors[p:] = np.sqrt(v[p:] + tau2) * rng.standard_normal((n - p, count))
    errors -= means
    D, u, U = comparison.unilateral(), np.empty(n), np.empty(n)
    for some in slices(n, count):
        u[order[some]] = np.sqrt(np.mean(errors[some] ** 2, axis=1))
        U[order[some]] = _half_width(errors[some], level)
    equivalence = DegreesOfEquivalence(labs, D, u=u, lower=D - U, upper=D + U)
    if extent != "all" and n > equivalence.MOST_PAIRED:
        return replace(
            result,
            equivalence=equivalence,
            warnings=[*result.warnings, omitted(n, "bilateral degrees of equivalence")],
        )
    total = variances + tau2.mean()
    equivalence.add_pairs(comparison.bilateral(), u=np.sqrt(total[:, None] + total))
    return replace(result, equivalence=equivalence)
