"""The round's report, and each participant's sheet."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import metroconf

ODD = [
    "../../up",
    "CON",
    "Lab A",
    "lab a",
    "Lab/A",
    "<script>alert(1)</script>",
    "实验室",
    "x" * 300,
    "=1+1",
    "?!",
    "Omega",
]


def round_of(labs, measurands):
    frame = pd.MultiIndex.from_product([measurands, labs], names=["measurand", "lab"]).to_frame(index=False)
    return frame.assign(value=(10 + np.random.default_rng(0).normal(size=len(frame))).round(3))


def test_sheets_are_safe_files_that_name_one_participant(cli, tmp_path):
    frame = round_of(ODD, ["Pb", "Cd"]).astype({"value": object})
    frame.loc[10, "value"] = "<5"
    frame.to_csv(data := tmp_path / "Omega's round.csv", index=False)
    folder = tmp_path / "a" / "sheets"
    result = cli(
        "run",
        data,
        "-m",
        "proficiency",
        "--censored",
        "drop",
        "--title",
        "Run by Omega",
        "--participant-reports",
        folder,
    )
    assert result.exit_code == 0
    files = list((tmp_path / "a").rglob("*.html"))
    assert {file.parent for file in files} == {folder} and len(
        {file.name.casefold() for file in files}
    ) == len(ODD)
    assert all(re.fullmatch(r"participant-[\w-]{0,50}\.html", file.name) for file in files)
    named = []
    for file in files:
        page = file.read_text("utf-8")
        assert "<script" not in page and "too small for its z scores" in page
        (own,) = [lab for lab in ODD if lab in html.unescape(page)]
        named.append(own)
        values = frame.loc[frame["value"] != "<5"].groupby("lab")["value"].agg(list)[own]
        assert all(f">{value:g}<" in page for value in values) and ("&lt;5 left out" in page) == (
            own == "Omega"
        )
    assert sorted(named) == sorted(ODD)


def test_sheets_need_scores(cli, examples, tmp_path):
    result = cli("run", examples / "pcb28.csv", "-m", "mean", "--participant-reports", tmp_path / "sheets")
    assert result.exit_code == 2 and "no scores" in result.stderr and not (tmp_path / "sheets").exists()


@pytest.mark.parametrize(
    "measurands, plots",
    [
        (["A", "B"], ["map", "youden", *["scores", "density"] * 2]),
        ([f"M{i}" for i in range(13)], ["map"]),
    ],
)
def test_the_report_has_every_score(tmp_path, measurands, plots):
    results = metroconf.run(round_of([f"P{i}" for i in range(20)], measurands), "proficiency")
    results.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall(r'<figure data-plot="(\w+)">\s*<svg', page) == plots
    tables = re.findall(r'<table data-table="scores".*?</table>', page, re.DOTALL)
    for text, record in zip(tables, results, strict=True):
        shown = [re.findall(r">([^<]*)</td>", row)[3] for row in text.split("<tr>")[2:]]
        assert list(map(float, shown)) == pytest.approx(
            [row["z"] for row in record.tables["scores"]], abs=0.005
        )


def test_the_youden_plot_pairs_the_samples_of_each_analyte():
    frame = round_of([f"P{i}" for i in range(8)], ["Pb, A", "Cd, A", "Pb, B", "Cd, B"])
    ax = metroconf.run(frame, "proficiency").plot("youden-2").axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Cd, A", "Cd, B")
    values = frame["value"].to_numpy().reshape(4, 8)
    assert ax.lines[1].get_xydata() == pytest.approx(values[[1, 3]].T)


def test_every_participant_has_a_sheet_with_the_measurands_own_names(tmp_path):
    rows = [
        (lab, f"Aflatoxin {kind}", 10 + i)
        for i, lab in enumerate(["B1", "B2", "C1"])
        for kind in ("B1", "B2")
    ]
    frame = pd.DataFrame([*rows, ("E1", "Patulin", 3)], columns=["lab", "analyte", "value"])
    sheets = {
        path.name: path.read_text()
        for path in metroconf.run(frame, "proficiency").participant_reports(tmp_path)
    }
    assert "Aflatoxin B2" in sheets["participant-C1.html"]
    assert "No participant has a score for Patulin" in sheets["participant-E1.html"]
