"""With --blind nothing names a lab, and no order gives one away."""

import json
import re
import zipfile

import pandas as pd
import pytest

import metroconf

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
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                yield from (book.read(name).decode() for name in book.namelist())
        elif path.is_file():
            yield path.read_bytes().decode(errors="replace")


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
    assert f"Excluded from the reference value: {key['Élm']}." in page and "[lab] was late." in page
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
        ("lab,code|a,X|B,Y", "no code for A, and has codes for a"),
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
