"""Against the paper's formulas, written out plainly, and against simulation."""

import numpy as np
import pytest
from scipy import integrate, special

from metroconf_albert import _quadratic
from metroconf_albert.arrays import Sequential, fixed_size_region, plan

SHAPES = ["axis", "volume", "trace", "sphere"]


def chi2(level, dof):
    return special.chdtri(dof, 1 - level)


def quadratic(seed=0, n=400):
    generator = np.random.default_rng(seed)
    X = np.vander(generator.uniform(-1, 2, n), 3, increasing=True)
    return X, X @ [1, 2, 3] + generator.standard_normal(n)


def test_updates_agree_with_the_recursions_of_theorem_4_1():
    X, y = quadratic(n=40)
    G, size = np.array([[0, 1, 0], [1, 1, 1.0]]), 0.01
    rule = Sequential(size=size, parameters=3, shape="trace", G=G, rule="printed")
    rule.extend(y[:3], X[:3])
    B = np.linalg.inv(X[:3].T @ X[:3])  # (4.11)
    estimate, E, trace, C = B @ X[:3].T @ y[:3], 0.0, np.trace(G @ B @ G.T), np.linalg.inv(G @ B @ G.T)
    for n, (h, z) in enumerate(zip(X[3:], y[3:], strict=True), 4):
        gain, scale, innovation = B @ h, 1 + h @ B @ h, z - h @ estimate
        g = G @ gain
        C = C + np.outer(C @ g, C @ g) / (scale - g @ C @ g)  # (4.10)
        trace -= g @ g / scale  # (4.9)
        E += innovation**2 / scale  # (4.8)
        estimate = estimate + gain * innovation / scale  # (4.7)
        B = B - np.outer(gain, gain) / scale  # (4.6)
        state = rule.add(z, h)
        assert state.estimate == pytest.approx(G @ estimate, rel=1e-8)
        assert state.statistic == pytest.approx(E / n, rel=1e-8)
        assert state.boundary == pytest.approx(size**2 / trace / chi2(0.95, 2), rel=1e-8)
        assert state.covariance == pytest.approx(E / (n - 3) * np.linalg.inv(C), rel=1e-8)


def two_term_tail(weights, limit):
    """In polar coordinates the radius can be integrated out."""

    def ray(angle):
        return np.exp(-limit / (2 * (weights[0] * np.cos(angle) ** 2 + weights[1] * np.sin(angle) ** 2)))

    return integrate.quad(ray, 0, np.pi / 2, epsabs=0, epsrel=1e-11)[0] * 2 / np.pi


@pytest.mark.parametrize("shape", SHAPES)
def test_the_stop_and_the_region_agree_with_refitting_at_every_n(shape):
    X, y = quadratic()
    G, size, a = np.array([[0, 1, 0], [1, 1, 1.0]]), 0.4, chi2(0.95, 2)
    for n in range(10, len(y)):
        estimate, (E,), *_ = np.linalg.lstsq(X[:n], y[:n])
        Sigma = G @ np.linalg.inv(X[:n].T @ X[:n]) @ G.T
        roots = np.linalg.eigvalsh(Sigma)
        if shape == "sphere":  # (5.5)
            stops, expected = two_term_tail(roots, size**2 * n / E) <= 0.05, size**2 * np.eye(2)
        else:  # (3.2) to (3.4), (2.7) and (2.8)
            lam = 1 / {"axis": roots.max(), "volume": np.sqrt(roots.prod()), "trace": roots.sum()}[shape]
            stops, expected = E / n <= size**2 * lam / a, size**2 * lam * Sigma
        if stops:
            break
    state = fixed_size_region(y, X, size=size, shape=shape, G=G, rule="printed", min_observations=10)
    assert state.stopped and state.n == n > 20
    assert state.region.center == pytest.approx(G @ estimate)
    assert np.array(state.region.shape) == pytest.approx(expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_region_has_the_size_of_theorem_3_1(shape):
    X, y = quadratic()
    axes = np.sqrt(np.linalg.eigvalsh(fixed_size_region(y, X, size=0.7, shape=shape).region.shape))
    sizes = {
        "axis": axes.max(),
        "volume": np.cbrt(axes.prod()),
        "trace": np.linalg.norm(axes),
        "sphere": axes,
    }
    assert sizes[shape] == pytest.approx(0.7)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999999])
def test_the_percentile_of_5_2_agrees_with_quadrature_and_chi_square(level):
    for weights in ([1, 0.9], [3, 0.2], [1e-9, 1e-14]):
        limit = _quadratic.quantile(np.array([weights], dtype=float), level)[0]
        assert two_term_tail(weights, limit) == pytest.approx(1 - level, rel=1e-6)
    half = np.array([[2.0] * 10 + [1e-30] * 10])
    assert _quadratic.quantile(half, level) == pytest.approx(2 * chi2(level, 10), rel=1e-6)


