"""With --blind nothing names a lab, and no order gives one away."""

import io
import json
import re
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

import metroconf
from metroconf.api.blinding.job import blinded
from metroconf.findings import Finding, Place
from metroconf.host.discovery import installed
from metroconf.study.remarks import notes_of, warnings_of, with_remarks
from metroconf.testing import invariance
from metroconf.testing.bench import Bench
from metroconf.testing.studies import studies

LABS = ["Aster", "Birch", "Cedar", "=Dahlia", "Élm", "Fir", "Gorse", "Hazel"]
NAMED = re.compile("aster|birch|cedar|dahlia|élm|\\bfir\\b|gorse|hazel|ruritania", re.IGNORECASE)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labs = [*LABS, "Aster", "Birch", "Fir"]
    frame = pd.DataFrame(
        {"lab": labs, "value": [10.1, 9.8, 10.4, 10, 12, 9.9, 10.2, 10.3, 11, 10.9, 11.1], "u": 0.2}
    )
    frame["comparison"] = ["ASTER.K1"] * 8 + ["BIRCH.K1"] * 3
    frame.assign(country="Ruritania", number=range(11), note=[f"by {lab}" for lab in labs]).to_csv(
        "Aster.csv", index=False
    )
    (tmp_path / "Ruritania.txt").write_text("lab,other,r\nCedar,Gorse,0.5\n")
    about = 'title = "The aster trial"\npilot = "Ruritania"\nabstract = "Birch was late."\n'
    about += '[exclusions]\n"Élm" = "Élm erred."\n'
    (tmp_path / "about.toml").write_text(about, encoding="utf-8")
    return ["Aster.csv", "--correlation", "Ruritania.txt", "--exclude", "Élm", "--about", "about.toml"]


def everything_in(folder):
    for path in folder.rglob("*"):
        yield path.name
        if path.is_file():
            yield path.read_bytes().decode(errors="replace")
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                yield from (book.read(name).decode() for name in book.namelist())
        elif path.suffix == ".h5":
            with h5py.File(path) as archive:
                yield from texts_in(archive)


def texts_in(node):
    yield from (str(text) for pair in node.attrs.items() for text in pair)
    if isinstance(node, h5py.Dataset):
        yield np.asarray(node[()]).tobytes().decode(errors="replace")
    else:
        for name, child in node.items():
            yield from (name, *texts_in(child))


@pytest.mark.parametrize("when", ["run", "report"])
def test_no_name_is_anywhere(cli, study, tmp_path, when):
    (tmp_path / "Hazel").mkdir()
    archive = "Hazel/a.h5" if when == "run" else "a.h5"
    methods = [
        "-m",
        "link:parent=ASTER.K1:correlation=0.3",
        "-m",
        "paule-mandel",
        "--details",
        "--archive",
        archive,
    ]
    outputs = ["--workbook", "Hazel/r.xlsx", "--blind", "Gorse.csv"]
    if when == "run":
        results = [cli("run", *study, *methods, "--report", "Hazel/r.html", *outputs)]
        assert cli("verify", archive, "--recompute").exit_code == 0
    else:
        cli("run", *study, *methods)
        results = [cli("report", archive, "-o", "Hazel/r.html", "--figures", "Hazel/f", *outputs)]
    assert [result.exit_code for result in results] == [0]
    texts = [*everything_in(tmp_path / "Hazel"), *(result.output for result in results)]
    assert [found for text in texts for found in NAMED.findall(text)] == []
    page, key = (
        (tmp_path / "Hazel/r.html").read_text("utf-8"),
        pd.read_csv("Gorse.csv").set_index("lab")["code"],
    )
    assert f"{key['Élm']}. [lab] erred." in re.sub("<.*?>", "", page) and "[lab] was late." in page
    assert 'data-method="link" data-name="mean"' in page and ">number<" not in page


