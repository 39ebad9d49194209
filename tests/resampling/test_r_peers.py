"""Against R's sandwich 3.0.2 and clubSandwich 0.5.8. Typed values are as R printed them, to 13 digits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import metroconf

DIGITS = 1e-10


def upper_triangle(record):
    return np.array(record.covariance)[np.triu_indices(len(record.parameters))]


def test_ozone_runs_match_sandwich_and_clubsandwich(data, peers):
    expected = peers["ozone_24runs_equal_weights"]
    methods = {f"sandwich:kind={kind}": kind for kind in ("HC0", "HC1", "HC2", "HC3")}
    methods |= {"hinkley": "HC1", "jackknife": "HC2", "horn-horn-duncan": "HC2"}
    methods |= {"wild-bootstrap": "CR2_by_run", "cluster": "CR2_by_run"}
    records = metroconf.run(data / "reg_ozone_24runs.csv", list(methods), model=expected["model"])
    for record, kind in zip(records, methods.values(), strict=True):
        assert_allclose(record.estimate, expected["estimate"], rtol=DIGITS)
        assert_allclose(record.covariance, expected["covariance"][kind], rtol=DIGITS)
    assert_allclose(records.one("cluster").details["dof"], expected["CR2_satterthwaite_dof"], rtol=DIGITS)


@pytest.mark.parametrize(
    ("kind", "covariance"),
    [
        ("HC0", [0.059242561136831, -0.010719665739066, 0.003022150426886]),
        ("HC1", [0.066647881278935, -0.012059623956449, 0.003399919230247]),
        ("hc2", [0.070573413253004, -0.012765736584404, 0.003551986067001]),
        ("HC3", [0.085046631398563, -0.015401356989037, 0.004217925697349]),
    ],
)
def test_weighted_fit_matches_vcovhc(labs, kind, covariance):
    (record,) = metroconf.run(labs, f"sandwich:kind={kind}", model="y ~ x")
    assert_allclose(upper_triangle(record), covariance, rtol=DIGITS)
    assert_allclose(record.region.shape, 2 * stats.f.ppf(0.95, 2, 16) * np.array(record.covariance))
    assert all(interval.simultaneous for interval in record.intervals)


def check_cr2(record, variances, dof, joint_dof):
    r = len(dof)
    assert_allclose(np.diag(record.covariance), variances, rtol=DIGITS)
    assert_allclose(record.details["dof"], dof, rtol=DIGITS)
    assert_allclose(record.details["joint_dof"], joint_dof, rtol=DIGITS)
    hotelling = (joint_dof + r - 1) * r / joint_dof * stats.f.ppf(0.95, r, joint_dof)
    assert_allclose(record.region.shape, hotelling * np.array(record.covariance), rtol=1e-8)
    half_widths = [interval.upper - interval.estimate for interval in record.intervals]
    assert_allclose(half_widths, stats.t.ppf(0.975, dof) * np.sqrt(variances), rtol=1e-8)
    assert not any(interval.simultaneous for interval in record.intervals)


def test_unweighted_cr2_matches_coef_test_and_htz(labs):
    (record,) = metroconf.run(labs, "cluster:weights=equal", model="y ~ x + x^2")
    variances = [0.1947689781983640, 0.0226102423451292, 0.0001933139380176]
    check_cr2(record, variances, [2.907985758176, 3.654182400871, 3.096961295820], 1.263028492489)


def test_weighted_cr2_matches_clubsandwich_on_rows_divided_by_u(labs):
    (record,) = metroconf.run(labs, "cluster", model="y ~ x")
    check_cr2(
        record, [0.102136770283579, 0.003688978919168], [3.315768593639, 4.115489521759], 2.683457753611
    )


def test_cr2_with_a_dominant_lab_matches_inverse_var(labs):
    labs["u"] = labs["lab"].map({"A": 0.2, "B": 0.5, "C": 0.3, "D": 0.4, "E": 0.01, "F": 0.6})
    (record,) = metroconf.run(labs, "cluster", model="y ~ x")
    variances = [0.0243649226834998, 0.0009432095927999]
    check_cr2(record, variances, [2.780581963277, 2.800837954186], 1.228327079364)


def test_with_an_offset_for_each_lab_only_the_slope_is_bounded_as_in_clubsandwich(labs):
    (record,) = metroconf.run(labs, "cluster:weights=equal", model="y ~ x + factor(lab)")
    (slope,) = [interval for interval in record.intervals if interval.upper is not None]
    assert slope.name == "x"
    assert_allclose(record.details["dof"][1], 2.805178833507, rtol=DIGITS)
    assert_allclose(
        slope.upper - slope.estimate, stats.t.ppf(0.975, 2.805178833507) * 0.0002176808797083**0.5
    )
    assert record.region is None and record.covariance is None
    assert [notice.code for notice in record.warnings] == ["leverage-one"]
