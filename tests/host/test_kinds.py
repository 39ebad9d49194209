"""Kinds of study in the host, with a small kind from a third party."""

import base64
import io
import json
import shlex
import shutil

import h5py
import pandas as pd
import pytest
from PIL import Image

import metroconf
from metroconf.api.repeating import blinded_again
from metroconf.host.discovery import installed
from metroconf.plugin import FurtherInput, ReadFromCurve
from metroconf.report.outlines.documents import documents_of

TRIAL = """
from metroconf.document import Paragraph
from metroconf.plugin import Attached, FurtherInput, InputError, Kind, Method, OwnMethod, Result, hookimpl

def check(study):
    if "lab" not in study:
        raise InputError("These are not results of labs.")

def tenth(records, study):
    return {"sigma_pt": records[0].estimate[0] / 10}

def recall(problem, options):
    past = problem.inputs["past"]
    seen = dict(zip(past["lab"].values, past["value"].values * past["weight"].values))
    return Result(guarantee="approximate", estimate=0, details={"seen": seen, "inputs": list(problem.inputs)})

@hookimpl
def metroconf_methods():
    return Method(name="recall", summary="", run=recall)

@hookimpl
def metroconf_kinds():
    return Kind(
        name="trial",
        title="Trial",
        outline=lambda analysed: analysed.document(analysed.section("aims")),
        outcome=lambda analysed: [Paragraph(f"A trial with {len(analysed.inputs)} inputs.")],
        methods={"mean": "Mean", "reml": "REML"},
        default=["mean", "reml"],
        inputs=[
            FurtherInput(name="items", summary="", use=OwnMethod("homogeneity", options=tenth)),
            FurtherInput(name="stages", summary="", use=OwnMethod("stability", options=tenth)),
            FurtherInput(name="history", summary=""),
            FurtherInput(name="past", summary="", use=Attached(columns=["weight"])),
        ],
        details={"host": "Host"},
        sections={"aims": "Aims"},
        check=check,
        leave_one_out=True,
    )
"""
RESULTS = "lab,value,u|Aarhus,19,1|Bergen,20,1|Cadiz,21,1|Delft,22,1|Essen,18,1"
ITEMS = "item,value|" + "|".join(f"{i},{20 + (i * 7 + r * 3) % 5 / 10}" for i in range(10) for r in range(2))


@pytest.fixture(autouse=True)
def files(install, table, tmp_path, monkeypatch):
    install("trial_kind", TRIAL)
    monkeypatch.chdir(tmp_path)
    table(RESULTS)
    table(ITEMS, "items.csv")


def picture(format_="PNG", size=(4, 4)):
    Image.new("L", size).save(buffer := io.BytesIO(), format_)
    return buffer.getvalue()


def test_the_default_methods_run_and_only_the_headline_is_repeated():
    results = metroconf.run("results.csv", kind="trial")
    assert [(own.method, "leave_one_out" in own.tables) for own in results] == [
        ("mean", True),
        ("reml", False),
    ]
    assert [row["estimate"] for row in results[0].tables["leave_one_out"]] == [
        20,
        20.25,
        20,
        19.75,
        19.5,
        20.5,
    ]
    assert "leave_one_out" not in metroconf.run("results.csv", kind="trial", leave_one_out=False)[0].tables
    assert repr(results).startswith("A trial with 0 inputs.")


def test_an_input_is_analysed_apart_with_the_options_that_follow_from_the_results():
    results = metroconf.run("results.csv", inputs={"items": pd.read_csv("items.csv")})
    alone = metroconf.run("items.csv", "homogeneity:sigma_pt=2")[0]
    assert results["homogeneity"].details == alone.details
    assert (results.headline.estimate, results.request["kind"]) == ([20], "trial")
    assert results.to_pandas().query("headline")["method"].tolist() == ["mean"]
    own = metroconf.run(
        "results.csv", inputs={"items": "items.csv"}, options={"homogeneity": {"sigma_pt": 5}}
    )
    assert own["homogeneity"].details["sigma_pt"] == 5


