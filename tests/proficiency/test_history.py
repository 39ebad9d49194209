"""A scheme over its rounds: the signals, what is matched with what, and the pages."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import metroconf
from documents import code_words, documents, text_of
from metroconf.document import Label, Sketch
from metroconf.plugin import InputError, Source
from metroconf.report.content.chapters import chapters_of
from metroconf.report.outlines.documents import analysed_of
from metroconf_proficiency._sequence import evident_order
from metroconf_proficiency._signals import SIGNALS, Signals

LABS = ["Alder", "Birch", "Cedar", "Damson", "Elder", "Fig"]
ARCHIVES = Path(__file__).parent.parent / "archive"


def results_of(seed, labs=LABS):
    return pd.DataFrame({"lab": labs, "value": 10 + np.random.default_rng(seed).normal(size=len(labs))})


def run(data, name=None, history=None, method="proficiency:assigned=10:u_assigned=0.5:sigma_pt=1", **more):
    data = results_of(data) if isinstance(data, int) else data
    inputs = None if history is None else {"history": history}
    return metroconf.run(data, method, kind="round", inputs=inputs, about=name and {"round": name}, **more)


def history_of(results, lab=None):
    table = results.to_pandas("history")
    return table[table["lab"] == lab] if lab else table


def rounds_in(results):
    return history_of(results, "Alder")["round"].tolist()


def scores(**by_round):
    rows = [(name, lab, z) for name, own in by_round.items() for lab, z in own.items()]
    return pd.DataFrame(rows, columns=["round", "lab", "z"])


def sheets_of(results):
    analysed = analysed_of(chapters_of([results._analysis])[0])
    return dict(analysed._kind.sheets(analysed))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two rounds, of which the second holds the first."""
    folder = tmp_path_factory.mktemp("scheme")
    run(1, "spring", archive=folder / "a.h5")
    run(2, "autumn", folder / "a.h5", archive=folder / "b.h5")
    return folder


def plain_rule(rounds):
    """For each round's scores, the signal; then RSZ and RLP."""
    signals, means, squares = [], [], []
    for own in rounds:
        if own:
            means.append(round(sum(own) / len(own), 9))
            squares.append(sum(z * z for z in own) / len(own))
        if any(abs(z) >= 3 for z in own):
            signals.append("action")
        elif own and abs(means[-1]) > 2 and sum(abs(z) > 2 for z in means[-3:]) >= 2:
            signals.append("two of three")
        else:
            signals.append("")
    n = len(means) if len(means) > 1 else math.nan
    return signals, sum(means) / math.sqrt(n), math.sqrt(sum(squares) / n)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from([0, 1.9, -2, 2, 2.1, -2.5, 2.99, 3, -3]), max_size=3), max_size=9))
def test_signals_follow_the_plain_rule(rounds):
    rounds = [*rounds, [2.4]]
    place, z = map(np.array, zip(*((n, z) for n, own in enumerate(rounds) for z in own), strict=True))
    found = Signals.of(0 * place, place, z, np.zeros(len(z), dtype=bool))
    signals, RSZ, RLP = plain_rule(rounds)
    assert [SIGNALS[code] for code in found.codes[0]] == signals
    assert [found.RSZ[0], found.RLP[0]] == pytest.approx([RSZ, RLP], abs=1e-8, nan_ok=True)


@pytest.mark.parametrize(("samples", "r"), [(1, 0), (2, 0.46), (2, 0.95), (4, 0.46)])
def test_false_alarms_are_as_rare_as_the_manual_says(samples, r):
    rng, shape = np.random.default_rng(samples), (20_000, 10, samples)
    z = r**0.5 * rng.normal(size=(*shape[:2], 1)) + (1 - r) ** 0.5 * rng.normal(size=shape)
    series, place, _ = (own.ravel() for own in np.indices(shape))
    found = Signals.of(series, place, z.ravel(), np.zeros(z.size, dtype=bool))
    rate, two, three = (found.codes[:, 2:] > 0).mean(), 2 * norm.sf(2), 2 * norm.sf(3)
    assert rate <= 0.0027 * samples + 0.0041
    if samples == 1:
        exact = three + (two - three) * (1 - (1 - two) ** 2)
        assert round(exact, 4) == 0.0065 and rate == pytest.approx(exact, abs=4 * (exact / 160_000) ** 0.5)
    assert (np.abs(found.RSZ) >= 3).mean() <= 0.0027 + 3 * (0.0027 / 20_000) ** 0.5


