"""What the values show of a column: whether they differ under its levels, and how far apart those lie.

Each stratum, such as a measurand, is judged by itself. docs/how-to/layouts.md states the rule.

P is the smaller of that across the labs and that within them, times the number of columns tried. Values of one sign
are judged as logarithms. Stated uncertainties add degrees of freedom, and blunders are left out.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from metroconf.numerics import Array

Codes = NDArray[np.intp]

#: The P-values below which values may differ, differ, and differ beyond doubt.
MAY_DIFFER, DIFFER, BEYOND_DOUBT = 0.05, 0.005, 1e-5
#: Levels lie far apart if a gap between them is so many standard deviations, or if one is so many times another.
GAP, FACTOR = 5, 1.5
#: A gap with this factor across it needs no test.
MANIFOLD = 10
#: A lab's rows are no replicates if they differ by this factor, or by so many times their u.
WIDE = 20
#: A result is a blunder if it lies so many times as far from its level's median as three quarters of them do.
BLUNDER = 10
#: What stated uncertainties are worth, as degrees of freedom.
STATED_DOF = 4
#: Less than this share of the values are outliers, and no cluster.
OUTLIERS = 0.1
MOST_CLUSTERS = 20
#: What holds for this share of the rows is part of the design, and no slip.
DESIGNED = 0.25


@dataclass(frozen=True)
class Values:
    """Measured values. Where `is_log`, `y` is the logarithm of their size, and `u` and `rounding` are relative.

    `u` is 0 where none is stated, and `rounding` is the standard deviation that the last digit causes. `rows` are
    their positions in the study, and `sections` number the responses and measurands, which `strata` may divide.
    """

    y: Array
    u: Array
    rounding: Array
    is_log: NDArray[np.bool_]
    labs: Codes
    rows: Codes
    sections: Codes
    strata: Codes

    def only(self, chosen: NDArray[np.bool_] | Codes) -> "Values":
        return Values(**{name: column[chosen] for name, column in vars(self).items()})

    def within(self, *columns: Codes) -> "Values":
        return replace(self, strata=combined(self.strata, *columns))

    @property
    def linear(self) -> "Values":
        y = np.exp(self.y, where=self.is_log, out=self.y.copy())
        scale = np.where(self.is_log, y, 1)
        return replace(
            self, y=y, u=self.u * scale, rounding=self.rounding * scale, is_log=self.is_log & False
        )

    @property
    def size(self) -> int:
        return int(self.strata.max(initial=-1)) + 1


@dataclass(frozen=True)
class Effect:
    """For each stratum: a P-value, which is NaN if there is nothing to test; whether a wide gap parts the levels;
    and the largest level over the smallest, which is 1 unless the values have one sign."""

    p: Array
    has_gap: NDArray[np.bool_]
    factor: Array

    @property
    def p_far_apart(self) -> float:
        """The P-value of the strata in which the levels lie far apart."""
        if (self.has_gap & (self.factor >= MANIFOLD)).any():
            return 0.0
        return joint(np.where(self.has_gap | (self.factor >= FACTOR) | np.isnan(self.p), self.p, 1))


def joint(p: Array) -> float:
    """Several P-values as one, by Fisher's rule."""
    p = p[~np.isnan(p)]
    return float(special.chdtrc(2 * len(p), -2 * np.log(np.clip(p, 1e-300, 1)).sum())) if p.size else 1.0


def combined(*columns: NDArray[np.integer]) -> Codes:
    """Numbers from 0 for the combinations that occur."""
    codes = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        keys = codes * (column.max(initial=0) + 2) + column + 1
        if keys.min(initial=0) == 0 and keys.max(initial=0) <= 8 * len(keys):
            codes = np.cumsum(np.bincount(keys) > 0)[keys] - 1  # counting is faster than sorting
        else:
            codes = np.unique(keys, return_inverse=True)[1]
    return codes


def count_in(wholes: Codes, parts: Codes, size: int = 0) -> Codes:
    """How many different parts each whole has. No part lies in two wholes."""
    return np.bincount(wholes[np.unique(parts, return_index=True)[1]], minlength=size)


