"""The default method, the choice of clusters, invariance, many responses at once, and large studies."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import metroconf
from metroconf.plugin import Method, Result
from metroconf_resampling import arrays, metroconf_methods

METHODS = {method.name: method for method in metroconf_methods()}


def problem_of(frame, model=None):
    """The problem that the host would hand to a method."""
    seen = []

    def keep(problem, options):
        seen.append(problem)
        return Result(status="not_applicable", reason="It only looks.")

    metroconf.run(frame, Method(name="look", summary="Keeps its problem", run=keep), model=model)
    return seen[0]


@pytest.mark.parametrize(
    ("labels", "name", "by"),
    [
        ({}, "jackknife", None),
        ({"lab": "ABCDEFGHIJKL"}, "jackknife", None),
        ({"lab": "AABCDEFGHIJK"}, "jackknife", None),
        ({"lab": "AAAAAABBBBBB"}, "jackknife", None),
        ({"lab": "AAAABBBBCCCC"}, "cluster", "lab"),
        ({"lab": "AAAAABBBBBBC"}, "cluster", "lab"),
        ({"run": "111222333444"}, "cluster", "run"),
        ({"lab": "AAAABBBBCCCC", "run": "112211221122"}, "cluster", "lab"),
        ({"lab": "AAAAAABBBBBB", "run": "111222111222"}, "cluster", "run"),
    ],
)
def test_exactly_one_method_runs_by_default(labels, name, by):
    problem = problem_of(
        pd.DataFrame({"value": np.arange(12.0) ** 2} | {k: list(v) for k, v in labels.items()})
    )
    (method,) = [m for m in METHODS.values() if (m.default(problem) if callable(m.default) else m.default)]
    assert method.name == name
    assert method.run(problem, method.options()).details.get("by") == by


def test_ignoring_shared_labs_is_reported(labs):
    labs["run"] = ["1", "2"] * 9
    by_rows, by_runs, by_labs = metroconf.run(labs, ["jackknife", "cluster:by=run", "cluster"], model="y ~ x")
    assert [notice.message[:15] for notice in by_rows.warnings] == ["Rows of one lab"]
    assert [notice.message[:15] for notice in by_runs.warnings] == ["Runs of one lab"]
    assert (by_runs.details["clusters"], by_labs.details["clusters"], by_labs.warnings) == (11, 6, [])


def test_any_column_can_name_the_clusters(labs):
    (by_lab,) = metroconf.run(labs, "cluster", model="y ~ x")
    (by_column,) = metroconf.run(labs.rename(columns={"lab": "oven"}), "cluster:by=oven", model="y ~ x")
    assert by_column.region == by_lab.region


def test_equal_weights_ignore_the_uncertainties(labs, row_method):
    (ignored,) = metroconf.run(labs, f"{row_method}:weights=equal", model="y ~ x")
    (absent,) = metroconf.run(labs.drop(columns="u"), row_method, model="y ~ x")
    assert ignored.region == absent.region


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in METHODS),
        ("jackknife", {"retain": 16}),
        ("jackknife", {"retain": 9, "resamples": 300}),
        ("wild-bootstrap", {"by": "row"}),
    ],
)
def test_batch_form_equals_single_form(labs, name, options):
    method = METHODS[name]
    options = method.options(**options)
    responses = np.asfortranarray(np.random.default_rng(1).normal(size=(3, len(labs))))
    responses[2] = 2 * labs.x
    batch = method.batch(problem_of(labs, "y ~ x"), options)(responses, np.random.default_rng(2))
    single = method.run(problem_of(labs.assign(y=responses[1]), "y ~ x"), options)
    assert_allclose(batch.center[1], single.region.center, rtol=1e-9)
    assert_allclose(batch.shape[1], single.region.shape, rtol=1e-9)
    assert np.isnan(batch.shape[2]).all()


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(-30, 30), st.integers(1, 2))
def test_unit_offset_order_and_labels_change_nothing(seed, exponent, r):
    rng = np.random.default_rng(seed)
    X = np.vander(rng.permutation(6) + rng.uniform(0, 0.5, 6), r, increasing=True)
    # Multiples of 2^-20, so that adding the offset rounds nothing.
    y, u = rng.integers(-(2**22), 2**22, 6) / 2**20, 10 ** rng.uniform(-1, 1, 6)
    labels, order, unit = np.array([0, 0, 1, 2, 3, 4]), rng.permutation(6), 10.0**exponent
    for function in (
        lambda X, y, labels, u: arrays.sandwich(X, y, u=u),
        lambda X, y, labels, u: arrays.jackknife(X, y, u=u, retain=3),
        lambda X, y, labels, u: arrays.weighted_bootstrap(X, y, u=u),
        partial(arrays.wild_bootstrap, level=0.8),
        arrays.cluster,
    ):
        first = function(X, y, labels, u=u)
        moved = function(X[order], y[order] + 2**30, 9 - labels[order], u=u[order])
        scaled = function(X, y * unit, labels, u=u * unit)
        assert_allclose([moved.covariance, scaled.covariance / unit**2], [first.covariance] * 2, rtol=1e-7)
        assert_allclose([moved.critical, scaled.critical], first.critical, rtol=1e-7)


def test_leading_axes_hold_many_responses():
    rng = np.random.default_rng(3)
    # Enough rows that refits are made again for each slice of draws.
    X, y = np.vander(rng.normal(size=400), 2), rng.normal(size=(2, 3, 400))
    many, one = (arrays.weighted_bootstrap(X, values, resamples=400) for values in (y, y[1, 2]))
    assert many.critical.shape == (2, 3)
    assert_allclose(many.covariance[1, 2], one.covariance)
    assert_allclose(many.upper[1, 2], one.upper)


def test_memory_stays_linear_in_the_rows():
    rng = np.random.default_rng(4)
    p = 20_000
    X, y = np.vander(rng.normal(size=p), 2), rng.normal(size=p)
    tracemalloc.start()
    try:
        fits = [
            arrays.sandwich(X, y),
            arrays.jackknife(X, y, retain=p // 2, resamples=50),
            arrays.weighted_bootstrap(X, y, resamples=50),
            arrays.cluster(X, y, np.arange(p) % 4),
            arrays.cluster(X, y, np.arange(p) // 2),
            arrays.wild_bootstrap(X, y, resamples=99),
        ]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert all(np.isfinite(fit.critical) for fit in fits)
    # One matrix of the size of a large cluster would take 200 MB.
    assert peak < 40e6


@pytest.mark.parametrize(
    ("function", "changes", "message"),
    [
        (arrays.sandwich, {"X": np.ones(4)}, "more rows than columns"),
        (arrays.sandwich, {"X": np.ones((4, 2))}, "rank-deficient"),
        (arrays.sandwich, {"y": [1, 2, 3]}, "4 values"),
        (arrays.sandwich, {"y": [1, 2, 3, np.nan]}, "finite"),
        (arrays.sandwich, {"u": [1, 1, 1, -1]}, "positive"),
        (arrays.sandwich, {"level": 95}, "0.95"),
        (arrays.sandwich, {"kind": "HC4"}, "HC3"),
        (arrays.jackknife, {"retain": 4}, "from 1 to 3"),
        (arrays.weighted_bootstrap, {"resamples": 0}, "positive whole"),
        (arrays.cluster, {"labels": [1, 1, 1, 1]}, "two clusters"),
        (arrays.cluster, {"labels": [1, 1, 2, np.nan]}, "each row"),
        (arrays.wild_bootstrap, {"multipliers": "normal"}, "webb"),
    ],
)
def test_bad_arrays_are_refused(function, changes, message):
    with pytest.raises(ValueError, match=message):
        function(**{"X": np.ones((4, 1)), "y": [1, 2, 4, 8]} | changes)
