"""The constants l and u, or L and U, that the extreme sample roots are divided by.

For p responses, a sample covariance S on n degrees of freedom, and a reference's S0 on m, these hold for all
directions a:

    min root(S) / u     <=  a' Sigma a / a'a            <=  max root(S) / l          (1.3)
    P(chi2(n) >= n l) = P(chi2(n - p + 1) <= n u) = sqrt(level)                      (1.4)

    min root(S/S0) / U  <=  a' Sigma a / a' Sigma0 a    <=  max root(S/S0) / L       (1.8)
    P(F(n, m - p + 1) >= L (m - p + 1) / m)
        = P(F(n - p + 1, m) <= U n / (n - p + 1)) = sqrt(level)                      (1.9)
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

from metroconf.numerics import f_quantile
from metroconf_anderson._extreme_roots import all_between
from metroconf_anderson._solve import crossing

Side = Literal["both", "lower", "upper"]
Kind = Literal["optimal", "simple", "roy"]


class CriticalValues(NamedTuple):
    """The paper's l and u. The upper bound divides by `low` and the lower bound by `high`.

    Where a bound is not asked for or does not exist, `low` is 0 or `high` is infinite.
    """

    low: float
    high: float


def side_level(level: float, side: Side, *, independent: bool) -> float:
    """The probability to give each bound, so that those asked for hold together at the level."""
    if side != "both":
        return level
    return math.sqrt(level) if independent else (1 + level) / 2


def _ratio_quantile(probability: float, top: int, n: int, bottom: int | None, m: int | None) -> float:
    """The quantile of chi2_top / n, divided by chi2_bottom / m where there is a reference."""
    if bottom is None or m is None:
        return f_quantile(probability, top, math.inf) * top / n
    return f_quantile(probability, top, bottom) * (top / n) / (bottom / m)


@lru_cache(maxsize=1024)
def critical(p: int, n: int, m: int | None, level: float, kind: Kind, side: Side) -> CriticalValues:
    """For p responses and n degrees of freedom, against a reference with m if that is given."""
    # One response has one root, whose two limits are not independent.
    each = side_level(level, side, independent=p > 1)
    if kind == "roy":
        return _roy(p, n, m, level, each, side)
    # (1.4) and (1.9); (4.3) and (4.10) are the same without the loss of p - 1 degrees of freedom.
    lost = p - 1 if kind == "optimal" else 0
    low, high = 0.0, math.inf
    if side != "lower" and (m is None or m > lost):
        low = _ratio_quantile(1 - each, n, n, None if m is None else m - lost, m)
    if side != "upper" and n > lost:
        high = _ratio_quantile(each, n - lost, n, m, m)
    return CriticalValues(low, high)


def _roy(p: int, n: int, m: int | None, level: float, each: float, side: Side) -> CriticalValues:
    has_low, has_high = side != "lower" and n >= p, side != "upper" and (m is None or m >= p)

    def limits(probability: float) -> CriticalValues:
        low, high = 0.0, math.inf
        if has_low:
            low = math.exp(-crossing(lambda t: all_between(math.exp(-t), math.inf, p, n, m), probability))
        if has_high:
            high = math.exp(crossing(lambda t: all_between(0.0, math.exp(t), p, n, m), probability))
        return CriticalValues(low, high)

    if not (has_low and has_high):
        return limits(each)
    # Equal tails, as small as makes the joint probability of (4.6) or (4.11) exactly the level.
    odds = crossing(
        lambda t: all_between(*limits(1 / (1 + math.exp(-t))), p, n, m), level, math.log(each / (1 - each))
    )
    return limits(1 / (1 + math.exp(-odds)))
