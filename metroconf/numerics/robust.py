"""Algorithms A and S of ISO 13528 and ISO 5725-5, for many data sets side by side."""

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics.least_squares import Array

_REACH, _FACTOR = 1.5, 1.134
_MOST_ROUNDS = 20_000


def algorithm_a(y: ArrayLike) -> tuple[Array, Array]:
    """The robust mean and standard deviation of each row of y, with the constant 1.134, run to convergence.

    Where so many values are equal that the deviation falls towards zero, it is 0.
    """
    values = np.atleast_2d(np.asarray(y, dtype=float))
    origin = np.median(values, axis=1, keepdims=True)
    values = values - origin
    x, s = np.zeros_like(origin), 1.483 * np.median(np.abs(values), axis=1, keepdims=True)
    s = np.where(s > 0, s, values.std(axis=1, ddof=1, keepdims=True))
    active = np.flatnonzero(s > 0)
    for _ in range(_MOST_ROUNDS):
        if not active.size:
            break
        own, reach = values[active], _REACH * s[active]
        clipped = np.clip(own, x[active] - reach, x[active] + reach)
        mean, sd = clipped.mean(axis=1, keepdims=True), _FACTOR * clipped.std(axis=1, ddof=1, keepdims=True)
        is_still = np.abs(mean - x[active]) + np.abs(sd - s[active]) <= 1e-14 * sd
        end_x, end_s, is_end = _end_of_a(own, np.sign(own - clipped))
        x[active], s[active] = np.where(is_end, end_x, mean), np.where(is_end, end_s, sd)
        active = active[~(is_end | is_still)[:, 0]]
    return (origin + x)[:, 0], s[:, 0]


def _end_of_a(y: Array, side: Array) -> tuple[Array, Array, Array]:
    """Where the rounds lead if they go on clipping the same values, and whether they do. They can take hundreds."""
    inside, lean = side == 0, side.sum(axis=1, keepdims=True)
    count = np.maximum(inside.sum(axis=1, keepdims=True), 1)
    # From one of the values inside, so that equal ones leave exactly no scatter.
    first = np.take_along_axis(y, inside.argmax(axis=1, keepdims=True), axis=1)
    shift = ((y - first) * inside).sum(axis=1, keepdims=True) / count
    squares = (((y - first - shift) * inside) ** 2).sum(axis=1, keepdims=True)
    room = (y.shape[1] - 1) / _FACTOR**2 - _REACH**2 * (y.shape[1] - count + lean**2 / count)
    s = np.sqrt(squares / np.where(room > 0, room, np.inf))
    x = first + shift + _REACH * s * lean / count
    is_same = (np.sign(y - np.clip(y, x - _REACH * s, x + _REACH * s)) == side).all(axis=1, keepdims=True)
    return x, s, is_same & (room > 0)


def algorithm_s(variances: ArrayLike, dof: ArrayLike) -> tuple[Array, float]:
    """The robust pooled variance of each row, and the degrees of freedom that it is worth for normal errors.

    Each column has its own positive `dof`; where they differ, the columns are weighted by them.
    """
    from scipy.special import chdtr, chdtri

    v = np.atleast_2d(np.asarray(variances, dtype=float))
    nu = np.broadcast_to(np.asarray(dof, dtype=float), v.shape[1:])
    eta2 = chdtri(nu, 0.1) / nu
    # Of a variance over its expectation: the mean of the part below eta2, and of the whole when it is cut there.
    below = chdtr(nu + 2, nu * eta2)
    cut = below + 0.1 * eta2
    weights = nu / nu.sum() / cut
    # The equation w = sum(weights min(v, eta2 w)) is linear between the points v / eta2, and concave.
    order = np.argsort(v / eta2, axis=1)
    kept = np.cumsum(np.take_along_axis(weights * v, order, axis=1), axis=1)
    room = 1 - (weights @ eta2 - np.cumsum((weights * eta2)[order], axis=1))
    pooled = np.divide(kept, room, out=np.full(v.shape, np.inf), where=room > 0).min(axis=1)
    spread = (nu + 2) / nu * chdtr(nu + 4, nu * eta2) + 0.1 * eta2**2 - cut**2
    return pooled, float(2 * (weights @ below) ** 2 / (weights**2 @ spread))
