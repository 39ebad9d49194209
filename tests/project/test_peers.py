"""One case for each peer and publication whose other cases need the folder of reference data.

Typed cases for metafor are in consensus/test_published.py and consensus/test_correlation.py, for sandwich and
clubSandwich in resampling/test_r_peers.py, and for R's anova in consensus/test_precision.py.
"""

import numpy as np
import pandas as pd
import pytest

import metroconf

#: The peers' values are typed to ten digits.
DIGITS = 1e-8


def long_form(name, groups):
    return pd.DataFrame([{name: key, "value": value} for key, row in enumerate(groups, 1) for value in row])


# Material C of the serum glucose study in ASTM E691.
GLUCOSE = [
    *([132.66, 133.83, 133.10], [132.92, 136.90, 136.40], [132.61, 135.80, 135.36], [138.50, 148.30, 135.69]),
    *([131.90, 134.14, 133.76], [137.21, 135.14, 137.50], [130.97, 131.59, 134.92], [135.46, 135.14, 133.53]),
]
# Arsenic in chocolate, ISO 13528:2022, example E.2, as pt13528 quotes it.
BOTTLES = [
    *([0.185, 0.194], [0.187, 0.189], [0.182, 0.186], [0.188, 0.196], [0.191, 0.181]),
    *([0.188, 0.180], [0.187, 0.196], [0.177, 0.186], [0.179, 0.187], [0.188, 0.196]),
]
STORED_BOTTLES = [[0.191, 0.198], [0.190, 0.196]]


def details(record, *keys):
    return [record.details[key] for key in keys]


def test_nist_strd_noint1():
    x = np.arange(60.0, 71)
    (record,) = metroconf.run(pd.DataFrame({"x": x, "y": x + 70}), "least-squares", model="y ~ 0 + x")
    found = [record.estimate[0], record.covariance[0][0] ** 0.5, record.details["residual_sd"]]
    assert found == pytest.approx([2.07438016528926, 0.0165289256198347, 3.56753034006338], rel=1e-10)


def test_nist_strd_wampler1():
    x = np.arange(21.0)
    frame = pd.DataFrame({"x": x, "y": sum(x**power for power in range(6))})
    (record,) = metroconf.run(frame, "least-squares", model="y ~ x + x^2 + x^3 + x^4 + x^5")
    assert record.estimate == pytest.approx([1] * 6, rel=1e-8)
    assert record.details["residual_sd"] == 0


def test_the_gums_thermometer():
    """JCGM 100:2008, H.3."""
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    (record,) = metroconf.run(pd.DataFrame({"t": t, "b": b}), "least-squares", model="b ~ (t - 20)")
    intercept, slope = zip(record.estimate, np.sqrt(np.diag(record.covariance)), strict=True)
    assert intercept == pytest.approx((-0.1712, 0.0029), abs=0.5e-4)
    assert slope == pytest.approx((0.00218, 0.00067), abs=0.5e-5)


def test_the_bipms_power_moderated_mean_of_radium_223():
    """BIPM.RI(II)-K1.Ra-223, Metrologia 60, 06002, which prints tens of kBq."""
    labs = ["LNE-LNHB", "NPL", "POLATOM", "PTB"]
    frame = pd.DataFrame({"lab": labs, "value": [54400, 54740, 55055, 54590], "u": [120, 300, 210, 150]})
    (record,) = metroconf.run(frame, "power-moderated", doe_k=2, leave_one_out=False)
    assert [record.estimate[0], record.covariance[0][0] ** 0.5] == pytest.approx([54670, 140], abs=5)
    published = zip(labs, [(-270, 320), (70, 560), (390, 420), (-80, 350)], strict=True)
    assert {row["lab"]: (row["D"], row["U"]) for row in record.tables["equivalence"]} == {
        lab: pytest.approx(pair, abs=5) for lab, pair in published
    }


def test_metrologys_algorithm_s():
    """metRology 0.9-29-2, algS, run to convergence."""
    (record,) = metroconf.run(long_form("lab", GLUCOSE), "precision:robust=true")
    assert record.estimate[0] == pytest.approx(1.847380335, rel=DIGITS)


