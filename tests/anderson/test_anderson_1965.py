"""Tables 1 to 3 and the formulas of Anderson (1965), Annals of Mathematical Statistics 36, 468-488."""

import numpy as np
import pytest
from scipy import linalg, stats

from metroconf_anderson.arrays import (
    Scatter,
    critical_values,
    inner_bounds,
    joint_ratio_bounds,
    ratio_bounds,
    root_bounds,
)

# n: l, l*, u, u', u*
TABLE_1 = {
    3: ".0719 .00844 2.46 3.12 4.14",
    4: ".121 .0304 2.34 2.79 3.61",
    5: ".166 .0590 2.23 2.57 3.27",
    10: ".325 .195 1.90 2.05 2.48",
    20: ".479 .358 1.64 1.71 1.98",
    40: ".611 .510 1.45 1.48 1.66",
    100: ".742 .669 1.28 1.30 1.40",
}

# p, n_1, n_2: U, U', U*. Table 3 is headed "n = 6", a misprint for p = 6.
TABLES_2_AND_3 = {
    (2, 3, 13): "2.54 3.41 5.63",
    (2, 3, 23): "2.28 3.03 4.58",
    (2, 3, 120): "2.05 2.68 -",
    (2, 3, 2003): "- - 3.59",
    (2, 3, None): "2.00 2.60 -",
    (2, 5, 13): "2.54 3.03 4.85",
    (2, 5, 23): "2.24 2.64 3.84",
    (2, 5, 120): "1.96 2.29 -",
    (2, 5, 2003): "- - 2.90",
    (2, 5, None): "1.90 2.21 -",
    (6, 7, 17): "1.026 2.61 11.42",
    (6, 7, 27): ".958 2.37 7.33",
    (6, 7, 120): ".878 2.09 -",
    (6, 7, 2007): "- - 4.06",
    (6, 7, None): ".856 2.01 -",
    (6, 11, 17): "1.47 2.41 10.21",
    (6, 11, 27): "1.34 2.17 6.33",
    (6, 11, 120): "1.19 1.87 -",
    (6, 11, 2007): "- - 3.29",
    (6, 11, None): "1.14 1.79 -",
}

RNG = np.random.default_rng(1965)
MIXING = np.array([[2.0, 0.8, -0.9], [0, 1, 0.2], [0, 0, 0.5]])
Y1, Y2, Y3 = (RNG.standard_normal((rows, 3)) @ MIXING for rows in (61, 12, 9))
S1, S2 = np.cov(Y1.T), np.cov(Y2.T)


def printed(text):
    """To one unit of the last digit: the tables were derived from rounded ones."""
    return pytest.approx(float(text), abs=10.0 ** -len(text.split(".")[1]))


@pytest.mark.parametrize("n", TABLE_1)
def test_table_1(n):
    def value(bounds, side):
        return critical_values(2, n, level=0.975, bounds=bounds, side=side)

    found = [value(bounds, "upper").low for bounds in ("optimal", "roy")]
    found += [value(bounds, "lower").high for bounds in ("optimal", "simple", "roy")]
    row = TABLE_1[n].split()
    assert found == [printed(text) for text in row]
    assert [found[1], found[4]] == pytest.approx([float(row[1]), float(row[4])], rel=0.005)
    assert value("simple", "upper") == value("optimal", "upper")
    assert critical_values(2, n, level=0.950625) == pytest.approx((found[0], found[2]), rel=1e-12)


@pytest.mark.parametrize("sizes", TABLES_2_AND_3, ids=str)
def test_tables_2_and_3(sizes):
    for bounds, text in zip(("optimal", "simple", "roy"), TABLES_2_AND_3[sizes].split(), strict=True):
        if text != "-":
            found = critical_values(*sizes, bounds=bounds, side="lower").high
            assert found == printed(text)
            assert bounds != "roy" or found == pytest.approx(float(text), rel=0.005)


def test_equations_1_3_and_1_4():
    bounds, roots = root_bounds(Y2, level=0.9), np.linalg.eigvalsh(S2)
    low, high = bounds.critical
    assert stats.chi2.sf(11 * low, 11) * stats.chi2.cdf(11 * high, 9) == pytest.approx(0.9)
    assert (bounds.lower, bounds.upper) == pytest.approx((roots[0] / high, roots[-1] / low))


