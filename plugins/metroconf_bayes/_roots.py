"""Quantiles of distributions that are known by their distribution function and density."""

from collections.abc import Callable

import numpy as np

from metroconf.numerics import Array

Distribution = Callable[[Array], tuple[Array, Array]]


def quantiles(
    distribution: Distribution,
    probability: Array | float,
    start: Array,
    low: Array | float,
    high: Array | float,
    within: Array | float,
) -> Array:
    """Newton's method, with halving where a step leaves the bracket or gains too little.

    It ends after a step shorter than `within`. (SciPy's solvers take one root at a time, or no bracket.)
    """
    x, before = start, np.full(start.shape, np.inf)
    done = np.zeros(start.shape, dtype=bool)
    for _ in range(300):
        below, density = distribution(x)
        is_short = below < probability
        low, high = np.where(is_short, x, low), np.where(is_short, high, x)
        step = (probability - below) / np.maximum(density, 1e-200)
        is_good = (low <= x + step) & (x + step <= high) & (np.abs(step) <= 0.9 * before)
        step = np.where(done, 0, np.where(is_good, step, (low + high) / 2 - x))
        x, before = x + step, np.abs(step)
        if (done := before <= within).all():
            break
    return x
