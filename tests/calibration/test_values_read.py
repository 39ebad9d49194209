"""Values read from a curve: the tables `predictions` and `inverse`, their warnings, and where they are shown."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import metroconf
from documents import code_words, documents, text_of
from metroconf.cli.root import cli
from metroconf.plugin import Interval, Method, Result

X = np.tile(np.arange(1.0, 7), 2)
NOISE = np.random.default_rng(5).normal(0, 0.01, 12)
LINE = pd.DataFrame({"x": X, "y": 3 - 2 * X + NOISE})
Z = stats.norm.ppf(0.975)


def record(frame=LINE, model="y ~ x", method="least-squares", **keywords):
    return metroconf.run(frame, method, model=model, **keywords)[0]


def column(found, table, name):
    return np.array([row[name] for row in found.tables[table]], dtype=float)


def said(found, code):
    return " ".join(notice.message for notice in found.warnings if notice.code == code)


def third_party(**result):
    return Method(name="other", summary="", citation="", assumptions=[], run=lambda *_: Result(**result))


def test_iso_ts_28037_clause_6():
    frame = pd.DataFrame({"x": range(1, 7), "y": [3.3, 5.6, 7.1, 9.3, 10.7, 12.1], "u_y": 0.5})
    (row,) = record(frame, inverse=[(10.5, 0.5)]).tables["inverse"]
    assert (row["estimate"], row["u"]) == pytest.approx((4.913, 0.322), abs=5e-4)


@pytest.mark.parametrize(
    "case",
    [
        "ex1_linear",
        "ex2_linear",
        "ex2_correlated",
        "ex2_quadratic",
        "ex3_linear",
        "ex3_power",
        "ex3_exponential",
    ],
)
def test_the_unknowns_of_iso_6143(case, data, reference):
    example, form = case.split("_")
    stem, inputs = data / "curves" / f"xy_iso6143_{example}", {}
    options = {"dark": "never", "function": form if form in ("power", "exponential") else "model"}
    if form == "correlated":
        inputs, options["covariances"] = {"covariance-x": f"{stem}_cov_x_pairs.csv"}, "propagate"
    found = record(
        f"{stem}.csv",
        "x ~ y + y^2" if form == "quadratic" else "x ~ y",
        "errors-in-variables",
        options={"errors-in-variables": options},
        inputs=inputs | {"readings": f"{stem}_new.csv"},
    )
    wanted = json.loads((reference / "reference" / "curves.json").read_text())[f"iso6143_{case}"]["results"][
        0
    ]["values"]
    assert column(found, "predictions", "estimate") == pytest.approx(wanted["x_new"], rel=1e-6)
    assert column(found, "predictions", "u") == pytest.approx(wanted["u_new"], rel=1e-6)
    for row in found.tables.get("predictions_covariance", ()) if "cov_new" in wanted else ():
        assert row["covariance"] == pytest.approx(
            wanted["cov_new"][row["row"] - 1][row["other_row"] - 1], rel=1e-6
        )


def test_the_limits_are_where_the_band_of_working_and_hotelling_meets_the_readings_interval():
    found = record(inverse=[(-4, 0.02), (-8, 0)], at=[2.5, (5, 0.1)])
    line, V = np.polyfit(X, LINE.y, 1, cov=True)

    def edge(x, sign):
        return np.polyval(line, x) + sign * (2 * stats.f.ppf(0.95, 2, 10) * np.dot([x, 1], V) @ [x, 1]) ** 0.5

    for row in found.tables["inverse"]:
        reach = Z * row["u_reading"]
        assert edge(row["lower"], -1) == pytest.approx(row["reading"] + reach, abs=1e-10)
        assert edge(row["upper"], 1) == pytest.approx(row["reading"] - reach, abs=1e-10)
    exact, uncertain = found.tables["predictions"]
    assert (exact["lower"], exact["upper"]) == pytest.approx((edge(2.5, -1), edge(2.5, 1)))
    assert (uncertain["lower"], uncertain["upper"]) == pytest.approx(
        (edge(5 + Z / 10, -1), edge(5 - Z / 10, 1))
    )
    J = np.column_stack([column(found, "inverse", "estimate"), [1, 1]]) / line[0]
    shared = J @ V @ J.T + np.diag([0.02, 0]) ** 2 / line[0] ** 2
    assert column(found, "inverse", "u") ** 2 == pytest.approx(np.diag(shared))
    assert found.tables["inverse_covariance"][0]["covariance"] == pytest.approx(shared[0, 1])
    assert not found.warnings


def test_intervals_of_unknowns_cover():
    generator, truth, held = np.random.default_rng(0), np.linspace(1, 6, 200), []
    for _ in range(15):
        frame = pd.DataFrame(
            {"x": generator.normal(X, 0.05), "u_x": 0.05, "y": generator.normal(X, 0.1), "u_y": 0.1}
        )
        readings = [(y, 0.1) for y in generator.normal(truth, 0.1)]
        found = record(frame, method="errors-in-variables", inverse=readings)
        held.append(
            (column(found, "inverse", "lower") <= truth) & (truth <= column(found, "inverse", "upper"))
        )
    assert np.mean(held) >= 0.945


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from([1e-9, -3.0, 1e7]), st.sampled_from([1e-6, -1.0, 1e9]), st.floats(-100, 100))
def test_units_and_offsets_change_nothing(a, b, offset):
    plain = record(model="y ~ x + x^2", inverse=[(-4, 0.02)]).tables["inverse"][0]
    frame = pd.DataFrame({"x": a * (X + offset), "y": b * LINE.y})[::-1]
    (row,) = record(frame, "y ~ x + x^2", inverse=[(-4 * b, 0.02 * abs(b))]).tables["inverse"]
    limits = sorted(row[name] / a - offset for name in ("lower", "estimate", "upper"))
    assert limits == pytest.approx([plain[name] for name in ("lower", "estimate", "upper")], abs=1e-6)
    assert (row["u"] / abs(a), row["remark"]) == (pytest.approx(plain["u"], rel=1e-5), "")


@pytest.mark.parametrize(
    ("left", "forward", "back"), [("log(y)", np.log, np.exp), ("1/y", np.reciprocal, np.reciprocal)]
)
def test_values_are_in_the_users_own_scale(left, forward, back):
    frame = pd.DataFrame({"x": X, "y": back(1 + np.log(X) + NOISE)})
    y = back(1 + np.log(3.0))
    own = record(frame, f"{left} ~ log(x)", at=3, inverse=[(y, 1e-7)])
    plain = record(pd.DataFrame({"x": np.log(X), "y": forward(frame.y)}), at=np.log(3), inverse=forward(y))
    for table, undo in (("predictions", back), ("inverse", np.exp)):
        names = ("lower", "estimate", "upper")
        wanted = sorted(undo(plain.tables[table][0][name]) for name in names)
        assert [own.tables[table][0][name] for name in names] == pytest.approx(wanted, rel=1e-5)
        assert own.tables[table][0]["u"] == pytest.approx(
            plain.tables[table][0]["u"] * (wanted[1] ** 2 if undo is np.reciprocal else wanted[1]), rel=1e-5
        )
    assert '"y - x" as a whole' in said(record(model="y - x ~ x", at=2), "model-scale")


@pytest.mark.parametrize(
    ("y", "model", "reading", "remark", "code", "has_estimate"),
    [
        (5 + NOISE, "y ~ x", 5, "flat curve; unbounded", "flat-curve", True),
        (5 + NOISE, "y ~ x", 6, "flat curve; extrapolated; unbounded", "value-unbounded", True),
        (5 + 0.01 * np.repeat([1, -1], 6), "y ~ x", 5, "flat curve; unbounded", "flat-curve", False),
        ((X - 3) ** 2 + NOISE, "y ~ x + x^2", 1, "several values; in pieces", "several-values", False),
        ((X - 3) ** 2 + NOISE, "y ~ x + x^2", -1, "no value", "no-value", False),
        ((X - 3) ** 2 + NOISE, "y ~ x + x^2", 7, "", None, True),
        (X**2 + NOISE, "y ~ x + x^2", 49, "extrapolated", "extrapolated", True),
        (X**2 + NOISE, "y ~ x + x^2", -1, "no value", "no-value", False),
        (1 / X + NOISE, "y ~ 1/x", -1, "no value", "no-value", False),
        (1 / (X - 3.3) + NOISE, "y ~ 1/(x - 3.3)", 0, "no value", "no-value", False),
    ],
)
def test_no_doubtful_number_is_quiet(y, model, reading, remark, code, has_estimate):
    found = record(pd.DataFrame({"x": X, "y": y}), model, inverse=[(reading, 0)])
    (row,) = found.tables["inverse"]
    assert row["remark"] == remark and (row["estimate"] is not None) == has_estimate
    assert said(found, code) if code else not found.warnings


def test_a_curve_that_is_undefined_and_a_reading_without_uncertainty():
    found = record(LINE.assign(u=0.01), "y ~ log(x)", at=[-1, 7], inverse=-4)
    assert [row["remark"] for row in found.tables["predictions"]] == ["undefined", "extrapolated"]
    assert "y = -4, which is taken as exact" in said(found, "reading-exact")
    assert "about 0.010" in said(found, "reading-exact")
    assert all(row["contradicted"] for row in found.tables["inverse"])


def test_the_methods_of_others():
    box = third_party(guarantee="exact", estimate=[3, -2], region=metroconf.Box([2, -2], [4, -2]))
    (row,) = record(method=box, inverse=-5).tables["inverse"]
    assert [row[name] for name in ("lower", "estimate", "upper", "u")] == pytest.approx([3.5, 4, 4.5, None])
    intervals = [
        Interval(name=name, estimate=0, lower=-9, upper=9, simultaneous=False) for name in ("intercept", "x")
    ]
    found = record(method=third_party(guarantee="exact", estimate=[3, -2], intervals=intervals), at=2)
    assert found.tables["predictions"][0]["remark"] == "no interval" and said(found, "no-band")
    found = record(
        method=third_party(guarantee="exact", parameters=["a"], region=metroconf.Box([0], [1])), at=2
    )
    assert not found.tables and said(found, "no-curve")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": "y ~ 1", "at": 2}, "`at` needs a curve in one column"),
        ({"model": "y ~ factor(x)", "inverse": 2}, "`inverse` needs a curve in one column"),
        ({"at": "1,2,3"}, "The decimal mark is a point"),
        ({"at": np.nan}, "give one number"),
        ({"inverse": "1,-2"}, "cannot be negative"),
        ({"inverse": (1, 2)}, "could be two values, or one with its uncertainty"),
        ({"inputs": {"readings": pd.DataFrame({"z": [1.5]})}}, 'Head the readings "y"'),
        ({"inputs": {"readings": LINE}}, 'it has both "x" and "y"'),
        (
            {
                "frame": LINE.rename(columns={"y": "y (V)"}),
                "inputs": {"readings": pd.DataFrame({"y (mV)": [1.5]})},
            },
            "in mV",
        ),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(metroconf.InputError, match=message):
        record(**keywords)


def test_dates():
    frame = pd.DataFrame({"date": pd.Timestamp("2020-01-01") + pd.to_timedelta(X, "D"), "y": X + NOISE / 1e6})
    results = metroconf.run(
        frame, "least-squares", model="y ~ date", at=date(2020, 1, 4), inverse=[(4.5, 0.1)]
    )
    assert results[0].tables["predictions"][0]["estimate"] == pytest.approx(3)
    assert results[0].tables["inverse"][0]["date"] == "2020-01-05 12:00"
    assert "date = 2020-01-05 12:00 ± 0.20 days" in text_of(documents(results)[0])
    with pytest.raises(metroconf.InputError, match="give one date"):
        record(frame, "y ~ date", at=3)


def test_readings_find_the_curves_of_their_measurands():
    frame = pd.concat([LINE.assign(measurand="Pb"), LINE.assign(measurand="Cd", y=X + NOISE)])
    readings = pd.DataFrame(
        {"measurand": ["Cd", "Pb", "Cd"], "sample": list("ABC"), "y": [2, -7, 3], "u": 0.01}
    )
    results = metroconf.run(frame, "least-squares", model="y ~ x", inputs={"readings": readings})
    table = results.to_pandas("inverse")
    assert table["sample"].tolist() == ["B", "A", "C"] and table.estimate.round(1).tolist() == [5, 2, 3]
    text = text_of(documents(results)[0])
    assert (
        "B: x = 5.00" in text and "Values of x found from readings of y: Cd" in text and not code_words(text)
    )
    with pytest.raises(metroconf.InputError, match='row 1, column "measurand"'):
        record(frame, inputs={"readings": readings.replace("Cd", "Zn")})
    assert said(record(frame, inverse=2), "readings-shared")
    frame, readings = (own.rename(columns={"measurand": "compound"}) for own in (frame, readings))
    assert len(record(frame, inputs={"readings": readings}).tables["inverse"]) == 1


@pytest.mark.parametrize(
    ("columns", "u", "factor"),
    [
        ({"u_rel (%)": 1}, 0.04, Z),
        ({"U(y)": 0.2, "k": 2}, 0.1, Z),
        ({"sd": 0.2, "n": 4}, 0.1, stats.t.ppf(0.975, 3)),
    ],
)
def test_the_uncertainty_of_a_reading_in_a_table(columns, u, factor):
    (row,) = record(inputs={"readings": pd.DataFrame({"y": [-4.0]} | columns)}).tables["inverse"]
    (typed,) = record(inverse=[(-4, u * factor / Z)]).tables["inverse"]
    assert (row["u_reading"], row["lower"]) == pytest.approx((u, typed["lower"]))


def test_the_command_prints_the_unknown_first_and_its_archive_verifies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LINE.to_csv("line.csv", index=False)
    (tmp_path / "new.csv").write_text("y,u_y\n-3,0.01\n")
    (tmp_path / "a.toml").write_text(
        'model = "y ~ x"\nmethod = "least-squares"\nat = [2, [3, 0.1]]\ninverse = 1\n'
    )

    def run(command):
        done = CliRunner().invoke(cli, command.split())
        assert done.exit_code == 0, done.output
        return done.stdout

    lines = run(
        "run line.csv --config a.toml --inverse -4,5 --input readings=new.csv --archive a.h5"
    ).splitlines()
    assert lines[0] == "Values of x found from readings of y"
    assert lines[3].split()[:3] == ["-4", "5.0", "3.5"] and lines[4].split()[:2] == ["-3", "0.010"]
    assert "Recomputed with the same numbers" in run("verify a.h5 --recompute")
    rows = json.loads(run("run a.h5 --config a.toml --table predictions --format json"))
    assert [(row["x"], row["u_x"]) for row in rows] == [(2, None), (3, 0.1)]
    assert (
        "--at 2 --inverse -4,0.5" in metroconf.run(LINE, model="y ~ x", at=2, inverse=[(-4, 0.5)]).command()
    )


def test_the_document_tells_u_from_the_interval_and_promises_nothing_of_a_wrong_curve():
    text = text_of(documents(metroconf.run(LINE, "least-squares", model="y ~ x", inverse=-4))[0])
    assert "U = 2u" in text and "is proved to hold" in text and text.count("which is taken as exact") == 1
    assert not code_words(text)
    bent = metroconf.run(LINE.assign(y=X**2 + NOISE), "least-squares", model="y ~ x", inverse=[(9, 0.1)])
    assert "cannot be relied on" in text_of(documents(bent)[0]) and "proved" not in text_of(
        documents(bent)[0]
    )
    assert "cannot be relied on" in repr(bent)
    other = metroconf.run(LINE.assign(lab=X, u=0.01), "least-squares", model="y ~ x", at=2, kind="comparison")
    assert "Values of y read from the curve at given x" in text_of(documents(other)[0])


def test_the_document_of_a_function_with_uncertainty_in_both_variables():
    frame = pd.DataFrame({"x": X, "u_x": 0.01, "y": 1 + 2 * X**1.5 + NOISE, "u_y": 0.01})
    results = metroconf.run(frame, "errors-in-variables:function=power", model="y ~ x", inverse=[(17, 0.01)])
    text = text_of(documents(results)[0])
    assert "y = b_0 + b_1 · x^1 + b₂" in text and "x = 3.999" in text and not code_words(text)
    assert f"is admissible: Γ = {results[0].details['gamma']:.2f}" in text
    assert "Degrees of equivalence of the points" in text and "τ" not in text
    frame = frame.assign(y=X + 10 * NOISE)
    text = text_of(documents(metroconf.run(frame, "errors-in-variables", model="y ~ x", at=2))[0])
    assert (
        "is not admissible" in text
        and "A dark uncertainty τ" in text
        and "only as it affects the curve" in text
    )


def test_numbered_replicates_of_a_sample_are_averaged_and_other_repeats_are_pointed_out():
    y = [-4.0, -6.0, -4.1, -3.7, -6.2, -1.0]
    readings = pd.DataFrame({"sample": list("ABAABC"), "replicate": [1, 1, 2, 3, 1, 1], "y": y})
    found = record(inputs={"readings": readings})
    assert [row["sample"] for row in found.tables["inverse"]] == list("ABBC")
    own = readings.y[readings["sample"] == "A"]
    mean = record(inputs={"readings": pd.DataFrame({"y": [own.mean()], "u": own.sem(), "dof": 2})})
    for name in ("reading", "u_reading", "estimate", "u", "lower", "upper"):
        assert column(found, "inverse", name)[0] == pytest.approx(column(mean, "inverse", name)[0])
    assert "of A are averaged" in said(found, "readings-repeated")
    assert "of B is read by itself" in said(found, "readings-repeated")
    assert len(record(inputs={"readings": readings.drop(columns="replicate")}).tables["inverse"]) == 6
