"""The budget against plain formulas, the ways in which its studies are written, and the certificate."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import metroconf
from documents import code_words, documents, text_of

_RNG = np.random.default_rng(3)
LABS = pd.DataFrame({"lab": list("AABBBCDDEF"), "value": _RNG.normal(10, 0.3, 10)})
ITEMS = pd.DataFrame({"item": [1, 1, 1, 2, 2, 3, 3, 3, 3, 4], "value": _RNG.normal(10.5, 0.05, 10)})
ITEMS["value"] += ITEMS["item"] / 10
TIMES = pd.DataFrame(
    {"months": [0, 0, 3, 3, 6, 6, 12, 12], "value": [9.8, 9.9, 9.95, 9.8, 9.85, 9.9, 9.8, 9.92]}
)
TERMS = ("certified_value", "u_char", "u_bb", "u_lts", "U")


def run(labs=LABS, homogeneity=ITEMS, stability=TIMES, request=None, **options):
    given = {"homogeneity": homogeneity, "stability": stability}
    inputs = {name: table for name, table in given.items() if table is not None}
    options = {"certification": {"shelf_life": 24} | options}
    return metroconf.run(labs, kind="certification", inputs=inputs, options=options, **request or {})


def terms(record):
    return [record.details[name] for name in TERMS]


def codes(record):
    return {notice.code for notice in record.warnings}


def first_page(results):
    return text_of(documents(results)[0]).partition("The uncertainty budget")[0]


def plain(relative=True):
    means, groups = LABS.groupby("lab")["value"].mean(), ITEMS.groupby("item")["value"]
    n, value = groups.size(), means.mean()
    within = ((n - 1) * groups.var()).sum() / (n - 1).sum()
    between = stats.f_oneway(*(own for _, own in groups)).statistic * within
    u_bb = np.sqrt((between - within) / ((n.sum() - (n**2).sum() / n.sum()) / 3))
    u_lts = 24 * stats.linregress(TIMES["months"], TIMES["value"]).stderr
    if relative:
        u_bb, u_lts = u_bb * value / groups.mean().mean(), u_lts * value / TIMES["value"].mean()
    return [value, means.sem(), u_bb, u_lts, 2 * np.linalg.norm([means.sem(), u_bb, u_lts])]


@pytest.mark.parametrize("budget", ["relative", "absolute"])
def test_unbalanced_studies_against_plain_formulas(budget):
    record = run(budget=budget).headline
    assert terms(record) == pytest.approx(plain(budget == "relative"), rel=1e-12)
    assert record.intervals[0].upper == pytest.approx(record.estimate[0] + record.details["U"])
    assert not record.contradicted_by


def test_the_coverage_factor():
    _, *u, U = plain()
    dof = (U / 2) ** 4 / sum(own**4 / its for own, its in zip(u, (5, 3, 6), strict=True))
    assert run(k="student").headline.details["U"] == pytest.approx(stats.t.ppf(0.975, dof) * U / 2)
    assert run(k=3).headline.details["U"] == pytest.approx(1.5 * U)
    assert run(request={"level": 0.99}).headline.details["k"] == pytest.approx(2.5758, abs=1e-4)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(-12, 12), st.sampled_from([-1, 1]), st.integers(0, 99))
def test_units_signs_and_row_order_change_nothing(power, sign, seed):
    factors = sign * 10.0**power, sign * 7.0, sign * 0.01
    changed = [
        table.assign(value=table["value"] * factor).sample(frac=1, random_state=seed)
        for table, factor in zip((LABS, ITEMS, TIMES), factors, strict=True)
    ]
    assert np.abs(terms(run(*changed).headline)) == pytest.approx(
        np.multiply(plain(), 10.0**power), rel=1e-9, abs=0
    )


def test_an_absolute_budget_follows_an_offset_and_a_relative_one_refuses_it():
    moved = [table.assign(value=table["value"] - 10.3) for table in (LABS, ITEMS, TIMES)]
    assert terms(run(*moved, budget="absolute").headline)[1:] == pytest.approx(plain(False)[1:])
    assert "homogeneity-missing" in codes(run(*moved).headline)


_DAYS = TIMES["months"] * 30.4375


@pytest.mark.parametrize(
    ("header", "times", "warned"),
    [
        ("Time (weeks)", _DAYS / 7, set()),
        ("day", _DAYS, set()),
        ("measured on", pd.Timestamp("2020-01-01") + pd.to_timedelta(_DAYS, "D"), set()),
        ("storage time", ["0", "0", "3 months", "3 months", "0.5 y", "6 months", "1 year", "1 year"], set()),
        ("time", TIMES["months"], {"stability-time-unit"}),
    ],
)
def test_times_as_they_are_written(header, times, warned):
    record = run(stability=pd.DataFrame({header: times, "value": TIMES["value"]})).headline
    assert terms(record) == pytest.approx(plain())
    assert {code for code in codes(record) if code.startswith("stability")} == warned
    assert record.details["valid"] == (not warned)


def test_temperatures_are_never_pooled_and_share_their_reference():
    later = TIMES[2:]
    warm = later.assign(temperature="+40°C", value=later["value"] - later["months"] / 10)
    table = pd.concat([warm, TIMES[:2].assign(temperature="-20 °C"), later.assign(temperature="4 °C")])
    lowest, chosen = run(stability=table).headline, run(stability=table, storage_temperature="40").headline
    assert terms(lowest) == pytest.approx(plain()) and "stability-temperature" in codes(lowest)
    assert chosen.contradicted_by == ["stability-trend"]
    assert "no series at 20, only at 40 °C, 4 °C" in first_page(run(stability=table, storage_temperature=20))


def test_a_column_for_each_measurand_also_blind(tmp_path):
    labs = pd.concat([LABS.assign(measurand="Pb"), LABS.assign(measurand="Cd")])
    items = ITEMS.rename(columns={"item": "Bottle no.", "value": "Pb (mg/kg)"})
    times = TIMES.rename(columns={"value": "Pb"}).assign(Cd=TIMES["value"] * 1.1)
    for request in ({}, {"blind": tmp_path / "key.csv"}):
        found = {own.scope["measurand"]: own for own in run(labs, items, times, request)}
        assert terms(found["Pb"]) == pytest.approx(plain())
        assert (found["Cd"].details["u_bb"], found["Cd"].details["u_lts"]) == (
            None,
            pytest.approx(plain()[3]),
        )


def test_a_lab_that_states_no_uncertainty_counts_in_the_mean_of_means():
    labs = pd.DataFrame({"lab": list("ABCD"), "value": [9.9, 10.0, 10.1, 10.4], "u": [1, 1, 2, np.nan]})
    record = run(labs).headline
    assert record.estimate == pytest.approx([10.1]) and "stated-u-larger" in codes(record)


@pytest.mark.parametrize(
    ("changes", "term", "said"),
    [
        ({"homogeneity": None}, "u_bb", "The homogeneity study was not given."),
        ({"homogeneity": ITEMS.assign(item=range(10))}, "u_bb", "repeated readings"),
        ({"homogeneity": ITEMS.assign(value=1.0)}, "u_bb", "only equal readings"),
        ({"homogeneity": ITEMS.assign(item=[*"1112233", None, *"34"])}, "u_bb", 'no "item" in row'),
        ({"stability": None}, "u_lts", "The stability study was not given."),
        ({"stability": TIMES.assign(months=1)}, "u_lts", "only one time"),
        ({"stability": TIMES[["value"]]}, "u_lts", "no column of times"),
        ({"shelf_life": None}, "u_lts", "No shelf life is stated"),
    ],
)
def test_what_is_missing_is_on_the_first_page_and_is_not_zero(changes, term, said):
    results = run(**changes)
    page = first_page(results)
    assert results.headline.details[term] is None and results.headline.contradicted_by
    assert "Not valid as a certificate" in page and said in page and not code_words(page)
    assert not results.headline.details["valid"] and "Certified value" not in page and "until" not in page


def test_a_trend_gives_the_time_that_uses_up_u():
    falling = TIMES.assign(value=TIMES["value"] - TIMES["months"] / 20)
    results, line = run(stability=falling), stats.linregress(falling["months"], falling["value"])
    limit = (-line.slope + stats.t.ppf(0.975, 6) * line.stderr) * plain()[0] / falling["value"].mean()
    months = results.headline.details["U"] / limit
    assert results.headline.details["months_to_use_up_U"] == pytest.approx(months)
    page = first_page(results)
    assert f"uses up U in {int(months)} months, before the shelf life" in page
    assert "Not valid as a certificate" in page and "until" not in page
    assert not results.headline.details["valid"]
    bent = TIMES.assign(value=TIMES["value"] - (TIMES["months"] - 5.5) ** 2 / 30)
    assert run(stability=bent).headline.contradicted_by == ["stability-curved"]


def test_values_that_are_not_certified_have_a_table_of_their_own():
    labs = pd.concat([LABS.assign(measurand=name) for name in ("Pb", "Cd")])
    times = pd.concat([TIMES.assign(measurand=name) for name in ("Pb", "Cd")])
    results = run(labs, ITEMS.assign(measurand="PB"), times, {"about": {"date": "3 March 2026"}})
    certified, _, others = first_page(results).partition("Values that are not certified")
    assert "Not all values are certified" in certified and "until 2028-03-03" in certified
    assert "Pb |" in certified and "Cd |" not in certified and "Cd |" in others and "Pb |" not in others


def shifted(table, by=0, times=1, **columns):
    return table.assign(value=table["value"] * times + by, **columns)


@pytest.mark.parametrize(
    ("labs", "items", "budget", "against"),
    [
        (shifted(LABS, unit="mg/kg"), shifted(ITEMS, times=1000, unit="µg/kg"), "relative", []),
        (LABS, shifted(ITEMS, times=0.001), "absolute", ["homogeneity-level"]),
        (shifted(LABS, -10), shifted(ITEMS, -10), "relative", ["homogeneity-level"]),
        (
            shifted(LABS, -10, unit="mg/kg"),
            shifted(ITEMS, -10, unit="ppm"),
            "relative",
            ["homogeneity-level"],
        ),
        (shifted(LABS, -10), shifted(ITEMS, -10), "absolute", []),
        (LABS, ITEMS.assign(unit=["mg/kg", "µg/kg"] * 5), "relative", ["homogeneity-missing"]),
        (
            LABS.assign(measurand="Pb"),
            ITEMS.assign(measurand=["Pb", "pb"] * 5),
            "relative",
            ["homogeneity-missing"],
        ),
    ],
)
def test_a_study_that_may_be_of_something_else_certifies_nothing(labs, items, budget, against):
    assert run(labs, items, None, budget=budget).headline.contradicted_by == [*against, "stability-missing"]


def test_temperatures_under_an_unknown_header_are_not_pooled_in_silence():
    table = pd.concat([TIMES.assign(T=4), TIMES.assign(T=40)])
    assert 'as one series, whatever its "T"' in first_page(run(stability=table, storage_temperature=4))
    assert "names no temperature" in first_page(run(storage_temperature=4))
    assert terms(run(stability=table, temperature="T").headline) == pytest.approx(plain())


@pytest.mark.parametrize(
    "way", [{"consensus": "reml"}, {"request": {"methods": "reml"}}, {"request": {"headline": "reml"}}]
)
def test_another_consensus_method_gives_the_value_of_the_record(way):
    other, results = metroconf.run(LABS, "reml").headline, run(**way)
    value, u_char, u_bb, *_ = terms(results.headline)
    assert [value, u_char**2] == pytest.approx([*other.estimate, *other.covariance[0]])
    assert u_bb / value == pytest.approx(plain()[2] / plain()[0])
    assert "is the REML mean" in text_of(documents(results)[0])


def test_a_consensus_that_the_data_contradict_is_in_doubt():
    labs = pd.DataFrame({"lab": list("ABCD"), "value": [9, 10, 11, 10.5], "u": 0.01})
    assert "characterisation in doubt" in first_page(run(labs, consensus="least-squares"))
    with pytest.raises(metroconf.InputError, match="Choose one"):
        run(consensus="reml", request={"headline": "median"})


def test_the_methods_decide_between_the_kinds_that_take_an_input():
    assert (
        metroconf.run(LABS, "certification", inputs={"homogeneity": ITEMS}).request["kind"] == "certification"
    )
    with pytest.raises(metroconf.InputError, match="Several kinds"):
        metroconf.run(LABS, inputs={"homogeneity": ITEMS})
    assert "needs the results of labs" in first_page(run(ITEMS[["value"]]))


def test_the_certificate_from_its_archive(cli, tmp_path):
    about = {"date": "2026-08-31", "intended_use": "To check."}
    run(request={"about": about, "archive": tmp_path / "a.h5", "headline": "reml"}, shelf_life=18)
    assert cli("verify", tmp_path / "a.h5", "--recompute").exit_code == 0
    (stored,) = metroconf.open_archive(tmp_path / "a.h5").analyses
    text, details = text_of(documents(stored)[0]), stored.headline.details
    covered = 100 * (2 * stats.t.cdf(2, details["dof"]) - 1)
    assert "holds for 18 months from 2026-08-31, until 2028-02-29" in text and not code_words(text)
    assert (
        f"{details['certified_value']:.2f} | {np.ceil(details['U'] * 100) / 100:.2f} | 2 | {covered:.0f} | 6"
        in text
    )


def test_a_warning_about_the_reading_of_a_study_is_shown():
    items = metroconf.read(ITEMS.astype(str).assign(value=["<10", *ITEMS["value"][1:]]), censored="drop")
    results = run(homogeneity=items)
    assert "<10" in repr(results).partition("Input homogeneity")[2].partition("Warning:")[2]


def test_a_reading_under_a_misspelt_measurand_is_not_dropped_in_silence():
    labs, items, times = (table.assign(measurand="Pb") for table in (LABS, ITEMS, TIMES))
    assert "stability-rows-left-out" not in codes(run(labs, items, times).headline)
    times.loc[0, "measurand"] = "Pbb"
    results = run(labs, items, times)
    assert "stability-rows-left-out" in codes(results.headline)
    assert 'lack their measurand: "Pbb"' in text_of(documents(results)[0])
