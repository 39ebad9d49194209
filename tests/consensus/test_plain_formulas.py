"""Against the textbook formulas with full matrices, a dense grid, and actual refitting."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metroconf_consensus.arrays import least_squares, random_effects

RANDOM = ["dersimonian-laird", "paule-mandel", "reml"]
Z = 1.959963984540054


def study(seed, parameters, rows=7):
    generator = np.random.default_rng(seed)
    X = np.vander(generator.uniform(-1, 1, rows), parameters, increasing=True)
    return X, generator.normal(0, 2, rows), 10 ** generator.uniform(-1, 0.5, rows)


def hat(X, variances):
    return X @ np.linalg.solve(X.T / variances @ X, X.T / variances)


@given(seed=st.integers(0, 10**6), parameters=st.integers(1, 3))
def test_moment_equations(seed, parameters):
    X, y, u = study(seed, parameters)
    dof = len(y) - parameters

    def P(t):
        return (np.eye(len(y)) - hat(X, u**2 + t)) / (u**2 + t)[:, None]

    moment = max(0, (y @ P(0) @ y - dof) / np.trace(P(0)))
    assert random_effects(y, u, X=X).tau ** 2 == pytest.approx(moment, rel=1e-8)
    t = random_effects(y, u, X=X, method="paule-mandel").tau ** 2
    assert y @ P(t) @ y == pytest.approx(min(dof, y @ P(0) @ y), rel=1e-8)


def deviance(X, y, u, t):
    """The restricted deviance at each t, from error contrasts."""
    K = np.linalg.svd(X)[0][:, X.shape[1] :]
    spectrum, rotation = np.linalg.eigh(K.T * u**2 @ K)
    variances = spectrum + np.reshape(t, (-1, 1))
    return (np.log(variances) + (y @ K @ rotation) ** 2 / variances).sum(axis=1)


@pytest.mark.parametrize("parameters", [1, 2])
def test_reml_finds_the_best_of_several_maxima_on_a_dense_grid(batch_of, parameters):
    generator = np.random.default_rng(7)
    x, u = generator.uniform(-1, 1, 7), np.array([0.01, 0.01, 0.012, 0.5, 0.6, 30, 40])
    X, grid = np.vander(x, parameters, increasing=True), np.append(0, np.geomspace(1e-7, 1e7, 3000))
    Y = generator.normal(size=(60, 7)) * u * 10 ** generator.uniform(-0.3, 1, (60, 7))
    model = "value ~ x" if parameters == 2 else None
    batch = batch_of("reml", {"interval": "z"}, model, value=Y[0], u=u, x=x)(Y)
    winners = set()
    for y, shape in zip(Y, batch.shape, strict=True):
        found, curve = random_effects(y, u, X=X, method="reml", interval="z"), deviance(X, y, u, grid)
        assert deviance(X, y, u, found.tau**2)[0] <= curve.min() + 1e-7
        np.testing.assert_allclose(shape, found.region.shape, rtol=1e-8)
        minima = np.flatnonzero(np.diff(np.sign(np.diff(curve, prepend=np.inf))) > 0)
        if len(minima) > 1:
            winners.add("first" if curve.argmin() == minima[0] else "later")
    assert winners == {"first", "later"}


@pytest.mark.parametrize("parameters", [1, 2])
@pytest.mark.parametrize("method", [*RANDOM, "stated", "birge", "residual"])
def test_degrees_of_equivalence_by_propagation_and_refitting(method, parameters):
    X, y, u = study(3, parameters)
    u[0] /= 20

    def fit(rows):
        if method in RANDOM:
            found = random_effects(y[rows], u[rows], X=X[rows], method=method)
            return found, u**2 + found.tau**2
        found = least_squares(y[rows], u[rows], X=X[rows], scale=method)
        scale = {"stated": 1, "birge": max(1, found.birge_ratio), "residual": found.birge_ratio}[method]
        return found, (scale * u) ** 2

    found, v = fit(np.arange(7))
    R = np.eye(7) - hat(X, v)
    for with_tau, variances in ((True, v), (False, u**2)):
        one, two = found.equivalence(with_tau=with_tau), found.bilateral(with_tau=with_tau)
        np.testing.assert_allclose([one.D, one.U], [R @ y, Z * np.sqrt(R**2 @ variances)], rtol=1e-8)
        pairs = R[:, None] - R
        np.testing.assert_allclose([two.D, two.u], [pairs @ y, np.sqrt(pairs**2 @ variances)], rtol=1e-8)
    out = found.leave_one_out()
    for i in range(7):
        rest, v = fit(np.arange(7) != i)
        expected = [y[i] - X[i] @ rest.estimate, np.sqrt(v[i] + X[i] @ rest.covariance @ X[i])]
        assert [out.D[i], out.u[i]] == pytest.approx(expected, rel=1e-8)


def test_consistency_test_on_two_degrees_of_freedom():
    found = least_squares([1, 2, 6], [1, 1, 1])
    assert [found.chi2, found.p_value, found.birge_ratio] == pytest.approx([14, np.exp(-7), 7**0.5])


DESIGNS = {
    "mean": {"u": [0.2, 1, 0.5, 0.1, 2, 0.7, 0.3]},
    "line": {"u": [0.2, 1, 0.5, 0.1, 2, 0.7, 0.3], "x": [1, 2, 3, 5, 8, 9, 9], "model": "value ~ x"},
    "replicates": {"lab": list("ABCABAD")},
    "replicates with u": {"lab": list("ABCABAD"), "replicate": list("1112231"), "u": [1, 2, 1, 3, 1, 1, 2]},
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("method", "options"),
    [*((name, {}) for name in RANDOM), ("least-squares", {}), ("least-squares", {"scale": "residual"})],
)
def test_batches_agree_with_single_runs(analyse, batch_of, design, method, options):
    Y = 100 + np.random.default_rng(1).normal(size=(6000, 7))
    Y[-1] = 100 + (Y[-1] - 100) / 50
    regions = batch_of(method, options, value=Y[1], **DESIGNS[design])(Y)
    name = method + "".join(f":{key}={value}" for key, value in options.items())
    for draw in (0, -1):
        region = analyse(name, value=Y[draw], **DESIGNS[design]).region
        np.testing.assert_allclose(regions.center[draw], region.center, rtol=1e-9)
        np.testing.assert_allclose(regions.shape[draw], region.shape, rtol=1e-8)


@pytest.mark.parametrize(("scale", "factor"), [("stated", 1), ("residual", 3)])
def test_least_squares_is_exact_in_simulation(batch_of, scale, factor):
    draws, design = 40_000, DESIGNS["line"]
    Y = factor * np.random.default_rng(2).normal(size=(draws, 7)) * design["u"]
    regions = batch_of("least-squares", {"scale": scale}, value=Y[0], **design)(Y)
    distance = np.einsum("ni,nij,nj->n", regions.center, np.linalg.inv(regions.shape), regions.center)
    assert (distance <= 1).mean() == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / draws) ** 0.5)
