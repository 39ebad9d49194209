"""Many sequential experiments at once, for `metroconf simulate`."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf_albert._goal import Goal
from metroconf_albert._rule import Rule
from metroconf_albert._updating import repeated


def run_experiments(
    goal: Goal, rule: Rule, X: Array, sigma: float, draws: int, noise: Callable[[int], Array]
) -> tuple[NDArray[np.bool_], Array]:
    """Whether each region covered, and its volume. ``noise(count)`` draws errors of variance 1.

    The true parameters do not matter, so they are zero; sums of the errors then lose no digits.
    """
    k, rho = goal.dimensions, (goal.size / sigma) ** 2
    log_ball = k / 2 * math.log(math.pi) - math.lgamma(k / 2 + 1)
    covered, volume = np.zeros(draws, dtype=bool), np.empty(draws)
    going = np.arange(draws)
    moments, squares = np.zeros((goal.parameters, draws)), np.zeros(draws)
    for rows, fits in repeated(goal, X):
        free = fits.n >= rule.first
        limits = np.zeros(len(fits.n))
        limits[free] = rho * rule.limits(fits.n[free], fits.precision[free])
        # The fits belong to the last rows of the stretch; before them i is negative.
        for i, row in enumerate(rows, len(fits.n) - len(rows)):
            errors = noise(len(going))
            moments += row[:, None] * errors
            squares += errors * errors
            if i < 0 or not free[i]:
                continue
            explained = fits.inverse[i].T @ moments
            stops = squares - np.einsum("ij,ij->j", explained, explained) <= limits[i]
            if not stops.any():
                continue
            factor = goal.region_root(fits.root[i], float(fits.precision[i]))
            widths = np.linalg.norm(factor, axis=1, keepdims=True)
            whiten = np.linalg.solve(factor / widths, sigma * fits.spread[i] / widths)
            covered[going[stops]] = ((whiten @ explained[:, stops]) ** 2).sum(axis=0) <= 1
            volume[going[stops]] = np.exp(log_ball + np.log(np.abs(np.diag(factor))).sum())
            going, moments, squares = going[~stops], moments[:, ~stops], squares[~stops]
            if not going.size:
                return covered, volume
    raise AssertionError("the design repeats without end")