def mean(codes: Codes, x: Array | NDArray[np.bool_], size: int = 0) -> Array:
    return np.bincount(codes, x, size) / np.maximum(np.bincount(codes, minlength=size), 1)


def quantile(codes: Codes, x: Array, q: float, size: int = 0) -> Array:
    """For each code; 0 if it has no values."""
    counts = np.bincount(codes, minlength=size)
    ordered = np.append(x[np.lexsort((x, codes))], 0)
    place = np.where(counts > 0, np.cumsum(counts) - counts + q * (counts - 1), len(x))
    return (ordered[np.floor(place).astype(int)] + ordered[np.ceil(place).astype(int)]) / 2


def _f_test(explained: Array, dof: Array | Codes, variance: Array, error_dof: Array | Codes) -> Array:
    with np.errstate(all="ignore"):
        p = special.fdtrc(dof, error_dof, explained / dof / variance)
    return np.where((dof > 0) & (error_dof > 0), p, np.nan)


def _averaged(values: Values, levels: Codes) -> tuple[Values, Codes]:
    """One value for each lab under each level, so that replicates count once. Also the levels of those."""
    cells = combined(values.strata, levels, values.labs)
    firsts = np.unique(cells, return_index=True)[1]
    return replace(values.only(firsts), y=mean(cells, values.y)), combined(values.strata, levels)[firsts]


def _comparable(cells: Values, levels: Codes, size: int) -> NDArray[np.bool_]:
    """A level of one lab is that lab's affair, and a blunder must neither hide an effect nor make one."""
    shared = np.bincount(levels)[levels] > 1
    distance = np.abs(cells.y - quantile(levels, cells.y, 0.5)[levels])
    typical = quantile(cells.strata[shared], distance[shared], 0.75, size)[cells.strata]
    kept = distance <= BLUNDER * np.maximum(typical, np.maximum(cells.u, cells.rounding))
    return kept & (np.bincount(levels, kept)[levels] > 1)


def _variances(values: Values, groups: Codes, centres: Codes, dof: Codes) -> tuple[Array, Array, Codes]:
    """An analysis of variance about the means of `centres`: the squares between groups, the variance that is left,
    and the degrees of freedom of that."""
    size, strata = len(dof), values.strata
    y = values.y - mean(centres, values.y)[centres]
    fitted = mean(groups, y)[groups]
    error_dof = np.bincount(strata, minlength=size) - count_in(strata, centres, size) - dof
    variance = np.bincount(strata, (y - fitted) ** 2, size) / np.maximum(error_dof, 1)
    floor = quantile(strata, values.rounding, 0.5, size)
    return np.bincount(strata, fitted**2, size).astype(float), np.maximum(variance, floor**2), error_dof


def effect(values: Values, levels: Codes) -> Effect:
    """`levels` is negative where a row has none. The levels are compared across the labs, and within each lab."""
    size = values.size
    cells, levels = _averaged(values.only(levels >= 0), levels[levels >= 0])
    kept = _comparable(cells, levels, size)
    cells, levels = cells.only(kept), levels[kept]
    dof = count_in(cells.strata, levels, size) - 1
    squares, variance, error_dof = _variances(cells, levels, cells.strata, dof)
    u = quantile(cells.strata, cells.u, 0.5, size)
    variance = np.maximum(variance, u**2)
    across = _f_test(squares, dof, variance, np.where(u > 0, error_dof + STATED_DOF, error_dof))

    labs = combined(cells.strata, cells.labs)
    several = np.bincount(labs)[labs] > 1
    dof = count_in(cells.strata[several], levels[several], size) - 1
    squares, left, left_dof = _variances(cells.only(several), levels[several], labs[several], dof)
    within = _f_test(squares, dof, left, left_dof)

    centres = mean(levels, cells.y)[levels]
    order = np.lexsort((centres, cells.strata))
    strata = cells.strata[order]
    steps = np.where(np.diff(strata, prepend=-1) == 0, np.diff(centres[order], prepend=0), 0)
    span = np.bincount(strata, steps * cells.is_log[order], size)
    has_gap = quantile(strata, steps, 1, size) > GAP * np.sqrt(variance)
    return Effect(np.fmin(across, within), has_gap, np.exp(np.minimum(span, 700)))