def test_turners_rounds_as_the_file_has_them(data):
    file = data / "rounds" / "rounds_nist_turner.csv"
    issued = pd.read_csv(file, dtype={"lab": str})
    last = issued[issued["year"] == 5]
    results = run(last.assign(value=10 + last["z"])[["lab", "material", "value"]], "Year 5 Q2", file)
    table = history_of(results)
    assert len(table) == 752
    for lab, own in issued.groupby("lab"):
        signals, RSZ, RLP = plain_rule([year["z"].tolist() for _, year in own.groupby("year")])
        rows = table[table["lab"] == lab].groupby("round").last()
        assert rows["signal"].tolist() == signals
        assert rows[["RSZ", "RLP"]].iloc[-1].tolist() == pytest.approx([RSZ, RLP], abs=1e-8, nan_ok=True)


def test_materials_that_come_back_are_never_added_up(data):
    now = pd.DataFrame({"lab": "Ours", "material": [1, 2, 3], "value": 10.0})
    file = data / "rounds" / "rounds_iso13528_allergens.csv"
    found = history_of(run(now, "1996 Q3", file)).groupby("measurand")["RSZ"].last()
    by_material = pd.read_csv(file).groupby("material")["z"]
    assert found.tolist() == pytest.approx((by_material.sum() / np.sqrt(by_material.size() + 1)).tolist())


def test_samples_of_an_analyte_count_once_and_analytes_stay_apart():
    names = [LABS, ["Pb", "Cd"], ["C", "D"]]
    now = pd.MultiIndex.from_product(names, names=["lab", "analyte", "sample"]).to_frame(index=False)
    now["value"] = np.where(now["analyte"] == "Pb", 12.5, 10)
    earlier = pd.DataFrame(
        {"round": 1, "lab": "Alder", "analyte": ["PB", "PB", "Hg"], "sample": list("ABA"), "z": [2.9, 1.5, 9]}
    )
    results = run(now, "2", earlier, columns={"measurand": "analyte,sample"})
    table = history_of(results, "Alder").set_index(["measurand", "round", "sample"])
    assert table["z"].tolist() == [2.9, 1.5, 2.5, 2.5, 0, 0]
    assert table["signal"].tolist() == ["", "", "two of three", "two of three", "", ""]
    assert table["RSZ"]["Pb, D"].item() == pytest.approx((2.2 + 2.5) / 2**0.5)
    text = text_of(documents(results)[0])
    assert "without earlier scores: Cd." in text and "this round lacks: Hg." in text
    assert "for Pb: two of your last three rounds" in text_of(sheets_of(results)["Alder"])


@pytest.mark.parametrize("by", ["z_prime", "En"])
def test_the_score_that_gave_the_verdict_is_taken(by, tmp_path):
    method = f"proficiency:assigned=10:u_assigned=0.5:sigma_pt=1:verdict_by={by}"
    first = run(
        results_of(1).assign(u=0.1, value=[11.5, *[10] * 5]), "1", None, method, archive=tmp_path / "a"
    )
    table = history_of(run(2, "2", tmp_path / "a"), "Alder")
    assert table["z"].iloc[0] == first.to_pandas("scores")[by][0] and table["score"].tolist() == [by, "z"]
    assert table["signal"].iloc[0] == ("action" if by == "En" else "")
    assert table["RSZ"].isna().all() == (by == "En")


