"""The host's warnings about any method's model: lack of fit, and an uncertainty of x that is not used."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import metroconf
from metroconf.host import fit_checks as host
from metroconf.host.fit_checks import fit_checks
from metroconf.plugin import Box, Method, Result
from metroconf.problem.plan import Plan
from metroconf.simulation.scenarios import _OWN

X = np.tile(np.arange(1.0, 7), 4)
RUN = np.repeat(np.arange(4), 6)
NOISE = np.random.default_rng(5).normal(0, 0.01, 24)
BENT = pd.DataFrame({"x": X, "y": X + 0.02 * X**2 + NOISE})


def third_party(name="theirs", **declared):
    def run(problem, options):
        b = np.linalg.lstsq(problem.linear.X, problem.linear.y)[0]
        return Result(guarantee="exact", estimate=b, region=Box(b - 1, b + 1))

    return Method(name=name, summary="", run=run, contradicted_by=(), **declared)


def said(frame, model="y ~ x", method=None, **keywords):
    (record,) = metroconf.run(frame, method or third_party(), model=model, **keywords)
    return {n.code: n.message for n in record.warnings if n.code in record.contradicted_by}


def problem_of(frame, model="y ~ x"):
    return Plan(metroconf.read(frame), model=model).problems()[0]


def checks(frame, model="y ~ x"):
    return fit_checks(problem_of(frame, model), metroconf.run(frame, "least-squares", model=model)[0])


@pytest.mark.parametrize(
    "reduce", [lambda g: g.head(3), lambda g: g.mean(), *(lambda g, i=i: g.nth(i) for i in range(3))]
)
def test_the_load_cell_is_a_parabola_with_and_without_its_repeats(data, reduce):
    frame = reduce(pd.read_csv(data / "reg_loadcell.csv").groupby("load", as_index=False))
    message = said(frame, "response ~ load")["lack-of-fit"]
    assert '"response ~ load + load^2"' in message and ("F(9, 22) = 112" in message) == (len(frame) == 33)
    assert not said(frame, "response ~ load + load^2")


def test_the_functions_that_iso_6143_admits_fit_and_its_line_does_not(data):
    file = data / "curves" / "xy_iso6143_ex3.csv"
    assert "lack-of-fit" in said(file, "x ~ y", "errors-in-variables")
    for function in ("power", "exponential"):
        assert not said(file, "x ~ y", f"errors-in-variables:function={function}")


def test_remote_points_do_not_hide_a_bend(data):
    assert "lack-of-fit" in said(data / "curves" / "xy_d47_seven_studies.csv")


def test_a_records_own_function_is_tested_in_place_of_the_model():
    def fitted(power):
        b = np.polyfit(X**power, BENT.y, 1)
        own = Result(
            guarantee="exact",
            estimate=b,
            region=Box(b - 1, b + 1),
            parameters=["a", "b"],
            function=f"a * x^{power} + b",
        )
        return Method(name="own", summary="", run=lambda problem, options: own)

    assert "The function does not fit" in said(BENT, "y ~ x + x^2", fitted(3))["lack-of-fit"]
    assert not said(BENT.assign(y=X**3 + NOISE), "y ~ x", fitted(3))


@pytest.mark.parametrize(
    ("model", "y", "wider"),
    [
        ("y ~ x", (X - 3.5) ** 3, "y ~ x + x^2 + x^3"),
        ("y ~ 0 + x", X + 1, "y ~ x"),
        ("y ~ x - 3", X**2, "y ~ x - 3 + (x - 3)^2"),
        ("log(y) ~ log(x)", np.exp(np.log(X) ** 2 / 9), "log(y) ~ log(x) + log(x)^2"),
        ("y ~ x + `air t`", X**2 + RUN % 2, "y ~ x + `air t` + x^2"),
        ("y ~ x", X + X % 2, "y ~ factor(x)"),
    ],
)
def test_the_model_to_try_can_be_pasted_and_fits(model, y, wider):
    frame = pd.DataFrame({"x": X, "y": y + NOISE, "air t": RUN % 2})
    assert re.findall('"(.*)"', said(frame, model)["lack-of-fit"]) == [wider]
    assert not said(frame, wider)


def test_it_is_computed_and_printed_once_and_never_for_a_draw(monkeypatch):
    calls, test = [], host.shape_tests
    monkeypatch.setattr(
        host, "shape_tests", lambda view, *rest: calls.append(view.X.shape[1]) or test(view, *rest)
    )
    methods = ["least-squares", "jackknife", third_party()]
    results = metroconf.run(BENT, methods, model="y ~ x")
    assert all(record.contradicted for record in results) and repr(results).count("[lack-of-fit]") == 1
    metroconf.simulate(BENT, methods, model="y ~ x", draws=3)
    assert calls.count(2) == 2
    assert not said(BENT, method=third_party(allows_for=["lack-of-fit"]))


def test_the_cautious_p_follows_from_the_sandwich_formula():
    y, design = X + NOISE * X**2, np.vander(X, 3)
    W = np.linalg.pinv(design)
    shares = (W[0] * (y - design @ W @ y) / (1 - np.diag(design @ W))) ** 2
    dof = min(21, (W[0] @ W[0]) ** 2 / (W[0] ** 4).sum(), 2 * shares.sum() ** 2 / (shares**2).sum())
    test = checks(pd.DataFrame({"x": X, "y": y})).tests[1]
    assert test.cautious_p == pytest.approx(stats.f.sf((W[0] @ y) ** 2 / shares.sum(), 1, dof), rel=1e-9)


def test_a_bend_within_the_stated_uncertainties_or_their_shared_part_is_none():
    assert said(BENT.assign(u_y=0.01)) and not said(BENT.assign(u_y=0.3))
    x, labs = np.arange(24.0), [*"ABCD"]
    frame = pd.DataFrame({"x": x, "y": x + NOISE + np.array([0, 1, 1, 0])[RUN], "lab": np.repeat(labs, 6)})
    assert (
        not checks(frame.assign(u=1.0001, u_shared=1.0)).failed and checks(frame.drop(columns="lab")).failed
    )


def test_repeats_of_an_uncertain_standard_count_once():
    frame = pd.DataFrame({"x": X, "y": X + NOISE + 0.1 * (X % 2), "u_y": 0.01})
    assert checks(frame).failed and not checks(frame.assign(u_x=0.05)).failed


@pytest.mark.parametrize("scenario", ["stated", "one-liar", "group-offsets"])
def test_true_lines_seldom_raise_the_alarm(scenario):
    """benchmarks/lack_of_fit.py has more designs and draws."""
    problem = problem_of(pd.DataFrame({"x": X + RUN, "y": X + RUN, "u_y": X / 10, "run": RUN}))
    drawn = _OWN[scenario](problem, None)[0].sample(np.random.default_rng(0), 150)
    selections = [drawn.one(draw, problem, 0)._parts[0].selection for draw in range(150)]
    assert sum(bool(host._tested(problem._context.terms.formula, own)[0].failed) for own in selections) <= 3


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(-12, 12), st.integers(-12, 12), st.floats(-1e3, 1e3), st.permutations(range(24)))
def test_units_offsets_and_order_change_nothing(of_x, of_y, offset, order):
    def figures(frame):
        found = checks(frame)
        return [found.error_ratio, *(value for test in found.tests for value in (test.F, test.cautious_p))]

    frame = pd.DataFrame(
        {"x": X + RUN / 7, "y": X + 0.003 * X**2 + NOISE, "u_x": X / 500, "u_y": 0.01, "run": RUN}
    )
    a, b = 10.0**of_x, 10.0**of_y
    other = frame.assign(x=(frame.x + offset) * a, u_x=frame.u_x * a, y=(offset - frame.y) * b, u_y=0.01 * b)
    assert figures(other.iloc[order]) == pytest.approx(figures(frame), rel=1e-5)


def line(n, u_x, u_y):
    x = np.linspace(0, 10, n)
    return pd.DataFrame({"x": x, "y": 2 * x + 1e-6 * np.cos(7 * x), "u_x": u_x, "u_y": u_y})


def test_the_error_ratio_is_that_of_simulated_fits():
    frame, rng = line(200, 0.3, 0.5), np.random.default_rng(0)
    x = frame.x.to_numpy() + 0.3 * rng.standard_normal((4000, 200))
    y = frame.y.to_numpy() + 0.5 * rng.standard_normal((4000, 200))
    x -= x.mean(axis=1, keepdims=True)
    error = np.sqrt(np.mean(((x * y).sum(axis=1) / (x * x).sum(axis=1) - 2) ** 2))
    stated = 0.5 / np.sqrt(200 * frame.x.var(ddof=0))
    # 1 % is Monte Carlo error, and as much is of second order.
    assert checks(frame).error_ratio == pytest.approx(error / stated, rel=0.04)


def test_an_uncertainty_of_x_matters_by_its_variance_or_by_its_bias_among_many_points():
    assert not said(line(10, 0.1, 1.0))
    assert "errors-in-variables" in said(line(10, 0.2, 1.0))["x-uncertainty-ignored"]
    assert "x-uncertainty-ignored" in said(line(5000, 0.1, 1.0))
    assert not said(line(10, 0.2, 1.0), method=third_party(allows_for=["x-uncertainty-ignored"]))


def test_among_several_covariates_it_names_the_uncertain_one_and_changes_no_number():
    frame = line(12, 0.5, 0.1).assign(z=np.arange(12) % 3)
    message = said(frame, "y ~ z + x")["x-uncertainty-ignored"]
    assert '"x"' in message and "errors-in-variables" not in message
    with_u, without = (
        metroconf.run(own, "least-squares", model="y ~ z + x")[0]
        for own in (frame, frame.drop(columns="u_x"))
    )
    assert with_u.region == without.region and with_u.contradicted and not without.contradicted
