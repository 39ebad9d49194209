"""The quadrature against plain integrals, importance sampling, and finer grids."""

import numpy as np
import pytest
from scipy import integrate, special

from metroconf_bayes import _many
from metroconf_bayes._model import Model, Prior
from metroconf_bayes._posterior import posterior
from metroconf_bayes._sample import Sample
from metroconf_bayes.arrays import bayes

# CCQM-K25 (Schantz and Wise 2004).
PCB = [34.3, 32.9, 34.53, 32.42, 31.9, 35.8], [1.03, 0.69, 0.83, 0.29, 0.4, 0.38], [60, 4, 18, 2, 13, 60]
RNG = np.random.default_rng(15)
DECADES, MANY = np.logspace(-4, 4, 9), np.exp(RNG.normal(size=500) / 2)
HARD = {
    "two labs": ([10, 12], [0.1, 0.2], None),
    "equal values": ([5, 5, 5], [0.1, 0.2, 0.3], None),
    "one tiny u": ([1, 2, 3], [1e-9, 1, 1], None),
    "eight decades": (DECADES * RNG.normal(size=9), DECADES, None),
    "eight decades and a dark uncertainty": (RNG.normal(size=9), DECADES, None),
    "a far outlier": ([*PCB[0], 1e6], [*PCB[1], 0.5], None),
    "500 labs": (np.hypot(MANY, 1) * RNG.normal(size=500), MANY, None),
    "one dof of 1": (*PCB[:2], [60, 4, 18, 1, 13, 60]),
    "an outlier with few dof": ([*PCB[0], 1e3], [*PCB[1], 0.5], [*PCB[2], 3]),
}


def sample_of(x, u, dof):
    return Sample.of(np.array(x, float), np.array(u, float), np.array(dof or [np.inf] * len(x), float))


@pytest.mark.parametrize("case", [name for name, (_, _, dof) in HARD.items() if dof is None])
def test_known_uncertainties_leave_one_plain_integral(case):
    x, u = (np.array(column, float) for column in HARD[case][:2])
    found, scale = bayes(x, u), 1.4826 * np.median(np.abs(x - np.median(x))) or np.median(u)
    tau = found.tau * np.exp(np.linspace(-18, 18, 6001) if len(x) < 500 else np.linspace(-0.5, 0.5, 501))
    w = 1 / (u**2 + tau[:, None] ** 2)
    total = w.sum(axis=1)
    mean = w @ x / total
    logs = ((np.log(w) - w * (x - mean[:, None]) ** 2).sum(axis=1) - np.log(total)) / 2
    density = np.exp(logs - logs.max()) * tau / (1 + (tau / scale) ** 2)
    mass = density / density.sum()
    below = [mass @ special.ndtr((limit - mean) * np.sqrt(total)) for limit in (found.lower, found.upper)]
    assert below == pytest.approx([0.025, 0.975], abs=6e-6)
    assert found.estimate == pytest.approx(mass @ mean, abs=2.5e-5 * (found.upper - found.lower))
    sd = np.sqrt(mass @ ((mean - mass @ mean) ** 2 + 1 / total)) if len(x) > 2 else np.nan
    assert found.u == pytest.approx(sd, rel=1e-4, nan_ok=True)
    quantiles = np.interp([0.025, 0.5, 0.975], integrate.cumulative_simpson(mass, initial=0), tau)
    assert [found.tau_lower, found.tau, found.tau_upper] == pytest.approx(quantiles, rel=1e-4)


@pytest.mark.parametrize(
    ("effects", "case"),
    [
        *(("normal", case) for case in HARD),
        *(("laplace", case) for case in HARD if case not in ("500 labs", "an outlier with few dof")),
    ],
)
def test_a_grid_twice_as_fine_confirms_the_result_and_its_error(effects, case):
    model = Model(sample_of(*HARD[case]), Prior(effects))
    usual, fine = posterior(model, 0.95), posterior(model, 0.95, fineness=2)
    assert len(fine.grid.locations) >= 2 * len(usual.grid.locations)
    assert len(fine.grid.tau) >= 1.9 * len(usual.grid.tau)
    assert [fine.grid.mean, fine.grid.sd, *fine.grid.mu_summary] == pytest.approx(
        [usual.grid.mean, usual.grid.sd, *usual.grid.mu_summary], abs=usual.mu_error, nan_ok=True
    )
    assert fine.grid.tau_summary == pytest.approx(usual.grid.tau_summary, rel=usual.tau_error)