def test_the_numbers_stay_and_every_list_is_in_the_order_of_the_codes(cli, study):
    def tables(*more):
        result = cli("run", *study, "-m", "paule-mandel", "--table", "equivalence", "--format", "json", *more)
        return json.loads(result.stdout)

    named, coded = tables(), tables("--blind", "key.csv")
    assert tables("--blind", "key.csv") == coded
    code = {lab.lstrip("'"): code for lab, code in pd.read_csv("key.csv").values}
    by_code = sorted((code[row["lab"].split()[0]], row["value"], row["En"]) for row in named)
    assert sorted((row["lab"][:3], row["value"], pytest.approx(row["En"])) for row in coded) == by_code
    included = [row["lab"][:3] for row in coded if row["included"]]
    assert included == sorted(included)
    rows = [int(number) for row in coded for number in re.findall(r"row (\d+)", row["lab"])]
    assert len(rows) == 6 and rows == sorted(rows)


def test_codes_come_from_neither_the_order_nor_the_seed(tmp_path):
    frame = pd.DataFrame({"lab": [f"L{i:02d}" for i in range(1, 21)], "value": range(20), "u": 1.0})
    keys = []
    for name in ("a.csv", "b.csv"):
        metroconf.run(frame, "least-squares", blind=tmp_path / name)
        keys.append(pd.read_csv(tmp_path / name)["code"].tolist())
    assert keys[0] != keys[1] != sorted(keys[1]) and set(keys[0]).isdisjoint(frame["lab"])


def test_a_key_as_a_spreadsheet_saves_it_is_used_and_gains_a_late_lab(table, tmp_path):
    key = tmp_path / "key.csv"
    key.write_bytes("Code;Lab\r\n7;Élm\r\n12;Fir\r\n;\r\n".encode("cp1252"))
    results = metroconf.run(table("lab,value,u|Oak,3,1|Fir,1,1|Élm,2,1"), "least-squares", blind=key)
    assert [(row["lab"], row["value"]) for row in results[0].tables["equivalence"]] == [
        ("7", 2),
        ("12", 1),
        ("L03", 3),
    ]
    assert pd.read_csv(key).values.tolist() == [["Élm", "7"], ["Fir", "12"], ["Oak", "L03"]]


@pytest.mark.parametrize(
    "key, cause",
    [
        ("lab,value|A,1", "is not a key"),
        ("lab,code|A,X|B,X", "row 3"),
        ("lab,code|A,B|B,X", "is itself the name of a lab"),
        ("lab,code|A.,X|B,Y", "no code for A, and has codes for A."),
    ],
)
def test_a_bad_key_is_refused_and_kept(cli, table, key, cause):
    path = table(key, "key.csv")
    before, result = path.read_bytes(), cli("run", table("lab,value,u|A,1,1|B,2,1"), "--blind", path)
    assert result.exit_code == 2 and cause in result.stderr and path.read_bytes() == before


def test_an_option_may_name_a_lab(examples, tmp_path):
    frame = pd.read_csv(examples / "elements_simulated.csv")
    frame["lab"] = frame["lab"].map(dict(zip(frame["lab"].unique(), LABS, strict=False)))
    arguments = {"methods": "anderson-ratio:reference=Birch", "responses": "iron,copper,zinc"}
    named, coded = (
        metroconf.run(frame, **arguments),
        metroconf.run(frame, blind=tmp_path / "k.csv", **arguments),
    )
    assert sorted(r.intervals[0].upper for r in coded) == pytest.approx(
        sorted(r.intervals[0].upper for r in named)
    )
    assert not NAMED.search(coded.to_json() + json.dumps(coded.request))


def test_names_are_found_in_other_spellings(table, tmp_path):
    data = table("lab,value,u|ČMI,1,1|PTB,2,1|LNE-LNHB,3,1")
    results = metroconf.run(data, "mean", title="C\u030cMI, PTBs and lne–lnhb", blind=tmp_path / "k.csv")
    assert results.request["about"]["title"] == "[lab], [lab]s and [lab]"


