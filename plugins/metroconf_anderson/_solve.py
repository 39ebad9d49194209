"""Inverting a monotone function whose root has no bracket known beforehand."""

from collections.abc import Callable
from functools import cache

# exp() of this is still finite.
_FARTHEST = 512.0


def crossing(increasing: Callable[[float], float], target: float, start: float = 0.0) -> float:
    """The point at which an increasing function reaches the target."""
    from scipy.optimize import brentq

    # A function with warm starts can give another sign the second time it is asked at its root.
    increasing = cache(increasing)
    sign = 1.0 if increasing(start) < target else -1.0
    near, step = 0.0, 0.25
    while sign * (increasing(start + sign * step) - target) < 0:
        near, step = step, 2 * step
        if step > _FARTHEST:
            raise ValueError("the level is too close to 0 or 1 for these critical values to be computed")
    ends = sorted((start + sign * near, start + sign * step))
    return float(brentq(lambda x: increasing(x) - target, *ends, xtol=1e-11))