def skew_t(rng, alpha, nu):
    """Of mean 0 and variance 1."""
    delta = alpha / np.hypot(1, alpha)
    z = delta * np.abs(rng.normal(size=len(nu))) + np.sqrt(1 - delta**2) * rng.normal(size=len(nu))
    mean = delta * np.sqrt(nu / np.pi) * special.gamma((nu - 1) / 2) / special.gamma(nu / 2)
    return (z / np.sqrt(rng.chisquare(nu) / nu) - mean) / np.sqrt(nu / (nu - 2) - mean**2)


def test_skew_effects_and_their_degrees_of_equivalence_by_importance_sampling(analyse, figures):
    x, u, dof = np.array([0, 0.5, 1, 4]), np.array([1.2, 1, 1.5, 1]), np.array([6, 9, 20, 30])
    record, rng = analyse("bayes:effects=skew-t:tau_scale=0.7", x, u, dof), np.random.default_rng(1)
    nu = (nu := rng.gamma(3, 4, 200_000))[nu > 3]
    alpha, tau, t = (
        rng.normal(0, 4, len(nu)),
        0.7 * np.abs(rng.standard_cauchy(len(nu))),
        rng.standard_t(3, len(nu)),
    )
    # Under a flat prior, dof u^2 / sigma^2 is chi-square on dof - 1.
    sigma = u * np.sqrt(dof / rng.chisquare(dof - 1, (len(nu), 4)))
    *effects, fresh = (tau * skew_t(rng, alpha, nu) for _ in range(5))
    levels = x - np.transpose(effects)
    mu = levels.mean(axis=1) + 0.7 * t
    weights = (
        np.prod(np.exp(-(((levels - mu[:, None]) / sigma) ** 2) / 2) / sigma, axis=1) * (1 + t**2 / 3) ** 2
    )
    weights /= weights.sum()
    mean, _, lower, upper = figures(record)
    spread = fresh[:, None] + sigma * rng.normal(size=sigma.shape) - (mu - mean)[:, None]
    inside = np.abs(spread) <= [row["U"] for row in record.tables["equivalence"]]
    checks = [(mu, mean), (mu < lower, 0.025), (mu > upper, 0.025), (tau < record.details["tau"], 0.5)]
    for values, expected in [
        *checks,
        (tau < record.details["tau_lower"], 0.025),
        *((own, 0.95) for own in inside.T),
    ]:
        assert abs(weights @ values - expected) <= 4 * np.linalg.norm(weights * (values - expected))


@pytest.mark.parametrize(("effects", "draws"), [("normal", 8), ("laplace", 2), ("skew-t", 1)])
def test_simulations_get_the_intervals_of_the_full_method(effects, draws):
    rng, (_, u, dof) = np.random.default_rng(2), PCB
    values = u * rng.standard_t(2, (draws, 6)) * 2
    stated = u * np.sqrt(rng.chisquare(dof, values.shape) / dof)
    limits = _many.credible_limits(
        Model(Sample.of(values, stated, np.array(dof, float)), Prior(effects)), 0.95
    )
    for x, own, found in zip(values, stated, limits.T, strict=True):
        full = bayes(x, own, dof, effects=effects)
        assert found == pytest.approx([full.lower, full.upper], abs=1e-3 * full.u)


def test_the_prior_scales_are_in_the_unit_of_the_values(analyse, figures):
    usual = analyse("bayes", *PCB)
    assert [usual.details["tau_scale"], usual.details["sigma_scale"]] == pytest.approx([1.564143, 0.545])
    assert figures(analyse("bayes:tau_scale=1.564143:sigma_scale=0.545", *PCB)) == pytest.approx(
        figures(usual)
    )
    # A prior that leaves no room for a dark uncertainty gives the weighted mean.
    found = bayes([10, 10.1, 9.9], [0.5, 1, 2], tau_scale=1e-9)
    assert [found.estimate, found.u] == pytest.approx([10 + 0.075 / 5.25, 5.25**-0.5])


def test_the_pictures_show_the_posteriors(analyse):
    record = analyse("bayes", *PCB)
    for table, column, point in (
        ("posterior_mean", "candidate", record.details["median"]),
        ("posterior_tau", "tau", record.details["tau"]),
    ):
        x, density = np.array([(row[column], row["density"]) for row in record.tables[table]]).T
        below = integrate.cumulative_trapezoid(density, x, initial=0)
        # Each curve leaves out up to 0.6 % at each end.
        assert np.interp(point, x, below / below[-1]) == pytest.approx(0.5, abs=0.006)