def test_blinding_changes_neither_a_refusal_nor_a_label_that_looks_like_a_lab(table, tmp_path):
    text = "|1,1,1,1|2,2,1,1|3,1,1,1|1,1,1,2|4,2,1,2"
    (loops,) = metroconf.run(
        table("lab,value,u,loop" + text), "circulation:drift=none", blind=tmp_path / "k.csv"
    )
    assert "option artefact" in loops.reason
    linked = metroconf.run(
        table("lab,value,u,comparison" + text), "link:parent=1:correlation=0", blind=tmp_path / "k.csv"
    )
    assert linked[0].estimate == pytest.approx([4 / 3]) and linked.request["methods"] == [
        "link:parent=1:correlation=0"
    ]


BUNDLED = {name: e.method for name, e in installed().methods.items() if e.origin.distribution == "metroconf"}


def by_lab(results, labs):
    """Every number in the tables that have a row for each lab."""
    return {
        (record.scope.get("measurand"), name, labs[row["lab"]], column): cell
        for record in results
        for name, rows in record.tables.items()
        if len({row.get("lab") for row in rows} - {None}) == len(rows)
        for row in rows
        for column, cell in row.items()
        if isinstance(cell, float) and row["lab"] in labs
    }


@pytest.mark.parametrize("name", BUNDLED)
def test_every_method_gives_the_numbers_of_the_named_run_and_no_name(name, tmp_path):
    bench, declared, key = Bench(BUNDLED[name], {}), BUNDLED[name].conformance, tmp_path / "key.csv"
    names = {letter: f"Ruritania {letter}" for letter in "ABCDEFGHIJKL"}
    # A resampling method draws other resamples from rows in another order; the kit bounds that Monte Carlo error.
    numbers = range(10, 22) if declared.randomised else range(22, 10, -1)
    codes = {lab: f"L{number}" for lab, number in zip(names.values(), numbers, strict=True)}
    pd.DataFrame(codes.items(), columns=["lab", "code"]).to_csv(key, index=False)
    for study in map(bench.prepared, studies(declared.ordered)):
        labs = study.frame["lab"] if "lab" in study.frame else pd.Series("A", study.frame.index)
        path = tmp_path / "Hazel.csv"
        study.frame.assign(lab=labs.map(lambda lab: names.get(lab, lab))).to_csv(path, index=False)
        arguments = bench.arguments(replace(study, labels=names)) | {"leave_one_out": False}
        if (named := metroconf.run(path, **arguments))[0].status == "ok":
            break
    assert named[0].status == "ok"
    coded = metroconf.run(path, blind=key, **arguments)
    codes = dict(pd.read_csv(key).values)
    assert invariance.disagreement(named, coded, codes, invariance.same, 1e-6) is None
    assert by_lab(coded, {code: code for code in codes.values()}) == pytest.approx(
        by_lab(named, codes), rel=1e-5, abs=1e-9
    )
    assert NAMED.findall(f"{coded.to_json()} {coded} {coded.request} {coded.study.to_dict()}") == []


