"""What `sign-flip-hampel` says of each lab: whether it carries weight, and its difference from the estimate.

D = value - estimate, and U^2 = (1 - 2 w) (k u)^2 + H^2, but U is at least (1 - w) k u. H is the interval's shorter
side, scaled to k. The weight w is in proportion to 1 / s^2 within 1.5 s of the estimate, and 0 for the other and
the excluded labs. With a stated correlation, w u^2 becomes the lab's covariance with the mean that has those
weights.
"""

import numpy as np

from metroconf.numerics import Array
from metroconf.plugin import CommonMean, DegreesOfEquivalence, Notice, listing
from metroconf_signflip._scores import CLIP, VANISHES

#: E min(Z^2, 1): with no greater share of residuals that are not 0, the equation for tau has no root.
_MOST_OTHERS = 0.516


def without_weight(labs: CommonMean, residuals: Array, s: Array) -> tuple[list[str], list[Notice]]:
    """The names, and what to say of them. `residuals` and their standard deviations `s` are of the included results.

    Only a result that is also far by the median s is suspected: a precise one can lose its weight among the others,
    and equal values can leave no s at all.
    """
    sizes, typical = np.abs(residuals), np.median(s)
    has_scale = labs.u is not None or not closes_scale(residuals)
    is_weightless = sizes >= VANISHES * s if has_scale else residuals != residuals[sizes.argmin()]
    is_far = is_weightless & has_scale & (sizes >= VANISHES * typical)
    far, near, names = (
        [labs.labels[i] for i in np.flatnonzero(which)]
        for which in (is_far, is_weightless & ~is_far, is_weightless)
    )
    said = []
    if far:
        said.append(
            f"Far from the others, and so without weight in the estimate: {listing(far, 20)}. "
            "Check for a blunder there."
        )
    if near and has_scale:
        said.append(
            f"Not far from the others, but far from the estimate for so small a u, and so without weight in it: "
            f"{listing(near, 20)}. If that u is right, a weighted mean is more precise."
        )
    elif near:
        said.append(f"The equal results leave no scatter, so these carry no weight: {listing(near, 20)}.")
    return names, [Notice(code="without-weight", message=" ".join(said))] if names else []


def closes_scale(residuals: Array) -> bool:
    """Whether the estimate is a value that so many results share that, without u, tau is 0."""
    nearest = residuals[np.abs(residuals).argmin()]
    others = residuals[residuals != nearest]
    return bool(len(others) <= _MOST_OTHERS * len(residuals) and abs(nearest) < 1e-3 * np.abs(others).min())


def weights(residuals: Array, s: Array) -> Array:
    """Along the last axis: the estimate moves like this mean of the results whose scores still rise."""
    rising = np.where(np.abs(residuals) <= CLIP * s, (s.min(axis=-1, keepdims=True) / s) ** 2, 0)
    return rising / rising.sum(axis=-1, keepdims=True)


def difference_variances(own: Array, shared: Array, of_estimate: Array | float) -> Array:
    """From each result's variance, its covariance with the estimate, and the variance of the estimate.

    A difference is at least as uncertain as the part of the result that the estimate does not share.
    """
    return np.maximum(own - 2 * shared + of_estimate, (own - shared) ** 2 / own)


def equivalence(labs: CommonMean, estimate: float, tau: float, shorter_side: float) -> DegreesOfEquivalence:
    """The interval's longer side may reach towards a blunder, so the shorter one gives the estimate's variance."""
    D, own, included = labs.centred - estimate, labs.variances, labs.included
    w = np.zeros(len(D))
    w[included] = weights(D[included], np.sqrt(own[included] + tau**2))
    shared = w * own if labs.correlation is None else labs.covariance()[:, included] @ w[included]
    found = DegreesOfEquivalence(
        labs, D, u=np.sqrt(difference_variances(own, shared, (shorter_side / labs.k) ** 2))
    )
    found.add_differences()
    return found
