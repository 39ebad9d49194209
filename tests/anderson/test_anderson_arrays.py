"""Invariances that the theory demands, and bad arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metroconf_anderson import arrays
from metroconf_anderson.arrays import Scatter, ratio_bounds, root_bounds

seeds, sizes = st.integers(0, 2**32), st.integers(2, 6)
Y = np.random.default_rng(0).standard_normal((6, 2))


def ends(bounds):
    return bounds.lower, bounds.upper


@given(seeds, sizes, st.integers(-30, 30))
def test_roots_follow_the_unit_and_ignore_rotation_offset_and_order(seed, p, exponent):
    rng = np.random.default_rng(seed)
    values, rotation = rng.standard_normal((p + 4, p)), np.linalg.qr(rng.standard_normal((p, p)))[0]
    changed = root_bounds((rng.permutation(values) @ rotation + 1e6) * 10.0**exponent)
    assert np.array(ends(changed)) / 100.0**exponent == pytest.approx(ends(root_bounds(values)), rel=1e-6)


@given(seeds, sizes)
def test_small_roots_survive_units_sixty_decades_apart(seed, p):
    rng = np.random.default_rng(seed)
    values, units = rng.standard_normal((p + 4, p)), 10 ** rng.uniform(-30, 30, p)
    roots, S = root_bounds(values * units).sample_roots, np.cov(values.T)
    inverse = np.linalg.inv(S) / units / units[:, None]
    assert roots[-1] * np.linalg.eigvalsh(inverse)[-1] == pytest.approx(1)
    assert np.log(roots).sum() == pytest.approx(np.linalg.slogdet(S)[1] + 2 * np.log(units).sum(), abs=1e-8)


@given(seeds, sizes)
def test_ratios_ignore_linear_maps_and_invert_on_exchange(seed, p):
    rng = np.random.default_rng(seed)
    first, second = rng.standard_normal((int(rng.integers(2, p + 5)), p)), rng.standard_normal((p + 3, p))
    mapping = rng.standard_normal((p, p)) * 10 ** rng.uniform(-30, 30, p)
    lower, upper = ends(ratio_bounds(first, second))
    assert ends(ratio_bounds(first @ mapping, second @ mapping)) == pytest.approx((lower, upper), rel=1e-6)
    assert ends(ratio_bounds(second, first)) == pytest.approx((1 / upper, 1 / lower if lower else np.inf))


@given(seeds, sizes, st.integers(2, 9))
def test_a_covariance_matrix_gives_what_its_sample_gives(seed, p, rows):
    values = np.random.default_rng(seed).standard_normal((rows, p))
    scatter = Scatter.from_covariance(np.cov(values.T), rows - 1)
    assert scatter.rank == min(p, rows - 1)
    assert ends(root_bounds(scatter)) == pytest.approx(ends(root_bounds(values)), rel=1e-6)


@pytest.mark.parametrize("kind", ["optimal", "simple", "roy"])
@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize("third", [np.full(6, 0.1), Y @ [1.0, 3.0] + 1e5], ids=["constant", "computed"])
def test_a_singular_sample_gives_no_interval_of_zero_width(kind, side, third):
    with np.errstate(all="raise"):
        bounds = root_bounds(np.column_stack([Y, third]), bounds=kind, side=side)
        found = [bounds.variances(), bounds.each_root(), bounds.covariances(), bounds.variance_of([1, 3, -1])]
    assert bounds.lower == 0 and bounds.scatter.rank == 2
    assert all(np.all(limits.lower < limits.upper) for limits in found)


def test_equal_rows_bound_nothing():
    assert ends(root_bounds(np.full((5, 2), 0.1))) == ends(ratio_bounds(np.ones((5, 2)), Y)) == (0, np.inf)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: root_bounds([1.0, 2.0, 3.0]), "at least 2 rows"),
        (lambda: root_bounds([[1.0, np.nan], [2.0, 3.0]]), "gaps"),
        (lambda: root_bounds(Y, level=95), "0.95"),
        (lambda: root_bounds(Y, bounds="joint"), "optimal, simple, roy"),
        (lambda: root_bounds(Y, side="left"), "both, lower, upper"),
        (lambda: root_bounds(Y).roy_rejects(), "bounds='roy'"),
        (lambda: root_bounds(Y).variance_of([0, 0]), "not all zero"),
        (lambda: ratio_bounds(Y, Y[:, :1]), "same number of responses"),
        (lambda: arrays.joint_ratio_bounds([], Y), "at least one sample"),
        (lambda: arrays.inner_bounds(Y, Y, [1, 2, 3]), "2 finite numbers"),
        (lambda: arrays.critical_values(2, 2.5), "whole number"),
        (lambda: arrays.critical_values(101, 200, bounds="roy"), "at most 100"),
        (lambda: arrays.roots_probability(2, 1, 2, 5), "lower <= upper"),
        (lambda: Scatter.from_covariance([[1, 2], [2, 1]], 5), "non-negative definite"),
        (lambda: Scatter.from_covariance(np.eye(3), 2), "rank 3"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
