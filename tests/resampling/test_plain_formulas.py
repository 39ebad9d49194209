"""Against the definitions, worked slowly: every subset and resample is really fitted."""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import metroconf
from metroconf_resampling import arrays


def random_study(seed, p, r):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(p), rng.normal(size=(p, r - 1))])
    return X, rng.normal(size=p), 10 ** rng.uniform(-0.5, 0.5, p)


def lstsq(X, y):
    return np.linalg.lstsq(X, y, rcond=None)[0]


def exact_line(x, y, u, rows):
    """The determinant and the weighted fit of a line to some rows, in rational arithmetic."""
    terms = [(1 / Fraction(u[j]) ** 2, Fraction(x[j]), Fraction(y[j])) for j in rows]
    w, wx, wxx, wy, wxy = (
        sum(q * a**i * b**k for q, a, b in terms) for i, k in [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1)]
    )
    det = w * wxx - wx * wx
    return det, np.array([wxx * wy - wx * wxy, w * wxy - wx * wy]) / (det or 1)


def exact_moment(x, y, u, resamples):
    """The sum of det (b* - b)(b* - b)' over resamples; the sum of det; and the det of all rows."""
    whole, b = exact_line(x, y, u, range(len(x)))
    fits = [exact_line(x, y, u, rows) for rows in resamples]
    return sum(det * np.outer(c - b, c - b) for det, c in fits), sum(det for det, _ in fits), whole


def assert_same_covariance(found, expected, tolerance):
    expected = np.array(expected, dtype=float)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_allclose(found / scale, expected / scale, atol=tolerance, rtol=0)


def test_delete_one_jackknife_by_refitting_is_horn_horn_duncan_and_hc2(labs):
    X, y = np.vander(labs.x, 3, increasing=True) / labs.u.to_numpy()[:, None], (labs.y / labs.u).to_numpy()
    W = np.linalg.pinv(X)
    gap = 1 - np.diag(X @ W)
    steps = np.array([lstsq(np.delete(X, j, axis=0), np.delete(y, j)) - W @ y for j in range(len(y))])
    refitted = (steps.T * gap) @ steps
    assert_allclose((W * (y - X @ W @ y) ** 2 / gap) @ W.T, refitted, rtol=1e-9)  # Rukhin's (6.1)

    methods = ["jackknife", "horn-horn-duncan", "sandwich:kind=HC2", "hinkley"]
    *same, hinkley = metroconf.run(labs, methods, model="y ~ x + x^2")
    for record in same:
        assert_allclose(record.covariance, refitted, rtol=1e-9)
    assert_allclose(hinkley.covariance, (steps.T * gap**2) @ steps / (1 - 3 / len(y)), rtol=1e-9)


UNEVEN = [
    [0.5, 1, 2, 1, 3, 1],
    [1e-9, 1, 1, 2, 1, 1],
    [1, 1e-9, 1, 2, 2e-9, 1],
    [1e-9, 1, 3e-9, 2, 2e-9, 1],
    [1e-9, 1e-6, 1e-3, 1, 1, 1],
]


@pytest.mark.parametrize("u", UNEVEN)
@pytest.mark.parametrize("x", [[3, 1, 4, 0, 9, 6], [1, 1, 2, 2, 5, 1]])
@pytest.mark.parametrize("retain", [2, 3, 5])
def test_jackknife_matches_rational_arithmetic(u, x, retain):
    y = [1.5, 0.25, 3, 1, 7, 2]
    moment, _, whole = exact_moment(x, y, u, combinations(range(6), retain))
    found = arrays.jackknife(np.vander(x, 2, increasing=True), y, u=u, retain=retain)
    # Weights 1e18 apart leave the light rows seven digits.
    assert_same_covariance(found.covariance, moment / whole / math.comb(4, retain - 1), 1e-6)


def test_a_covariance_that_is_singular_in_double_precision_is_withheld():
    # Two dominant rows disagree at one x, and a third pins the line at another.
    x, y, u = [1, 1, 1, 2, 2, 5], [1.5, 0.25, 3, 1, 7, 2], UNEVEN[3]
    (a, b), (_, c) = exact_moment(x, y, u, combinations(range(6), 5))[0]
    assert 1 - b * b / (a * c) < 1e-14  # the thinnest region that a record can hold
    assert arrays.jackknife(np.vander(x, 2, increasing=True), y, u=u).critical == np.inf


@pytest.mark.parametrize("u", [[0.5, 1, 2, 1], [1, 1e-9, 1, 1], [1e-9, 1, 2e-9, 1]])
def test_enumerated_bootstrap_matches_rational_arithmetic(u):
    x, y = [3, 1, 4, 4], [1.5, 0.25, 3, 1]
    moment, total, _ = exact_moment(x, y, u, product(range(4), repeat=4))
    found = arrays.weighted_bootstrap(np.vander(x, 2, increasing=True), y, u=u)
    assert_same_covariance(found.covariance, moment / total, 1e-6)