def test_equations_1_8_and_1_9():
    bounds, roots = ratio_bounds(Y1, Y2, level=0.9), linalg.eigvalsh(S1, S2)
    low, high = bounds.critical
    assert stats.f.sf(9 * low / 11, 60, 9) * stats.f.cdf(60 * high / 58, 58, 11) == pytest.approx(0.9)
    assert (bounds.lower, bounds.upper) == pytest.approx((roots[0] / high, roots[-1] / low))


def test_section_4_orders_the_three_kinds_of_bounds():
    for bound in (root_bounds, lambda Y, **options: ratio_bounds(Y, Y3, **options)):
        optimal, simple, roy = (bound(Y2, bounds=kind) for kind in ("optimal", "simple", "roy"))
        assert roy.lower < simple.lower < optimal.lower < optimal.upper <= simple.upper < roy.upper


def test_section_4_one_large_root_escapes_4_13_but_not_4_15():
    reference = Scatter.from_covariance(np.eye(2), 30)
    one, both = (Scatter.from_covariance(np.diag(roots), 30) for roots in ([50, 1], [50, 40]))
    assert ratio_bounds(both, reference).rejects() and ratio_bounds(reference, both).rejects()
    assert not ratio_bounds(one, reference).rejects()
    assert ratio_bounds(one, reference, bounds="roy").roy_rejects()
    assert not root_bounds(both, bounds="roy").roy_rejects(45)


def test_equations_5_1_to_5_5():
    bounds = root_bounds(Y1)
    a = np.array([1.0, -2.0, 0.5])
    assert bounds.variance_of(a) == pytest.approx((a @ S1 @ a, 5.25 * bounds.lower, 5.25 * bounds.upper))
    estimate, lower, upper = bounds.covariances()
    half, diagonal = (bounds.upper - bounds.lower) / 2, np.eye(3, dtype=bool)
    assert estimate == pytest.approx(S1)
    assert lower == pytest.approx(np.where(diagonal, bounds.lower, -half))
    assert upper == pytest.approx(np.where(diagonal, bounds.upper, half))


def test_equations_5_7_to_5_20():
    bounds = root_bounds(Y1, bounds="roy")
    low, high = bounds.critical
    for limits, sample in [
        (bounds.variances(), np.diag(S1)),
        (bounds.each_root(), np.linalg.eigvalsh(S1)[::-1]),
    ]:
        assert np.array(limits) == pytest.approx(np.array([sample, sample / high, sample / low]))
    # (5.11), whose last root is misprinted: it is that of s_ii s_jj.
    middle, half = (
        (1 / low + 1 / high) * S1[0, 1] / 2,
        (1 / low - 1 / high) * np.sqrt(S1[0, 0] * S1[1, 1]) / 2,
    )
    assert np.array(bounds.covariances())[1:, 0, 1] == pytest.approx([middle - half, middle + half])
    r, lower, upper = bounds.correlations()
    k = low / high
    assert r == pytest.approx(np.corrcoef(Y1.T)) and r[0, 1] > 0 > r[0, 2]
    assert (lower[0, 1], upper[0, 1]) == pytest.approx((k * r[0, 1] + k - 1, min(r[0, 1] + 1 - k, 1)))
    assert (lower[0, 2], upper[0, 2]) == pytest.approx((max(r[0, 2] + k - 1, -1), k * r[0, 2] + 1 - k))


def test_equations_6_3_and_6_4():
    a, b = np.array([1.0, 1.0, 0.0]), np.array([0.0, 0.0, 3.0])
    low, high = stats.f.ppf([0.025, 0.975], 60, 11)
    ratio = a @ S1 @ a / (a @ S2 @ a)
    assert inner_bounds(Y1, Y2, a) == pytest.approx((ratio, ratio / high, ratio / low))
    ratio = a @ S1 @ a / (b @ S2 @ b) * 9 / 2
    assert inner_bounds(Y1, Y2, a, reference_direction=b) == pytest.approx((ratio, ratio / high, ratio / low))


def test_equation_8_2_for_one_sample_is_4_10():
    (joint,), simple = joint_ratio_bounds([Y1], Y2), ratio_bounds(Y1, Y2, bounds="simple")
    assert (joint.lower, joint.upper) == pytest.approx((simple.lower, simple.upper), rel=1e-7)


def test_equation_8_3():
    (bounds,) = joint_ratio_bounds([Y3], Y2, bounds="gnanadesikan")
    own, other = np.linalg.eigvalsh(np.cov(Y3.T)), np.linalg.eigvalsh(S2)
    low, high = bounds.critical
    assert (bounds.lower, bounds.upper) == pytest.approx(
        (own[0] / other[-1] / high, own[-1] / other[0] / low)
    )
