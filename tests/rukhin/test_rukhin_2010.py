"""Rukhin (2010), section by section."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import fdtri, hyp2f1

from metroconf_rukhin import arrays
from rukhin import oracle
from rukhin.oracle import WU, WU_X


def critical_value(X, critical, **options):
    y = np.random.default_rng(0).normal(size=len(X))
    return arrays.confidence_region(X, y, critical=critical, **options).t2


@pytest.mark.parametrize("power", [-40, -1, -0.7, -0.01, 0.01, 0.5, 1, 4.5, 186.5])
@pytest.mark.parametrize("x", [0.9, 0.3])
def test_dirichlet_average_of_two_is_gauss_hypergeometric(power, x):
    assert arrays.dirichlet_average(power, [1, x]) == pytest.approx(hyp2f1(-power, 0.5, 1, 1 - x), rel=1e-11)


@given(st.lists(st.floats(0, 1e3).map(lambda x: round(x, 3)), min_size=1, max_size=60).filter(any))
def test_dirichlet_average_has_the_moments_of_3_1(values):
    v, n = np.array(values), len(values)
    third = (v.sum() ** 3 + 6 * v.sum() * (v**2).sum() + 8 * (v**3).sum()) / (n * (n + 2) * (n + 4))
    assert arrays.dirichlet_average(1, v) == pytest.approx(v.mean(), rel=1e-10)
    assert arrays.dirichlet_average(3, v) == pytest.approx(third, rel=1e-10)


@pytest.mark.parametrize("power", [-3.5, -1.2, 0.5, 2.5])
def test_dirichlet_average_is_the_mean_over_the_sphere(power):
    values = np.array([0.5, 1, 2, 2, 7])
    z = np.random.default_rng(0).normal(size=(100_000, 5)) ** 2
    sample = (z @ values / z.sum(axis=1)) ** power
    error = sample.std() / math.sqrt(len(sample))
    assert arrays.dirichlet_average(power, values) == pytest.approx(sample.mean(), abs=4 * error)


def test_section_4_recurrence_holds_with_its_index_lowered():
    H = [arrays.dirichlet_average(m, [0.3, 2]) for m in (3.5, 4.5, 5.5)]
    m = 4.5
    assert H[2] / H[1] == pytest.approx((2 * m + 1) * 2.3 / (2 * m + 2) - m * 0.6 / (m + 1) / (H[1] / H[0]))


def test_theorem_2_1_gives_the_far_tail():
    rng = np.random.default_rng(1)
    X, variances, t2 = oracle.polynomial([0, 1, 2, 4, 7], 1), rng.uniform(0.3, 3, 5), 1e5
    S, W, information = np.diag(rng.uniform(0.5, 2, 5)), np.linalg.pinv(X), X.T / variances @ X
    mu = np.linalg.eigvals(X.T @ X @ np.linalg.inv(information)).real
    determinants = np.linalg.det(information @ W @ np.linalg.inv(S) @ W.T) * np.linalg.det(variances * S)
    limit = arrays.dirichlet_average(1.5, mu) / math.sqrt(determinants)
    assert (1 - arrays.coverage(X, t2, variances, residual_form=S)) * t2**1.5 == pytest.approx(
        limit, rel=1e-3
    )


def test_section_2_closed_form_for_one_parameter():
    x, q, s = np.array([1, 2, -1.5, 4, 0.5]), np.array([1, 3, 2, 0.5, 9]), np.array([2, 1, 1, 4, 3.0])
    W = q * x / (q @ x**2)
    printed = (
        fdtri(1, 4, 0.95) * (q @ x**2) / (4 * 5**1.25 * (W**2 @ (1 / s) * s.prod() * (x**2).prod()) ** 0.25)
    )
    assert critical_value(x[:, None], "asymptotic", weights=q, residual_form=s) == pytest.approx(printed)


def test_section_6_is_reproduced_only_in_ratio():
    """The paper prints 6.71 and 16.72; the supremum in (2.4) is 3.14 times as large in both cases."""
    weighted, equal = (critical_value(WU, "asymptotic", weights=q) for q in (2 / WU_X, np.ones(12)))
    assert (weighted, equal) == pytest.approx((21.06, 52.48), abs=0.005)
    assert 16.715 / 6.715 < equal / weighted < 16.725 / 6.705


def log_g(log_d, A):
    """(2.4) as printed, for r = 2, before the supremum."""
    p = len(A)
    values = np.linalg.eigvalsh(A.T * np.exp(-log_d) @ A)
    H = values[0] ** (1 - p / 2) * hyp2f1(1 - p / 2, 0.5, 1, 1 - values[0] / values[1])
    return (2 * np.log(H) - np.log(values).sum() - log_d.sum()) / (p - 2)


@pytest.mark.parametrize(
    ("x", "groups"),
    [
        ([0, 1, 2], range(3)),
        ([0, 1, 3, 7], range(4)),
        ([0, 1, 2, 0, 1, 2, 0, 5], [0, 0, 0, 1, 1, 1, 2, 2]),
        ([0, 1, 2, 0, 1, 2, 9], [0, 0, 0, 1, 1, 1, 2]),
        ([0, 0.1, 1, 1.1, 2, 2.1, 3, 3.1], [0, 0, 1, 1, 2, 2, 3, 3]),
    ],
)
def test_g_is_the_supremum_of_2_4_by_a_general_optimiser(x, groups):
    X, codes = oracle.polynomial(x, 1), np.array(groups)
    A, size = np.linalg.qr(X).Q, codes.max() + 1
    ends = [
        -minimize(lambda v: -log_g(v[codes], A), start, bounds=[(-10, 10)] * size).fun
        for start in [np.zeros(size), *(-7 * np.eye(size))]
    ]
    assert arrays.adjustment_factor(X, groups=groups) == pytest.approx(math.exp(max(ends)), rel=1e-4)


@pytest.mark.parametrize(("seed", "r"), [(16, 3), (19, 3)])
def test_g_for_groups_is_the_supremum_where_one_variance_nearly_vanishes(seed, r):
    rng = np.random.default_rng(seed)
    X, groups = rng.normal(size=(12, r)), np.sort(rng.integers(5, size=12))
    A = np.linalg.qr(X).Q

    def minus_log_g(log_d):
        values = np.linalg.svd(A * np.exp(-log_d[groups] / 2)[:, None], compute_uv=False) ** 2
        H = arrays.dirichlet_average(6 - r / 2, values[-1] / values) / values[-1] ** (6 - r / 2)
        return (np.log(values).sum() + log_d[groups].sum() - 2 * np.log(H)) / (12 - r)

    least = min(minimize(minus_log_g, start, bounds=[(-12, 12)] * 5).fun for start in -10 * np.eye(5))
    assert arrays.adjustment_factor(X, groups=groups) == pytest.approx(math.exp(-least), rel=1e-4)


def test_g_is_infinite_for_dependent_rows_unless_they_are_tied_to_others():
    line = oracle.polynomial([1, 2, 3, 1, 2, 3], 1)
    plane = np.array([[1, 0, 0], [1, 1, 1], [1, 2, 2], [1, 0, 3], [1, 5, 1.0]])
    assert arrays.adjustment_factor(line) == arrays.adjustment_factor(plane) == math.inf
    assert arrays.adjustment_factor([[0.0], [1], [2]]) == math.inf
    assert arrays.adjustment_factor(line, groups="abcabc") == math.inf
    assert arrays.adjustment_factor(line, groups="aaabbb") == pytest.approx(1)


def test_the_worst_case_tends_to_the_papers_value():
    X, weights = oracle.polynomial([0, 1, 3, 7], 1), [1, 2, 1, 4]
    exact, limit = (
        critical_value(X, c, weights=weights, level=0.999999) for c in ("worst-case", "asymptotic")
    )
    assert exact == pytest.approx(limit, rel=1e-3)


def test_expected_volume_5_1_is_the_mean_volume():
    rng = np.random.default_rng(2)
    half, s = rng.normal(size=(12, 12)), rng.uniform(0.5, 2, 12)
    errors = rng.normal(size=(100_000, 12)) @ half.T
    form = np.einsum("ij,ij->i", errors @ oracle.forms(WU, np.ones(12), np.diag(s))[1], errors)
    volumes = 4 / 3 * math.pi * (2 * form) ** 1.5 / math.sqrt(np.linalg.det(WU.T @ WU))
    found = arrays.expected_volume(WU, 2, covariance=half @ half.T, residual_form=s)
    assert found == pytest.approx(volumes.mean(), abs=4 * volumes.std() / math.sqrt(len(volumes)))


def test_theorem_5_1_reaches_5_2_and_no_other_form_does():
    rng = np.random.default_rng(4)
    q, covariance = 2 / WU_X, rng.uniform(0.2, 5, 12)
    A = np.linalg.qr(WU * np.sqrt(q)[:, None]).Q
    projection = np.eye(12) - A @ A.T
    values = np.linalg.eigvalsh(projection * (covariance * q) @ projection)[3:]
    least = (critical_value(WU, "asymptotic", weights=q) * 2 * math.pi) ** 1.5 * values.prod() ** (1 / 6)
    least *= math.gamma(6) / math.gamma(4.5) / math.gamma(2.5) / math.sqrt(np.linalg.det(WU.T * q @ WU))

    def volume(S):
        t2 = critical_value(WU, "classical", weights=q, residual_form=S) * arrays.adjustment_factor(
            WU, weights=q
        )
        return arrays.expected_volume(WU, t2, weights=q, covariance=covariance, residual_form=S)

    best = arrays.best_residual_form(WU, covariance, weights=q)
    assert volume(best) == pytest.approx(least, rel=1e-9)
    assert min(volume(S) for S in ("weights", "jackknife", best + 0.05 * np.eye(12))) > least


def test_the_best_form_for_right_weights_is_q_times_the_residual_maker():
    q = 2 / WU_X
    assert arrays.best_residual_form(WU, 1 / q, weights=q) == pytest.approx(oracle.forms(WU, q)[1], abs=1e-10)
