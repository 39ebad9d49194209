import json

import numpy as np
import pandas as pd
import pytest

import metroconf
from metroconf_albert.arrays import plan


def record(frame, model=None, **options):
    (found,) = metroconf.run(pd.DataFrame(frame), "albert", model=model, options={"albert": options})
    return found


def codes(found):
    return {notice.code: notice.message for notice in found.warnings}


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def test_michelson_stops_and_warns_of_the_published_serial_correlation(cli, data):
    arguments = [
        "run",
        data / "seq_michelson.csv",
        "--model",
        "speed ~ 1",
        "-m",
        "albert",
        "--format",
        "json",
    ]
    (found,) = json.loads(cli(*arguments, "--set", "albert.size=0.03").stdout)
    speed = pd.read_csv(data / "seq_michelson.csv")["speed"]
    mean = speed[: found["details"]["stopped_at"]].mean()
    assert (found["status"], found["guarantee"]) == ("ok", "worst-case")
    assert [found["intervals"][0][end] for end in ("lower", "upper")] == pytest.approx(
        [mean - 0.03, mean + 0.03]
    )
    assert any("0.54 at lag 1, over all 100 rows" in notice["message"] for notice in found["warnings"])

    (found,) = json.loads(cli(*arguments, "--set", "albert.size=0.003").stdout)
    assert (found["status"], found["region"], found["details"]["stopped_at"]) == ("incomplete", None, None)
    assert 0 < 100 + found["details"]["still_needed"] - (1.96 * speed.std() / 0.003) ** 2 < 8


def test_mavro_has_nists_serial_correlation(data):
    assert (
        "0.94 at lag 1" in codes(record(pd.read_csv(data / "seq_mavro.csv"), size=1e-3))["serial-correlation"]
    )


def test_it_runs_by_default_just_when_a_size_is_set(examples):
    path = examples / "sequence_simulated.csv"
    assert "albert" not in [found.method for found in metroconf.run(path)]
    found = metroconf.run(path, options={"albert": {"size": 2e-4}}).one("albert")
    assert list(codes(found)) == ["rows-after-stop"]


def test_the_path_crosses_the_boundary_at_the_stop_and_nowhere_else():
    found = record({"value": noise(2000)}, size=0.06)
    *before, last = found.tables["path"]
    assert len(before) == 499 and before[0]["boundary"] is None
    assert all(row["boundary"] is None or row["statistic"] > row["boundary"] for row in before)
    assert last["n"] == found.details["stopped_at"] and last["statistic"] <= last["boundary"]
    assert last["statistic"] == pytest.approx(noise(2000)[: last["n"]].var())


def test_the_printed_rule_warns_of_the_coverage_that_theorem_7_1_gives():
    found = record({"value": noise(50)}, size=0.5, rule="printed")
    least = min(plan(size=ratio, sigma=1, rule="printed").coverage for ratio in (0.42, 0.45, 0.48))
    assert found.guarantee == "asymptotic" and "73.4 %" in codes(found)["printed-rule"]
    assert found.details["least_coverage"] == pytest.approx(least, abs=0.001)


def test_a_design_that_stalls_loses_the_guarantee():
    x = np.concatenate([np.resize([-1.0, 1.0], 20), np.zeros(280)])
    found = record({"x": x, "y": noise(300)}, "y ~ x", size=1, G=[0, 1])
    X = np.column_stack([np.ones(300), x])
    assert found.guarantee == "approximate" and "uneven-design" in codes(found)
    assert found.details["least_coverage"] - 1e-4 <= plan(X, size=0.43, sigma=1, G=[0, 1]).coverage < 0.95


def test_functions_are_named_and_stored_options_run_again():
    frame = {"x": np.resize([0, 1, 2.0], 300), "y": noise(300)}
    found = record(frame, "y ~ x", size=0.75, G="[[1, -2.5], [0, -1]]", null="0,3", shape="sphere")
    assert found.parameters == ["intercept - 2.5*x", "-x"] and found.guarantee == "worst-case"
    assert found.details["null_rejected"] and found.details["detectable_distance"] == 1.5
    assert record(frame, "y ~ x", **found.options).region == found.region
    assert "intercept, x" in record(frame, "y ~ x", size=1, G="1,2,3").reason


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        ({"value": [5.0] * 20}, "no-residual"),
        ({"value": [5, 5, 5.1, 5, 5, 5, 5, 5]}, "coarse-readings"),
        ({"value": noise(9), "lab": list("AAABBBCCC")}, "several-labs"),
        ({"value": noise(9), "u": np.arange(1.0, 10)}, "uncertainties-ignored"),
    ],
)
def test_data_against_the_assumptions_are_named(frame, code):
    found = record(frame, size=0.1)
    assert code in codes(found) and "python-warning" not in codes(found)


@pytest.mark.parametrize(
    ("shape", "rule"), [("axis", "printed"), ("sphere", "printed"), ("volume", "calibrated")]
)
def test_simulated_coverage_of_a_line_matches_theorem_7_1(shape, rule):
    x = np.array([0, 0, 0, 0, 1, 3, -2, 1.0])
    y = noise(8)
    sigma = np.sqrt(np.polyfit(x, y, 1, full=True)[1][0] / 6)
    options = {"size": 0.7 * sigma, "shape": shape, "rule": rule}
    frame = pd.DataFrame({"x": x, "y": y})
    stated, dark = metroconf.simulate(
        frame,
        "albert",
        model="y ~ x",
        options={"albert": options},
        scenarios=["stated", "dark"],
        draws=40_000,
    )
    exact = plan(np.column_stack([np.ones(8), x]), sigma=sigma, **options).coverage
    assert stated.coverage == pytest.approx(exact, abs=4 * stated.coverage_se) and stated.failures == 0
    assert shape == "axis" or stated.mean_volume == pytest.approx(np.pi * options["size"] ** 2)
    assert dark.status == "not_applicable"