def test_late_missing_and_respelled_participants_are_said_and_sheets_name_nobody_else():
    earlier = scores(
        **{
            "R1 led by Gorse": {"ALDER": 1.11, "Birch": 2.22, "Gorse": -1.77},
            "R2": {"Alder": 1.33, "Cedar": -2.44, "Gorse": 0.88},
        }
    )
    results = run(3, "R3", earlier)
    assert history_of(results, "Alder")["z"].tolist()[:2] == [1.11, 1.33]
    sheets = sheets_of(results)
    texts = {lab: text_of(sheet) for lab, sheet in sheets.items()}
    assert "Your name had other capitals or spaces in: R1 led by [lab]." in texts["Alder"]
    assert "Missed, or not scored: R2." in texts["Birch"] and "Your first: R2." in texts["Cedar"]
    assert "no score from an earlier round" in texts["Fig"] and list(texts) == LABS
    for lab, sheet in sheets.items():
        marks = [mark for block in sheet.blocks if isinstance(block, Sketch) for mark in block.marks]
        text = texts[lab] + " ".join(mark.text for mark in marks if isinstance(mark, Label))
        others = earlier[earlier["lab"].str.title() != lab]
        assert not [own for own in [*LABS, "Gorse", *others["z"].map(str)] if own != lab and own in text]
        assert not code_words(text)
    report = text_of(documents(results)[0])
    for said in (
        "new in this round: Damson, Elder, Fig.",
        "last round: Birch.",
        "one: Gorse.",
        "spaces: Alder.",
    ):
        assert said in report
    assert "R2 | 3 | 1 | 3 |  | 66.7" in report and not code_words(report)


def test_a_chart_has_the_participants_own_bars():
    results = run(results_of(1).assign(value=9.0), "3", scores(**{"1": {"Alder": 2, "Birch": -2}}))
    (chart,) = (
        b for b in sheets_of(results)["Alder"].blocks if isinstance(b, Sketch) and b.name == "history"
    )
    ticks = {mark.text: mark.y for mark in chart.marks if isinstance(mark, Label) and mark.align == "right"}
    (bars,) = (mark.points for mark in chart.marks if getattr(mark, "filled", False) and len(mark.points) > 4)
    assert [bars[1][1], bars[5][1]] == pytest.approx([ticks["2"], (ticks["0"] + ticks["−2"]) / 2])


def test_names_that_only_case_tells_apart_are_not_merged():
    results = run(results_of(1, ["ab", "AB", "c"]), "2", scores(R1={"AB": 1.5, "Ab": 2.5}))
    assert [len(history_of(results, lab)) for lab in ("ab", "AB", "Ab")] == [1, 2, 1]


@pytest.mark.parametrize(
    ("names", "order"),
    [
        (["R10", "R9"], ["R9", "R10"]),
        (["1/2025", "4/2024", "3/2024"], ["3/2024", "4/2024", "1/2025"]),
        (["01/25", "02/24"], None),
        (["spring", "autumn"], None),
    ],
)
def test_only_an_evident_order_is_taken_from_names(names, order):
    assert (evident_order(names, {}) or [None])[0] == order


def test_order_of_a_table(table):
    typed = table("lab,round,z\nAlder,2024.10,1\nAlder,2024.1,2\nAlder,2024.9,3\nAlder,2025.2,0\n")
    assert rounds_in(run(1, "2025.1", typed)) == ["2024.1", "2024.9", "2024.10", "2025.1"]
    dated = table("lab,round,date,z\nAlder,A1,2025-01-02,1\nAlder,A2,2024-12-30,2\n")
    assert rounds_in(run(1, None, dated)) == ["A2", "A1", "This round"]
    by_lab = table("lab,round,z\nBirch,fall,1\nAlder,spring,2\nAlder,fall,3\n")
    assert rounds_in(run(1, "winter", by_lab)) == ["spring", "fall", "winter"]


