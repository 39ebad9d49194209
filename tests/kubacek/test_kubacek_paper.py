"""Kubáček's Table 2.1, Example 2.1 and Remark 2.2, and the theorems written out plainly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import stats

from metroconf_kubacek.arrays import axis_ratio, from_replicates, from_summary

# Table 2.1: m, r and the ratio of axes, for n - k = 3 at the level 0.95.
TABLE = [
    (10, 2, 1.605),
    (10, 1, 1.529),
    (14, 2, 1.335),
    (14, 1, 1.296),
    (24, 2, 1.158),
    (24, 1, 1.142),
    (50, 2, 1.068),
    (50, 1, 1.061),
]
EXAMPLE = ([8.3, 7.5], [[1, 0.5], [0.5, 2]], 11, [1, 1])
PAPER = {"critical": "asymptotic", "resamples": 19}


def sample(seed, n=5, k=2, m=12):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, k - 1))])
    return rng.normal(size=(m, n)) * rng.uniform(1, 2, n) + rng.normal(size=(m, 1)), X


@pytest.mark.parametrize(("m", "r", "printed"), TABLE)
def test_table_2_1(m, r, printed):
    """Exact quantiles give 1.334, 1.141, 1.067 and 1.060 for four entries, and the others as printed.

    All are within a unit of the last digit once the quantiles are read as from a printed table: to two
    decimals, with F at 46 degrees of freedom interpolated between 40 and 60.
    """
    F, chi2, listed = stats.f.ppf(0.95, r, m - 4), stats.chi2.ppf(0.95, r), [6, 10, 20, 40, 60]
    tabled_F = np.interp(m - 4, listed, stats.f.ppf(0.95, r, listed).round(2))
    from_tables = axis_ratio(m, r, 3, critical="printed") * np.sqrt(tabled_F / F * chi2 / chi2.round(2))
    assert from_tables == pytest.approx(printed, abs=0.001)


@pytest.mark.parametrize(("critical", "r"), [("printed", 1), ("printed", 2), ("exact", 2)])
def test_remark_2_1_is_the_ratio_of_the_limits_in_use(critical, r):
    Y, X = sample(1, m=10)
    lemma, theorem = (from_replicates(Y, X, G=np.eye(2)[:r], critical=c) for c in (critical, "asymptotic"))
    assert np.sqrt(lemma.limit / theorem.limit) == pytest.approx(axis_ratio(10, r, 3, critical=critical))


@pytest.mark.parametrize(
    ("structure", "estimate", "v", "root_T", "printed_root_T"),
    [("unstructured", 8.10, [0.2, -0.6], 1.0747, 1.08), ("diagonal", 8.03, [0.27, -0.53], 0.8906, 0.90)],
)
def test_example_2_1(structure, estimate, v, root_T, printed_root_T):
    found = from_summary(*EXAMPLE, structure=structure, **PAPER)
    assert found.estimate[0] == pytest.approx(estimate, abs=0.005)
    assert_allclose(found.residuals, v, atol=0.005)
    assert np.sqrt(found.T[0, 0]) == pytest.approx(root_T, abs=0.00005)
    # The paper's two roots are the true ones rounded up, not to the nearest.
    assert np.ceil(100 * np.sqrt(found.T[0, 0])) == round(100 * printed_root_T)


@given(st.integers(0, 10**6), st.integers(3, 12))
def test_remark_2_2_unit_matrices_give_the_diagonal_theorem(seed, n):
    Y, X = sample(seed, n=n, m=6)
    diagonal = from_replicates(Y, X, structure="diagonal", **PAPER)
    components = from_replicates(Y, X, components=[np.diag(e) for e in np.eye(n)], **PAPER)
    assert_allclose(components.T, diagonal.T, rtol=1e-8)
    assert_allclose(components.estimate, diagonal.estimate, rtol=1e-8)
    assert_allclose(components.variance_components, Y.var(axis=0, ddof=1), rtol=1e-8)


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_lemma_1_1_written_out(seed, r):
    (Y, X), m = sample(seed, k=3), 12
    G = np.random.default_rng(seed).normal(size=(r, 3))
    P = inv(np.cov(Y.T))
    C = inv(X.T @ P @ X)
    b = C @ X.T @ P @ Y.mean(axis=0)
    v, f = Y.mean(axis=0) - X @ b, m - r - 2
    limit = (m - 1) * r * stats.f.ppf(0.9, r, f) / f
    found = from_replicates(Y, X, G=G, level=0.9)
    assert_allclose(found.estimate, G @ b, rtol=1e-8)
    assert_allclose(found.region.shape, G @ C @ G.T * (1 + m / (m - 1) * v @ P @ v) * limit / m, rtol=1e-8)


@given(st.integers(0, 10**6), st.sampled_from([5, 12]))
def test_theorem_2_3_written_out(seed, n):
    Y, X = sample(seed, n=n, m=30)
    V = [3 * np.eye(n), np.ones((n, n)) / 7, np.eye(n, k=1) + np.eye(n, k=-1)]

    def weights(theta):
        P = inv(np.tensordot(theta, V, 1))
        return P, np.array([[np.trace(P @ A @ P @ B) for A in V] for B in V])

    theta = start = [1, 2, 0.5]
    for _ in range(2):
        P, K = weights(theta)
        theta = inv(K) @ [np.trace(P @ A @ P @ np.cov(Y.T)) for A in V]
    P, K = weights(theta)
    C = inv(X.T @ P @ X)
    b = C @ X.T @ P @ Y.mean(axis=0)
    J = C @ X.T @ P @ np.column_stack([A @ P @ (Y.mean(axis=0) - X @ b) for A in V])
    found = from_replicates(Y, X, components=V, start=start, **PAPER)
    assert_allclose(found.variance_components, theta, rtol=1e-8)
    assert_allclose(found.estimate, b, rtol=1e-8)
    assert_allclose(found.T, C + 2 * J @ inv(K) @ J.T, rtol=1e-8)


def test_unbalanced_diagonal_form_is_the_delta_method():
    Y, X = sample(3)
    Y[4:, 0] = Y[7:, 2] = np.nan
    counts, mean, variances = np.isfinite(Y).sum(axis=0), np.nanmean(Y, axis=0), np.nanvar(Y, axis=0, ddof=1)

    def fit(log_variances):
        W = np.diag(counts / np.exp(log_variances))
        return inv(X.T @ W @ X) @ X.T @ W @ mean

    logs = np.log(variances)
    slopes = np.column_stack([(fit(logs + 1e-5 * e) - fit(logs - 1e-5 * e)) / 2e-5 for e in np.eye(5)])
    covariance = inv(X.T * (counts / variances) @ X) + slopes * (2 / counts) @ slopes.T
    found = from_replicates(Y, X, structure="diagonal", **PAPER)
    assert_allclose(found.estimate, fit(logs))
    assert_allclose(found.covariance, covariance, rtol=1e-7)


def test_one_element_gives_students_interval():
    y = sample(4)[0][:, 0]
    lower, upper = from_replicates(y[:, None]).region.band([1])
    assert_allclose([lower[0], upper[0]], stats.ttest_1samp(y, 0).confidence_interval())


def test_lack_of_fit_of_two_elements_is_the_paired_t_test():
    Y = sample(5, n=2)[0]
    assert from_replicates(Y, [1, 1]).lack_of_fit_p == pytest.approx(stats.ttest_rel(*Y.T).pvalue)
