"""The largest subsets of results that pass the chi-square test (Cox 2007).

Of all subsets of one size, that of least chi-square holds the smallest ((x - m) / u)^2 at its own mean m. The order of
these parabolas in m changes only where two cross, so one m between each two crossings is enough.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, chi2_quantile, slices
from metroconf_comparison._rules import weighted_mean

Index = NDArray[np.intp]
Members = NDArray[np.bool_]


@cache
def _critical(n: int, significance: float) -> Array:
    """By size, from 1. One result alone always passes."""
    return np.array([np.inf, *(chi2_quantile(1 - significance, dof) for dof in range(1, n))])


def _between_crossings(y: Array, u: Array) -> Array:
    i, j = np.triu_indices(y.shape[1], 1)
    reach, ends = (y[:, j] - y[:, i]) * u[:, i], (y.min(axis=1, keepdims=True), y.max(axis=1, keepdims=True))
    inner = y[:, i] + reach / (u[:, i] + u[:, j])
    outer = y[:, i] + reach / np.where(u[:, i] == u[:, j], np.inf, u[:, i] - u[:, j])
    edges = np.sort(np.clip(np.concatenate([inner, outer, *ends], axis=1), *ends), axis=1)
    edges = np.unique(edges)[None] if len(y) == 1 else edges
    return (edges[:, 1:] + edges[:, :-1]) / 2


def _search(
    y: Array, u: Array, significance: float, progress: Callable[[int, int], None]
) -> tuple[Array, Index, Array]:
    """Each trial value m, with the most of the nearest results that pass, and their chi-square; all (draws, m)."""
    m, n = _between_crossings(y, u), y.shape[1]
    sizes, least = np.empty(m.shape, dtype=np.intp), np.empty(m.shape)
    precision = (u.min(axis=1, keepdims=True) / u)[:, None]
    for some in slices(m.shape[1], y.size, 2**16):
        progress(some.start, m.shape[1])
        z = (y[:, None] - m[:, some, None]) / u[:, None]
        order = np.argsort(np.abs(z), axis=2)
        z, root = np.take_along_axis(z, order, axis=2), np.take_along_axis(precision, order, axis=2)
        # The excess bounds the rounding, which would let a far subset pass where m is far from it too.
        chi2 = (1 + 1e-13) * np.cumsum(z**2, axis=2) - np.cumsum(z * root, axis=2) ** 2 / np.cumsum(
            root**2, axis=2
        )
        sizes[:, some] = n - np.argmax((chi2 <= _critical(n, significance))[..., ::-1], axis=2)
        least[:, some] = np.take_along_axis(chi2, sizes[:, some, None] - 1, axis=2)[..., 0]
    return m, sizes, least


def _nearest(y: Array, u: Array, m: Array, size: Index) -> Members:
    return np.argsort(np.argsort(np.abs(y - m[:, None]) / u, axis=1), axis=1) < size[:, None]


def all_pass(y: Array, u: Array, significance: float) -> Members:
    return weighted_mean(y, u**2).chi2 <= _critical(y.shape[1], significance)[-1]


def best_subsets(y: Array, u: Array, significance: float) -> Members:
    """For each draw, the largest subset of least chi-square."""
    y, u = np.broadcast_arrays(y - np.median(y, axis=1, keepdims=True), u)
    members, rows = np.ones(y.shape, dtype=bool), np.flatnonzero(~all_pass(y, u, significance))
    if rows.size:
        m, sizes, chi2 = _search(y[rows], u[rows], significance, lambda done, total: None)
        best = np.argmin(np.where(sizes == sizes.max(axis=1, keepdims=True), chi2, np.inf), axis=1)
        members[rows] = _nearest(y[rows], u[rows], m[np.arange(len(m)), best], sizes.max(axis=1))
    return members


def largest_subsets(
    y: Array, u: Array, significance: float, most: int, progress: Callable[[int, int], None]
) -> Members:
    """For one data set, shape (n,): the subsets of the largest size that pass, a row each, until there are `most`.

    The best is among them. From any other, exchanging the farthest member for the nearest outsider lowers chi-square,
    and so leads to one that the search has found. Single exchanges from those therefore reach all.
    """
    y = y - np.median(y)
    if all_pass(y[None], u[None], significance)[0]:
        return np.ones((1, len(y)), dtype=bool)
    m, sizes, chi2 = (values[0] for values in _search(y[None], u[None], significance, progress))
    size = int(sizes.max())
    trial = np.flatnonzero(sizes == size)
    trial = trial[np.argsort(chi2[trial], kind="stable")]
    found: dict[bytes, Members] = {}
    for some in slices(len(trial), len(y)):
        if len(found) < most:
            seeds = _nearest(y, u, m[trial[some]], sizes[trial[some]])
            found |= {members.tobytes(): members for members in seeds}
    waiting = list(found.values())[::-1]
    while waiting and size > 1 and len(found) < most:
        for members in _exchanges(y, u, waiting.pop(), _critical(len(y), significance)[size - 1], most):
            if members.tobytes() not in found:
                found[members.tobytes()] = members
                waiting.append(members)
    return np.array(list(found.values())[:most])


def _exchanges(y: Array, u: Array, members: Members, critical: float, most: int) -> Members:
    """The subsets that pass, of those that differ from this one in one result."""
    inside, outside = np.flatnonzero(members), np.flatnonzero(~members)
    others = np.tile(inside, (len(inside), 1))[~np.eye(len(inside), dtype=bool)].reshape(len(inside), -1)
    rest = weighted_mean(y[others], u[others] ** 2)
    added = (y[outside] - rest.value[:, None]) ** 2 / (u[outside] ** 2 + rest.variance[:, None])
    gone, new = (index[:most] for index in np.nonzero(rest.chi2[:, None] + added <= critical))
    changed, rows = np.tile(members, (len(gone), 1)), np.arange(len(gone))
    changed[rows, inside[gone]], changed[rows, outside[new]] = False, True
    return changed
