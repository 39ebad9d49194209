"""Peer groups. The oracle is the round that a group makes by itself, and plain formulas."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metroconf
from documents import code_words, documents, text_of
from metroconf.report.content.chapters import chapters_of
from metroconf.report.outlines.documents import analysed_of

GROUPS = {"ICP-MS": (7, 10), "AAS": (6, 14), "Polarograph": (2, 11), "Neutrons": (1, 12), "": (1, 13)}
SCORES = ["value", "D", "z", "z_prime", "zeta", "En"]


def round_of():
    generator = np.random.default_rng(1)
    frame = pd.DataFrame(
        [(name, x + 0.03 * x * generator.normal()) for name, (n, x) in GROUPS.items() for _ in range(n)],
        columns=["method", "value"],
    )
    frame = frame.assign(lab=[f"Lab{chr(65 + i) * 3}" for i in frame.index], u=0.2, unit="mg/kg")
    return frame.round(4).sample(frac=1, random_state=0).reset_index(drop=True)


def record_of(frame, options=":groups=method", **reading):
    (record,) = metroconf.run(frame, f"proficiency{options}", **reading)
    return record


def scores_of(frame, options=":groups=method", **reading):
    return pd.DataFrame(record_of(frame, options, **reading).tables["scores"]).set_index("lab")


def sheets_of(results):
    analysed = analysed_of(chapters_of([results._analysis])[0])
    return {lab: text_of(sheet) for lab, sheet in analysed._kind.sheets(analysed)}


@pytest.mark.parametrize(
    ("options", "reading"),
    [
        ("", {}),
        (":assigned=q-hampel:sigma_pt=5%:permitted_error=10%", {}),
        (":assigned=median:sigma_pt=horwitz:verdict_by=zeta", {}),
        (":assigned=11:u_assigned=0.1:sigma_min=0.3", {}),
        (":sigma_pt=precision:reproducibility_sd=4%:replicates=1", {"exclude": ["LabAAA"]}),
        ("", {"model": "log(value) ~ 1"}),
    ],
)
def test_a_large_group_is_a_round_of_its_own_and_the_rest_are_scored_against_all(options, reading):
    frame = round_of()
    frame = pd.concat([frame, frame.iloc[:4].assign(value=lambda own: own["value"] + 0.1)], ignore_index=True)
    found = scores_of(frame, f":groups=method{options}", **reading)
    expected = scores_of(frame.drop(columns="method"), options, **reading)
    for name in ("ICP-MS", "AAS"):
        own = frame[frame["method"] == name].drop(columns="method")
        alone = scores_of(own, options, **({} if name == "AAS" and "exclude" in reading else reading))
        expected.loc[alone.index] = alone
    pd.testing.assert_frame_equal(found[[*SCORES, "verdict"]], expected[[*SCORES, "verdict"]])
    assert list(found["scored_against"] == "group") == list(found["group"].isin(["ICP-MS", "AAS"]))
    assert list(found["z"]) == pytest.approx(list((found["value"] - found["assigned"]) / found["sigma_pt"]))


def test_the_groups_figures_follow_the_plain_formulas():
    frame = round_of()
    groups = {own["group"]: own for own in record_of(frame, ":groups=method:assigned=mean").tables["groups"]}
    values = frame.loc[frame["method"] == "AAS", "value"]
    found = [groups["AAS"][name] for name in ("participants", "assigned", "sigma_pt", "u_assigned")]
    assert found == pytest.approx([6, values.mean(), values.std(), values.sem()], rel=1e-12)
    assert [groups["Polarograph"][name] for name in ("participants", "mean", "sd")] == [2, None, None]


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.permutations(range(17)), st.sampled_from([1e-6, 1e3]), st.sampled_from([0, 100]))
def test_order_unit_offset_and_labels_change_no_score(order, factor, offset):
    frame = round_of()
    numbers = {name: number for number, name in enumerate(filter(None, GROUPS))}
    other = frame.assign(value=(frame["value"] + offset) * factor, method=frame["method"].map(numbers))
    z = scores_of(frame)["z"]
    assert list(scores_of(other.iloc[order])["z"][z.index]) == pytest.approx(list(z), abs=1e-7)


def test_who_is_scored_against_all_is_told_why():
    rows = [("Twice", "AAS", 14), ("Twice", "ICP-MS", 10), ("Spelt", " icp ms", 10.1), ("Blank", "AAS", None)]
    rows += [("Once", "AAS", 14.1), ("Once", "", 14.2), ("Limit", "AAS", "<20"), ("Limit", "ICP-MS", 10.2)]
    rows += [(f"Tie{i}", "Strip", 12) for i in range(5)] + [(f"Odd{i}", "Other", 11 + i) for i in range(5)]
    frame = pd.concat([round_of(), pd.DataFrame(rows, columns=["lab", "method", "value"])])
    record = record_of(metroconf.read(frame.assign(unit="mg/kg"), censored="drop"))
    found = {row["lab"]: row for row in record.tables["scores"]}
    assert [found[lab]["group"] for lab in ("Spelt", "Once", "Limit")] == ["ICP-MS", "AAS", "ICP-MS"]
    assert found["Blank"]["verdict"] == "not scored"
    reasons = {"Twice": "several", "Tie0": "give no scores", "Odd0": "no peer group", "LabNNN": "too small"}
    for lab, reason in reasons.items():
        assert found[lab]["scored_against"] == "all" and reason in found[lab]["remark"]
    assert [notice.code for notice in record.warnings].count("group-membership") == 2


def test_only_results_in_the_statistics_make_a_group_large():
    assert scores_of(round_of(), exclude=["LabHHH", "LabIII"])["scored_against"]["LabJJJ"] == "all"
    record = record_of(round_of(), ":groups=method:smallest_group=8")
    assert any("No peer group has 8" in notice.message for notice in record.warnings)


def test_with_set_figures_the_groups_are_only_compared():
    results = metroconf.run(round_of(), "proficiency:groups=method:assigned=10:sigma_pt=1")
    rows = results[0].tables["scores"]
    assert all(
        row["scored_against"] == "all" and row["z"] == pytest.approx(row["value"] - 10) for row in rows
    )
    text = text_of(documents(results)[0])
    assert "only compared" in text and "AAS | 6 | " in text


def test_a_column_that_is_missing_or_holds_samples_is_refused():
    frame = round_of()
    assert 'no column "kit"' in record_of(frame.drop(columns="method"), ":groups=kit").reason
    both = pd.concat([frame.assign(method="first"), frame.assign(method="second")])
    assert "no peer groups" in record_of(both).reason


@pytest.mark.parametrize("header", ["Method", "instrument", "group", "material", "run"])
def test_the_column_never_splits_the_study(header):
    frame = round_of()
    frame.loc[frame["method"] == "AAS", "value"] *= 1000
    frame = frame[frame["method"] != ""].rename(columns={"method": header})
    record = record_of(frame, f":groups={header.lower()}", kind="round")
    assert record.scope == {} and not {"pooled", "column-ignored"} & {own.code for own in record.warnings}
    assert sum(row["scored_against"] == "group" for row in record.tables["scores"]) == 13


def test_the_documents_give_no_small_group_away():
    frame = round_of()
    results = metroconf.run(frame, "proficiency:groups=method", kind="round")
    report, sheets = text_of(documents(results)[0]), sheets_of(results)
    assert not re.search("Polarograph|Neutrons", report) and not code_words(report)
    assert "LabAAA | ICP-MS | " in report and "LabNNN | all | " in report
    groups = {own["group"]: own for own in results[0].tables["groups"]}
    for own in frame.itertuples():
        text, others = sheets[own.lab], frame[frame["lab"] != own.lab]
        assert not [word for word in (*others["lab"], *map(str, others["value"])) if word in text]
        assert [name for name in groups if name in text] == [own.method] * bool(own.method)
        assert ("within your peer group" in text) == (own.method in ("ICP-MS", "AAS")) and not code_words(
            text
        )
    assert f"| {groups['AAS']['assigned']:.3f} | " in sheets["LabHHH"]
    # Whatever the other members of a small group found, the sheet tells only what it would without groups.
    plain = sheets_of(metroconf.run(frame.drop(columns="method"), kind="round"))
    assert re.findall(r"\d+\.\d\d+", sheets["LabNNN"]) == re.findall(r"\d+\.\d\d+", plain["LabNNN"])


def test_the_picture_has_each_groups_results():
    frame = round_of()
    ax = metroconf.run(frame, "proficiency:groups=method").plot("groups").axes[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["AAS", "ICP-MS", "All participants"]
    assert list(ax.lines[0].get_ydata()) == sorted(frame.loc[frame["method"] == "AAS", "value"])


def test_the_items_are_checked_with_the_smallest_sigma_pt():
    items = pd.DataFrame({"item": [1, 1, 2, 2, 3, 3], "value": [14.0, 14.1, 14.1, 14.0, 14.05, 14.0]})
    results = metroconf.run(
        round_of(), "proficiency:groups=method", kind="round", inputs={"homogeneity": items}
    )
    least = min(row["sigma_pt"] for row in results[0].tables["scores"])
    assert least < results[0].details["sigma_pt"] / 3
    text = text_of(documents(results)[0])
    assert f"| {least:.3f} | {0.3 * least:.3f} |" in text and "takes the smallest" in text
    assert "or more from the assigned value" not in text
