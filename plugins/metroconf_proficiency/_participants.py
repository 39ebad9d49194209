"""One result for each participant: the mean of its rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, Replicates, group_codes
from metroconf.plugin import Reported
from metroconf_proficiency._estimators import Index, with_ties

_USUAL_K = 2.0


@dataclass(frozen=True)
class Participants:
    labels: list[str]
    #: NaN where there is none.
    value: Array
    u: Array
    U: Array
    n: Index
    #: Whether the result enters the consensus, and whether it is more than a limit.
    counts: NDArray[np.bool_]
    is_scored: NDArray[np.bool_]
    remarks: list[list[str]]
    #: The single results that enter the consensus, and their participants' numbers among those that do.
    readings: tuple[Array, Index]

    @classmethod
    def of(cls, rows: Reported) -> Self:
        """Excluded rows are used only for a participant that has no others, and so are limits."""
        labels, lab = group_codes(rows.lab.tolist())

        def any_of(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
            return np.bincount(lab, flags) > 0

        def mean(values: Array) -> Array:
            known, means = used & ~np.isnan(values), np.full(len(labels), np.nan)
            if known.any():
                present, codes = np.unique(lab[known], return_inverse=True)
                means[present] = Replicates.of(codes, values[known, None], np.zeros(1)).mean[:, 0]
            return means

        has_value, is_limit = ~np.isnan(rows.value), rows.limit != ""
        is_stated = has_value | is_limit
        kept = is_stated & (rows.included | ~any_of(is_stated & rows.included)[lab])
        is_scored = any_of(kept & ~is_limit)
        used = kept & has_value & ~(is_limit & is_scored[lab])
        entering = used & rows.included
        counts = any_of(entering)
        remarks: list[list[str]] = [[] for _ in labels]
        for row in np.flatnonzero(kept & is_limit):
            treatment = f"taken as {rows.value[row]:.6g}" if used[row] else "left out"
            remarks[lab[row]].append(f"{rows.limit[row]} {treatment}")
        for flags, words in (
            (~any_of(is_stated), "no result"),
            (~counts & any_of(used), "not in the consensus"),
            (any_of(is_stated & ~kept), "without its excluded rows"),
        ):
            for index in np.flatnonzero(flags):
                remarks[index].append(words)
        n = np.bincount(lab, used).astype(np.intp)
        for index in np.flatnonzero(n > 1):
            remarks[index].insert(0, f"mean of {n[index]}")
        return cls(
            labels=list(labels),
            value=mean(rows.value),
            u=mean(rows.u),
            U=mean(rows.u * np.where(rows.k > 0, rows.k, _USUAL_K)),
            n=n,
            counts=counts,
            is_scored=is_scored,
            remarks=remarks,
            readings=(rows.value[entering], np.unique(lab[entering], return_inverse=True)[1]),
        )

    @cached_property
    def means(self) -> Array:
        """Those that enter the consensus, shape (1, p)."""
        return with_ties(self.value[self.counts])[None]
