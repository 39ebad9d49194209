"""The committees' reference values, against slow plain formulas and the hard cases."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import metroconf
from metroconf_comparison._median import _shortest

RULES = ["mean", "median:resamples=2000", "consistent-subset", "cutoff-mean", "power-moderated"]


def run(x, u, method, **keywords):
    frame = pd.DataFrame({"lab": [f"L{i}" for i in range(len(x))], "value": x, "u": u})
    return metroconf.run(frame, method, **{"leave_one_out": False} | keywords)[0]


def chi2(x, v):
    return np.sum((x - np.average(x, weights=1 / v)) ** 2 / v)


@settings(max_examples=80)
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(2, 9),
    decades=st.sampled_from([0, 1, 8]),
    is_rounded=st.booleans(),
)
def test_consistent_subsets_are_those_of_full_enumeration(seed, n, decades, is_rounded):
    rng = np.random.default_rng(seed)
    x, u = 2.5 * rng.normal(size=n), 10 ** rng.uniform(-decades, 0, n)
    x = x.round() if is_rounded else x + 1e9 * (rng.random(n) < 0.1)
    passing = {}
    for size in range(n, 1, -1):
        each = {s: chi2(x[list(s)] - x[s[0]], u[list(s)] ** 2) for s in combinations(range(n), size)}
        limit = stats.chi2.ppf(0.95, size - 1)
        if passing := {s: q for s, q in each.items() if q <= limit}:
            break
    record = run(x, u, "consistent-subset")
    if not passing:
        assert "No two results agree" in record.reason
        return
    expected = {", ".join(f"L{i}" for i in range(n) if i not in s): q for s, q in passing.items()}
    assert {row["left_out"]: row["chi2"] for row in record.tables["subsets"]} == pytest.approx(
        expected, abs=1e-5
    )
    assert record.details["chi2"] == pytest.approx(min(passing.values()), abs=1e-5)


def test_subsets_of_equal_chi_square_do_not_depend_on_the_order():
    found = [run(x, [0.5] * 3, "consistent-subset") for x in ([9.0, 10, 11], [11.0, 10, 9], [10.0, 11, 9])]
    assert [record.estimate[0] for record in found] == [9.5] * 3
    assert "2 subsets" in found[0].warnings[-1].message


def test_the_mean_is_students_and_is_proved_only_at_high_levels():
    x, u = np.array([1.0, 2, 4, 8]), np.array([0.1, 0.5, 1, 2])
    record = run(x, u, "mean")
    limits = stats.ttest_1samp(x, 0).confidence_interval()
    assert [record.intervals[0].lower, record.intervals[0].upper] == pytest.approx(limits)
    assert [row["u"] ** 2 for row in record.tables["equivalence"]] == pytest.approx(u**2 / 2 + sum(u**2) / 16)
    assert (record.guarantee, run(x, u, "mean", level=0.9).guarantee) == ("conservative", "approximate")


def test_the_cutoff_mean_adds_the_variance_that_makes_it_consistent():
    x, u = np.array([1.0, 2, 4, 8, 3]), np.array([0.1, 0.5, 1, 2, 0.3])
    adjusted = np.maximum(u, 0.3) ** 2 + 0.04
    tau2 = optimize.brentq(lambda t: chi2(x, adjusted + t) - 4, 0, 100, xtol=1e-14)
    w, V = 1 / (adjusted + tau2) / sum(1 / (adjusted + tau2)), np.diag(u**2 + 0.04 + tau2)
    record, A = run(x, u, "cutoff-mean:transfer=0.2"), np.eye(5) - w
    assert [record.estimate[0], record.covariance[0][0]] == pytest.approx([w @ x, w @ V @ w])
    assert [row["u"] ** 2 for row in record.tables["equivalence"]] == pytest.approx(np.diag(A @ V @ A.T))


def test_the_median_of_two_correlated_labs_is_their_mean():
    R = pd.DataFrame([["L0", "L1", 0.8]], columns=["lab", "other", "r"])
    record = run([1.0, 2], [0.3, 0.4], "median", correlation=R)
    assert record.estimate[0] == pytest.approx(1.5)
    assert record.covariance[0][0] == pytest.approx((0.25 + 2 * 0.8 * 0.12) / 4, rel=0.01)
    assert record.tables["equivalence"][0]["u"] ** 2 == pytest.approx((0.25 - 2 * 0.8 * 0.12) / 4, rel=0.01)


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize(
    "x, u",
    [
        ([10.00000001, 10.00000005, 9.99999996], [2e-8, 5e-8, 3e-8]),
        ([1, 2, 3], [1e-9, 1, 1]),
        ([10, 10.1], [0.1, 0.2]),
        ([5, 5, 5], [0.1, 0.2, 0.3]),
        ([1, 1.1, 0.9, 1e12], [0.1, 0.1, 0.1, 0.1]),
    ],
)
def test_hard_cases_give_a_sound_result_in_any_order(method, x, u):
    record, backwards = run(x, u, method), run(x[::-1], u[::-1], method)
    codes, interval = {notice.code for notice in record.warnings}, record.intervals[0]
    assert record.status == "ok" and codes <= {
        "few-labs",
        "no-residual",
        "chosen-from-data",
        "dark-uncertainty-added",
    }
    assert min(x) <= record.estimate[0] <= max(x) and ("few-labs" in codes) == (len(x) == 2)
    if "no-residual" not in codes:
        assert backwards.estimate[0] == pytest.approx(
            record.estimate[0], abs=1e-6 * (interval.upper - interval.lower)
        )
        assert interval.lower < interval.upper


def test_the_power_moderated_mean_has_the_paule_mandel_tau_in_any_unit():
    for scale in (1e-9, 1, 1e9):
        record = run(scale * np.array([1.0, 2, 4, 8]), scale * np.array([0.1, 0.5, 1, 2]), "power-moderated")
        assert record.details["tau"] == pytest.approx(2.67879 * scale, rel=2e-6)


@pytest.mark.parametrize("method", [*RULES, "paule-mandel", "rukhin-tuned"])
def test_leaving_a_lab_out_is_the_same_as_excluding_it(examples, method):
    (record,) = metroconf.run(examples / "pcb28.csv", method, leave_one_out=True)
    table = record.tables["leave_one_out"]
    assert [row["left_out"] for row in table] == [None, "IRMM", "KRISS", "NARL", "NIST", "NMIJ", "NRC"]
    for row in (table[0], table[4], table[6]):
        study = metroconf.read(examples / "pcb28.csv", exclude=[row["left_out"]] if row["left_out"] else [])
        (again,) = metroconf.run(study, method, leave_one_out=False)
        assert (row["estimate"], row["upper"]) == (again.estimate[0], again.intervals[0].upper)
        assert row["shift"] == again.estimate[0] - record.estimate[0]
        apart = [own["lab"] for own in again.tables["equivalence"] if abs(own["En"]) > 1]
        assert row["discrepant"].replace(";", " ").split() == apart


def test_when_labs_are_left_out():
    two = run([1.0, 1.1], [0.1, 0.1], "mean", leave_one_out=None).tables["leave_one_out"]
    assert two[1]["estimate"] is None and "few rows" in two[1]["reason"]
    assert "leave_one_out" not in run([1.0, 2, 4], [1, 1, 1], "paule-mandel", leave_one_out=None).tables
    many = run(np.arange(41.0), np.ones(41), "mean", leave_one_out=None)
    assert "leave_one_out" not in many.tables and "leave_one_out=True" in many.warnings[-1].message


def test_tau_has_the_interval_that_paule_mandel_gives(examples):
    own, other = metroconf.run(examples / "pcb28.csv", ["power-moderated", "paule-mandel"])
    for key in ("tau_lower", "tau_upper"):
        assert own.details[key] == pytest.approx(other.details[key], rel=1e-8)


@pytest.mark.parametrize("shape", ["normal", "tied", "misleading"])
def test_the_shortest_interval_of_many_trials_is_that_of_a_whole_sort(shape):
    values = np.random.default_rng(3).normal(size=40_000)
    if shape == "tied":
        values = values.round()
    if shape == "misleading":
        values[::32] *= 50  # the sample that bounds the tails
    ordered = np.sort(values)
    start = np.argmin(ordered[-2000:] - ordered[:2000])
    assert np.ravel(_shortest(values[None], 0.95)).tolist() == [ordered[start], ordered[start - 2000]]
