"""Coverage by simulation, on a line through n = 5 points with m = 8 replicates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metroconf
from metroconf_kubacek.arrays import from_replicates, from_summary

X = np.column_stack([np.ones(5), np.arange(5.0)])
V = [np.eye(5), np.ones((5, 5)), np.eye(5, k=1) + np.eye(5, k=-1)]
CORRELATED = V[0] + V[1] + 0.3 * V[2]
UNEQUAL = np.diag(np.arange(1.0, 6.0) ** 2)


def study(covariance, m=8):
    """Replicates whose sample covariance is the given one, which a simulation then takes as the truth."""
    noise = np.random.default_rng(0).normal(size=(m, 5))
    Y = np.linalg.qr(noise - noise.mean(axis=0))[0] @ np.linalg.cholesky(covariance).T * np.sqrt(m - 1)
    return pd.DataFrame({"replicate": np.repeat(range(m), 5), "x": np.tile(X[:, 1], m), "value": Y.ravel()})


def simulated(table, method, draws, scenario="stated", **settings):
    return metroconf.simulate(table, method, model="value ~ x", scenarios=scenario, draws=draws, **settings)[
        0
    ]


def three_errors(p, draws):
    return 3 * np.sqrt(p * (1 - p) / draws)


@pytest.mark.parametrize("method", ["kubacek", "kubacek:G=1,2", "kubacek:G=0,1:critical=printed"])
def test_exact_region_holds_its_level(method):
    row = simulated(study(CORRELATED), method, 20_000)
    assert row.coverage == pytest.approx(0.95, abs=three_errors(0.95, 20_000))


@pytest.mark.parametrize(
    ("covariance", "method", "scenario"),
    [
        (UNEQUAL, "kubacek:structure=diagonal", "stated"),
        (UNEQUAL, "kubacek:structure=diagonal", "equal"),
        (CORRELATED, "kubacek:components=identity,ones,adjacent(x)", "stated"),
    ],
)
def test_calibrated_regions_are_within_one_and_a_half_points(covariance, method, scenario):
    row = simulated(study(covariance), method, 4000, scenario)
    assert row.coverage == pytest.approx(0.95, abs=0.015)
    assert row.failures == 0


@pytest.mark.parametrize(("critical", "m"), [("printed", 8), ("asymptotic", 8), ("asymptotic", 24)])
def test_warning_states_the_simulated_coverage_of_the_papers_limit(critical, m):
    (warning,) = from_summary(np.zeros(5), CORRELATED, m, X, critical=critical).warnings
    stated = float(warning.message.split("covers ")[1].split()[0]) / 100
    row = simulated(study(CORRELATED, m), f"kubacek:critical={critical}", 20_000)
    assert stated < 0.9
    assert row.coverage == pytest.approx(stated, abs=three_errors(stated, 20_000) + 0.0005)


def test_few_resamples_are_unbiased_for_a_pivot_at_any_level():
    """With an unstructured covariance the statistic is a pivot, so any bias would be the rank's."""
    table = study(CORRELATED).query("x < 3")
    row = simulated(table, "kubacek:critical=calibrated", 8000, level=0.89)
    assert row.coverage == pytest.approx(0.89, abs=three_errors(0.89, 8000))


def test_calibrating_a_pivot_gives_its_exact_limit():
    found = from_summary(np.zeros(5), CORRELATED, 12, critical="calibrated", G=np.eye(5)[:2])
    assert stats.f.cdf(found.limit * 10 / 22, 2, 10) == pytest.approx(0.95, abs=three_errors(0.95, 9999))


@pytest.mark.parametrize(("covariance", "structure"), [(CORRELATED, "unstructured"), (UNEQUAL, "diagonal")])
def test_plain_loop_bears_out_the_simulated_volume_and_the_covariance(covariance, structure):
    rng, draws = np.random.default_rng(2), 300
    samples = rng.normal(size=(draws, 8, 5)) @ np.linalg.cholesky(covariance).T
    found = [from_replicates(Y, X, structure=structure, resamples=399, rng=rng) for Y in samples]
    volumes = np.array([one.region.volume() for one in found])
    row = simulated(study(covariance), f"kubacek:structure={structure}", 4000)
    assert row.mean_volume == pytest.approx(volumes.mean(), abs=3 * volumes.std() * np.sqrt(1.1 / draws))
    excess = np.array([one.estimate[1] ** 2 - one.covariance[1, 1] for one in found])
    assert abs(excess.mean()) < 3 * excess.std() / np.sqrt(draws)
    for code in ("lack-of-fit", "correlated-elements"):
        alarms = np.mean([any(notice.code == code for notice in one.warnings) for one in found])
        assert alarms < 0.01 + three_errors(0.01, draws)


def test_unbalanced_replicates_keep_the_level():
    row = simulated(study(UNEQUAL).drop([0, 5, 10, 15, 1, 6]), "kubacek:structure=diagonal", 4000)
    assert row.coverage == pytest.approx(0.95, abs=0.015)


def test_scenario_without_meaning_is_declined():
    assert simulated(study(CORRELATED), "kubacek", 100, "dark").status == "not_applicable"