def test_cochran_and_grubbs_in_rs_outliers():
    """outliers 0.15."""
    (record,) = metroconf.run(long_form("lab", GLUCOSE), "precision")
    first = {row["test"]: row for row in record.tables["outliers"][::-1]}
    for test, expected in {
        "Cochran": [0.7239125407, 0.515687457, 0.6151665103],
        "Grubbs, highest": [2.142235604, 2.126645087, 2.274365127],
        "Grubbs, lowest": [0.9957576581, 2.126645087, 2.274365127],
        "Grubbs, two highest": [0.1268104782],
        "Grubbs, two lowest": [0.7110175051],
    }.items():
        found = [first[test][key] for key in ("statistic", "critical_95", "critical_99")]
        assert found[: len(expected)] == pytest.approx(expected, rel=DIGITS), test


@pytest.mark.parametrize(
    ("assigned", "expected"),
    [
        ("", [134.7707646, 2.076901247, 0.9178693471]),
        (":assigned=q-hampel", [134.897038, 2.666177281, 1.178295022]),
    ],
    ids=["algorithm-a", "q-hampel"],
)
def test_assigned_values_in_pt13528(assigned, expected):
    """pt13528 0.1.8; Algorithm A is run to convergence."""
    (record,) = metroconf.run(long_form("lab", GLUCOSE), f"proficiency{assigned}")
    assert [*record.estimate, *details(record, "sigma_pt", "u_assigned")] == pytest.approx(
        expected, rel=DIGITS
    )
    assert details(record, "median", "MADe", "nIQR") == pytest.approx(
        [134.65, 2.103388333, 1.823598], rel=DIGITS
    )


def test_scores_in_pt13528():
    """pt13528 0.1.8, on two labs of ISO 13528:2022, example E.4."""
    frame = pd.DataFrame({"lab": ["L04", "L01"], "value": [0.013, 0.053], "U": [0.003, 0.007], "k": 2})
    method = "proficiency:assigned=0.044:u_assigned=0.0041:sigma_pt=15%:permitted_error=0.0198"
    rows = metroconf.run(frame, method)[0].tables["scores"]
    assert [[row[key] for key in ("D_percent", "PA", "z", "z_prime", "zeta", "En")] for row in rows] == [
        pytest.approx(expected, rel=DIGITS)
        for expected in (
            [-70.45454545, -156.5656566, -4.696969697, -3.989799815, -7.100684979, -3.55034249],
            [20.45454545, 45.45454545, 1.363636364, 1.158328979, 1.669531834, 0.8347659171],
        )
    ]


def test_homogeneity_in_pt13528_and_rs_anova():
    """pt13528 0.1.8; F and its p-value are from R 4.2."""
    (record,) = metroconf.run(long_form("item", BOTTLES), "homogeneity:sigma_pt=15%")
    expected = {"s_x": 0.003979461158, "s_w": 0.005563272418, "s_s": 0.0006009252126}
    expected |= {"criterion": 0.00842175, "expanded_criterion": 0.01282957561}
    expected |= {
        "cochran_C": 0.1615508885,
        "cochran_critical": 0.7174886322,
        "F": 1.023335128,
        "p_value": 0.4815994034,
    }
    assert details(record, *expected) == pytest.approx(list(expected.values()), rel=DIGITS)


def test_stability_in_pt13528(tmp_path):
    """pt13528 0.1.8."""
    files = [tmp_path / "before.csv", tmp_path / "after.csv"]
    for file, bottles in zip(files, (BOTTLES, STORED_BOTTLES), strict=True):
        long_form("item", bottles).to_csv(file, index=False)
    (record,) = metroconf.run(files, "stability:sigma_pt=15%")
    assert details(record, "mean_before", "mean", "change", "criterion", "stable") == pytest.approx(
        [0.18715, 0.19375, 0.0066, 0.00842175, True], rel=DIGITS
    )
