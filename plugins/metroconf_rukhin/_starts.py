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


def neighbours(space: Space, rho: Array, gradient: Array, lower: Array, upper: Array, width: int) -> Array:
    """Starts across the valleys around a local maximum: marginal units leave, join, or change places."""
    weight = rho * space.visible
    inside = np.flatnonzero(rho > lower + 1e-3 * (np.minimum(weight.max() / space.visible, upper) - lower))
    outside = np.setdiff1d(np.arange(space.size), inside, assume_unique=True)
    if not inside.size:
        return np.empty((0, space.size))
    pull = gradient / (space.visible * space.counts)
    pull = np.round(pull / (np.abs(pull).max() or 1.0), 7)
    height = weight if np.isinf(upper[0]) else rho
    inside = inside[np.lexsort((pull[inside], np.round(height[inside] / height.max(), 7)))]
    outside = outside[np.argsort(-pull[outside], kind="stable")]
    entry = np.broadcast_to(height[inside[0]] / (space.visible if np.isinf(upper[0]) else 1.0), rho.shape)

    blocks = sorted({2, 3, *(len(inside) // part for part in (16, 8, 4, 2))} - {0, 1})
    leaving = [inside[i : i + 1] for i in range(min(width, len(inside)))]
    joining = [outside[i : i + 1] for i in range(min(width, len(outside)))]
    changes = [(out, new) for out in leaving[: width // 2] for new in joining[: width // 2]]
    changes += [
        (out, outside[:0]) for out in leaving + [inside[:k] for k in blocks] if len(out) < len(inside)
    ]
    changes += [(inside[:0], new) for new in joining + [outside[:k] for k in blocks if k <= len(outside)]]
    starts = np.tile(rho, (len(changes), 1))
    for start, (out, new) in zip(starts, changes, strict=True):
        start[out], start[new] = lower[out], 0.8 * entry[new]
    return np.clip(starts, lower, upper)