def test_a_round_given_twice_counts_once(folder, tmp_path):
    once = run(3, "winter", folder / "b.h5")
    assert rounds_in(once) == ["spring", "autumn", "winter"]
    printed = history_of(once)[["lab", "round", "z"]].round(2)
    upload = Source("b.h5", (folder / "b.h5").read_bytes())
    assert history_of(run(3, "winter", [upload, folder / "a.h5", printed])).equals(history_of(once))
    run(1, archive=tmp_path / "unnamed.h5")
    assert rounds_in(run(3, "winter", [tmp_path / "unnamed.h5", folder / "a.h5"])) == ["spring", "winter"]
    assert "very same scores: spring, again" in text_of(documents(run(1, "again", folder / "a.h5"))[0])


def test_a_round_is_not_its_own_history(folder):
    assert rounds_in(run(7, "Autumn", folder / "b.h5")) == ["spring", "Autumn"]
    assert rounds_in(run(2, None, folder / "b.h5")) == ["spring", "This round"]
    with pytest.warns(UserWarning, match="later than this round: autumn"):
        assert "history" not in run(1, "spring", folder / "b.h5")[0].tables
    with pytest.raises(InputError, match="most results in common"):
        run(results_of(2).assign(value=lambda f: f["value"].mask(f.index == 0, 9)), None, folder / "b.h5")


def test_several_analyses_of_one_round_are_not_guessed(folder, tmp_path):
    archive = shutil.copy(folder / "a.h5", tmp_path)
    again = run(1, "spring", method="proficiency", archive=archive)
    with pytest.raises(InputError, match=r"different scores in a.h5#1 and in a.h5#2"):
        run(2, "autumn", archive)
    assert history_of(run(2, "autumn", f"{archive}#2"), "Alder")["z"][0] == again.to_pandas("scores")["z"][0]


def test_codes_are_matched_only_through_their_own_key(folder, tmp_path):
    key, other, archive = (tmp_path / name for name in ("key.csv", "other.csv", "blind.h5"))
    run(2, "autumn", folder / "a.h5", blind=key, archive=archive)
    codes = pd.read_csv(key)
    codes.assign(code=np.roll(codes["code"], 1)).to_csv(other, index=False)
    shutil.copy(tmp_path / "key.csv.used", tmp_path / "other.csv.used")
    for blind, cause in ((None, "key that made them"), (other, "the same code is another lab")):
        with pytest.raises(InputError, match=cause):
            run(3, "winter", archive, blind=blind)
    now = results_of(3, [*LABS[:-1], "Hazel"])
    found, named = run(now, "winter", archive, blind=key), run(now, "winter", folder / "b.h5")
    for lab, code in pd.read_csv(key).to_numpy():
        assert history_of(found, code)["z"].tolist() == history_of(named, lab)["z"].tolist()
        assert lab.encode() not in archive.read_bytes() and lab not in found.to_json()


def test_a_blind_scheme_with_peer_groups_and_a_reference_lab(tmp_path):
    """The reference lab's group has its name, a lab has a round's number, and another changes its case."""
    key, archive, issued = tmp_path / "key.csv", tmp_path / "scheme.h5", []
    method, groups = "proficiency:reference=Oakridge:groups=method", [*["ICP"] * 5, "XRF", "AAS", "Oakridge"]
    for number, fig in enumerate(["Fig", "FIG", "Fig"], 1):
        frame = results_of(number, [*LABS[:-1], fig, "2", "Oakridge"]).assign(method=groups)
        with pytest.warns(UserWarning, match='"method" has 3 labels of only one or two labs'):
            results = run(frame, str(number), archive if issued else None, method, blind=key, archive=archive)
        D = (frame["value"] - frame["value"].iloc[-1]).to_numpy()[:-1]
        sigmas = [run(frame[:size], method="proficiency")[0].details["sigma_pt"] for size in (5, 7)]
        issued.append(D / np.repeat(sigmas, [5, 2]))
    codes = pd.read_csv(key)["code"].tolist()
    found = history_of(results).pivot(index="round", columns="lab", values="z")
    assert found.index.tolist() == ["1", "2", "3"] and sorted(found) == sorted(codes[:-1])
    assert found[codes[:-1]].to_numpy() == pytest.approx(np.array(issued))
    sheet = text_of(sheets_of(results)[codes[0]])
    assert "all 3 rounds" in sheet and not [own for own in (*codes[1:], *groups[5:]) if own in sheet]
    assert "more than once" not in str(results)


