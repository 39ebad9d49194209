"""Ending a simulation once its verdict is settled. The limits are those of the whole simulation."""

import math

#: In standard errors of the whole sum. By the reflection principle, a sum that has once been so far from its limit
#: ends on the other side about as often as a normal deviate exceeds twice this: under 1 in 500, whatever its drift.
_LEAD = 1.5


def side(total: float, done: int, planned: int, limit: float, variance: float) -> int:
    """1 if the mean of `planned` terms will end above the limit, -1 if below, and 0 if that is still open.

    `total` is the sum of the first `done`, and `variance` that of one term whose mean is the limit.
    """
    lead = total - done * limit
    if done < planned and abs(lead) < _LEAD * math.sqrt(planned * variance):
        return 0
    return 1 if lead >= 0 else -1
