"""Wu's design, as in Section 6 of Rukhin's paper, against a separate implementation."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import metroconf

MODEL = "y ~ x + x^2"


@pytest.mark.parametrize("retain", [8, 11])
def test_jackknife_matches_the_separate_implementation(expected, retain):
    case = expected["jackknife_wu_design"]
    frame = pd.DataFrame({"x": case["x"], "y": case["y_made_up"]})
    (record,) = metroconf.run(frame, f"jackknife:retain={retain}", model=MODEL)
    assert_allclose(record.covariance, case["covariance"][f"retain_{retain}"], rtol=1e-9)


def test_simulated_coverage_matches_the_separate_implementation(cli, examples):
    methods = ["jackknife:retain=8", "jackknife", "hinkley", "weighted-bootstrap", "rukhin"]
    table = {"equal": [0.885, 0.808, 0.738, 0.88], "column:half_x": [0.865, 0.794, 0.700, 0.85]}
    result = cli(
        *("simulate", examples / "wu_simulated.csv", "--model", MODEL, "--draws", 40000, "--format", "json"),
        *(word for method in methods for word in ("-m", method)),
        *(word for scenario in table for word in ("--scenario", scenario)),
    )
    assert result.exit_code == 0
    for scenario, coverage in table.items():
        rows = [row for row in json.loads(result.stdout) if row["scenario"] == scenario]
        assert [row["method"] for row in rows] == [method.split(":")[0] for method in methods]
        assert [row["failures"] for row in rows] == [0] * 5
        assert [row["coverage"] for row in rows[:3]] == pytest.approx(coverage[:3], abs=0.01)
        assert rows[3]["coverage"] == pytest.approx(coverage[3], abs=0.02)
        assert rows[4]["coverage"] >= 0.95
