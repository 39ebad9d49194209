"""Where the search starts. Maxima lie where a few well-aligned rows carry all the variance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf_rukhin._inversion import Index
from metroconf_rukhin._space import Space, ranking


def distinct(rows: NDArray[Any]) -> Index:
    """The positions of the first of each set of equal rows."""
    first: dict[bytes, int] = {}
    for index, row in enumerate(rows):
        first.setdefault(row.tobytes(), index)
    return np.fromiter(first.values(), dtype=np.intp)


def profiles(space: Space, directions: int, growth: float) -> tuple[Array, Index]:
    """Shapes in [0, 1] for the variances, and for each the direction it came from.

    For each direction, the k best aligned units get variances that are equal, or graded by alignment; k grows
    by the factor `growth`.
    """
    sizes = [1]
    while sizes[-1] < space.size:
        sizes.append(min(max(sizes[-1] + 1, int(sizes[-1] * growth)), space.size))
    scores = space.alignments(directions)
    inside = np.argsort(ranking(scores), axis=1)[:, None, :] < np.array(sizes)[:, None]
    along = scores * space.visible / space.mean_base
    graded = along / along.max(axis=1, keepdims=True)
    # The others keep a trace of variance, since with a single row T has no spread to climb on.
    shapes: Array = np.concatenate([inside * graded[:, None, :], inside.astype(float)], axis=1)
    shapes[:, 0] += 0.02 * graded * ~inside[:, 0]
    shapes[:, len(sizes)] += 0.2 * graded * ~inside[:, 0]
    source = np.repeat(np.arange(len(scores)), shapes.shape[1])
    shapes = shapes.reshape(-1, space.size)
    kept = distinct(np.round(shapes, 9))
    return shapes[kept], source[kept]


def fitted(space: Space, rho: Array, lower: Array, upper: Array) -> Array:
    """Variances brought to the scale of a family's bounds, and within them."""
    top = (rho * space.visible if np.isinf(upper[0]) else rho).max(axis=1, keepdims=True)
    return np.clip(rho / top, lower, upper)


def neighbours(space: Space, rho: Array, lower: Array, upper: Array, width: int) -> tuple[Array, Array]:
    """Starts across the valleys around a local maximum: those where one unit joins, and all others.

    The gradient at a vanishing variance says little about what lies across the valley, so units are ranked
    by how well they align with the directions in which the estimate now varies.
    """
    unlimited = np.isinf(upper[0])
    weight = rho * space.visible
    is_inside = rho > lower + 1e-3 * (np.minimum(weight.max() / space.visible, upper) - lower)
    if not is_inside.any():
        return np.empty((0, space.size)), np.empty((0, space.size))
    order = ranking(space.alignment_with(rho))
    outside, inside = order[~is_inside[order]], order[is_inside[order]][::-1]
    height = weight if unlimited else rho
    inside = inside[np.argsort(np.round(height[inside] / height.max(), 3), kind="stable")]
    entry = height[inside[0]] / (space.visible if unlimited else np.ones(space.size))

    def changed(changes: list[tuple[Index, Index, float]]) -> Array:
        starts = np.tile(rho, (len(changes), 1))
        for start, (out, new, size) in zip(starts, changes, strict=True):
            start[out], start[new] = lower[out], lower[new] + size * (entry[new] - lower[new])
        return np.clip(starts, lower, upper)

    none, blocks = order[:0], sorted({2, 3, *(len(inside) // part for part in (16, 8, 4, 2))} - {0, 1})
    leaving, joining = list(inside[:width, None]), list(outside[:width, None])
    others = [(out, new, 0.8) for out in leaving[: width // 2] for new in joining[: width // 2]]
    others += [(out, none, 0.0) for out in leaving + [inside[:k] for k in blocks] if len(out) < len(inside)]
    others += [(none, outside[:k], 0.5) for k in blocks if k <= len(outside)]
    return changed([(none, new, size) for new in joining for size in (0.8, 0.25)]), changed(others)
