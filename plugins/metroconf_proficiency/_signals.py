"""What a series of scores shows. The arrays have a row for each series, and a column for each round."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array

#: By their codes. Where both apply, it is the action signal.
SIGNALS = ("", "two of three", "action")
NONE, TWO_OF_THREE, ACTION = range(3)
#: From here on, RSZ is called a lasting bias.
LASTING = 3
# A mean of decimal scores that is on a limit must not fall to either side by rounding.
_DECIMALS = 12


@dataclass(frozen=True)
class Signals:
    """`rounds` counts those that enter RSZ and RLP, which are NaN for fewer than two."""

    codes: NDArray[np.intp]
    rounds: NDArray[np.intp]
    RSZ: Array
    RLP: Array

    @classmethod
    def of(
        cls, series: NDArray[np.intp], place: NDArray[np.intp], score: Array, is_En: NDArray[np.bool_]
    ) -> Self:
        """From each score, with the numbers of its series and its round.

        A round's scores are correlated, so it counts once, with their mean, whose variance is at most 1 whatever the
        correlation. En has no limit for warnings, and so gives only the action signal.
        """
        shape = int(series.max()) + 1, int(place.max()) + 1
        cells = np.ravel_multi_index((series, place), shape)

        def total(values: Array | NDArray[np.bool_]) -> Array:
            return np.bincount(cells, values, shape[0] * shape[1]).astype(float).reshape(shape)

        z, count = np.where(is_En, 0, score), total(~is_En)
        mean, square = (total(values) / np.maximum(count, 1) for values in (z, z**2))
        is_action = total(np.abs(score) >= np.where(is_En, 1, 3)) > 0
        is_repeated = _two_of_three(np.abs(mean.round(_DECIMALS)) > 2, count > 0)
        rounds = np.count_nonzero(count, axis=1)
        n = np.where(rounds > 1, rounds, np.nan)
        codes = np.select([is_action, is_repeated], [ACTION, TWO_OF_THREE], NONE)
        return cls(codes, rounds, mean.sum(axis=1) / np.sqrt(n), np.sqrt(square.sum(axis=1) / n))


def _two_of_three(is_beyond: NDArray[np.bool_], is_scored: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A round beyond the limit, with one of the two before it. Rounds without a score are passed over."""
    found = np.zeros_like(is_beyond)
    last, before = np.zeros((2, len(is_beyond)), dtype=bool)
    for place, (beyond, scored) in enumerate(zip(is_beyond.T, is_scored.T, strict=True)):
        found[:, place] = beyond & (last | before)
        last, before = np.where(scored, beyond, last), np.where(scored, last, before)
    return found