def test_an_input_without_a_method_reaches_the_methods_of_the_results(cli, table, tmp_path):
    table("lab,weight,value|Bergen,2,3|Essen,5,7", "past.csv")
    inputs = {"items": "items.csv", "past": "past.csv"}
    results = metroconf.run("results.csv", ["mean", "recall"], inputs=inputs, archive="a.h5")
    assert results["recall"].details == {"seen": {"Bergen": 6, "Essen": 35}, "inputs": ["past"]}
    blind = metroconf.run("results.csv", ["mean", "recall"], inputs=inputs, archive="a.h5", blind="key.csv")
    codes = dict(pd.read_csv("key.csv", dtype=str)[["lab", "code"]].values)
    assert blind["recall"].details["seen"] == {codes["Bergen"]: 6, codes["Essen"]: 35}
    assert cli("verify", "a.h5", "--recompute", "--jobs", "2").exit_code == 0
    (again,) = blinded_again([results._analysis], tmp_path / "key.csv")
    assert again.records[1].details == blind["recall"].details


def test_the_unit_carries_over_to_an_input_and_an_exclusion_does_not():
    study = metroconf.read("results.csv", unit="mg/kg", exclude="Cadiz")
    assert metroconf.run(study, inputs={"items": "items.csv"})["homogeneity"].unit == "mg/kg"


def test_the_command_and_its_configuration_repeat_it(cli, table):
    table("value|20.1|20.3|20.2", "before.csv")
    table("value|20.4|20.6|20.5", "after.csv")
    results = metroconf.run("results.csv", inputs={"stages": ["before.csv", "after.csv"]})
    assert results["stability"].estimate == pytest.approx([0.3])
    table(results.configuration(), "a.toml")
    for words in (shlex.split(results.command())[1:], ["run", "results.csv", "--config", "a.toml"]):
        records = json.loads(cli(*words, "--format", "json").stdout)
        assert [own["estimate"] for own in records] == [own.estimate for own in results]


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("results.csv --kind trail", 2, 'Did you mean "trial"?'),
        ("items.csv --kind trial", 2, "These are not results of labs."),
        ("results.csv --input item=items.csv", 2, 'Did you mean "items"?'),
        ("results.csv --kind trial --input other=items.csv", 2, "Choose from: items, stages, history, past."),
        ("results.csv --input items", 2, "NAME=FILE"),
        ("results.csv --input items=lost.csv", 2, 'The input "items": lost.csv'),
        ("results.csv --input items=items.csv --report items.csv", 2, "as well as the data"),
        ("results.csv --report a.pdf --report a.pdf", 2, "another output"),
        ("results.csv --sheet-format pdf", 2, "needs --participant-reports"),
        ("results.csv --input stages=items.csv", 1, 'There is no column "stage"'),
    ],
)
def test_what_is_amiss_is_said(cli, words, status, said):
    result = cli("run", *words.split())
    assert result.exit_code == status and said in " ".join(result.output.split())


def test_an_archive_serves_without_the_files_and_without_the_kind(cli, tmp_path):
    history = metroconf.read(pd.read_csv("results.csv").assign(intervals=1.0))
    results = metroconf.run("results.csv", inputs={"items": "items.csv", "history": history}, archive="a.h5")
    content = (tmp_path / "items.csv").read_bytes()
    (tmp_path / "items.csv").unlink()
    assert "A trial with 2 inputs." in cli("show", "a.h5").stdout
    shutil.rmtree(tmp_path / "site")
    installed.cache_clear()
    archive = metroconf.open_archive("a.h5")
    assert archive.records == list(results) and len(archive.studies) == 1
    assert "3 results" in cli("verify", "a.h5", "--recompute").stdout
    assert "Input items" in cli("show", "a.h5").stdout
    archive.analyses[0].save("b.h5")
    with h5py.File("b.h5", "r+") as file:
        assert file["analyses/000001/inputs/items/sources/1"][()].tobytes() == content
        file["analyses/000001/inputs/items/study/value"][0] = 1
    assert "inputs/items/study/value has changed" in cli("verify", "b.h5").stdout


def test_the_entries_and_the_logo_come_from_beside_the_file(table, tmp_path):
    (tmp_path / "texts").mkdir()
    (tmp_path / "texts" / "logo.png").write_bytes(picture())
    about = table('host = "Us"|aims = "To see."|logo = "logo.png"', "texts/about.toml")
    stored = metroconf.run("results.csv", "mean", about=about).request["about"]
    assert stored["entries"] == {"host": "Us", "aims": "To see."}
    assert base64.b64decode(stored["logo"]) == picture()
    stored["logo"] = ""
    assert metroconf.run("results.csv", "mean", about=stored).request["about"] == stored


