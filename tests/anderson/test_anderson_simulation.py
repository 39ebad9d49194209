"""Distributions and coverage against plain simulation, within four standard errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metroconf
from metroconf_anderson.arrays import (
    Scatter,
    critical_values,
    joint_ratio_bounds,
    root_bounds,
    roots_probability,
)

DRAWS = 10_000


def margin(probability, draws=DRAWS):
    return 4 * np.sqrt(probability * (1 - probability) / draws)


def wishart(rng, p, n, draws=DRAWS):
    values = rng.standard_normal((draws, n, p))
    return values.mT @ values / n


def relative(S, reference):
    whitening = np.linalg.inv(np.linalg.cholesky(reference))
    return np.linalg.eigvalsh(whitening @ S @ whitening.mT)


def identity(p, n):
    return Scatter.from_covariance(np.eye(p), n)


@pytest.mark.parametrize(("p", "n", "m"), [(2, 2, None), (5, 7, None), (3, 4, 3), (4, 12, 9)])
def test_roys_two_sided_values_hold_the_level_with_equal_tails(p, n, m):
    rng = np.random.default_rng(p)
    S = wishart(rng, p, n)
    roots = np.linalg.eigvalsh(S) if m is None else relative(S, wishart(rng, p, m))
    low, high = critical_values(p, n, m, level=0.8, bounds="roy")
    below, above = roots[:, 0] < low, roots[:, -1] > high
    assert np.mean(below | above) == pytest.approx(0.2, abs=margin(0.2))
    assert below.mean() == pytest.approx(above.mean(), abs=margin(0.2))


def test_extreme_roots_of_singular_samples():
    rng = np.random.default_rng(2)
    S = wishart(rng, 4, 2)
    for roots, m in [(np.linalg.eigvalsh(S), None), (relative(S, wishart(rng, 4, 7)), 7)]:
        median = np.median(roots[:, -1])
        assert roots_probability(0, median, 4, 2, m) == pytest.approx(0.5, abs=margin(0.5))
    assert roots_probability(1 / median, np.inf, 4, 7, 2) == pytest.approx(0.5, abs=margin(0.5))


@pytest.mark.parametrize("p", [2, 9, 40])
def test_smallest_root_is_exponential_with_one_spare_degree_of_freedom(p):
    # For n = p + 1 the density has no power of the roots, so a shift of all roots only rescales it.
    for x in np.array([0.05, 1.0, 8.0]) / p**2:
        assert roots_probability(x, np.inf, p, p + 1) == pytest.approx(
            np.exp(-p * (p + 1) * x / 2), abs=1e-10
        )


def test_one_root_is_chi_square_or_f():
    assert roots_probability(0.4, 1.3, 1, 7) == pytest.approx(np.diff(stats.chi2.cdf([2.8, 9.1], 7))[0])
    assert roots_probability(0.4, 1.3, 1, 7, 1) == pytest.approx(np.diff(stats.f.cdf([0.4, 1.3], 7, 1))[0])
    assert critical_values(1, 7) == pytest.approx(stats.chi2.ppf([0.025, 0.975], 7) / 7)


def test_the_two_factors_of_8_1():
    rng, dofs = np.random.default_rng(3), [3, 3, 8, 40]
    found = joint_ratio_bounds([identity(2, n) for n in dofs], identity(2, 8), level=0.81)
    low, high = np.array([bounds.critical for bounds in found]).T
    ratios = rng.chisquare(dofs, (200_000, 4)) / dofs / (rng.chisquare(8, (200_000, 1)) / 8)
    for held in (low <= ratios, ratios <= high):
        assert held.all(axis=1).mean() == pytest.approx(0.9, abs=margin(0.9, 200_000))
    assert stats.f.sf(high, dofs, 8) == pytest.approx(stats.f.sf(high[0], 3, 8), rel=1e-6)


def test_each_side_of_8_4():
    rng, dofs = np.random.default_rng(4), [8, 8, 5]
    found = joint_ratio_bounds(
        [identity(3, n) for n in dofs], identity(3, 11), level=0.8, bounds="gnanadesikan"
    )
    low, high = np.array([bounds.critical for bounds in found]).T
    own = np.stack([np.linalg.eigvalsh(wishart(rng, 3, n)) for n in dofs], axis=1)
    other = np.linalg.eigvalsh(wishart(rng, 3, 11))[:, None]
    for held in (low <= own[..., 0] / other[..., -1], own[..., -1] / other[..., 0] <= high):
        assert held.all(axis=1).mean() == pytest.approx(0.9, abs=margin(0.9))


@pytest.mark.parametrize("kind", ["optimal", "roy"])
def test_what_follows_holds_whenever_the_primary_statement_does(kind):
    rng = np.random.default_rng(5)
    truth = np.array([[1.0, 0.6, -0.5], [0.6, 2.0, 0.1], [-0.5, 0.1, 1.5]])
    roots, sd, a = np.linalg.eigvalsh(truth)[::-1], np.sqrt(np.diag(truth)), np.array([1.0, -1.0, 2.0])
    held = 0
    for S in np.linalg.cholesky(truth) @ wishart(rng, 3, 200, 100) @ np.linalg.cholesky(truth).T:
        bounds = root_bounds(Scatter.from_covariance(S, 200), level=0.5, bounds=kind)
        limits = bounds.critical if kind == "roy" else (bounds.lower, bounds.upper)
        primary = relative(S, truth) if kind == "roy" else roots
        if limits[0] <= primary.min() and primary.max() <= limits[1]:
            held += 1
            for (_, lower, upper), value in [
                (bounds.covariances(), truth),
                (bounds.correlations(), np.round(truth / np.outer(sd, sd), 12)),
                (bounds.each_root(), roots),
                (bounds.variance_of(a), a @ truth @ a),
            ]:
                assert np.all((lower <= value) & (value <= upper))
    assert held >= 100 * (0.5 - margin(0.5, 100))


def study(spreads, replicates=8):
    """Labs whose sample roots are exactly 1 / spread, 1 and spread."""
    values = np.random.default_rng(6).standard_normal((replicates, 3))
    white = np.linalg.qr(values - values.mean(axis=0))[0] * np.sqrt(replicates - 1)
    rows = np.vstack([white * np.sqrt([1 / spread, 1, spread]) for spread in spreads])
    return pd.DataFrame(rows, columns=list("abc")).assign(lab=np.repeat(list(map(str, spreads)), replicates))


@pytest.mark.parametrize("method", ["anderson", "anderson-ratio:reference=1"])
def test_coverage_falls_to_the_level_as_the_roots_spread(method):
    rows = metroconf.simulate(
        study([1, 2, 10, 10_000]), method, responses="a,b,c", scenarios="stated", draws=DRAWS
    )
    coverage = [row.coverage for row in rows]
    assert coverage == sorted(coverage, reverse=True) and coverage[0] > 0.98
    assert coverage[-1] == pytest.approx(0.95, abs=margin(0.95))


@pytest.mark.parametrize("method", ["anderson", "anderson-ratio:reference=B"])
def test_the_upper_bound_alone_holds_with_fewer_replicates_than_responses(method):
    rng = np.random.default_rng(7)
    rows = np.vstack([rng.standard_normal((3, 4)) * [1e3, 1, 1, 1], rng.standard_normal((9, 4))])
    frame = pd.DataFrame(rows, columns=list("abcd")).assign(lab=["A"] * 3 + ["B"] * 9)
    found = metroconf.simulate(frame, method, responses="a,b,c,d", scenarios="stated", draws=DRAWS)
    assert found.one(found[0].method, lab="A").coverage == pytest.approx(0.95**0.5, abs=margin(0.975))


def test_coverage_with_runs_and_a_covariate():
    rng = np.random.default_rng(8)
    frame = pd.DataFrame(rng.standard_normal((9, 2)) * [1e3, 1], columns=["a", "b"])
    frame = frame.assign(run=list("xyz") * 3, t=rng.uniform(size=9))
    (row,) = metroconf.simulate(
        frame, "anderson", model="~ t", responses="a,b", scenarios="stated", draws=DRAWS
    )
    assert row.coverage == pytest.approx(0.95, abs=margin(0.95))


def test_scenarios_about_stated_uncertainties_do_not_apply():
    rows = metroconf.simulate(
        study([2]), "anderson", responses="a,b,c", scenarios=["dark", "equal"], draws=100
    )
    assert [row.status for row in rows] == ["not_applicable", "ok"]
