"""The exact distribution of T against eigenvalues, closed forms, many-digit arithmetic and simulation."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import fdtrc, fdtri

from metroconf_rukhin import arrays
from rukhin import oracle


@given(
    st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 25), st.sampled_from(["Q", "diagonal", "full"])
)
def test_coverage_is_imhofs(seed, r, dof, kind):
    rng = np.random.default_rng(seed)
    p = r + dof
    X, weights = rng.normal(size=(p, r)), 10 ** rng.uniform(0, 3, p)
    variances = 10 ** rng.uniform(-4, 0, p) * ((rng.random(p) < 0.8) | (np.arange(p) < 2))
    half = rng.normal(size=(p, p))
    S = {"Q": None, "diagonal": np.diag(weights * rng.uniform(0.2, 2, p)), "full": 10 * half @ half.T}[kind]
    t2 = r / dof * 10 ** rng.uniform(-0.5, 1.5)
    found = arrays.coverage(X, t2, variances, weights=weights, residual_form="weights" if S is None else S)
    assert 1 - found == pytest.approx(oracle.miss(X, weights, t2, variances, S), abs=1e-8)


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95, 0.999, 0.999999])
@pytest.mark.parametrize(("p", "r"), [(2, 1), (5, 4), (6, 1), (12, 3), (60, 30), (20_000, 2)])
def test_right_weights_give_the_f_distribution(p, r, level):
    rng = np.random.default_rng(p)
    X, weights = rng.normal(size=(p, r)), 10 ** rng.uniform(0, 2, p)
    quantile = fdtri(r, p - r, level)
    found = arrays.coverage(X, r * quantile / (p - r), 1 / weights, weights=weights)
    # Two parameters have a closed form, and SciPy 1.14's fdtrc is itself off by 1e-12 at 20,000 rows.
    tail = np.exp(-(p - 2) / 2 * np.log1p(2 * quantile / (p - 2))) if r == 2 else fdtrc(r, p - r, quantile)
    assert 1 - found == pytest.approx(tail, abs=1e-12)


def two_eigenvalue_miss(weights, t2, variances):
    """A common mean where lab 1 faces identical others: three distinct eigenvalues, found with 80 digits."""
    with localcontext(prec=80):
        n, t = len(weights) - 1, Decimal(t2)
        q, d = [Decimal(w) for w in weights[:2]], [Decimal(v) for v in (weights * variances)[:2]]
        h = q[0] / (q[0] + n * q[1])
        first, second = d[0] * ((1 + t) * h - t), d[1] * ((1 + t) * (1 - h) - t)
        root = ((first - second) ** 2 + 4 * d[0] * d[1] * (1 + t) ** 2 * h * (1 - h)).sqrt()
        values = [(first + second + root) / 2, (first + second - root) / 2, *[-t * d[1]] * (n - 1)]
        return oracle.imhof(np.array(values, dtype=float))[0]


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999999])
@pytest.mark.parametrize("u", [[1e-9, 1, 1], [1e-9, 1], [1e-4, 1, 1, 1, 1], [1, 3]])
def test_extreme_weights_agree_with_eighty_digits(u, level):
    X, weights = np.ones((len(u), 1)), np.array(u) ** -2.0
    t2 = arrays.worst_case(X, weights=weights, level=level).t2
    ratios = np.array([1e-3, 0.1, 0.37, 0.65, 0.73, 0.98, 1, 3, 100]) * weights[1] / weights[0]
    misses = []
    for ratio in ratios:
        variances = np.where(np.arange(len(u)) == 0, 1, ratio) / weights
        misses.append(two_eigenvalue_miss(weights, t2, variances))
        assert 1 - arrays.coverage(X, t2, variances, weights=weights) == pytest.approx(misses[-1], abs=1e-12)
    assert 0.8 * (1 - level) < max(misses) < (1 - level) * (1 + 1e-6)


def test_a_far_point_keeps_its_digits():
    """At a leverage of 1 - 1e-14 the line is that of a known far point: t2 scales with the distance squared."""
    found = [arrays.worst_case(oracle.polynomial([0, 1, 3, 4, far], 1)).t2 / far**2 for far in (1e6, 3e7)]
    assert found[0] == pytest.approx(found[1], rel=1e-5)


def test_the_jackknife_form_is_the_trace_of_actual_refits():
    rng = np.random.default_rng(0)
    y, weights = rng.normal(size=12), 2 / oracle.WU_X
    root = np.sqrt(weights)
    A, b = oracle.WU * root[:, None], y * root
    estimate = np.linalg.lstsq(A, b)[0]
    leverage = np.diag(A @ np.linalg.pinv(A))
    shifts = np.array([np.linalg.lstsq(np.delete(A, j, 0), np.delete(b, j))[0] - estimate for j in range(12)])
    scale = np.trace((shifts.T * (1 - leverage)) @ shifts @ A.T @ A) / 3
    found = arrays.confidence_region(oracle.WU, y, weights=weights, residual_form="jackknife")
    assert np.array(found.region.shape) == pytest.approx(found.t2 * scale * np.linalg.inv(A.T @ A), rel=1e-9)


def test_horn_horn_duncan_form_is_their_variance():
    y, w = np.array([34.3, 32.9, 34.53, 32.42, 31.9, 35.8]), oracle.PCB_U**-2 / (oracle.PCB_U**-2).sum()
    found = arrays.confidence_region(np.ones((6, 1)), y, weights=w, residual_form="horn-horn-duncan")
    assert found.region.shape[0][0] / found.t2 == pytest.approx((w**2 * (y - w @ y) ** 2 / (1 - w)).sum())


@pytest.mark.parametrize("form", ["weights", "matrix"])
def test_simulation_under_the_witness_covers_at_the_level(form):
    half = np.random.default_rng(3).normal(size=(12, 20))
    S, weights, draws = None if form == "weights" else half @ half.T, 2 / oracle.WU_X, 200_000
    found = arrays.worst_case(oracle.WU, weights=weights, residual_form="weights" if S is None else S)
    covered = oracle.simulated_coverage(oracle.WU, weights, found.t2, found.variances, draws, S)
    assert covered == pytest.approx(0.95, abs=4 * np.sqrt(0.05 * 0.95 / draws))