@pytest.mark.parametrize(
    ("kind", "about", "said"),
    [
        ("precision", {"aims": "x"}, r"another kind of study \(trial\)"),
        (None, {"aimz": "x"}, 'Did you mean "aims"'),
        (None, {"logo": "results.csv"}, "not a whole PNG or JPEG"),
        (None, {"logo": picture("JPEG")[:-20]}, "not a whole PNG or JPEG"),
        (None, {"logo": picture("GIF")}, "not a whole PNG or JPEG"),
        (None, {"logo": picture(size=(5000, 1))}, "too large"),
        (None, {"logo": "lost.png"}, "no file"),
    ],
    ids=range(7),
)
def test_an_entry_that_could_not_be_printed_is_refused(kind, about, said):
    with pytest.raises(metroconf.InputError, match=said):
        metroconf.run("results.csv", kind=kind, about=about)


def test_an_entry_that_the_chosen_outline_does_not_print_is_warned_of():
    results, remarks = metroconf.run("results.csv", "mean", about={"aims": "To see."}), []
    documents_of([results._analysis], remarks)
    assert 'no place for the entry "aims"' in remarks[0]


def test_a_later_report_adds_to_the_entries(cli, table, tmp_path):
    metroconf.run("results.csv", kind="trial", about={"host": "Our institute"}, archive="a.h5")
    about = table('aims = "To see."', "about.toml")
    assert cli("report", "a.h5", "--about", about, "-o", "a.html", "--report", "b.html").exit_code == 0
    for name in ("a.html", "b.html"):
        assert all(text in (tmp_path / name).read_text("utf-8") for text in ("Our institute", "To see."))


def test_no_name_leaves_a_blind_analysis(cli, table, tmp_path):
    table(ITEMS.replace("|3,", "|Delft 3,"), "by-Zagreb.csv")
    table("lab,value|Bergen,1|Zagreb,2|Essen,3", "past.csv")
    (tmp_path / "logo.png").write_bytes(picture())
    table('aims = "Zagreb and Cadiz, in past.csv"|host = "Our institute"|logo = "logo.png"', "about.toml")
    words = ["run", "results.csv", "--input", "items=by-Zagreb.csv", "--input", "history=past.csv"]
    words += ["--about", "about.toml", "--set", "homogeneity.sigma_pt=3"]
    blind = cli(*words, "--blind", "key.csv", "--archive", "blind.h5", "--details")
    assert blind.exit_code == 0 and "Warning: The logo is left out" in blind.stderr
    assert cli(*words, "--archive", "open.h5").exit_code == 0
    again = cli("report", "open.h5", "--blind", "key.csv", "-o", "r.html")
    assert "Warning: The logo is left out" in again.stderr
    stored, named = (metroconf.open_archive(name).analyses[0] for name in ("blind.h5", "open.h5"))
    assert stored["homogeneity"].intervals == named["homogeneity"].intervals
    assert "homogeneity.sigma_pt=3" in stored.command()
    assert stored.request["about"]["entries"] == {
        "aims": "[lab] and [lab], in [file]",
        "host": "Our institute",
    }
    everything = (
        blind.output.encode() + (tmp_path / "blind.h5").read_bytes() + (tmp_path / "r.html").read_bytes()
    )
    secrets = [*b"Aarhus Bergen Cadiz Delft Essen Zagreb past.csv".split(), base64.b64encode(picture())]
    assert not [secret for secret in secrets if secret in everything]


def test_files_as_stages_are_refused_before_a_key_is_made(table, tmp_path):
    stages = [table("value|20.1|20.3", "before.csv"), table("value|20.4|20.6", "after.csv")]
    with pytest.raises(metroconf.InputError, match=r'The input "stages".*a column of stages'):
        metroconf.run("results.csv", inputs={"stages": stages}, blind="key.csv")
    assert not (tmp_path / "key.csv").exists()


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"name": "readings"}, ValueError),
        ({"name": "unknowns", "use": ReadFromCurve()}, ValueError),
        ({"name": "items", "use": "homogeneity"}, TypeError),
    ],
)
def test_an_input_cannot_be_declared_with_a_use_that_it_would_not_get(fields, error):
    with pytest.raises(error, match="use"):
        FurtherInput(summary="", **fields)
