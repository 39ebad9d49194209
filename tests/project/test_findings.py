"""Each reader is told of options in their own way, and nothing is parsed to do so."""

import ast
import dataclasses
import inspect
import pickle
import re
from pathlib import Path

import pytest

import metroconf
from metroconf.findings import Finding, Place, from_json, spelled, to_json
from metroconf.flags import as_control, as_flag
from metroconf.plugin import ReadOptions, Source
from metroconf.settings import READING

ROOT = Path(__file__).parents[2]
FLAG = re.compile(r"(?<![\w{-])(--[a-z][a-z-]*|-m )")
# These speak to the terminal, or give the command that repeats an analysis.
FOR_COMMANDS = re.compile(
    r"/cli/|/flags\.py|/settings\.py|/web/server|report/(text|html/page)|results/(analysis|schemas)|albert/_\w*command"
)


def sources():
    for path in sorted([*(ROOT / "metroconf").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")]):
        yield path, ast.parse(path.read_text("utf-8"))


def test_the_source_names_a_flag_only_as_a_part_of_a_finding():
    """A template that was an f-string would take the user's braces for its own."""
    faults = []
    for path, tree in sources():
        nodes = list(ast.walk(tree))
        documentation = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        documentation |= {id(n.value) for n in nodes if isinstance(n, ast.keyword) and n.arg == "description"}
        for node in nodes:
            is_text = (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and id(node) not in documentation
            )
            if is_text and FLAG.search(node.value) and not FOR_COMMANDS.search(path.as_posix()):
                faults.append(f"{path.name}, line {node.lineno}: a flag")
            is_made = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Finding", "Refusal")
            if (
                is_made
                and ROOT / "metroconf" in path.parents
                and isinstance(node.args[0], ast.JoinedStr | ast.BinOp)
            ):
                faults.append(f"{path.name}, line {node.lineno}: no template")
    assert not faults, "; ".join(faults)


def said_of(data, **keywords):
    """Every text that a Python caller gets, and the findings among them."""
    found = metroconf.inspect(data, **keywords)
    findings = [*found.notes, *(own["message"] for own in (*found.problems, *found.warnings))]
    try:
        results = metroconf.run(found.study if not found.problems else data, ["mean", "kubacek"])
    except metroconf.InputError as error:
        return [*findings, str(error)], findings
    return [*findings, repr(results), results.to_json(), str(results.study.attrs)], findings


def check_voices(data, **keywords):
    texts, findings = said_of(data, **keywords)
    assert [text for text in texts if FLAG.search(text)] == []
    keyword = re.compile(rf"\b({'|'.join([*READING, 'responses', 'model'])})=['{{[T]")
    for voice in (as_flag, as_control):
        assert [text for own in findings if keyword.search(text := spelled(own, voice))] == []
    assert [text for own in findings if FLAG.search(text := spelled(own, as_control))] == []


@pytest.mark.parametrize(
    "text",
    [
        "lab,value,U|A,1,1|B,<0.5,1|C,3,0",
        "lab,value,err|A,1,1|B,3,1|C,2,1",
        "lab,gas,value|A,p,1|B,p,1.1|C,p,0.9|A,q,50|B,q,51|C,q,49",
        "lab,value,uncertainty,In KCRV|A,1,1,yes|B,3,1,no",
        "lab,Fe,Ni|A,1.5,40|B,2.5,60",
        "lab,value,result|A,1,5|B,3,5",
        "1,2|3,4",
    ],
)
def test_each_reader_is_told_in_their_own_way(text):
    check_voices(Source("a.csv", text.replace("|", "\n").encode()))


def test_each_reader_is_told_in_their_own_way_of_the_published_cases(reference):
    paths = [path for path in (reference / "cases").rglob("*.*") if path.suffix not in (".md", ".toml")]
    assert len(paths) > 70
    for path in paths:
        check_voices(path)


def test_a_files_name_is_text():
    with pytest.raises(metroconf.InputError, match=r"(?s)^run --k 2 \{x\}\.csv, column \"U\".*k=2"):
        metroconf.read(Source("run --k 2 {x}.csv", b"lab,value,U\nA,1,1\n"))


def test_a_finding_in_its_three_spellings_and_in_store():
    template = "{at}: give {--column:u={name}} or {--pool}."
    finding = Finding(template, code="c", scope={"measurand": "Pb"}, at=Place("a.csv", 3, "K"), name="e {0}")
    assert finding == "a.csv, row 3 (lab K): give columns={'u': 'e {0}'} or pool=True."
    assert spelled(finding, as_flag).endswith("give --column 'u=e {0}' or --pool.")
    assert spelled(finding, as_control).endswith(
        'give the role “u (standard)” for "e {0}" or “All rows are of one quantity”.'
    )
    for copy in (from_json(to_json([finding]))[0], pickle.loads(pickle.dumps(finding))):
        assert vars(copy) == vars(finding)
    assert from_json('[{"pieces": 3}]') == from_json("{") == []


def test_an_archive_from_python_is_shown_with_flags(cli, table, tmp_path):
    metroconf.run(table("lab,value,err|A,1,1|B,3,1|C,2,1"), "mean", archive=tmp_path / "a.h5")
    assert "--column u=err" in " ".join(cli("show", tmp_path / "a.h5").stdout.split())


def test_the_table_of_options_has_every_keyword_of_read():
    keywords = set(inspect.signature(metroconf.read).parameters) - {"data", "study"}
    assert keywords == set(READING) == {field.name for field in dataclasses.fields(ReadOptions)}
