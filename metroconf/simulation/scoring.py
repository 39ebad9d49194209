"""Whether each region of a batch holds the truth, and how large it is."""

import math

import numpy as np

from metroconf.host.batch import Boxes, Ellipsoids, Outcomes
from metroconf.numerics import Array
from metroconf.results.regions import log_unit_ball


def score(regions: Ellipsoids | Boxes, truth: Array, draws: int) -> Outcomes:
    """A region that is unbounded, empty or not a number is a failure, and so a miss."""
    if isinstance(regions, Ellipsoids):
        found = [np.shape(regions.center), np.shape(regions.shape)]
        expected = [(draws, len(truth)), (draws, len(truth), len(truth))]
    elif isinstance(regions, Boxes):
        found, expected = [np.shape(regions.lower), np.shape(regions.upper)], [(draws, len(truth))] * 2
    else:
        raise TypeError(f"a batch must return Ellipsoids or Boxes, not {type(regions).__name__}")
    if found != expected:
        raise ValueError(f"the batch returned arrays of shapes {found}, not {expected}")
    with np.errstate(all="ignore"):
        covered, volume = (
            _ellipsoids(regions, truth) if isinstance(regions, Ellipsoids) else _boxes(regions, truth)
        )
    return Outcomes(covered, volume)


def _boxes(regions: Boxes, truth: Array) -> tuple[np.ndarray, Array]:
    covered = ((regions.lower <= truth) & (truth <= regions.upper)).all(axis=1)
    sides = regions.upper - regions.lower
    return np.asarray(covered), np.where(sides > 0, sides, np.nan).prod(axis=1)


def _ellipsoids(regions: Ellipsoids, truth: Array) -> tuple[np.ndarray, Array]:
    """Cholesky's steps for all draws at once; NumPy's own stops at the first singular matrix."""
    size = len(truth)
    shape, offset = regions.shape, regions.center - truth
    distance: Array | float = 0.0
    volume: Array | float = math.exp(log_unit_ball(size))
    for step in range(size):
        pivot, ahead = shape[:, 0, 0], offset[:, 0]
        distance = distance + ahead * ahead / pivot
        volume = volume * np.sqrt(pivot)
        if step + 1 < size:
            column = shape[:, 1:, 0] / pivot[:, None]
            offset = offset[:, 1:] - column * ahead[:, None]
            shape = shape[:, 1:, 1:] - column[:, :, None] * shape[:, None, 0, 1:]
    return np.asarray(distance) <= 1, np.where(np.isfinite(distance), volume, np.nan)


def succeeded(outcomes: Outcomes) -> np.ndarray:
    return (outcomes.volume > 0) & (outcomes.volume < np.inf)