def steps_within_labs(values: Values, levels: Codes) -> Array:
    """The P-values that a lab's rows scatter no more from level to level than within one, as they do between days."""
    size, cells = values.size, combined(values.strata, values.labs, levels)
    repeated = np.bincount(cells)[cells] > 1
    values, cells = values.only(repeated), cells[repeated]
    labs = combined(values.strata, values.labs)
    dof = count_in(values.strata, cells, size) - count_in(values.strata, labs, size)
    squares, variance, error_dof = _variances(values, cells, labs, dof)
    return _f_test(squares, dof, variance, error_dof)


def trend(values: Values, t: Array) -> Array:
    """The P-values that the values do not change in proportion to t, within the labs or from lab to lab."""
    size, known = values.size, np.isfinite(t)
    values = values.linear
    settings, levels = np.unique(t[known], return_inverse=True)
    cells = _averaged(values.only(known), levels)[0]
    t = settings[
        levels[np.unique(combined(values.strata[known], levels, values.labs[known]), return_index=True)[1]]
    ]
    labs = combined(cells.strata, cells.labs)
    means = replace(cells.only(np.unique(labs, return_index=True)[1]), y=mean(labs, cells.y))
    return np.fmin(_slope(cells, t, labs, size), _slope(means, mean(labs, t), means.strata, size))


def _slope(values: Values, t: Array, centres: Codes, size: int) -> Array:
    strata = values.strata
    varies = quantile(centres, t, 1) > quantile(centres, t, 0)
    y, t = values.y - mean(centres, values.y)[centres], (t - mean(centres, t)[centres]) * varies[centres]
    tt = np.bincount(strata, t**2, size)
    explained = np.bincount(strata, y * t, size) ** 2 / np.where(tt > 0, tt, np.inf)
    error_dof = np.bincount(strata, minlength=size) - count_in(strata, centres, size) - 1
    variance = (np.bincount(strata, y**2, size) - explained) / np.maximum(error_dof, 1)
    floor = quantile(strata, values.rounding, 0.5, size)
    return _f_test(explained, np.sign(tt), np.maximum(variance, floor**2), error_dof)


def clusters(values: Values) -> Codes | None:
    """The fewest clusters that wide gaps part, in one stratum; -1 for a value that is alone."""
    y, ordered = values.y, np.sort(values.y)
    gaps, floor = np.diff(ordered), np.median(np.maximum(values.u, values.rounding))
    widest = np.argsort(-gaps, kind="stable")[: min(len(y) // 2, MOST_CLUSTERS) - 1]
    for count, gap in enumerate(gaps[widest], 2):
        if gap <= GAP * floor:
            break
        codes = np.searchsorted(np.sort(ordered[widest[: count - 1]]), y)
        sizes = np.bincount(codes)
        variance = np.sum((y - mean(codes, y)[codes]) ** 2) / (len(y) - count)
        if (
            gap**2 > GAP**2 * variance
            and np.count_nonzero(sizes > 1) > 1
            and len(y) - sizes.max() >= OUTLIERS * len(y)
        ):
            return np.where(sizes[codes] > 1, codes, -1)
    return None


def are_unlike(values: Values, labs: Codes) -> bool:
    """Whether most labs' own rows, in one stratum, differ by far more than replicates do."""
    labs = combined(labs)
    low, high, u = quantile(labs, values.y, 0), quantile(labs, values.y, 1), quantile(labs, values.u, 1)
    # Beside a blank, which may be negative, the other values count by their size.
    by_size = high - low > np.log(WIDE) if values.is_log[0] else high > WIDE * np.abs(low)
    return bool(np.mean((high > low) & (by_size | ((u > 0) & (high - low > WIDE * u)))) > 0.5)
