from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from metroconf.numerics import WeightedDesign, chi2_quantile, f_quantile, normal_quantile, t_quantile


def exact_line(x, y, w):
    x, y, w = ([Fraction(value) for value in column] for column in (x, y, w))
    mean_x, mean_y = (sum(a * b for a, b in zip(w, column, strict=True)) / sum(w) for column in (x, y))
    sxx = sum(q * (a - mean_x) ** 2 for q, a in zip(w, x, strict=True))
    slope = sum(q * (a - mean_x) * b for q, a, b in zip(w, x, y, strict=True)) / sxx
    spare = [1 - q / sum(w) - q * (a - mean_x) ** 2 / sxx for q, a in zip(w, x, strict=True)]
    return float(mean_y - slope * mean_x), float(slope), np.array(spare, dtype=float)


@given(st.integers(0, 10**6), st.sampled_from([0, 1e9]), st.sampled_from([1, 1e18]))
def test_line_matches_rational_arithmetic(seed, offset, dominance):
    rng = np.random.default_rng(seed)
    x, w = offset + rng.normal(size=7), rng.uniform(0.1, 10, 7)
    y = 3 * x + rng.normal(size=7)
    w[rng.integers(7)] *= dominance
    design = WeightedDesign(np.column_stack([np.ones(7), x]), w)
    intercept, slope, spare = exact_line(x, y, w)
    error = (design.fit(y).estimate - [intercept, slope]) / np.sqrt(np.diag(design.covariance))
    assert np.abs(error).max() < 1e-10
    np.testing.assert_allclose(design.one_minus_leverage, spare, rtol=1e-9)


def test_a_row_that_the_model_needs_has_leverage_exactly_one():
    design = WeightedDesign(np.column_stack([np.ones(4), [0, 0, 0, 1]]))
    assert design.one_minus_leverage.tolist() == pytest.approx([2 / 3, 2 / 3, 2 / 3, 0], rel=1e-14, abs=0)


def test_exact_fits_are_told_from_small_residuals():
    x = np.array([0.1, 0.2, 0.3, 0.7])
    design = WeightedDesign(np.column_stack([np.ones(4), x]))
    assert design.fits_exactly(1 / 3 + 0.7 * x)
    assert not design.fits_exactly(1 / 3 + 0.7 * x + [0, 1e-13, 0, 0])


@pytest.mark.parametrize(
    ("X", "weights"), [([[1, 2], [2, 4], [3, 6]], None), ([[1], [1]], [1, 0]), ([1, 2], None)]
)
def test_bad_arrays_are_refused(X, weights):
    with pytest.raises(ValueError, match=r"rank-deficient|must be"):
        WeightedDesign(X, weights)


def test_quantiles_match_scipy_stats():
    found = [normal_quantile(0.975), t_quantile(0.9, 3), t_quantile(0.9, np.inf), chi2_quantile(0.95, 4)]
    found += [f_quantile(0.95, 2, 7), f_quantile(0.95, 2, np.inf)]
    wanted = [stats.norm.ppf(0.975), stats.t.ppf(0.9, 3), stats.norm.ppf(0.9), stats.chi2.ppf(0.95, 4)]
    assert found == pytest.approx([*wanted, stats.f.ppf(0.95, 2, 7), -np.log(0.05)], rel=1e-10)
