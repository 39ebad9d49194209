"""Small inputs whose answers are known from exact arithmetic, and on which other tools go wrong."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metroconf_consensus.arrays import least_squares, precision, random_effects

RANDOM = ["dersimonian-laird", "paule-mandel", "reml"]
ALL = ["least-squares", *RANDOM]


def fit(method, y, u, **options):
    if method == "least-squares":
        return least_squares(y, u, **options)
    return random_effects(y, u, method=method, **options)


@pytest.mark.parametrize("method", ALL)
def test_many_equal_leading_digits(method):
    for rows in permutations([(10.00000001, 2e-8), (10.00000005, 5e-8), (9.99999996, 3e-8)]):
        assert round(fit(method, *zip(*rows, strict=True)).chi2, 4) == 3.0277


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_the_unit_changes_nothing(unit):
    found = fit("paule-mandel", unit * np.array([1, 2, 4, 8]), unit * np.array([0.1, 0.5, 1, 2]))
    assert [found.estimate[0] / unit, found.tau / unit] == pytest.approx([3.32272, 2.67879], abs=5e-6)


@pytest.mark.parametrize("least", [1e-9, 1e-30])
def test_cancellation_in_the_weights(least):
    found = fit("dersimonian-laird", [1, 2, 3], [least, 1, 1])
    assert [found.estimate[0], found.tau**2] == pytest.approx([22 / 13, 0.75], rel=1e-12)
    # The dominant lab differs from the weighted mean by 3 u^2, with a standard deviation of sqrt(2) u^2.
    degrees = least_squares([1, 2, 3], [least, 1, 1]).equivalence()
    assert [degrees.D[0], degrees.u[0]] == pytest.approx([-3 * least**2, 2**0.5 * least**2], rel=1e-9, abs=0)


@pytest.mark.parametrize("method", RANDOM)
def test_a_dominant_row_of_a_line_reaches_its_limit(method):
    X, y = np.vander(np.arange(5.0), 2), [0.3, 2.9, 1.1, 5.2, 3.0]
    limit, extreme = (fit(method, y, [1, u, 1, 1, 1], X=X).tau for u in (1e-6, 1e-25))
    assert extreme == pytest.approx(limit, rel=1e-9)


def test_reml_where_fisher_scoring_does_not_converge():
    assert round(fit("reml", [1.7, 2, -1.8, -1.2], [0.1, 1, 2, 2]).tau ** 2, 5) == 0.19177


@pytest.mark.parametrize("method", RANDOM)
def test_a_negative_variance_is_zero(method):
    found = fit(method, [10, 10.1, 9.9], [0.5, 1, 2])
    assert (found.tau, round(found.covariance[0, 0] ** 0.5, 5)) == (0, 0.43644)


def test_inflation_is_applied_once():
    found = fit("dersimonian-laird", [0, 0.1, 5, -4], [0.1, 0.1, 1, 1])
    assert [found.lower[0], found.upper[0]] == pytest.approx([-3.7289, 4.0252], abs=5e-5)


@pytest.mark.parametrize("method", RANDOM)
def test_two_labs(analyse, method):
    record = analyse(method, lab=["A", "B"], value=[10, 12], u=[0.1, 0.2])
    assert [record.estimate[0], record.details["tau"] ** 2] == pytest.approx([10.9925, 1.975], rel=1e-12)
    assert "few-labs" in [warning.code for warning in record.warnings]
    assert record.tables["equivalence"][0]["D_leave_one_out"] is None


@pytest.mark.parametrize("method", [*ALL, "least-squares:scale=birge"])
def test_equal_values_keep_their_stated_uncertainty(analyse, method):
    interval = analyse(method, value=[5, 5, 5], u=[0.1, 0.2, 0.3]).intervals[0]
    assert interval.upper - 5 >= 1.9599 * 0.6 / 7


def test_equal_values_give_no_scale(analyse):
    record = analyse("least-squares:scale=residual", value=[5, 5, 5], u=[0.1, 0.2, 0.3])
    assert (record.estimate, record.region, record.intervals[0].upper) == ([5], None, None)
    assert [warning.code for warning in record.warnings] == ["no-residual"]


@pytest.mark.parametrize("method", ALL)
def test_a_row_of_leverage_one_has_no_degree_of_equivalence(analyse, method):
    record = analyse(
        method, "value ~ x", lab=list("ABCD"), value=[1, 1.2, 0.9, 5], x=[0, 0, 0, 1], u=[0.1] * 4
    )
    assert record.estimate == pytest.approx([3.1 / 3, 5 - 3.1 / 3])
    row = record.tables["equivalence"][3]
    assert (row["D"], row["u"], row["En"], row["D_leave_one_out"]) == (0, 0, None, None)


@pytest.mark.parametrize("method", ALL)
def test_the_sign_of_a_difference(analyse, method):
    table = analyse(method, lab=list("ABC"), value=[1, 2, 4], u=[1, 1, 1]).tables["bilateral"]
    D = {row["lab"] + row["other"]: row["D"] for row in table}
    assert D == {"AB": -1, "AC": -3, "BA": 1, "BC": -2, "CA": 3, "CB": 2}


@pytest.mark.parametrize("method", ALL)
@given(seed=st.integers(0, 10**6), power=st.integers(-30, 30), parameters=st.integers(1, 2))
def test_unit_offset_and_order_change_nothing(method, seed, power, parameters):
    generator = np.random.default_rng(seed)
    u, X = 10 ** generator.uniform(-1, 1, 6), np.vander(generator.normal(size=6), parameters)
    y, order, unit = generator.normal(0, 2, 6), generator.permutation(6), 10.0**power
    before = fit(method, y, u, X=X)
    after = fit(method, unit * (y[order] + 1e6), unit * u[order], X=X[order])
    width = before.upper - before.lower
    assert (abs(after.upper / unit - 1e6 * np.eye(parameters)[-1] - before.upper) < 1e-6 * width).all()
    np.testing.assert_allclose(after.equivalence().En, before.equivalence().En[order], atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: least_squares([1, 2, 3], [0, 1, 1]), "positive"),
        (lambda: least_squares([1, 2, np.nan]), "finite"),
        (lambda: least_squares([1, 2, 3], scale="stated"), "u is needed"),
        (lambda: least_squares([1, 2, 3], level=95), "0.95"),
        (lambda: least_squares([1], [1]), "more values than parameters"),
        (lambda: least_squares([1, 2, 3], X=np.ones((3, 2))), "rank-deficient"),
        (lambda: random_effects([1, 2], [1, 1], method="DL"), "dersimonian-laird"),
        (lambda: random_effects([1e70, 0], [1e-70, 1e-70], method="paule-mandel"), "check their unit"),
        (lambda: precision([1, 2, 3], "AB"), "one label for each"),
        (lambda: precision([1, 2, 3], "ABC"), "replicates"),
    ],
)
def test_bad_arrays_are_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
