"""Against R's metafor, published consensus values, and NIST's certified fits."""

import numpy as np
import pandas as pd
import pytest

import metroconf

METAFOR = {"DL": "dersimonian-laird", "PM": "paule-mandel", "REML": "reml"}


def figures(record):
    interval = record.intervals[0]
    u = record.covariance[0][0] ** 0.5
    return [
        record.estimate[0],
        u,
        record.details["tau"],
        record.details["chi2"],
        interval.lower,
        interval.upper,
    ]


def test_metafor_on_five_key_comparisons(data, peers):
    assert len(peers["consensus"]) == 5
    for name, fits in peers["consensus"].items():
        results = metroconf.run(data / f"{name}.csv", list(METAFOR.values()))
        for key, fit in fits.items():
            expected = [fit["estimate"], fit["u"], fit["tau"], fit["Q"], *fit["modified_knapp_hartung"]]
            assert figures(results.one(METAFOR[key])) == pytest.approx(expected, rel=1e-6, abs=0), (name, key)


def test_metafor_on_the_example(examples):
    # metafor 3.8.1: estimate, u, tau, Q and the modified Knapp-Hartung limits.
    expected = {
        "dersimonian-laird": [33.6004326, 0.7449979, 1.7114154, 68.2153980, 31.6853545, 35.5155107],
        "paule-mandel": [33.5853409, 0.6275640, 1.4051849, 68.2153980, 31.9721363, 35.1985455],
        "reml": [33.5889775, 0.6513670, 1.4676960, 68.2153980, 31.9145854, 35.2633697],
    }
    for record in metroconf.run(examples / "pcb28.csv", list(expected)):
        assert figures(record) == pytest.approx(expected[record.method], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "method", "printed"),
    [
        ("kc_pcb28", "dersimonian-laird", "33.6"),
        ("kc_gauge_blocks", "dersimonian-laird", "15.7"),
        ("kc_triple_point", "dersimonian-laird", "23"),
        ("kc_co60", "dersimonian-laird", "7062"),
        ("kc_rf_power", "dersimonian-laird", "0.8192"),
        ("kc_kacker2004", "dersimonian-laird", "62.3901386"),
        ("kc_kacker2004", "paule-mandel", "62.4076199"),
    ],
)
def test_published_consensus_values(data, name, method, printed):
    (record,) = metroconf.run(data / f"{name}.csv", method)
    assert f"{record.estimate[0]:.{len(printed.partition('.')[2])}f}" == printed


def test_consensus_builder_manual_on_lead_in_solder(data):
    (record,) = metroconf.run(data / "kc_lead_solder.csv", "dersimonian-laird", k=2)
    assert (round(record.estimate[0], 1), round(record.details["tau"], 1)) == (197.5, 0.7)


def test_hearn_plain_mean_of_lead_in_wine(data):
    frame = pd.read_csv(data / "kc_lead_wine.csv")[["lab", "value", "include"]]
    (record,) = metroconf.run(frame, "least-squares")
    assert round(record.estimate[0], 2) == 2.99
    assert [row["lab"] for row in record.tables["equivalence"] if not row["included"]] == ["INMETRO", "INM"]


def test_certified_arsenic_in_oyster_tissue(data):
    (record,) = metroconf.run(data / "rep_oyster_arsenic.csv", "paule-mandel", columns={"value": "arsenic"})
    assert abs(record.estimate[0] - 14.0) < 1.2


def test_gum_h3_thermometer(data):
    (record,) = metroconf.run(data / "reg_gum_h3.csv", "least-squares", model="b_degC ~ (t_degC - 20)")
    found = np.array([record.estimate, np.sqrt(np.diag(record.covariance))])
    assert found[:, 0].round(4).tolist() == [-0.1712, 0.0029]
    assert found[:, 1].round(5).tolist() == [0.00218, 0.00067]
    assert record.details["scale"] == "residual"


def polynomial(degree):
    return "y ~ x + " + " + ".join(f"x^{power}" for power in range(2, degree + 1))


@pytest.mark.parametrize(
    ("name", "model", "digits"),
    [
        ("Norris", "y ~ x", 10),
        ("Pontius", polynomial(2), 10),
        ("NoInt1", "y ~ 0 + x", 10),
        ("Longley", "y ~ x1 + x2 + x3 + x4 + x5 + x6", 10),
        ("Filip", polynomial(10), 7),
    ],
)
def test_nist_certified_estimates_and_standard_deviations(data, name, model, digits):
    certified = pd.read_csv(data / "strd_certified.csv").query("dataset == @name").set_index("quantity").value
    (record,) = metroconf.run(data / f"strd_{name.lower()}.csv", "least-squares", model=model)
    found = [*record.estimate, *np.sqrt(np.diag(record.covariance)), record.details["residual_sd"]]
    expected = [*certified.filter(regex="^B"), *certified.filter(regex="^sd_"), certified["residual_sd"]]
    assert found == pytest.approx(expected, rel=10.0**-digits, abs=0)


def test_nist_wampler1_fits_exactly_and_has_no_region(data):
    (record,) = metroconf.run(data / "strd_wampler1.csv", "least-squares", model=polynomial(5))
    assert record.estimate == pytest.approx([1] * 6, rel=1e-8)
    assert (record.details["residual_sd"], record.region) == (0, None)
    assert "no-residual" in [warning.code for warning in record.warnings]


def test_astm_e691_glucose_has_five_sets_of_h_and_k(data):
    columns = {"measurand": "material", "value": "glucose"}
    results = metroconf.run(data / "ils_glucose.csv", ["least-squares", "precision"], columns=columns)
    frame = pd.read_csv(data / "ils_glucose.csv")
    assert len(results) == 10
    for record in results:
        cells = frame[frame.material == record.scope["measurand"]].groupby("lab").glucose
        mean, sd, table = cells.mean(), cells.std(), record.to_pandas("mandel")
        np.testing.assert_allclose(table.h, (mean - mean.mean()) / mean.std(), atol=1e-10)
        np.testing.assert_allclose(table.k, sd / np.sqrt((sd**2).mean()), atol=1e-10)


def test_mandel_pentosan_cells_without_spread_are_named(data):
    columns = {"measurand": "material", "value": "pentosan"}
    results = metroconf.run(data / "ils_pentosan.csv", "least-squares", columns=columns)
    flat = [[row["lab"] for row in record.tables["mandel"] if row["sd"] == 0] for record in results]
    assert sum(map(len, flat)) == 10
    for record, labs in zip(results, flat, strict=True):
        messages = [warning.message for warning in record.warnings if warning.code == "pooled-uncertainty"]
        assert len(messages) == bool(labs)
        assert all(", ".join(labs) in message for message in messages)
        assert record.region is not None
