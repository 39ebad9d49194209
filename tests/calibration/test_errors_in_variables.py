"""A curve with uncertainty in both variables, against the standards' examples, plain formulas and simulation."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import metroconf

METHOD = "errors-in-variables"
X = np.arange(1.0, 9)
E = np.array([1, -1, 0.5, 0, -0.7, 1.2, -0.3, 0.1])
LINE = pd.DataFrame({"x": X, "u_x": 0.05 + 0.01 * X, "y": 1 + 2 * X + 0.2 * E, "u_y": 0.2 - 0.01 * X})


def fit(data, options="", model="y ~ x", **more):
    return metroconf.run(data, f"{METHOD}:dark=never{options}", model=model, **more)[0]


def u_of(record):
    return np.sqrt(np.diag(record.covariance))


def codes(record):
    return [warning.code for warning in record.warnings]


@pytest.fixture(scope="module")
def curves(reference):
    return json.loads((reference / "reference" / "curves.json").read_text())


@pytest.mark.parametrize(
    ("key", "model", "options"),
    [
        *((f"iso6143_ex{i}_linear", "x ~ y", "") for i in (1, 2, 3)),
        ("iso6143_ex2_quadratic", "x ~ y + y^2", ""),
        ("iso6143_ex2_correlated", "x ~ y", ":covariances=propagate"),
        *((f"iso6143_ex3_{name}", "x ~ y", f":function={name}") for name in ("power", "exponential")),
        *((f"ts28037_cl{clause}", "y ~ x", "") for clause in ("6a", "6b", 7, 8, 9, 10)),
        *((name, "y ~ x", "") for name in ("pearson_york", "arsenate")),
        *((f"dark_{name}", "y ~ x", ":dark=always") for name in ("pearson_york", "arsenate", "iso6143_ex3")),
    ],
)
def test_reference_values(curves, data, key, model, options):
    path = data / "curves" / np.ravel(curves[key]["data"])[0]
    files = {f"covariance-{c}": list(path.parent.glob(f"{path.stem}_cov_{c}*")) for c in "xy"}
    inputs = {name: own for name, own in files.items() if own and ("ex2" not in key or "correlated" in key)}
    record, values = fit(path, options, model, inputs=inputs), curves[key]["results"][0]["values"]
    if "paule_mandel" in values:
        values = values["paule_mandel"] | {"chi2": None}
    found = {"b": record.estimate, "u": u_of(record), "cov01": record.covariance[0][1]} | record.details
    found |= {
        "tau_y": found.get("tau"),
        "x_adjusted": [row["y_adjusted"] for row in record.tables["adjusted"]],
    }
    for name in found.keys() & values.keys():
        if values[name] is not None:
            np.testing.assert_allclose(found[name], values[name], rtol=1e-6, err_msg=name)


def test_clumped_isotopes_with_a_singular_matrix(curves, data):
    """The reference carries the errors of T over to 1/T to first order. Fitting in T moves b by 0.001 u."""
    frame, stem = pd.read_csv(data / "curves" / "xy_d47_seven_studies.csv"), "xy_d47_seven_studies_cov"
    inputs = {f"covariance-{c}": np.loadtxt(data / "curves" / f"{stem}_{c}.csv", delimiter=",") for c in "xy"}
    values, x = curves["d47_seven_studies"]["results"][0]["values"], 1 / (frame.x + 273.15)
    direct = fit(frame, model="y ~ 1/(x + 273.15) + 1/(x + 273.15)^2", inputs=inputs)
    assert (np.abs(np.subtract(direct.estimate, values["b"])) < 0.001 * u_of(direct)).all()
    inputs["covariance-x"] *= np.outer(x**2, x**2)
    record = fit(pd.DataFrame({"x": x, "y": frame.y}), model="y ~ x + x^2", inputs=inputs)
    np.testing.assert_allclose([record.estimate, u_of(record)], [values["b"], values["u"]], rtol=1e-6)


def test_ozone_with_the_covariances_of_a_photometer(curves, data):
    frame = pd.read_csv(data / "curves" / "xy_ozone_srp36_srp7.csv")
    matrices = [0.28**2 * np.eye(12) + 2.92e-3**2 * np.outer(frame[c], frame[c]) for c in ("srp7", "srp36")]
    inputs = dict(zip(("covariance-x", "covariance-y"), matrices, strict=True))
    record, values = (
        fit(frame, model="srp36 ~ srp7", inputs=inputs),
        curves["ozone_srp36_on_srp7"]["results"][0],
    )
    np.testing.assert_allclose(
        [record.estimate, u_of(record)], [values["values"][k] for k in "bu"], rtol=1e-6
    )
    assert "x-uncertainty-unused" in codes(metroconf.run(frame, "least-squares", model="srp36 ~ srp7")[0])


def test_degrees_of_equivalence_against_gtc(curves, data):
    rows = fit(data / "curves" / "xy_iso6143_ex2.csv", model="x ~ y").tables["equivalence"]
    values = curves["doe_from_curve_iso6143_ex2"]["results"][1]["values"]
    np.testing.assert_allclose(
        [[row[c] for row in rows] for c in "Du"], [values["D"], values["u_D"]], rtol=1e-6
    )


def test_it_leads_with_yorks_line_and_only_where_x_is_uncertain(examples):
    headline = metroconf.run(examples / "pearson_york.csv", model="y ~ x").headline
    assert headline.method == METHOD
    np.testing.assert_allclose(headline.estimate, [5.47991022, -0.480533407], rtol=1e-6)  # Neri et al. 1989
    assert METHOD not in [record.method for record in metroconf.run(LINE.assign(u_x=0), model="y ~ x")]


def test_exact_x_gives_least_squares():
    ours, theirs = metroconf.run(
        LINE.assign(u_x=0), [f"{METHOD}:dark=never", "least-squares"], model="y ~ x + x^2"
    )
    assert ours.guarantee == "exact"
    np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=1e-10)
    np.testing.assert_allclose(ours.region.shape, theirs.region.shape, rtol=1e-10)
    with pytest.raises(metroconf.InputError, match=r'"u_x".*must be positive'):
        fit(LINE.assign(u_x=0), model="x ~ y")


@pytest.mark.parametrize("frame", [LINE.assign(r_xy=0.6), LINE.drop(columns="u_x")])
def test_exchanging_x_and_y_gives_the_same_line(frame):
    (a, b), back = (one := fit(frame)).estimate, fit(frame, model="x ~ y")
    np.testing.assert_allclose(back.estimate, [-a / b, 1 / b], rtol=1e-8)
    assert u_of(back)[1] == pytest.approx(u_of(one)[1] / b**2, rel=1e-8)


def test_no_intercept_against_a_plain_search():
    def chi2(b):
        return np.sum((LINE.y - b * X) ** 2 / (LINE.u_y**2 + b**2 * LINE.u_x**2))

    assert fit(LINE, model="y ~ 0 + x").estimate[0] == pytest.approx(
        minimize_scalar(chi2, (1, 3)).x, rel=1e-7
    )


def test_a_falling_function_of_the_response_turns_its_correlation():
    frame = LINE.assign(cov_xy=0.5 * LINE.u_x * LINE.u_y)
    np.testing.assert_allclose(fit(frame, model="-y ~ x").covariance, fit(LINE.assign(rho_xy=0.5)).covariance)
    with pytest.raises(metroconf.InputError, match=r"cov_xy.*larger than the product"):
        fit(LINE.assign(cov_xy=1))


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(-12, 12), st.sampled_from([0, 1e5]), st.permutations(range(8)))
def test_units_offsets_and_order_do_not_change_an_exponential(power, offset, order):
    frame = pd.DataFrame({"x": X, "u_x": 0.01, "y": 3 + np.exp(-0.7 * X) + 0.001 * E, "u_y": 0.001})
    unit = 10.0**power
    moved = frame.assign(x=(X + offset) * unit, u_x=0.01 * unit).iloc[order]
    one, other = fit(frame, ":function=exponential"), fit(moved, ":function=exponential")
    assert other.estimate[2] * unit == pytest.approx(one.estimate[2], rel=1e-7)
    assert other.details["chi2"] == pytest.approx(one.details["chi2"], rel=1e-6)


def test_a_power_through_an_exact_blank():
    frame = pd.DataFrame({"x": X - 1, "u_x": 0.01 * (X - 1), "y": 2 + 3 * (X - 1) ** 0.8, "u_y": 0.01})
    np.testing.assert_allclose(fit(frame, ":function=power").estimate, [2, 3, -0.2], rtol=1e-8)


def test_a_point_that_is_left_out_adds_the_uncertainty_of_the_curve():
    record = fit(LINE.assign(include=X != 8))
    (a, b), row, at = record.estimate, record.tables["equivalence"][-1], np.array([1, 8])
    assert row["D"] == pytest.approx(LINE.y[7] - a - 8 * b)
    assert row["u"] ** 2 == pytest.approx(
        LINE.u_y[7] ** 2 + (b * LINE.u_x[7]) ** 2 + at @ record.covariance @ at
    )


def test_what_the_data_lack_or_contradict_is_said():
    assert codes(fit(LINE.assign(u_x=LINE.u_x.mask(X == 2)))) == ["uncertainty-missing"]
    assert fit(LINE.assign(u_x=2)).contradicted_by == ["x-uncertainty-large"]
    assert "no-curvature" in codes(fit(LINE, ":function=exponential"))
    wide = LINE.assign(y=LINE.y + E)
    assert fit(wide).contradicted_by == ["inconsistent"]
    dark = metroconf.run(wide, METHOD, model="y ~ x")[0]
    assert "dark-uncertainty-added" in codes(dark)
    assert fit(wide.assign(u_y=np.hypot(wide.u_y, dark.details["tau"]))).details["chi2"] == pytest.approx(6)


def test_a_fit_that_does_not_converge_gives_no_number():
    record = fit(LINE.assign(y=5.0), ":function=exponential")
    assert (record.status, record.estimate) == ("failed", None)
    assert "does not converge" in record.reason
    assert "no uncertainty at all" in fit(LINE[["x", "y"]], inputs={"covariance-y": np.ones((8, 8))}).reason


def test_coverage_with_every_kind_of_covariance():
    shared = {f"covariance-{c}": (np.eye(8) + 1) / 2 * np.outer(*2 * [LINE[f"u_{c}"]]) for c in "xy"}
    methods = [f"{METHOD}:dark=never:covariances={use}" for use in ("weight", "propagate")]
    rows = metroconf.simulate(
        LINE.assign(r_xy=0.3), methods, model="y ~ x", inputs=shared, scenarios="stated", draws=3000
    )
    assert [row.coverage for row in rows] == pytest.approx([0.95, 0.95], abs=0.012)  # three standard errors
