import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import metroconf
from metroconf import InputError
from metroconf.problem.formula import parse_formula
from metroconf.problem.plan import Plan
from subjects import TRUSTING
from texts import any_text

X = np.array([1.0, 2.0, 3.5, 5.0, 8.0, 9.0])
FRAME = pd.DataFrame(
    {"y": X**2 + 3, "x": X, "air temp": X[::-1], "lambda": np.sqrt(X), "kind": list("bacbac")}
)
ONES = np.ones(6)


def view(model, frame=FRAME):
    return Plan(metroconf.read(frame), model=model).problems()[0].linear


@pytest.mark.parametrize(
    ("model", "names", "columns"),
    [
        ("y ~ 1", ["mean"], [ONES]),
        ("y ~ x + x^2", ["intercept", "x", "x^2"], [ONES, X, X * X]),
        ("y ~ 0 + x", ["x"], [X]),
        ("y ~ 1e+4/x", ["intercept", "1e+4/x"], [ONES, 1e4 / X]),
        ("y ~ x - 20", ["intercept", "x - 20"], [ONES, X - 20]),
        ("y ~ (x + 2) + -x^2", ["intercept", "(x + 2)", "-x^2"], [ONES, X + 2, -(X * X)]),
        ("y ~ 0 + 2^-x + x**+2", ["2^-x", "x**+2"], [0.5**X, X * X]),
        ("Y ~ `air temp` + lambda", ["intercept", "air temp", "lambda"], [ONES, X[::-1], np.sqrt(X)]),
        ("y ~ factor(kind)", ["intercept", "kind=b", "kind=c"], [ONES, [1, 0, 0] * 2, [0, 0, 1] * 2]),
        (
            "y ~ 0 + factor(kind)",
            ["kind=a", "kind=b", "kind=c"],
            [[0, 1, 0] * 2, [1, 0, 0] * 2, [0, 0, 1] * 2],
        ),
    ],
)
def test_design_is_what_a_physicist_reads(model, names, columns):
    found = view(model)
    assert list(found.parameters) == names
    np.testing.assert_allclose(found.X, np.column_stack(columns), rtol=1e-15)


def test_uncertainty_follows_a_transformed_response():
    frame = FRAME.assign(u=0.1)
    np.testing.assert_allclose(view("log(y) ~ x", frame).u, 0.1 / frame.y, rtol=1e-14)
    np.testing.assert_allclose(view("abs(5 - y)^3 ~ x", frame).u, 0.3 * (5 - frame.y) ** 2, rtol=1e-14)
    record = metroconf.run(frame, TRUSTING, model="log(y) ~ x")[0]
    assert [notice.code for notice in record.warnings] == ["u-propagated"]


def test_rs_way_to_drop_the_intercept_is_pointed_out():
    for model, codes in [("y ~ x - 1", ["model-reading"]), ("y ~ x^-1", []), ("y ~ x - 11", [])]:
        # With this uncertainty, the bend of y is no lack of fit.
        record = metroconf.run(FRAME.assign(u=100.0), TRUSTING, model=model)[0]
        assert [notice.code for notice in record.warnings] == codes


def test_dates_count_days_from_the_first(table):
    path = table("date,value|2024-03-01,1|2024-02-28,2|2024-03-11,4")
    assert view("value ~ date", path).X[:, 1].tolist() == [2, 0, 12]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("y", "exactly one ~"),
        ("y ~", "term is missing"),
        ("y ~ x +", "term is missing"),
        ("y ~ z", 'no column "z"'),
        ("y ~ y", "both sides"),
        ("y ~ x + 273.15", "use parentheses"),
        ("y ~ 0", "no parameter"),
        ("y ~ 2 x", "not arithmetic"),
        ("y ~ (x)(x)", "not arithmetic"),
        ("y ~ log(*x)", "not arithmetic"),
        ("y ~ x // 2", "not arithmetic"),
        ("y ~ x * factor(kind)", "term by itself"),
        ("y ~ kind", "row 1"),
        ("y ~ log(x - 1)", "row 1.*no finite value at x = 1"),
        ("y ~ 9^9^9^9 * x", "no finite value"),
        ("y ~ x + 2*x", 'rank-deficient.*"2\\*x" is a combination of intercept, x'),
        ("y ~ __import__(x)", 'no function "__import__"'),
        ("y ~ x.__class__", "no column"),
        ("y ~ [x for x in x]", "unexpected '\\['"),
        ("y ~ " + "(" * 60 + "x" + ")" * 60, "deeper than 50"),
        ("y ~ " + "-" * 3000 + "x", "deeper than 50"),
        ("y ~ x" + "*x" * 1900, "deeper than 50"),
        ("y ~ " + "x + " * 2000 + "x", "limit is 4000"),
    ],
    ids=lambda text: text[:24],
)
def test_bad_models_are_explained(model, message):
    with pytest.raises(InputError, match=message):
        metroconf.run(FRAME, TRUSTING, model=model)


PIECES = [*"xy+-*/^()~ `,.10", "log(", "factor(", "kind", "1e400", "**", "`air temp`", "\0", "é", "²", "٣"]


@pytest.fixture(scope="module")
def study():
    return metroconf.read(FRAME)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | any_text(max_size=20))
@example("()")
def test_any_text_gives_a_design_or_a_clear_error(study, text):
    for model in (text, "y ~ " + text, text + " ~ x"):
        try:
            parse_formula(model)
            design = Plan(study, model=model).parts[0].selection.view.X
        except InputError as error:
            assert len(str(error)) > 20
        else:
            assert np.isfinite(design).all()
