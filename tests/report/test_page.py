"""What the general report says, against hand calculation and the terminal's text."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metroconf
from documents import html_of
from metroconf.plugin import Interval, Method, Notice, Result
from texts import any_text

pytestmark = pytest.mark.usefixtures("general")
OFFSETS = [Notice(code="group-effects", message="Labs have offsets.")]


@pytest.fixture(scope="module")
def root(parse, rich_report):
    return parse(rich_report.read_text(encoding="utf-8"))


def as_format_1(results):
    unsaid = dict.fromkeys(["pictures", "contradicted_by", "headline"])
    return metroconf.Results(
        replace(results._analysis, records=[r.model_copy(update=unsaid) for r in results])
    )


def answer(root):
    return " ".join(root.find("div", class_="answer")[0].text.split())


def test_the_answer_is_rounded_as_the_gum_has_it_with_unit_guarantee_and_assumptions(root):
    said = answer(root)
    assert said.startswith("mean (12.0 ± 1.4) ng/g; 95 % interval [10.6, 13.4]; u = 0.71")
    assert all(word in said for word in ("plain", "approximate", "Normal."))


def test_the_table_has_the_terminals_digits(root, rich):
    (table,) = root.find("table", data_table="results")
    printed = [
        re.split(r"\s{2,}", line) for line in repr(rich).splitlines() if line.startswith(("plain ", "wide "))
    ]
    assert [row.texts("td")[:5] for row in table.find("tr")[1:]] == [cells[:5] for cells in printed]


def test_a_third_party_method_gets_every_picture_for_nothing(root):
    assert root.plots == [
        "values",
        "equivalence",
        "bilateral",
        "path",
        "groups",
        "sensitivity",
        "worst-case",
        "mandel",
    ]


def test_lab_names_appear_exactly_as_typed(root, labs):
    names = set(labs["lab"])
    for table in ("data", "equivalence", "bilateral"):
        assert names <= set(root.find("table", data_table=table)[0].texts("td"))
    for plot in ("values", "groups", "worst-case", "equivalence", "bilateral", "mandel"):
        assert names <= set(root.find("figure", data_plot=plot)[0].texts("text"))
    assert not root.find("b")


def test_ids_are_unique_and_every_reference_stays_on_the_page(root):
    nodes = list(root.walk())
    ids = [node.attrs["id"] for node in nodes if "id" in node.attrs]
    references = [
        node.attrs[name] for node in nodes for name in ("href", "src", "clip-path") if name in node.attrs
    ]
    assert len(ids) == len(set(ids))
    assert references and {re.sub(r"^url\(|\)$", "", text) for text in references} <= {
        f"#{name}" for name in ids
    }
    assert all(svg.children[0].tag == "title" and svg.attrs["role"] == "img" for svg in root.find("svg"))
    assert not root.find("script")


def test_the_end_says_how_to_reproduce_it(root, rich):
    origin = rich[0].provenance
    assert root.texts("pre") == [rich._analysis.request.command_line()]
    assert all(
        text in root.text for text in (origin.study_sha256, "On wide (2020).", f"numpy {np.__version__}")
    )


@pytest.mark.parametrize(
    ("first", "second", "headline"),
    [
        ({}, {}, "first"),
        ({"warnings": OFFSETS}, {}, "second, in place of first, which warns of offsets"),
        ({"region": None, "estimate": [12]}, {}, "second, in place of first, which is unbounded"),
        ({"warnings": OFFSETS}, {"warnings": OFFSETS}, "first"),
        ({"status": "failed", "reason": "No.", "region": None, "covariance": None}, {}, "second"),
    ],
)
def test_the_headline_of_format_1_is_the_first_bounded_result_without_group_effects(
    words, labs, method, first, second, headline
):
    root = words(as_format_1(metroconf.run(labs, [method("first", **first), method("second", **second)])))
    assert f"Method{headline}" in answer(root)


@pytest.mark.parametrize(
    ("other", "sentence"),
    [
        ({"width": 2.2}, "The methods agree."),
        (
            {"width": 5},
            "on the uncertainty. The longest interval (other) is 2.5 times as long as the shortest (plain).",
        ),
        (
            {"shift": 2},
            "on the value. The estimate of one method (plain) lies outside the interval of another (other).",
        ),
        (
            {"shift": 3},
            "on the value. The intervals of one method (plain) and of another (other) do not overlap.",
        ),
        ({"region": None, "estimate": [12]}, "Without a bounded interval: other."),
    ],
)
def test_disagreement_is_said(words, labs, method, other, sentence):
    assert sentence in words(metroconf.run(labs, [method(), method("other", **other)])).text


def test_a_slope_does_not_get_the_unit_of_the_values(words, line, method):
    frame = line.rename(columns={"x": "x (kg)", "y": "y (mV)"})
    root = words(metroconf.run(frame, [method(), method("own", parameters=["a", "b"])], model="y ~ x"))
    rows = root.find("table", data_table="results")[0].find("tr")[1:]
    assert [row.texts("td")[5] for row in rows] == ["mV", "mV per kg", "", ""]


def test_analyses_of_one_study_form_a_chapter_in_which_the_newest_record_wins(words, labs, line, method):
    root = words(
        metroconf.run(labs, [method(), method("second")]),
        metroconf.run(line, method(), model="y ~ x"),
        metroconf.run(labs, method(width=4)),
        metroconf.run(labs, method(), level=0.9),
    )
    ninety, merged, curve = root.find("article")
    assert "90 % interval" in answer(ninety) and answer(curve).startswith("intercept")
    assert "(12.0 ± 2.8)" in answer(merged)
    assert [row.attrs["data-method"] for row in merged.find("tr", data_name="mean")] == ["plain", "second"]
    assert len(merged.find("pre")) == 2


def test_a_simulation_joins_its_chapter(page, labs, method):
    simulation = metroconf.simulate(labs, method(width=0.5), scenarios="stated", draws=100)
    root = page(metroconf.run(labs, method()), simulation)
    assert len(root.find("article")) == 1 and root.plots == ["values", "coverage"]
    (cell,) = [cell for cell in root.find("td") if "data-coverage" in cell.attrs]
    assert float(cell.attrs["data-coverage"]) == simulation[0].coverage
    assert "below level" in root.texts("td")


def test_failed_records_alone_give_the_reasons_and_the_data(page, labs):
    root = page(
        metroconf.run(labs, Method(name="broken", summary="Fails", run=lambda problem, options: 1 / 0))
    )
    assert "No method gave a result." in root.text and "division by zero" in root.text
    assert root.plots == ["values"]


def test_one_labs_bounds_are_not_the_headline(words, labs):
    def run(problem, options):
        interval = Interval(name="roots", estimate=None, lower=1, upper=9, simultaneous=True)
        return [
            Result(guarantee="exact", intervals=[interval], scope={"lab": lab}) for lab in problem.linear.lab
        ]

    root = words(metroconf.run(labs, Method(name="bounds", summary="By lab", run=run)))
    assert answer(root).startswith("There is a result for each lab")
    assert len(root.find("tr", data_name="roots")) == 5


@pytest.mark.parametrize("stored", [lambda results: results, as_format_1])
def test_a_table_is_not_drawn_for_its_name_alone(page, labs, method, stored):
    tables = {"equivalence": [{"lab": "A", "D": "far"}], "path": [{"step": 1}], "bilateral": [{"x": None}]}
    root = page(stored(metroconf.run(labs, method(tables=tables))))
    assert len(root.find("figure")) == 1 and "stopping boundary" not in root.text
    assert {"equivalence", "path"} <= {table.attrs["data-table"] for table in root.find("table")}


def test_a_plugin_that_names_its_pictures_gets_no_others(words, labs, method, standard_tables):
    tables = {"worst_case": {"label": list("ABCD"), "share": [0.25] * 4}}
    assert "rests equally" not in words(metroconf.run(labs, method(tables=tables, pictures=[]))).text


def test_the_headline_that_was_asked_for_leads_its_chapter(words, labs, method):
    methods = [method(), method("wide", width=5)]
    plain, asked = metroconf.run(labs, methods), metroconf.run(labs, methods, headline="wide")
    assert "Methodwide" in answer(words(plain, asked, plain))
    assert "Methodplain" in answer(words(plain, metroconf.run(labs, methods[::-1])))
    assert "--headline wide" in words(asked).texts("pre")[0]


def test_no_other_result_stands_in_for_a_headline_that_failed(words, labs, method):
    root = words(metroconf.run(labs, [method(), "precision"], headline="precision"))
    assert not root.find("div", class_="answer") and "asked for, precision, gave no result" in root.text


def test_correlations_are_listed_and_the_coverage_factor_is_named(words, labs):
    pairs = pd.DataFrame({"lab": ["<b>A</b>"], "other": ["Česko"], "r": [-0.25]})
    root = words(metroconf.run(labs, "reml", correlation=pairs, doe_k=2))
    assert root.find("table", data_table="correlation")[0].texts("td") == ["<b>A</b>", "Česko", "-0.25"]
    assert "U its expanded uncertainty for k = 2" in root.text and "uncertainty at 95" not in root.text


def test_a_contradicted_guarantee_is_not_named(words, labs):
    root = words(metroconf.run(labs, ["least-squares", "reml"]))
    assert "Guaranteecontradicted" in answer(root) and "exact" not in root.find("main")[0].text


def test_control_characters_are_written_out(words, labs, method):
    root = words(metroconf.run(labs, method(warnings=[Notice(code="x", message="a\x1b[2J\u202eb")])))
    assert r"a\x1b[2J\u202eb" in root.text


def many_measurands(count):
    values = np.random.default_rng(0).normal(size=3 * count)
    names = np.repeat([f"M{number}" for number in range(count)], 3)
    return pd.DataFrame({"measurand": names, "lab": ["A", "B", "C"] * count, "value": values})


def test_the_overview_of_200_measurands_links_to_each(words, method):
    root = words(metroconf.run(many_measurands(200), method()))
    titles = {f"#{node.attrs['id']}": node.text for node in root.find("h2") if "id" in node.attrs}
    links = {link.attrs["href"]: link.text for link in root.find("table", data_table="overview")[0].find("a")}
    assert len(links) == 200 and links == titles


def test_a_page_that_reaches_its_limits_says_what_it_left_out(page, method, monkeypatch):
    monkeypatch.setattr("metroconf.report.outlines.general.MOST_SECTIONS", 4)
    monkeypatch.setattr("metroconf.report.outlines.documents._MOST_FIGURES", 1)
    root = page(metroconf.run(many_measurands(6), method()))
    assert root.plots == ["values"]
    assert "its last 3 pictures" in root.text and "The first 4 of 6 measurands have a section" in root.text
    assert len(root.find("table", data_table="overview")[0].find("tr", data_name="mean")) == 6


def test_many_rows_and_labs_give_a_small_page(method):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"lab": rng.integers(201, size=10_000).astype(str), "value": rng.normal(size=10_000)}
    )
    text = html_of(metroconf.run(frame, method()))
    assert len(text) < 1_000_000
    assert "Of 10,000 points" in text and "of 10,000 rows" in text and "no room for names" in text


def test_the_page_and_its_plots_name_no_bundled_method():
    folder = Path(metroconf.__file__).parent / "report"
    source = "".join(
        path.read_text(encoding="utf-8") for path in folder.rglob("*") if path.suffix in (".py", ".typ")
    )
    assert not re.search("rukhin|anderson|kubacek|albert|dersimonian|paule|jackknife|least-squares", source)


def test_a_flat_line_or_equal_shares_are_said_and_not_drawn(words, labs, method):
    tables = {
        "sensitivity": [
            {"option": "doubt", "value": v, "name": "mean", "lower": 1, "upper": 2} for v in (1, None)
        ],
        "worst_case": {"label": list("ABCD"), "share": [0.25] * 4},
    }
    text = words(metroconf.run(labs, method(tables=tables))).text
    assert "does not depend on its option doubt" in text and "rests equally on 4 labs" in text


ODD_CELLS = st.none() | st.booleans() | any_text(max_size=3) | st.integers() | st.floats()
ODD_COLUMNS = st.sampled_from(
    ["lab", "other", "D", "u", "U", "En", "option", "name", "lower", "upper", "share"]
)


@settings(max_examples=12)
@given(st.lists(st.dictionaries(ODD_COLUMNS, ODD_CELLS), max_size=3))
def test_no_table_however_odd_costs_the_page(words, labs, method, standard_tables, rows):
    root = words(metroconf.run(labs, method(tables=dict.fromkeys(standard_tables, rows))))
    assert "(12.0 ± 1.4) ng/g" in answer(root)
