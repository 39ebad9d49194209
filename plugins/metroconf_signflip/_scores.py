"""The scores of the residuals, with a dark uncertainty that depends only on the residuals' sizes.

For a candidate m, r = y - m and s^2 = u^2 + tau^2, with u = 0 where none is stated. The robust score is clip(r / s,
+-1.5) / s, and tau makes the mean of min(r^2 / s^2, 1.5^2) what it would be for normal errors, or is 0. The linear
score is r / u^2.

Hampel's (1974) is psi(r / s) / s, where psi is odd, runs straight through (0, 0), (1.5, 1.5), (2, 1.5) and (4, 0),
and is 0 beyond. Its tau comes from min(r^2 / s^2, 1).
"""

import math
from dataclasses import dataclass

import numpy as np

from metroconf.numerics import Array
from metroconf_signflip._patterns import Index

#: In standard deviations: a score rises to CLIP. Hampel's stays there to FALLS, and falls to nothing at VANISHES.
CLIP, FALLS, VANISHES = 1.5, 2.0, 4.0


@dataclass(frozen=True)
class Shape:
    """`clip_for_tau` is where residuals are clipped to find the dark uncertainty; None takes none."""

    clip_for_tau: float | None
    falls: bool = False

    def size(self, near: Array, far: Array, s: Array) -> Array:
        """s psi(r / s) for r = near = far, which is not negative.

        For all r between two sizes it is least with the smaller as `near`, and at most what the reverse gives.
        """
        rising = np.minimum(near, CLIP * s)
        return np.clip(CLIP * (VANISHES * s - far) / (VANISHES - FALLS), 0, rising) if self.falls else rising


LINEAR, HUBER, HAMPEL = Shape(None), Shape(CLIP), Shape(1.0, falls=True)


def _clipped_square(clip: float) -> float:
    """E min(Z^2, c^2) for a standard normal Z."""
    tail, density = math.erfc(clip / math.sqrt(2)), math.exp(-(clip**2) / 2) / math.sqrt(2 * math.pi)
    return 1 - 2 * clip * density + (clip**2 - 1) * tail


def dark_variance(squares: Array, variances: Array, start: Array, clip: float) -> Array:
    """For each row, tau^2 by Newton's method on the reciprocal of the clipped sum, within a bracket."""
    target = _clipped_square(clip) * np.isfinite(variances).sum(axis=1)
    found = np.zeros(len(squares))
    live = np.flatnonzero(np.minimum(squares / variances, clip**2).sum(axis=1) > target)
    squares, variances, target = squares[live], variances[live], target[live]
    low, high = np.zeros(len(live)), squares.sum(axis=1) / target
    least, tau2 = variances.min(axis=1), np.minimum(start[live], high)
    for _ in range(400):
        total = variances + tau2[:, None]
        ratios = squares / total
        clipped = np.minimum(ratios, clip**2).sum(axis=1)
        slope = ((ratios < clip**2) * ratios / total).sum(axis=1)
        step = clipped * (clipped / target - 1) / np.maximum(slope, 1e-150)
        is_short = clipped > target
        low, high = np.where(is_short, tau2, low), np.where(is_short, high, tau2)
        done = np.abs(step) <= 1e-6 * (tau2 + least)
        tau2 = tau2 + step
        if not (is_inside := done | ((low < tau2) & (tau2 < high))).all():
            tau2 = np.where(is_inside, tau2, np.maximum(np.sqrt(low * high), high / 100))
        if done.all():
            break
    found[live] = np.maximum(tau2, 0)
    return found


@dataclass(frozen=True)
class Scores:
    """Data sets in rows, shape (n, p), on a scale near 1. An infinite variance leaves a result out."""

    y: Array
    variances: Array
    shape: Shape

    def rows(self, chosen: Index) -> "Scores":
        return Scores(self.y[chosen], self.variances[chosen], self.shape)

    def least(self, first: Array, last: Array, guess: Array) -> tuple[Array, Array]:
        """Lower bounds on the scores of all candidates from `first` to `last`, and the greatest tau^2 there.

        The scores are multiplied by a typical s^2, which changes no P and makes the bounds closer.
        """
        r = self.y - last[:, None]
        if self.shape.clip_for_tau is None:
            return r / self.variances, guess
        other = self.y - first[:, None]
        # tau grows with the size of each residual.
        sizes = np.concatenate([np.maximum(np.maximum(r, -other), 0), np.maximum(other, -r)])
        twice = np.concatenate([self.variances, self.variances])
        tau2 = dark_variance(sizes**2, twice, np.concatenate([guess, guess]), self.shape.clip_for_tau)
        typical = np.sort(np.where(np.isinf(self.variances), 0, self.variances))[:, r.shape[1] // 2, None]
        typical = np.maximum(typical, self.variances.min(axis=1, keepdims=True))
        small, large = tau2[: len(r), None], tau2[len(r) :, None]
        weights = [(typical + t) / (self.variances + t) for t in (small, large)]
        above = self.shape.size(r, other, np.sqrt(self.variances + small)) * np.minimum(*weights)
        below = -self.shape.size(-r, -other, np.sqrt(self.variances + large)) * np.maximum(*weights)
        return np.where(r > 0, above, below), large[:, 0]

    def outermost(self) -> Array:
        """For each row, a candidate below which every score is positive, so that P is as small as it can be.

        Just beyond the values, a falling score can still be 0. At the distance d = range + largest u it cannot:
        if tau were below (d + range) / 4, each clipped square would be at least 0.8, and their mean is at most 0.52.
        """
        lowest = self.y.min(axis=1)
        if not self.shape.falls:
            return lowest
        return lowest - np.ptp(self.y, axis=1) - np.sqrt(self.variances.max(axis=1))

    def at(self, candidates: Array) -> tuple[Array, Array]:
        """For candidates of shape (n, m): the scores up to a factor, shape (n, m, p), and tau^2."""
        flat, rows = candidates.ravel(), np.repeat(np.arange(len(candidates)), candidates.shape[1])
        z, tau2 = self.rows(rows).least(flat, flat, np.zeros(len(flat)))
        return z.reshape(*candidates.shape, -1), tau2.reshape(candidates.shape)
