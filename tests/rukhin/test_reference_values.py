"""Values from a separate implementation, and NIST's certified fits."""

import math

import numpy as np
import pandas as pd
import pytest

import metroconf
from metroconf_rukhin import arrays
from rukhin import oracle


def test_every_case_of_the_separate_implementation(expected):
    for name, case in expected["rukhin"].items():
        weights, level = np.array(case["weights"]), case["level"]
        X = oracle.polynomial(case.get("x", weights), case["degree"])
        found = arrays.worst_case(X, weights=weights, level=level, mistrust=case.get("mistrust", math.inf))
        assert arrays.adjustment_factor(X, weights=weights) == pytest.approx(
            case["G"] or math.inf, rel=1e-6
        ), name
        # The reference is a floor; a higher value stands because its witness bears it out.
        assert found.t2 >= case["t2_worst_case"] * (1 - 1e-6), name
        assert oracle.miss(X, weights, found.t2, found.variances) == pytest.approx(1 - level, abs=1e-9), name
        covered = oracle.simulated_coverage(X, weights, found.t2, found.variances, 40_000)
        assert covered == pytest.approx(level, abs=4 * math.sqrt(level * (1 - level) / 40_000)), name
        there = arrays.coverage(
            X, case["t2_classical"], case["least_favourable_d"] / weights, weights=weights
        )
        assert there == pytest.approx(case["coverage_of_classical_there"], abs=1e-7), name


def test_ozone_runs(data, expected):
    methods = ["rukhin", "rukhin-groups", "rukhin:weights=run-variance:variances=run"]
    plain, groups, gold = metroconf.run(data / "reg_ozone_24runs.csv", methods, model="y_guest ~ x_nist")
    messages = {warning.code: warning.message for warning in plain.warnings}
    assert "row 20, row 21" in messages["rows-left-out"]
    assert "runs have offsets" in messages["group-effects"]
    assert groups.region.kind == "box"
    assert "group-effects" not in [warning.code for warning in groups.warnings]
    reference = expected["rukhin_ozone_24runs"]
    assert gold.estimate == pytest.approx(reference["estimate"], rel=1e-10)
    assert gold.details["t2"] == pytest.approx(reference["t2_worst_case"], rel=1e-5)
    assert gold.guarantee == "approximate"


@pytest.mark.parametrize(
    ("name", "terms", "digits"),
    [
        ("Norris", "x", 10),
        ("Pontius", "x + x^2", 10),
        ("Longley", "x1 + x2 + x3 + x4 + x5 + x6", 10),
        ("Filip", " + ".join(["x", *(f"x^{k}" for k in range(2, 11))]), 7),
    ],
)
def test_nist_certified_estimates(data, name, terms, digits):
    certified = pd.read_csv(data / "strd_certified.csv").query("dataset == @name").set_index("quantity").value
    path = data / f"strd_{name.lower()}.csv"
    [record] = metroconf.run(path, "rukhin:critical=classical", model=f"y ~ {terms}")
    names = [f"B{k}" for k in range(len(record.parameters))]
    assert record.estimate == pytest.approx(list(certified[names]), rel=10.0**-digits, abs=0)
    deviations = [certified[f"sd_{name}"] for name in names]
    assert np.sqrt(np.diag(record.covariance)) == pytest.approx(deviations, rel=10.0**-digits, abs=0)


def test_subjects_with_offsets_of_their_own_are_noticed(data):
    """Potthoff and Roy's boys differ in size by more than any one of them scatters about his line."""
    arguments = {"model": "distance ~ age", "columns": {"replicate": "subject"}}
    (record,) = metroconf.run(data / "vec_dental_boys.csv", "rukhin", **arguments)
    assert [warning.code for warning in record.warnings] == ["group-effects"]
    assert "The replicates have offsets" in record.warnings[0].message
