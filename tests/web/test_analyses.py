"""What the workers do, called in this process."""

import base64
import io
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import metroconf
from local_server import upload
from metroconf.web import tasks
from metroconf.web.context import Context
from metroconf.web.examples import EXAMPLES, with_files
from metroconf.web.kept import Kept

# Lab A is called like a measurand.
TWO = b"lab,measurand,value,include\n" + b"".join(
    f"{lab},{name},{base + step},{'no' if lab + name in ('EA', 'EB', 'DB') else 'yes'}\n".encode()
    for name, base in (("A", 0), ("B", 100))
    for lab, step in zip("ABCDE", (1, 2, 6, 7, 9), strict=True)
)


@pytest.fixture
def do(tmp_path_factory):
    def done(name, *arguments):
        return tasks.answer(name, Context(tmp_path_factory.mktemp("task"), lambda _: None), arguments)

    return done


def results_of(answer):
    assert "kept" in answer, answer.get("error") or answer.get("problems")
    return Kept.of(answer["kept"]).results


def again(do, archive, *further, **changes):
    """The request that the page makes from an opened archive."""
    files = [upload("opened.h5", archive, "archive"), *further]
    restored = do("restoration", {"files": files})
    assert "error" not in restored, restored["error"]
    choices = restored["choices"]
    nested = {"ticksFrom": {}, "reasons": {}}
    for key, triples in (("ticksFrom", choices.pop("ticks")), ("reasons", choices["reasons"])):
        for measurand, lab, value in triples:
            nested[key].setdefault(measurand, {})[lab] = value
    nested |= {"ticks": nested["ticksFrom"].pop("", {}), "responses": choices["reading"].get("responses")}
    request = (
        choices | choices["further"] | nested | {"files": files + restored["files"], "anew": True, "show": ""}
    )
    return do("analysis", request | changes)


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_every_example_has_an_outcome_and_its_further_files_come_back_from_its_archive(do, number):
    example = with_files(number)
    methods = list(filter(None, [example["choices"].get("method")]))
    first = do("analysis", example["choices"] | {"files": example["files"], "methods": methods, "show": ""})
    assert first["outcome"]["kind"] == example["choices"]["kind"] and "<figure>" in first["outcome"]["html"]
    if len(example["files"]) == 1:
        return
    second = again(do, do("output", "archive", first["kept"], None)["content"])
    assert second["outcome"] == first["outcome"] and second["sheets"] == first["sheets"]
    # A history is stored without its files.
    assert results_of(second).request | {"inputs": {}} == results_of(first).request | {"inputs": {}}


def test_an_archive_of_the_command_or_of_python_keeps_its_methods(do, examples, tmp_path):
    frame = pd.read_csv(examples / "pcb28.csv")
    methods = ["dersimonian-laird:interval=z", "least-squares:scale=birge", "least-squares"]
    first = metroconf.run(
        frame, methods, exclude=["NRC"], level=0.9, headline=methods[1], archive=tmp_path / "a.h5"
    )
    second = results_of(again(do, (tmp_path / "a.h5").read_bytes()))
    assert [(own.label, own.headline, own.intervals) for own in second] == [
        (own.label, own.headline, own.intervals) for own in first
    ]
    back = results_of(again(do, (tmp_path / "a.h5").read_bytes(), ticks={"NRC": True}))
    assert back.headline.intervals == metroconf.run(frame, methods[1], level=0.9).headline.intervals


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("archive/format-*.h5")), ids=lambda p: p.name
)
def test_archives_of_earlier_releases_open(do, path):
    answer = again(do, path.read_bytes(), anew=False)
    assert answer["isStored"] and answer["command"].startswith("metroconf report opened.h5")


