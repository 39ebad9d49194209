"""Numbers such as -999 that instruments and databases write in place of a missing value."""

import numpy as np
from numpy.typing import NDArray

_NINES = [10.0**digits - 10.0**-decimals for digits in range(1, 10) for decimals in range(4)]
_CODES = np.round([*(-code for code in _NINES), *(code for code in _NINES if code >= 999), -32767, -32768], 3)
_CODES.sort()
# So many times the spread of the other values from their median, a code is no result.
_FAR = 20


def fill_codes(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The codes that lie far from the other values, or are the only negative ones and at most -99."""
    is_code = _CODES.take(_CODES.searchsorted(values), mode="clip") == values
    others = values[~is_code & np.isfinite(values)] if is_code.any() else values[:0]
    if others.size < 2:
        return np.zeros(len(values), dtype=bool)
    low, centre, high = np.quantile(others, [0.05, 0.5, 0.95])
    is_far = np.abs(values - centre) > np.maximum(_FAR * (high - low), np.abs(centre) / 2)
    return is_code & (is_far | ((values <= -99) & (low >= 0)))
