"""Weighted sums of squared standard normal variables, which spherical regions need (5.2)."""

import numpy as np
from scipy.special import chdtri

from metroconf.numerics import Array

#: Beyond this many terms the contour below loses the digits that a level of 0.999999 needs.
MOST_TERMS = 20


def _tail_and_slope(weights: Array) -> tuple[Array, Array]:
    """P(sum(weights * Y^2) > 1) for each row, and the density there.

    The Laplace transform is inverted on Talbot's contour, as tuned by Trefethen, Weideman and Schmelzer.
    Unlike a series, this costs the same however far the weights are spread.
    """
    count = 32 + 2 * weights.shape[1]
    angle = (np.arange(count // 2) + 0.5) * 2 * np.pi / count
    cotangent = 1 / np.tan(0.6407 * angle)
    s = count * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    ds = 0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j
    transform = np.ones((len(weights), len(s)), dtype=complex)
    with np.errstate(under="ignore"):
        for column in weights.T:
            transform /= np.sqrt(1 + 2 * column[:, None] * s)
        terms = 2 * np.exp(s) * ds
        return np.clip(1 - (transform @ (terms / s)).imag, 0, 1), (transform @ terms).imag


def tail(weights: Array, limit: float) -> Array:
    """P(sum(weights * Y^2) > limit) for each row of weights."""
    return _tail_and_slope(weights / limit)[0]


def quantile(weights: Array, level: float) -> Array:
    """a* of (5.2) for each row of weights, by Newton's method on the logarithm of the tail."""
    largest = weights.max(axis=1)
    mu, alpha = weights / largest[:, None], 1 - level
    least, most = chdtri(1, alpha), chdtri(weights.shape[1], alpha)
    x = least + (most - least) * (mu.sum(axis=1) - 1) / (weights.shape[1] - 1)
    for _ in range(50):
        chance, slope = _tail_and_slope(mu / x[:, None])
        step = np.log(chance / alpha) * chance / slope
        x = np.clip(x * (1 + step), least, most)
        # Convergence is quadratic, so the error that is left is far below the last step.
        if (np.abs(step) < 1e-6).all():
            break
    return x * largest