def test_an_archive_never_gains_names_nor_a_blind_one_joins_them(do, examples, tmp_path):
    key, named, blind = (tmp_path / name for name in ("key.csv", "named.h5", "blind.h5"))
    metroconf.run(examples / "pcb28.csv", "mean", archive=named)
    metroconf.run(examples / "pcb28.csv", "mean", blind=key, archive=blind)
    given = upload("key.csv", key.read_bytes(), "key")
    coded, of_codes = again(do, named.read_bytes(), given, blind=True), again(do, blind.read_bytes(), given)
    for answer, format_, has_names in (
        (coded, "coded", [False]),
        (coded, "named", [True, True]),
        (of_codes, None, [False]),
    ):
        (path := tmp_path / "download.h5").write_bytes(
            do("output", "archive", answer["kept"], format_)["content"]
        )
        assert [
            "KRISS" in own.study["lab"].values for own in metroconf.open_archive(path).analyses
        ] == has_names
        assert (b"KRISS" in path.read_bytes()) == any(has_names) and "pcb28" not in answer["stem"]
    assert (
        "no longer blind" in do("output", "archive", again(do, named.read_bytes())["kept"], "coded")["error"]
    )


@pytest.mark.parametrize(
    ("ticks", "of_one", "means"),
    [
        ({}, {}, [4, 103]),
        ({"E": True}, {}, [5, 104.5]),
        ({}, {"B": {"D": True, "C": False}}, [4, 100 + 10 / 3]),
        ({"A": False, "gone": False}, {"A": {"B": False}, "gone": {"C": False}}, [6.5, 104]),
    ],
)
def test_ticks_are_laid_over_the_files_own_exclusions(do, ticks, of_one, means):
    request = {"files": [upload("a.csv", TWO)], "methods": ["mean"], "ticks": ticks, "ticksFrom": of_one}
    assert [own.estimate[0] for own in results_of(do("analysis", request))] == pytest.approx(means)


def test_reasons_reach_the_report_and_the_files_of_the_command(do):
    reasons = {"": {"A": 'a "b"\n\\c\x7f', "C": "it is back in"}, "A": {"B": "late"}}
    ticks = {"ticks": {"A": False}, "ticksFrom": {"A": {"B": False}}}
    answer = do(
        "analysis", {"files": [upload("a.csv", TWO)], "methods": ["mean"], "reasons": reasons, **ticks}
    )
    expected = {"A": {"B": "late", "A": reasons[""]["A"]}, "B": {"A": reasons[""]["A"]}}
    assert results_of(answer).request["about"]["exclusions_from"] == expected
    files = zipfile.ZipFile(io.BytesIO(do("output", "files", answer["kept"], None)["content"]))
    assert tomllib.loads(files.read("about.toml").decode())["exclusions"].items() >= expected.items()
    assert files.read("a.csv") == TWO


def test_figures_and_word(do, examples):
    files = [upload("a.csv", b"value\n1\n2\n4\n")]
    kept = do("analysis", {"files": files, "methods": ["mean"], "text": {"title": "Typed"}})["kept"]
    figures = zipfile.ZipFile(io.BytesIO(do("output", "figures", kept, "svg")["content"]))
    assert b"<svg" in figures.read("values.svg")
    word = zipfile.ZipFile(io.BytesIO(do("output", "word", kept, None)["content"]))
    assert b"Typed" in word.read("word/document.xml")


def test_a_key_that_is_brought_back_keeps_its_codes(do):
    files = [upload("a.csv", b"lab,value\n=A,1\nB,2\nC,4\n")]
    first = do("analysis", {"files": files, "methods": ["mean"], "blind": True})
    second = do("analysis", {"files": [*files, first["key"]], "methods": ["mean"], "blind": True})
    assert second["key"] == first["key"] and sorted(first["names"].values()) == ["=A", "B", "C"]
    assert b"'=A" in base64.b64decode(first["key"]["content"])


@pytest.mark.parametrize("replicates", [[], ["Readings*"], ["Readings 1", "Readings 2"]])
def test_the_grid_shows_replicates_as_such_just_when_they_are_read(do, replicates):
    form = b"lab,Readings 1,Readings 2,mean\nA,1,3,2\nB,2,4,3\nC,4,8,6\n"
    request = {"files": [upload("a.csv", form)], "reading": {"replicates": replicates}, "onlyRead": True}
    roles = [own["role"] for own in do("analysis", request)["sheets"][0]["columns"]]
    assert roles == (["lab", "replicates", "replicates", ""] if replicates else ["lab", "", "", "value"])


