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
    for opened, is_blind, count in ((blind, True, 2), (blind, False, 1), (named, True, 1), (named, False, 2)):
        answer = again(do, opened.read_bytes(), given, blind=is_blind)
        (path := tmp_path / "download.h5").write_bytes(
            do("output", "archive", answer["kept"], None)["content"]
        )
        archive = metroconf.open_archive(path)
        assert len(archive.analyses) == count
        assert all(("KRISS" in study["lab"].values) != is_blind for study in archive.studies)
        assert ("pcb28" in answer["stem"]) == (opened == named and not is_blind)
    other = upload("other.csv", b"lab,code\nX,L01\n", "key")
    refused = do("restoration", {"files": [upload("b.h5", blind.read_bytes(), "archive"), other]})
    assert "other.csv is not the key of this archive" in refused["error"]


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
    second = do("analysis", {"files": [*files, *first["keys"]], "methods": ["mean"], "blind": True})
    assert second["keys"] == first["keys"] and sorted(first["names"].values()) == ["=A", "B", "C"]
    assert b"'=A" in base64.b64decode(first["keys"][0]["content"])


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
def test_a_blind_archive_and_its_key_give_the_named_results_with_all_inputs(do, number):
    example = with_files(number)
    methods = list(filter(None, [example["choices"].get("method")]))
    request = example["choices"] | {"files": example["files"], "methods": methods, "show": ""}
    blind = do("analysis", request | {"blind": True})
    back = again(do, do("output", "archive", blind["kept"], None)["content"], *blind["keys"], blind=False)
    found, expected = results_of(back), results_of(do("analysis", request))
    assert found.inputs.keys() == expected.inputs.keys()
    for own, theirs in zip(found, expected, strict=True):
        assert sorted(own.estimate) == pytest.approx(sorted(theirs.estimate), rel=1e-9)
        assert {name: len(rows) for name, rows in own.tables.items()} == {
            n: len(r) for n, r in theirs.tables.items()
        }
    table = {1: "equivalence", 2: "history", 6: "labs"}[number]
    ours, theirs = (own.to_pandas(table).groupby("lab").sum(numeric_only=True) for own in (found, expected))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-8)


def test_a_blind_round_is_the_history_of_the_next_by_its_key_and_record(do):
    def round_of(name, shift, *files):
        rows = "".join(f"Lab {lab},{10 + (lab * shift) % 7 / 10}\n" for lab in range(8))
        request = {"kind": "round", "blind": True, "text": {"round": name}, "show": ""}
        return do("analysis", request | {"files": [upload("r.csv", f"lab,value\n{rows}".encode()), *files]})

    first = round_of("1", 2)
    earlier = upload("one.h5", do("output", "archive", first["kept"], None)["content"], "input:history")
    assert (
        "no file marked “Record of the key's uses” shows"
        in round_of("2", 3, earlier, first["keys"][0])["error"]
    )
    second = round_of("2", 3, earlier | {"analyses": [1]}, *first["keys"])
    assert set(results_of(second).to_pandas("history")["round"]) == {"1", "2"}
    assert "history=one.h5#1" in second["command"]
    assert {"key.csv", "key.csv.used", "one.h5"} < {own.name for own in Kept.of(second["kept"]).files}


def test_covariances_of_a_blind_curve_stay_with_their_points(do):
    points = upload("a.csv", b"lab,x,y,u\nAb,1,1.1,0.1\nCd,2,1.9,0.1\nEf,3,3.2,0.2\nGh,4,3.9,0.1\n")
    matrix = b"0.01,0.008,0,0\n0.008,0.01,0,0\n0,0,0.04,0\n0,0,0,0.01\n"
    request = {"kind": "calibration", "model": "y ~ x", "blind": True, "methods": ["errors-in-variables"]}
    blind = do("analysis", request | {"files": [points, upload("c.csv", matrix, "input:covariance-y")]})
    back = again(do, do("output", "archive", blind["kept"], None)["content"], *blind["keys"], blind=False)
    assert results_of(back).headline.estimate == pytest.approx(results_of(blind).headline.estimate, rel=1e-9)
