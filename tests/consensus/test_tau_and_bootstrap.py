"""The interval for tau, and the parametric bootstrap, against plain formulas."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metroconf
from metroconf_consensus._bootstrap import _dark_variances
from metroconf_consensus.arrays import least_squares, random_effects

Y, U = np.array([1.0, 2, 4, 8, 7, 13]), np.array([0.1, 0.5, 1, 2, 0.3, 0.7])
BOOTSTRAP = "dersimonian-laird:interval=bootstrap"


@pytest.mark.parametrize("X", [np.ones((6, 1)), np.vander(np.arange(6.0), 2)], ids=["mean", "line"])
@pytest.mark.parametrize("r", [0, 0.4])
def test_chi_square_meets_its_quantiles_at_the_limits_of_tau(X, r):
    correlation = r + (1 - r) * np.eye(6)
    found = []
    for tau in random_effects(Y, U, X=X, correlation=correlation if r else None, level=0.9).tau_interval:
        W = np.linalg.inv(correlation * U * U[:, None] + tau**2 * np.eye(6))
        residuals = Y - X @ np.linalg.solve(X.T @ W @ X, X.T @ W @ Y)
        found.append(residuals @ W @ residuals)
    assert found == pytest.approx(stats.chi2.ppf([0.95, 0.05], 6 - X.shape[1]), rel=1e-9)


def test_a_limit_is_zero_where_chi_square_starts_below_its_quantile():
    assert random_effects([10, 10.1, 9.9], [0.5, 1, 2]).tau_interval == (0, 0)
    lower, upper = random_effects([10, 11, 9], [0.5, 1, 2]).tau_interval
    assert lower == 0 < upper
    assert least_squares(Y, U).tau_interval is None


def test_sign_flips_give_the_same_interval_and_no_record_gains_a_row():
    table = pd.DataFrame({"lab": list("ABCDEF"), "value": Y, "u": U})
    for record in metroconf.run(table, ["sign-flip", "dersimonian-laird", "paule-mandel", "reml"]):
        limits = record.details["tau_lower"], record.details["tau_upper"]
        assert limits == pytest.approx(random_effects(Y, U).tau_interval)
        assert len(record.intervals) == 1
    details = metroconf.run(table.drop(columns="u"), "sign-flip")[0].details
    expected = np.sqrt(5 * Y.var(ddof=1) / stats.chi2.ppf([0.975, 0.025], 5))
    assert [details["tau_lower"], details["tau_upper"]] == pytest.approx(expected)


@pytest.mark.parametrize("least", [0.1, 1e-9])
def test_the_bootstrap_draws_tau_from_the_gamma_distribution_of_q(least):
    """With the moments in exact fractions, which a tiny u cannot cancel."""
    v = np.sort(np.append(U[1:], least)) ** 2
    w, y = [1 / Fraction(own) for own in v], [Fraction(own) for own in Y]
    S1, S2, S3 = (sum(own**r for own in w) for r in (1, 2, 3))
    Q = np.dot(w, np.square(y)) - np.dot(w, y) ** 2 / S1
    c = S1 - S2 / S1
    t = (Q - 5) / c
    variance = 10 + 4 * c * t + 2 * (S2 - 2 * S3 / S1 + S2**2 / S1**2) * t**2
    drawn = np.random.default_rng(0).gamma(float(Q**2 / variance), float(variance / Q), 50)
    found = _dark_variances(Y, v, 50, np.random.default_rng(0))
    assert found == pytest.approx(np.maximum(drawn - 5, 0) / float(c))


def test_equal_values_leave_the_bootstrap_the_weighted_mean(analyse):
    record = analyse(BOOTSTRAP, value=[5.0, 5, 5], u=[0.2, 0.2, 0.2])
    assert record.region.volume() / 2 == pytest.approx(1.96 * 0.2 / 3**0.5, rel=0.01)
    assert [row["u"] for row in record.tables["equivalence"]] == pytest.approx(
        [0.2 * (2 / 3) ** 0.5] * 3, rel=0.01
    )


def test_what_the_bootstrap_refuses(analyse):
    assert "common mean" in analyse(BOOTSTRAP, "value ~ x", value=Y, u=U, x=range(6)).reason
    table = pd.DataFrame({"value": Y, "u": U})
    assert (
        "at least 500 resamples" in metroconf.run(table, f"{BOOTSTRAP}:resamples=100", level=0.99)[0].reason
    )