def test_the_grid_shows_the_replicates_that_were_found_under_a_tiered_header(do):
    form = b"Element,Readings,,\n,1,2,3\n,w,w,w\nPb,1,1.01,0.98\nZn,50,50.5,49.4\nCu,7,7.07,6.9\n"
    (sheet,) = do("analysis", {"files": [upload("a.csv", form)], "onlyRead": True})["sheets"]
    assert [own["role"] for own in sheet["columns"]] == ["measurand", *["replicates"] * 3]


def test_the_short_forms_have_words_of_their_own(do):
    catalogue, installed = do("catalogue"), metroconf.methods()
    methods = {own["name"]: own for own in catalogue["methods"]}
    for kind in catalogue["kinds"]:
        for name in kind["usual"]:
            for option in methods[name]["options"]:
                if option["name"] in kind["options"] or option["required"] or "only_with" in option:
                    assert installed[name].options.model_fields[option["name"]].title, (name, option["name"])
                    assert not any("-" in str(own) and own == words for own, words in option["choices"])


@pytest.mark.parametrize("number", [1, 2, 6])
def test_a_blind_archive_gives_its_results_again_under_its_codes(do, number):
    example = with_files(number)
    methods = list(filter(None, [example["choices"].get("method")]))
    request = example["choices"] | {"files": example["files"], "methods": methods, "show": ""}
    blind = do("analysis", request | {"blind": True})
    found, expected = (
        results_of(again(do, do("output", "archive", blind["kept"], None)["content"])),
        results_of(blind),
    )
    assert found.inputs.keys() == expected.inputs.keys()
    table = {1: "equivalence", 2: "history", 6: "labs"}[number]
    ours, theirs = (own.to_pandas(table).groupby("lab").sum(numeric_only=True) for own in (found, expected))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-8)


def test_a_blind_round_has_its_history_from_archives_with_names(do):
    def round_of(name, shift, *files):
        rows = "".join(f"Lab {lab},{10 + (lab * shift) % 7 / 10}\n" for lab in range(8))
        request = {"kind": "round", "blind": True, "text": {"round": name}, "show": ""}
        return do("analysis", request | {"files": [upload("r.csv", f"lab,value\n{rows}".encode()), *files]})

    first = round_of("1", 2)
    coded, named = (
        upload("one.h5", do("output", "archive", first["kept"], own)["content"], "input:history")
        for own in (None, "named")
    )
    for key in ([], [first["key"]]):
        assert "drop your own archive" in round_of("2", 3, coded, *key)["error"]
    second = round_of("2", 3, named | {"analyses": [1]}, first["key"])
    history, scores = results_of(second).to_pandas("history"), results_of(first).to_pandas("scores")
    earlier = history[history["round"] == "1"].sort_values("lab")
    assert earlier["lab"].tolist() == scores["lab"].tolist()
    assert earlier["z"].tolist() == pytest.approx(scores["z"].tolist())
    assert set(history["round"]) == {"1", "2"} and second["key"] == first["key"]
    assert "history=one.h5#1" in second["command"]
    assert {"key.csv", "one.h5"} < {own.name for own in Kept.of(second["kept"]).files}


def test_covariances_of_a_blind_curve_stay_with_their_points(do):
    points = upload("a.csv", b"lab,x,y,u\nAb,1,1.1,0.1\nCd,2,1.9,0.1\nEf,3,3.2,0.2\nGh,4,3.9,0.1\n")
    matrix = b"0.01,0.008,0,0\n0.008,0.01,0,0\n0,0,0.04,0\n0,0,0,0.01\n"
    request = {"kind": "calibration", "model": "y ~ x", "blind": True, "methods": ["errors-in-variables"]}
    blind = do("analysis", request | {"files": [points, upload("c.csv", matrix, "input:covariance-y")]})
    back = again(do, do("output", "archive", blind["kept"], None)["content"])
    assert results_of(back).headline.estimate == pytest.approx(results_of(blind).headline.estimate, rel=1e-9)
