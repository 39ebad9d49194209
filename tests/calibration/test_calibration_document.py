"""The document of a calibration, and its tests of the fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metroconf
from documents import code_words, documents, text_of
from metroconf.document import Table
from metroconf_calibration._kind import KIND
from metroconf_calibration._reading import round_values

X = np.tile(np.arange(1.0, 7), 4)
RUN = np.repeat(np.arange(4), 6)
NOISE = np.random.default_rng(5).normal(0, 0.01, 24)


def report(frame, model="y ~ x", method="least-squares", **keywords):
    return documents(metroconf.run(frame, method, model=model, **keywords))[0]


def rows(document, name):
    (table,) = (own for own in document.blocks if isinstance(own, Table) and own.name == name)
    return {row.cells[0].text: row.cells[1:] for row in table.rows}


def squares(y, *columns):
    design = np.column_stack(columns).astype(float)
    return ((y - design @ np.linalg.lstsq(design, y)[0]) ** 2).sum(), len(y) - np.linalg.matrix_rank(design)


def assert_f_test(cells, y, null, further):
    (before, dof), (after, left) = squares(y, *null), squares(y, *null, further)
    F = (before - after) / (dof - left) / (after / left)
    assert cells[1].text == f"{dof - left}, {left}"
    assert cells[2].numbers["p"] == pytest.approx(stats.f.sf(F, dof - left, left), rel=1e-6)


@pytest.mark.parametrize("with_runs", [False, True])
def test_the_f_tests_are_those_of_nested_fits(with_runs):
    y = 2 * X + 0.002 * X**2 + NOISE + with_runs * RUN**2
    frame = pd.DataFrame({"x": X, "y": y} | ({"run": RUN} if with_runs else {}))
    own = np.eye(4)[RUN] if with_runs else np.ones((24, 1))
    tests, null = rows(report(frame), "fit"), (own, own * X[:, None])
    assert_f_test(tests["Repeated readings"], y, null, X[:, None] == np.unique(X))
    assert_f_test(tests["One more term"], y, null, X**2)


def test_offsets_of_runs_are_no_lack_of_fit():
    """Runs that each cover a part of the range, or one setting, with offsets that bend the whole."""
    for x in (2 * RUN + X % 2, RUN):
        frame = pd.DataFrame({"x": x, "y": x + NOISE + np.array([0, 1, 1.3, 0.2])[RUN], "run": RUN})
        assert "line fits" in text_of(report(frame))
        assert "line does not fit" in text_of(report(frame.drop(columns="run")))


def test_chi_square_and_an_uncertainty_of_x_that_is_not_used():
    y, u = X + NOISE, 0.001 * X
    document = report(pd.DataFrame({"x": X, "u_x": 0.1, "y": y, "u_y": u}))
    assert (
        rows(document, "fit")["Stated uncertainties"][0].text == f"χ² = {squares(y / u, 1 / u, X / u)[0]:.0f}"
    )
    text = text_of(document)
    assert "scatter more than their stated uncertainties allow" in text
    assert "The stated uncertainty of x was not used" in text and "Guarantee: none" in text


def test_values_have_the_limits_of_working_and_hotelling():
    y = 3 - 2 * X + NOISE
    document = report(pd.DataFrame({"x": X, "y": y}))
    line, V = np.polyfit(X, y, 1, cov=True)
    for x, cells in rows(document, "curve-values").items():
        g = np.array([float(x), 1])
        wanted = g @ line + np.array([0, -1, 1]) * (2 * stats.f.ppf(0.95, 2, 22) * g @ V @ g) ** 0.5
        assert [cell.numbers["value"] for cell in cells] == pytest.approx(wanted, abs=1e-9)
    text = text_of(document)
    assert f"y = {line[1]:.4f} − {-line[0]:.5f} · x" in text and "Range: x from 1 to 6." in text
    assert f"is {V[0, 1] / (V[0, 0] * V[1, 1]) ** 0.5:.3f}." in text


def test_round_values_stay_within_the_range():
    assert round_values(0.2, 999).tolist() == list(range(100, 1000, 100))
    assert round_values(-0.3, 0.3) == pytest.approx(np.arange(-3, 4) / 10)


def test_dates_factors_and_several_measurands():
    frame = pd.DataFrame({"date": pd.Timestamp("2020-01-01") + pd.to_timedelta(X, "D"), "y": X + NOISE})
    text = text_of(report(frame, "y ~ date"))
    assert "date counts days from 2020-01-02" in text and "date from 2020-01-02 to 2020-01-07" in text
    frame = pd.DataFrame({"x": X, "y": X + NOISE + RUN // 2, "side": np.where(RUN < 2, "a", "b")})
    document = report(frame, "y ~ x + factor(side)")
    assert "· [side = b]" in text_of(document) and len(rows(document, "curve-values")) == 6
    frame = pd.DataFrame({"x": X, "y": X + NOISE + RUN // 2 * X**2, "measurand": frame.side})
    assert [cells[0].text for cells in rows(report(frame), "curves").values()] == [
        "no lack of fit",
        "does not fit",
    ]


def test_without_a_model_it_says_that_no_curve_was_fitted(examples):
    results = metroconf.run(examples / "pcb28.csv", "least-squares", kind="calibration")
    assert "No curve was fitted" in text_of(documents(results)[0])
    assert "No curve was fitted" in repr(results)


def test_the_fit_is_judged_also_where_the_headline_gives_only_a_value():
    frame = pd.DataFrame({"x": X % 3, "y": (X % 3) ** 2 + NOISE, "replicate": np.arange(24) // 3})
    text = text_of(report(frame, method="kubacek:G=1,5", kind="calibration"))
    assert "No equation is given" in text and "The straight line does not fit" in text


@pytest.mark.parametrize("method", KIND.methods)
def test_any_method_can_lead_without_code_words(method):
    frame = pd.DataFrame({"x": X, "y": X + NOISE + 0.05 * RUN, "u": 0.01, "run": RUN})
    if method == "kubacek":
        frame = pd.DataFrame({"x": X % 3, "y": X % 3 + NOISE, "replicate": np.arange(24) // 3})
    if method == "sign-flip":
        frame = frame.drop(columns="run")
    if method == "rukhin-tuned":
        frame = frame[:5]
    text = text_of(report(frame, method={"albert": "albert:size=1"}.get(method, method)))
    assert f"Method: {KIND.methods[method]}" in text and not code_words(text)


@pytest.mark.parametrize(
    ("file", "y", "x", "line", "parabola"),
    [
        ("reg_loadcell.csv", "response", "load", "F(9, 22) = 112", "F(8, 22) = 0.348"),
        ("strd_pontius.csv", "y", "x", "F(18, 20) = ", ""),
    ],
)
def test_a_load_cell_is_a_parabola_and_no_line(data, file, y, x, line, parabola):
    text = text_of(report(data / file, f"{y} ~ {x}"))
    assert f"The straight line does not fit the data ({line}" in text and "therefore do not hold" in text
    assert "exact" not in text
    text = text_of(report(data / file, f"{y} ~ {x} + {x}^2"))
    assert "The parabola fits" in text and parabola in text


def test_other_methods_have_a_word_only_on_the_guarantees_that_are_shown():
    methods = ["rukhin-groups", "least-squares"]
    shifted = text_of(report(pd.DataFrame({"x": X, "y": X + RUN + NOISE, "run": RUN}), method=methods))
    assert "least squares: The runs do have offsets" in shifted and not code_words(shifted)
    bent = text_of(report(pd.DataFrame({"x": X, "y": X**2 + NOISE, "run": RUN}), method=methods))
    assert "none has a guarantee" in bent and "Worst-case" not in bent


def test_a_curve_is_not_said_to_fit_beside_a_small_p():
    document = report(pd.DataFrame({"x": X, "y": 2 * X + 0.0036 * X**2 + NOISE}))
    assert 0.005 < min(cells[2].numbers["p"] for cells in rows(document, "fit").values()) < 0.05
    assert "hint of one" in text_of(document) and "line fits" not in text_of(document)
