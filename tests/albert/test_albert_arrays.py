import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metroconf_albert.arrays import Sequential, fixed_size_region, plan


def line(seed, n=150):
    generator = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), generator.integers(-3, 4, n)])
    return X, X @ [1, 2] + generator.standard_normal(n)


@settings(max_examples=6)
@given(st.integers(0, 99), st.sampled_from(["axis", "volume", "trace", "sphere"]))
def test_one_at_a_time_agrees_with_all_at_once(seed, shape):
    X, y = line(seed)
    whole, rule = (
        fixed_size_region(y, X, size=0.8, shape=shape),
        Sequential(size=0.8, parameters=2, shape=shape),
    )
    states = [rule.add(y[i], X[i]) for i in range(whole.n)]
    assert [state.stopped for state in states] == [False] * (whole.n - 1) + [True]
    assert rule.state.estimate == pytest.approx(whole.estimate)
    assert np.array(rule.state.region.shape) == pytest.approx(np.array(whole.region.shape))


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(-30, 30), st.sampled_from([0, 1e9]))
def test_unit_and_offset_change_nothing(seed, power, offset):
    X, y = line(seed)
    unit, plain = 10.0**power, fixed_size_region(y, X, size=0.5)
    moved = fixed_size_region((y + offset) * unit, X, size=0.5 * unit)
    assert moved.n == plain.n
    assert moved.estimate / unit - [offset, 0] == pytest.approx(plain.estimate, abs=1e-6)
    assert moved.sd / unit == pytest.approx(plain.sd, rel=1e-6)


def test_a_slope_is_the_same_far_from_the_origin():
    X, y = line(0)
    near, far = (fixed_size_region(y, X + np.array([0, shift]), size=0.2, G=[0, 1]) for shift in (0, 1.7e9))
    assert (far.n, far.estimate) == (near.n, pytest.approx(near.estimate, rel=1e-12))


def test_the_estimates_match_nist_certified_ones_where_theorem_4_1_would_not(data):
    table, certified = pd.read_csv(data / "strd_filip.csv"), pd.read_csv(data / "strd_certified.csv")
    values = certified.set_index(["dataset", "quantity"])["value"]["Filip"][[f"B{i}" for i in range(11)]]
    state = fixed_size_region(
        table["y"], np.vander(table["x"], 11, increasing=True), size=1e-9, rule="printed"
    )
    assert state.estimate == pytest.approx(values.to_numpy(), rel=1e-6)


@pytest.mark.parametrize("rule", ["printed", "calibrated"])
def test_ties_and_exact_decimal_fits_never_stop_the_rule(rule):
    assert fixed_size_region([0.1] * 3000, size=1, rule=rule).sd == 0
    x = np.round(1000.1 + 0.1 * np.arange(3000), 1)
    state = fixed_size_region(
        np.round(0.3 * x - 300, 2), np.column_stack([np.ones(3000), x]), size=1e9, rule=rule
    )
    assert (state.stopped, state.sd, state.still_needed) == (False, 0, None)
    assert fixed_size_region([5] * 9 + [5.1, 5, 5], size=1, rule=rule).n == 10


def test_the_rule_waits_for_full_rank_and_for_min_observations():
    y = np.random.default_rng(0).standard_normal(40)
    X = np.column_stack([np.ones(40), np.where(np.arange(40) < 20, 0.1, 0.7)])
    assert fixed_size_region(y[:20], X[:20], size=100).estimate is None
    assert fixed_size_region(y, X, size=100).n == plan(X, size=100, sigma=1).quantile(0.5) == 21
    assert fixed_size_region(y, size=100, min_observations=17).n == 17


@pytest.mark.parametrize("rule", ["printed", "calibrated"])
def test_the_forecast_comes_true_when_the_scatter_stays(rule):
    y = np.resize([1.0, -1.0], 5000)
    early = fixed_size_region(y[:1000], size=0.04, rule=rule)
    # s^2 falls by one part in 1,000 on the way.
    assert early.n + early.still_needed == pytest.approx(fixed_size_region(y, size=0.04, rule=rule).n, abs=3)


def test_a_refused_observation_leaves_the_state_as_it_was():
    rule = Sequential(size=100)
    before = rule.extend([1, 2, 4])
    for y, x in [(np.nan, None), ("a", None), (1e200, None), (1, [1, 2]), ([1, 2], None)]:
        with pytest.raises(ValueError, match=r"finite|numbers|1e70|row|one number"):
            rule.add(y, x)
    assert rule.state is before
    assert rule.extend([1, 2, 2, 50]).estimate == pytest.approx([2])
    with pytest.raises(ValueError, match="stopped, at observation 6"):
        rule.add(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size must be a positive"),
        ({"level": 95}, "write 0.95"),
        ({"shape": "cube"}, "shape must be"),
        ({"rule": "fast"}, "rule must be"),
        ({"G": [1, 2, 3]}, "each of the 2 parameters"),
        ({"G": [[1, 2], [2, 4]]}, "linearly independent"),
        ({"G": [0, 0]}, "all zeros"),
        ({"null": 1}, "there are 2"),
        ({"min_observations": 2.5}, "whole number"),
        ({"parameters": 21, "shape": "sphere"}, "at most 20"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        Sequential(**{"size": 1, "parameters": 2, **options})
