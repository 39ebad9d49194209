"""The three tests of the NIST Decision Tree, and the method that they point to (Possolo et al. 2021).

The test of symmetry counts all sign patterns up to 21 labs, and draws 20,000 beyond; the Tree always draws them.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtrc

from metroconf.numerics import Array, MeanProfile, slices
from metroconf_bayes._sample import Refusal, Sample

Leaf = Literal["mean", "median", "normal", "laplace", "skew-t"]

HOMOGENEITY, NORMALITY = 0.10, 0.05
#: The labs up to which all sign patterns are counted, and how many are drawn beyond; and the same in a simulation.
_PATTERNS = {False: (21, 20_000), True: (11, 500)}
# Beyond, Royston's P-value for Shapiro and Wilk's statistic is not known to hold.
_MOST_LABS = 5000


class Test(NamedTuple):
    """One figure for each data set."""

    statistic: Array
    p_value: Array


def homogeneity(sample: Sample) -> Test:
    """Cochran's Q."""
    Q = MeanProfile(sample.x.T, sample.u.T**2).at(0.0).chi2
    return Test(Q, chdtrc(sample.size - 1, Q))


def normality(sample: Sample) -> Test:
    """Shapiro and Wilk's, on (x - median) / u. Equal values have no shape that could speak against it."""
    from scipy.stats import shapiro

    if not 3 <= sample.size <= _MOST_LABS:
        raise Refusal(f"Its tests need from 3 to {_MOST_LABS:,} results, and there are {sample.size:,}.")
    z, found = sample.x / sample.u, np.ones((2, len(sample.x)))
    if (varied := np.ptp(z, axis=1) > 1e-9).any():
        found[:, varied] = shapiro(z[varied], axis=1)
    return Test(*found)


def _lean(x: Array) -> Array:
    """Along the last axis: the mean less the median, over the mean absolute deviation from the median."""
    x, n = np.sort(x, axis=-1), x.shape[-1]
    x -= (x[..., (n - 1) // 2, None] + x[..., n // 2, None]) / 2
    return x.sum(axis=-1) / np.maximum(np.abs(x).sum(axis=-1), 1e-9)


def symmetry(x: Array, rng: np.random.Generator, simulated: bool) -> tuple[float, float]:
    """Miao, Gel and Gastwirth's statistic for one data set, and its P-value under sign flips about the mean."""
    n, (most, drawn) = len(x), _PATTERNS[simulated]
    lean, sizes, count, beyond = float(_lean(x)), x - x.mean(), 2 ** (n - 1) if n <= most else drawn, 0
    for some in slices(count, n, 2**16):
        if n <= most:
            flips = np.arange(some.start, some.stop)[:, None] >> np.arange(n) & 1
        else:
            flips = rng.integers(2, size=(some.stop - some.start, n))
        beyond += int(np.sum(np.abs(_lean(np.where(flips, -sizes, sizes))) >= abs(lean) - 1e-7))
    # Patterns that are drawn need not hold the observed one.
    p_value = beyond / count if n <= most else (beyond + 1) / (count + 1)
    return lean * math.sqrt(n / (math.pi / 2) / (math.pi / 2 - 1)), p_value


def leaf(homogeneous: bool, normal: bool, symmetric: bool) -> Leaf:
    """A weighted mean or median, or the lab effects of a hierarchical model."""
    if homogeneous:
        return "mean" if normal else "median"
    return "skew-t" if not symmetric else "normal" if normal else "laplace"
