"""The two methods through the host, against plain formulas and the hard cases of the field."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import fdtri, stdtrit

import metroconf
from metroconf_rukhin import _plan, _remembering, arrays
from rukhin import oracle


def one(columns, method="rukhin", **request):
    [record] = metroconf.run(
        pd.DataFrame(columns) if isinstance(columns, dict) else columns, method, **request
    )
    return record


def codes(record):
    return {warning.code: warning.message for warning in record.warnings}


def half_width(record, index=0):
    return (record.intervals[index].upper - record.intervals[index].lower) / 2


@pytest.fixture(scope="module")
def pcb(examples):
    return pd.read_csv(examples / "pcb28.csv")


@pytest.fixture(scope="module")
def line(examples):
    return pd.read_csv(examples / "line_simulated.csv")


def test_pcb28(pcb):
    record = one(pcb)
    assert (record.estimate[0], half_width(record)) == pytest.approx((33.300, 2.785), abs=5e-4)
    assert record.details["t2"] == pytest.approx(3.36057, abs=5e-6)
    assert (record.guarantee, record.warnings) == ("worst-case", [])
    weights = pcb.u**-2
    birge = weights @ (pcb.value - record.estimate[0]) ** 2 / 5
    assert record.covariance[0][0] == pytest.approx(birge / weights.sum())
    shares = record.to_pandas("worst_case").set_index("label").share
    d = weights.to_numpy() * record.details["least_favourable_variances"]
    assert shares[pcb.lab].to_numpy() == pytest.approx(d / d.sum(), abs=1e-9)
    assert sorted(shares.index[shares > 0]) == ["NIST", "NMIJ", "NRC"]


def test_the_papers_value_warns_of_what_it_costs(pcb):
    record = one(pcb, "rukhin:critical=asymptotic")
    assert half_width(record) == pytest.approx(2.191, abs=5e-4)
    assert "can fall to 88 %" in codes(record)["asymptotic-critical"]
    dominant = one({"value": np.arange(6.0), "u": [0.15, 1, 1, 1, 1, 1]}, "rukhin:critical=asymptotic")
    assert "can fall to 0 %" in codes(dominant)["asymptotic-critical"]
    wu = one({"x": oracle.WU_X, "y": np.sin(oracle.WU_X)}, "rukhin:critical=asymptotic", model="y ~ x + x^2")
    assert "5.51 times the size" in codes(wu)["asymptotic-critical"]


def test_classical_is_students_interval_and_runs_no_search(pcb, line, monkeypatch):
    monkeypatch.setattr(_remembering, "KNOWN", {})
    monkeypatch.delattr(_plan, "search")
    record = one(pcb, "rukhin:critical=classical")
    assert half_width(record) == pytest.approx(stdtrit(5, 0.975) * math.sqrt(record.covariance[0][0]))
    monkeypatch.delattr(_plan, "adjustment")
    record = one(line, "rukhin:critical=classical", model="y ~ x")
    assert record.details["t2"] == pytest.approx(2 * fdtri(2, 58, 0.95) / 58)


def test_sensitivity_rows_are_the_intervals_of_those_options(pcb):
    table = one(pcb).tables["sensitivity"]
    assert [row["value"] for row in table] == [1, 1.25, 1.5, 2, 3, 5, 10, None]
    assert np.all(np.diff([row["upper"] for row in table]) > 0)
    for row in (table[0], table[3], table[-1]):
        record = one(pcb, f"rukhin:mistrust={row['value'] or 'inf'}")
        assert record.intervals[0].upper - row["upper"] == pytest.approx(0, abs=1e-6)


def test_mistrust_is_measured_from_the_stated_uncertainties_whatever_the_weights(pcb):
    record = one(metroconf.read(pcb, columns={"dof": ""}), "rukhin:weights=equal:mistrust=1")
    miss = oracle.miss(np.ones((6, 1)), np.ones(6), record.details["t2"], oracle.PCB_U**2)
    assert (miss, record.guarantee) == (pytest.approx(0.05, abs=1e-9), "exact")


def test_tuned_weights_have_the_least_expected_length(pcb):
    record, X = one(pcb, "rukhin:weights=tuned"), np.ones((6, 1))

    def length(power):
        weights = oracle.PCB_U ** (-2 * power)
        t2 = arrays.worst_case(X, weights=weights).t2
        return arrays.expected_volume(X, t2, weights=weights, covariance=oracle.PCB_U**2)

    assert record.details["expected_volume"] == pytest.approx(length(record.details["weight_power"]))
    assert record.details["expected_volume"] <= min(map(length, (0, 0.125, 0.25, 0.5, 1))) * (1 + 1e-9)


def test_the_best_form_makes_the_denominator_a_chi_square(pcb):
    S = arrays.best_residual_form(np.ones((6, 1)), oracle.PCB_U**2)
    named = one(pcb, "rukhin:weights=equal:residual_form=best")
    given = one(pcb, options={"rukhin": {"weights": "equal", "residual_form": S}})
    assert half_width(named) == pytest.approx(half_width(given))
    weights = pcb.u**-2
    chi_square = weights @ (pcb.value - np.average(pcb.value, weights=weights)) ** 2
    assert half_width(named) ** 2 == pytest.approx(named.details["t2"] * chi_square / 6)


def test_groups_are_students_intervals_on_the_labs_own_lines(line):
    record = one(line, "rukhin-groups", model="y ~ x")
    own = np.array([np.polyfit(rows.x, rows.y, 1)[::-1] for _, rows in line.groupby("lab")])
    half = stdtrit(4, 1 - 0.05 / 4) * own.std(axis=0, ddof=1) / math.sqrt(5)
    assert record.region.upper == pytest.approx(own.mean(axis=0) + half)
    assert np.array(record.covariance) == pytest.approx(np.cov(own.T) / 5)
    assert [row["estimate"] for row in record.tables["groups"]] == pytest.approx(own.ravel())
    assert one(line[line.lab == "A"], "rukhin-groups", model="y ~ x").details["grouped_by"] == "run"


def test_groups_of_one_row_are_rukhin_itself(pcb):
    for options in (":weights=stated", ":weights=stated:critical=asymptotic:residual_form=jackknife"):
        first, second = one(pcb, "rukhin" + options), one(pcb, "rukhin-groups" + options)
        assert half_width(first) == pytest.approx(half_width(second), rel=1e-8)


def test_a_group_that_cannot_be_fitted_is_named(line):
    record = one(line.drop(line.index[line.lab == "C"][1:]), "rukhin-groups", model="y ~ x")
    assert codes(record)["groups-left-out"].endswith("lab C.")
    assert record.estimate == pytest.approx(
        one(line[line.lab != "C"], "rukhin-groups", model="y ~ x").estimate
    )


def test_group_effects_are_found_where_they_were_simulated(line, pcb):
    noise = np.random.default_rng(0).normal(size=len(line))
    slopes = line.lab.map(dict(zip("ABCDE", [-2, -1, 0, 1, 2], strict=True))) * (line.x - 52) / 20
    for y, expected in [(line.y, True), (noise, False), (noise + slopes, True)]:
        record = one(line.assign(y=y), "rukhin:critical=classical", model="y ~ x")
        assert ("group-effects" in codes(record)) == expected
    assert "rukhin-groups" in [record.method for record in metroconf.run(line, model="y ~ x")]
    assert "rukhin-groups" not in [record.method for record in metroconf.run(pcb)]


def test_offsets_of_labs_that_cannot_be_fitted_alone_get_other_advice(line):
    study = line.assign(x=line.groupby("lab").x.transform("first"), y=line.y - line.x / 2)
    rows, groups = metroconf.run(study, ["rukhin:critical=classical", "rukhin-groups"], model="y ~ x")
    assert "one mean for each" in codes(rows)["group-effects"]
    assert "lab A, B, C, D, E do not determine" in groups.reason


def test_an_interval_lost_in_rounding_is_not_given():
    record = one({"value": [1.0, 2, 3], "u": [1e-20, 1, 1]}, "rukhin:critical=classical")
    assert (record.region, "low-accuracy" in codes(record)) == (None, True)


def test_equal_weights_in_a_large_study_give_students_t_whatever_is_stated():
    rng = np.random.default_rng(0)
    record = one({"value": rng.normal(size=2000), "u": rng.uniform(1, 9, 2000)}, "rukhin:weights=equal")
    assert (record.details["t2"], record.warnings) == (pytest.approx(stdtrit(1999, 0.975) ** 2 / 1999), [])


def test_runs_of_one_name_in_different_labs_are_different_runs(line):
    first = one(line, "rukhin:variances=run", model="y ~ x")
    second = one(line.assign(run=line.run.str[1]), "rukhin:variances=run", model="y ~ x")
    assert first.details["t2"] == pytest.approx(second.details["t2"], rel=1e-9)
    assert len(second.tables["worst_case"]) == 10


@pytest.mark.parametrize("method", ["rukhin", "rukhin-groups:weights=stated"])
class TestHardCases:
    def record(self, method, value, u):
        return one({"lab": list("ABCD")[: len(u)], "value": value, "u": u}, method)

    def test_many_equal_leading_digits(self, method):
        value, u = np.array([10.00000001, 10.00000005, 9.99999996]), np.array([2e-8, 5e-8, 3e-8])
        for order in ([0, 1, 2], [2, 0, 1]):
            record = self.record(method, value[order], u[order])
            assert 2 * record.covariance[0][0] * (u**-2).sum() == pytest.approx(3.0277, abs=5e-5)

    def test_the_unit_changes_nothing(self, method):
        value, u = np.array([1.0, 2, 4, 8]), np.array([0.1, 0.5, 1, 2])
        widths = [half_width(self.record(method, value * c, u * c)) / c for c in (1, 1e-30, 1e30)]
        assert widths == pytest.approx([widths[0]] * 3, rel=1e-9)

    def test_cancellation_in_the_weights(self, method):
        """As the first u vanishes, the interval tends to a limit."""
        near, far = (self.record(method, [1.0, 2, 3], [u, 1, 1]) for u in (1e-4, 1e-9))
        assert (half_width(far), far.warnings) == (pytest.approx(half_width(near), rel=1e-6), [])

    def test_two_labs(self, method):
        record = self.record(method, [10.0, 12], [0.1, 0.2])
        assert [warning.code for warning in record.warnings] == ["few-labs"]
        assert half_width(record) > stdtrit(1, 0.975) * 0.99

    def test_no_residual(self, method):
        record = self.record(method, [5.0, 5, 5], [0.1, 0.2, 0.3])
        assert (record.estimate, record.region, record.intervals[0].upper) == ([5], None, None)
        assert "no-residual" in codes(record)


def test_leverage_one_is_named_and_bounded_only_by_limited_mistrust():
    study = {"x": [0, 0, 0, 1], "y": [1, 1.2, 0.9, 5]}
    for method in ("rukhin", "rukhin:critical=asymptotic", "rukhin:residual_form=jackknife"):
        record = one(study, method, model="y ~ x")
        assert (record.status, record.region) == ("ok", None)
        assert "row 4" in codes(record)["leverage-one"]
    limited = one(study, "rukhin:mistrust=2", model="y ~ x")
    variances = limited.details["least_favourable_variances"]
    miss = oracle.miss(oracle.polynomial(study["x"], 1), np.ones(4), limited.details["t2"], variances)
    assert miss == pytest.approx(0.05, abs=1e-9)


def test_a_repeated_x_makes_g_infinite():
    record = one({"x": [1, 2, 3, 2, 5], "y": [1, 3, 2, 5, 4]}, "rukhin:critical=asymptotic", model="y ~ x")
    assert (record.region, record.details["G"]) == (None, None)
    assert "row 2, row 4" in codes(record)["infinite-g"]


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ("rukhin:variances=run", "needs a run column"),
        ("rukhin:weights=run-variance", "none in lab IRMM"),
        ("rukhin:residual_form=1,2", "6 x 6"),
        ("rukhin-groups:weights=run-variance", "none in lab IRMM"),
    ],
)
def test_options_that_the_study_cannot_serve_say_why(pcb, method, reason):
    record = one(pcb, method)
    assert record.status == "not_applicable"
    assert reason in record.reason


def test_a_very_large_study_says_that_the_search_was_cut_short():
    rng = np.random.default_rng(0)
    record = one({"value": rng.normal(size=20_000), "u": rng.uniform(1, 2, 20_000)})
    assert "search-cut-short" in codes(record)
    assert sum(row["share"] for row in record.tables["worst_case"]) == pytest.approx(1)


def test_the_least_favourable_scenario_shows_95_and_88_percent(pcb):
    methods, draws = ["rukhin:critical=asymptotic", "rukhin"], 100_000
    rows = metroconf.simulate(pcb, methods, scenarios="least-favourable", draws=draws)
    assert [row.coverage for row in rows] == pytest.approx([0.8838, 0.95], abs=4 * math.sqrt(0.1 / draws))


def test_groups_hold_their_level_under_offsets_where_rows_do_not(line):
    methods = ["rukhin", "rukhin-groups"]
    rows, groups = metroconf.simulate(line, methods, model="y ~ x", scenarios="group-offsets", draws=4000)
    assert rows.coverage < 0.93
    assert groups.coverage > 0.95 - 4 * groups.coverage_se


def test_trust_in_uncertainties_from_duplicates_is_not_called_exact():
    frame = pd.DataFrame({"value": [1.0, 2.0, 4.0, 3.0], "u": [0.1, 0.5, 1.0, 0.2]})
    methods = ["rukhin:mistrust=1", "rukhin:mistrust=2", "rukhin"]
    known, estimated = metroconf.run(frame, methods), metroconf.run(frame.assign(dof=1.0), methods)
    assert [(r.guarantee, list(codes(r))) for r in known] == [
        ("exact", []),
        ("worst-case", []),
        ("worst-case", []),
    ]
    assert [(r.guarantee, list(codes(r))) for r in estimated] == [
        ("approximate", ["uncertain-weights"]),
        ("worst-case", ["uncertain-weights"]),
        ("worst-case", []),
    ]


def test_a_bonferroni_box_is_not_called_exact(examples):
    (record,) = metroconf.run(examples / "line_simulated.csv", "rukhin-groups:mistrust=1", model="y ~ x")
    assert record.guarantee == "conservative"