def test_no_name_comes_through_sheets_titles_headers_units_or_unreadable_cells(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for shift, lab in enumerate(LABS[:3]):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for level, material in ((10, "Aster RM"), (20, "Birch RM")):
            sheet = book.create_sheet(material)
            sheet.append(["Laboratory:", lab])
            sheet.append([])
            sheet.append(["value", "U", "k", "unit", "date", "batch", "Cedar's remark"])
            sheet.append([level + shift / 10, 0.4, 2, "mg/kg (Aster)", "01/02/2024", f"{shift}x", "late"])
        book.save(f"Ruritania {shift}.xlsx")
    (tmp_path / "out").mkdir()
    method = 'proficiency:sigma_pt=0.5:assigned={"Aster RM": 10, "Birch RM": 19}'
    words = ["run", *tmp_path.glob("*.xlsx"), "--sheet", "*RM", "-m", method, "-m", "cluster:by=batch"]
    words += ["-m", "circulation", "--title", "From Ruritania 1.xlsx", "--blind", "Gorse.csv"]
    outputs = ["--archive", "out/a.h5", "--workbook", "out/r.xlsx", "--participant-reports", "out/sheets"]
    result = cli(*words, *outputs, "--table", "scores", "--format", "csv")
    scores = pd.read_csv(io.StringIO(result.stdout))
    assert sorted(scores["z"]) == pytest.approx([0, 0.2, 0.4, 2, 2.2, 2.4])
    texts = [*everything_in(tmp_path / "out"), result.output, cli("show", "out/a.h5", "--details").output]
    assert len(list((tmp_path / "out/sheets").glob("*.html"))) >= 3
    assert [found for text in texts for found in NAMED.findall(text)] == []


def test_an_option_keeps_its_meaning_among_labs_that_are_numbers(table, tmp_path):
    data = table("lab,measurand,value|1,1,5|2,1,6|z,1,7|1,2,15|2,2,16|z,2,17")
    method = 'proficiency:sigma_pt=1:assigned={"1": 5, "2": 16}'
    coded = metroconf.run(data, method, blind=tmp_path / "k.csv")
    assert {r.scope["measurand"]: sorted(row["z"] for row in r.tables["scores"]) for r in coded} == {
        "1": [0, 1, 2],
        "2": [-1, 0, 1],
    }
    assert coded.request["methods"] == [method]
    data = table("lab,value,u|y,1,1|z,2,1")
    assert metroconf.run(data, "reml:interval=z", blind=tmp_path / "z.csv")[0].options["interval"] == "z"


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": "`Birch result` ~ 1"},
        {"methods": 'proficiency:assigned={"Cedar RM": 1, "*": 2}'},
    ],
)
def test_a_name_that_cannot_be_replaced_in_the_request_is_refused(table, tmp_path, arguments):
    data = table("lab,measurand,Birch result|Aster,Aster RM,1|Birch,Aster RM,2|Cedar,Aster RM,3")
    with pytest.raises(metroconf.InputError, match="holds the name of a lab"):
        metroconf.run(data, columns={"value": "Birch result"}, blind=tmp_path / "k.csv", **arguments)


def test_a_finding_keeps_its_own_words_and_its_measurand(table, tmp_path):
    rows = "|".join(
        f"{lab},{name},{i},1" for name in ("Aster RM", "Fe", "Zn") for i, lab in enumerate(LABS[:2])
    )
    study = metroconf.read(table(f"lab,measurand,value,u|{rows}"))
    study["value"].attrs["comment"] = "by Dr Gorse"
    note = Finding(
        '{count} cells of "{header}" in {name} say "{text}".', count=2, header="u", name="Aster RM", text="?"
    )
    warnings = [
        Finding("Odd at {at}.", code="odd", at=Place("results.csv", 4, "Aster")),
        Finding("Wide.", code="wide", scope={"measurand": "Aster RM"}),
        Finding("{text}", code="old", text="Dr Gorse was late."),
        Finding("{text}", code="older", text="Dr Gorse was ill."),
    ]
    study = with_remarks(study, notes=[note], warnings=warnings)
    blind = metroconf.run(study, "mean", blind=tmp_path / "k.csv").study
    assert '2 cells of "u" in [lab] RM say "[withheld]".' in notes_of(blind)
    assert {own.code: (own.scope, own.places) for own in warnings_of(blind)} == {
        "odd": ({"measurand": "Fe"}, ()),
        "wide": ({"measurand": "[lab] RM"}, ()),
        "old": ({}, ()),
        "older": ({}, ()),
    }
    assert NAMED.findall(str(blind.to_dict())) == []


def test_why_a_method_was_kept_from_running_names_nobody(tmp_path):
    job = Bench(BUNDLED["mean"], {}).job(studies(False)[0])
    why = Finding('Lab {lab} has no "{header}".', lab="A", header="u")
    job.choices = [replace(job.choices[0], obstacle=("not_applicable", why))]
    assert blinded(job, {}, tmp_path / "k.csv")[0].choices[0].obstacle[1] == 'Lab [withheld] has no "u".'