def test_the_test_of_section_6_rejects_just_outside_the_region():
    X, y = quadratic()
    region = fixed_size_region(y, X, size=0.7).region
    edge = np.linalg.cholesky(region.shape) @ [0.6, 0, -0.8]
    assert not fixed_size_region(y, X, size=0.7, null=region.center + 0.999 * edge).null_rejected
    assert fixed_size_region(y, X, size=0.7, null=region.center + 1.001 * edge).null_rejected


def test_the_distribution_of_n_agrees_with_recursion_7_3_on_a_fine_grid():
    X, rho = np.array([[1, 0], [1, 1], [1, 3.0]]), 2.0
    found = plan(X, size=rho**0.5, sigma=1, shape="trace", rule="printed")
    n = np.arange(3, 15)
    rows = np.tile(X, (5, 1))
    lam = np.array([1 / np.trace(np.linalg.inv(rows[:i].T @ rows[:i])) for i in n])
    beta = np.diff(n * lam / chi2(0.95, 2), prepend=0)  # (7.4)
    t = -(np.linspace(10, 0, 2001) ** 2)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    F = special.chdtrc(1, rho * beta[0] - t)
    Q = [F[-1]]
    for step in beta[1:]:
        top = np.sqrt(rho * step - t)[:, None]
        u = top * (nodes + 1) / 2
        integrand = (F[-1] - np.interp(u**2 - top**2, t, F)) * np.exp(-(u**2) / 2)
        F = F[-1] - np.sqrt(2 / np.pi) * (integrand * top / 2) @ weights
        Q.append(F[-1])
    # Linear interpolation on the grid errs by about 1e-6 at each step.
    assert 1 - np.cumsum(found.probability)[: len(n)] == pytest.approx(Q, abs=2e-5)
    covers = special.chdtr(2, rho * lam)
    assert found.coverage_lower[len(n) - 2] == pytest.approx(covers[0] + np.diff(covers) @ Q[:-1], abs=2e-5)


def test_the_bounds_7_6_close_in_on_the_coverage():
    found = plan(size=0.4, sigma=1, rule="printed")
    assert (np.diff(found.coverage_lower) >= 0).all()
    assert (found.coverage_lower <= found.coverage + 1e-12).all()
    assert (found.coverage_upper >= found.coverage - 1e-12).all()
    assert found.coverage_upper[-1] - found.coverage_lower[-1] < 1e-9
    going_on = 1 - np.cumsum(found.probability)
    assert found.coverage_upper[40] - found.coverage_lower[40] == pytest.approx(going_on[41:].sum(), abs=1e-9)


def test_theorem_7_1_matches_the_separate_simulation(expected):
    for row in expected["albert_printed_rule_for_a_mean"]["rows"]:
        found = plan(size=row["rho"] ** 0.5, sigma=1, rule="printed")
        assert found.coverage == pytest.approx(row["coverage"], abs=0.001)
        assert found.mean_n == pytest.approx(row["mean_N"], rel=0.003)


@pytest.mark.parametrize("rule", ["printed", "calibrated"])
def test_theorem_7_1_matches_a_plain_simulation_of_a_mean(rule):
    draws, size, n = 20_000, 0.5, np.arange(2, 61)
    errors = np.random.default_rng(1).standard_normal((draws, 60))
    mean = errors.cumsum(axis=1)[:, 1:] / n
    E = (errors**2).cumsum(axis=1)[:, 1:] - n * mean**2
    calibrated = np.where(n >= 6, special.fdtri(1, n - 1, 0.95) * n / (n - 1) * (1 + 3 / n), np.inf)
    stop = (E / n <= size**2 * n / (chi2(0.95, 1) if rule == "printed" else calibrated)).argmax(axis=1)
    covered = np.abs(mean[np.arange(draws), stop]) <= size
    found = plan(size=size, sigma=1, rule=rule)
    assert found.coverage == pytest.approx(covered.mean(), abs=4 * covered.std() / draws**0.5)
    assert found.mean_n == pytest.approx(n[stop].mean(), abs=4 * n[stop].std() / draws**0.5)
    assert [fixed_size_region(row, size=size, rule=rule).n for row in errors[:30]] == list(n[stop[:30]])


@pytest.mark.parametrize("ratio", [0.25, 0.35, 0.5, 0.7, 1, 3])
def test_the_calibrated_rule_holds_its_level_at_little_cost_by_theorem_7_1(ratio):
    mean = plan(size=ratio, sigma=1)
    assert mean.coverage >= 0.95
    assert mean.known_sigma_n == np.ceil(chi2(0.95, 1) / ratio**2)
    assert mean.mean_n <= chi2(0.95, 1) / ratio**2 + 8
    assert plan([[1, -1], [1, 0], [1, 2]], size=1.5 * ratio, sigma=1).coverage >= 0.95


@pytest.mark.parametrize(
    ("level", "columns", "G"), [(0.68, 1, None), (0.999999, 1, None), (0.99, 4, [0, 0, 0, 1])]
)
def test_the_calibrated_rule_holds_other_levels_by_theorem_7_1(level, columns, G):
    X = special.eval_chebyt(np.arange(columns), np.cos(np.arange(7) * 2.0)[:, None])
    for ratio in (0.9, 2):
        assert plan(X, size=ratio, sigma=1, level=level, G=G).coverage >= level