@pytest.mark.parametrize("u", UNEVEN)
def test_clusters_of_one_row_are_the_delete_one_jackknife(u):
    x, y = [3, 1, 4, 0, 9, 6], [1.5, 0.25, 3, 1, 7, 2]
    moment, _, whole = exact_moment(x, y, u, combinations(range(6), 5))
    found = arrays.cluster(np.vander(x, 2, increasing=True), y, range(6), u=u)
    assert_same_covariance(found.covariance, moment / whole, 1e-6)
    assert ((found.dof >= 1 - 1e-6) & (found.dof <= 4)).all()


def test_retaining_r_rows_gives_the_classical_covariance():
    X, y, _ = random_study(1, 9, 3)
    variance = ((y - X @ lstsq(X, y)) ** 2).sum() / 6
    assert_allclose(arrays.jackknife(X, y, retain=3).covariance, variance * np.linalg.inv(X.T @ X), rtol=1e-9)


@pytest.mark.parametrize(
    ("function", "p", "options", "everything"),
    [(arrays.jackknife, 14, {"retain": 9}, 2002), (arrays.weighted_bootstrap, 7, {}, 1716)],
)
def test_sampled_resamples_average_to_the_listed_ones(function, p, options, everything):
    X, y, _ = random_study(2, p, 2)
    listed = function(X, y, resamples=everything, **options).covariance
    sampled = np.array([function(X, y, resamples=1000, rng=seed, **options).covariance for seed in range(16)])
    assert (np.abs(sampled.mean(axis=0) - listed) < 4 * stats.sem(sampled)).all()


def cr2_operators(X, labels):
    """For each cluster, the map from y to its adjusted residuals, with full p x p matrices."""
    residual_maker = np.eye(len(X)) - X @ np.linalg.pinv(X)
    for label in np.unique(labels):
        rows = labels == label
        values, vectors = np.linalg.eigh(residual_maker[np.ix_(rows, rows)])
        yield np.eye(len(X))[:, rows] @ (vectors / np.sqrt(values)) @ vectors.T @ residual_maker[rows]


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(5, 8), st.sampled_from([1, 300]))
def test_cr2_matches_full_matrices(seed, r, clusters, dominance):
    X, y, u = random_study(seed, 20, r)
    u[0] /= dominance
    labels = np.random.default_rng(seed).permutation(20) % clusters
    found = arrays.cluster(X, y, labels, u=u)
    X, y = X / u[:, None], y / u
    maps = np.array([np.linalg.pinv(X) @ operator for operator in cr2_operators(X, labels)])
    assert_same_covariance(found.covariance, (maps @ y).T @ (maps @ y), 1e-7)
    P = np.einsum("gij,hij->igh", maps, maps)
    assert_allclose(found.dof, np.einsum("igg->i", P) ** 2 / (P**2).sum(axis=(1, 2)), rtol=1e-7)


@pytest.mark.parametrize(
    ("multipliers", "points", "clusters", "rows_each"),
    [
        ("rademacher", [-1, 1], 8, 1),
        ("rademacher", [-1, 1], 7, 3),
        ("webb", [sign * math.sqrt(k / 2) for sign in (-1, 1) for k in (1, 2, 3)], 4, 3),
    ],
)
def test_wild_bootstrap_matches_refitting_every_resample(multipliers, points, clusters, rows_each):
    X, y, u = random_study(3, clusters * rows_each, 2)
    labels = np.arange(len(y)) % clusters
    found = arrays.wild_bootstrap(X, y, labels, u=u, multipliers=multipliers, level=0.9)
    X, y = X / u[:, None], y / u
    operators, W = np.array(list(cr2_operators(X, labels))), np.linalg.pinv(X)
    statistics = []
    for v in product(points, repeat=clusters):
        if v[0] > 0:
            resample = X @ W @ y + np.array(v) @ (operators @ y)
            scores, step = (operators @ resample) @ W.T, W @ (resample - y)
            statistics.append(step @ np.linalg.solve(scores.T @ scores, step))
    assert_allclose(found.critical, sorted(statistics)[math.ceil(0.9 * (len(statistics) + 1)) - 1], rtol=1e-8)


def test_balanced_labs_give_students_interval_and_hotellings_region():
    fits = np.random.default_rng(4).normal(size=(6, 2))
    X = np.vander([0.0, 1, 3], 2, increasing=True)
    found = arrays.cluster(np.tile(X, (6, 1)), (fits @ X.T).ravel(), np.repeat(range(6), 3))
    assert_allclose([found.lower, found.upper], stats.t.interval(0.95, 5, fits.mean(axis=0), stats.sem(fits)))
    assert_allclose(found.critical, 2 * 5 / 4 * stats.f.ppf(0.95, 2, 4))


def test_wild_bootstrap_of_many_rows_approaches_chi_square():
    X, y, _ = random_study(5, 1000, 2)
    # The coverage of the 95 % point of 1999 resamples has a standard error of 0.005.
    assert stats.chi2.cdf(arrays.wild_bootstrap(X, y).critical, 2) == pytest.approx(0.95, abs=0.015)