def test_a_lost_note_of_the_key_has_a_way_out(tmp_path):
    key = tmp_path / "key.csv"
    run(1, "1", blind=key, archive=tmp_path / "a.h5")
    (tmp_path / "key.csv.used").unlink()
    with pytest.raises(InputError, match="run that analysis again with this key"):
        run(2, "2", tmp_path / "a.h5", blind=key)
    run(1, "1", blind=key, archive=tmp_path / "again.h5")
    assert len(history_of(run(2, "2", tmp_path / "again.h5", blind=key))) == 12


def test_the_providers_text_does_not_name_one_who_has_left():
    inputs, about = {"history": scores(R1={"Alder": 1, "Gorse": 2})}, {"abstract": "Gorse has left."}
    results = metroconf.run(results_of(1), kind="round", inputs=inputs, about=about)
    assert "[lab] has left." in text_of(sheets_of(results)["Alder"])


def test_rounds_without_names_in_one_archive_are_chosen_one_by_one(tmp_path):
    for seed in (1, 2):
        run(seed, archive=(archive := tmp_path / "a.h5"))
    with pytest.raises(InputError, match="choose each as an input by itself"):
        run(3, None, archive)
    assert rounds_in(run(3, None, [f"{archive}#1", f"{archive}#2"])) == ["a#1", "a#2", "This round"]


def test_an_archive_needs_no_earlier_file(cli, folder, tmp_path):
    archive = shutil.copy(folder / "b.h5", tmp_path)
    assert "same numbers: 1 result" in cli("verify", archive, "--recompute").output
    assert cli("report", archive, "--blind", tmp_path / "k", "--participant-reports", tmp_path).exit_code == 0
    sheet = (tmp_path / "participant-L01.html").read_text("utf-8")
    assert "Your scores by round" in sheet and "spring" in sheet and "Alder" not in sheet
    assert not metroconf.open_archive(archive).analyses[0]._analysis.inputs["history"].sources


def test_an_archive_run_again_keeps_its_inputs_and_text(folder, examples, tmp_path):
    assert rounds_in(metroconf.run(folder / "b.h5", kind="round")) == ["spring", "autumn"]
    run(1, "1", archive=tmp_path / "a.h5")
    inputs = {"homogeneity": examples / "items_simulated.csv"}
    metroconf.run(tmp_path / "a.h5", kind="round", inputs=inputs, archive=tmp_path / "a.h5")
    again = run(tmp_path / "a.h5")
    assert again["homogeneity"].options["sigma_pt"] == 1 and again.request["about"]["entries"] == {
        "round": "1"
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lab,round,value\nAlder,1,2\n", "no column of scores"),
        ("lab,z\nAlder,2\n", "no column round"),
        ("round,z\n1,2\n", "no column lab"),
        ("lab,round,z\nAlder,1,2\nBirch,1,late\n", "row 3 .*late"),
        ("lab,round,z\nAlder,1,2\nAlder,1,1\n", 'row 3: "Alder" has a second score'),
        ("lab,round,z\nAlder,This round,2\n", "its own name"),
        ("lab,round,z\nL01,1,2\n", "none of its participants"),
        ("lab,round,z\nAlder,a,2\nAlder,b,2\nFig,b,1\nFig,a,1\n", "different orders"),
    ],
)
def test_a_bad_table_is_refused(table, text, cause):
    with pytest.raises(InputError, match=cause):
        run(1, "9", table(text))


def test_archives_of_earlier_formats():
    with pytest.raises(InputError, match=r"format-1\.h5 holds no analysis with scores"):
        run(1, "2", ARCHIVES / "format-1.h5")
