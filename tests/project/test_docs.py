"""Every ``console``, ``python`` and ``pycon`` block of the manual runs, and prints what the page says it prints.

Blocks marked ``sh`` install something, start the server or run long benchmarks; the README's first command
is run without its installation. A block whose first line is a comment that names a file is written to that file.
"""

import doctest
import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import metroconf
from metroconf.host.discovery import installed

ROOT = Path(__file__).parent.parent.parent
FOLDERS = ("docs", "schemas", "benchmarks", "examples")
PAGES = [ROOT / "README.md", *(page for folder in FOLDERS for page in sorted((ROOT / folder).rglob("*.md")))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def squeezed(text):
    """Words and numbers alone: the widths of columns and the breaks of lines may differ."""
    return " ".join(re.sub(r"-{3,}|(?<!\S)-+(?!\S)", " ", text).split())


def run_command(cli, line):
    line, _, status = line.partition("# exit ")
    words, given = shlex.split(line, comments=True), None
    if "<" in words:
        given = Path(words.pop(words.index("<") + 1)).read_bytes()
        words.remove("<")
    assert words[0] == "metroconf", line
    result = cli(*words[1:], input=given)
    assert result.exit_code == int(status or 0), f"{line}\n{result.output}"
    return result.output


def run_console(cli, block):
    for step in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        printed = squeezed(run_command(cli, line))
        for expected in shown.splitlines():
            for piece in re.split(r"\.\.\.|…", expected):
                assert squeezed(piece) in printed, f"{line}\ndoes not print\n{expected}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name_of
)
def test_page_runs_as_written(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    # A report's pictures take most of the time, and change neither what a command prints nor its status.
    monkeypatch.setattr("metroconf.report.render.pictures.drawn", lambda *arguments: (b"", ""))
    names = {"__name__": "manual"}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "console":
            run_console(cli, block)
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(
                block, {"metroconf": metroconf}, page.name, None, 0
            )
            assert doctest.DocTestRunner().run(examples).failed == 0
        elif language == "toml" and (file := re.match(r"# (\S+\.toml)\n", block)):
            Path(file[1]).write_text(block, encoding="utf-8")
        elif language == "sh":
            assert all(
                re.search(r"pip install|metroconf serve|sphinx-build|benchmarks/|\.ci/run", line)
                for line in block.splitlines()
            ), block
            for command in re.findall(r"\.venv/bin/(metroconf .*)", block):
                names["printed"] = run_command(cli, command)
        elif language == "output":
            assert [
                line for line in block.splitlines() if squeezed(line) not in squeezed(names["printed"])
            ] == []
        else:
            assert language == "text", f"nothing runs a block marked {language!r}"
            assert not re.search(r"^\$? ?metroconf ", block, re.MULTILINE), block


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("script", ["docs/make_api.py", "docs/make_warnings.py"])
def test_a_generated_page_is_up_to_date(script):
    maker = runpy.run_path(ROOT / script)
    assert maker["PAGE"].read_text("utf-8") == maker["text"](), f"Run: python {script}"


def test_the_index_has_every_warning_and_no_other():
    surface = (ROOT / "tests/project/public_surface.txt").read_text("utf-8")
    index = (ROOT / "docs/reference/warnings.md").read_text("utf-8")
    listed = re.findall(r"^- `([a-z-]+)`", index, re.MULTILINE)
    assert sorted(listed) == sorted(re.findall(r"^warning (\S+)", surface, re.MULTILINE))


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [
        name for name in map(name_of, PAGES[1:]) if f"]({name})" not in readme.partition("## Manual")[2]
    ] == []


def test_the_plugin_of_the_manual_installs_and_its_report_outlives_it(cli, install, table, tmp_path):
    blocks = [
        block
        for language, block in BLOCK.findall((ROOT / "docs/how-to/plugins.md").read_text("utf-8"))
        if language == "python"
    ]
    method, reader, command = (block for block in blocks if re.search("METHOD = |@hookimpl", block))
    assert len(method.splitlines()) < 80
    hook = "@hookimpl\ndef metroconf_methods():\n    return [METHOD]\n"
    info = install("manual", "\n".join([method, reader, command, hook]))
    data, archive = (
        table("lab,value,include|A,1,yes|A,3,yes|B,4,yes|B,8,yes|X,9,no|X,13,no"),
        tmp_path / "a.h5",
    )
    result = cli(
        "run", data, "-m", "tempered-mean", "--table", "equivalence", "--format", "json", "--archive", archive
    )
    # The means 2 and 6 have u = 1 and 2, so the weights are 2/3 and 1/3, and the reference's variance is 8/9.
    assert [(row["lab"], row["included"], row["D"], row["u"] ** 2) for row in json.loads(result.stdout)] == [
        ("A", True, pytest.approx(-4 / 3), pytest.approx(1 - 4 / 3 + 8 / 9)),
        ("B", True, pytest.approx(8 / 3), pytest.approx(4 - 8 / 3 + 8 / 9)),
        ("X", False, pytest.approx(23 / 3), pytest.approx(4 + 8 / 9)),
    ]
    lines = table(
        '{"lab": "A", "value": 1.5}|{"lab": "B", "value": 2.5}|{"lab": "C", "value": 5}', "labs.jsonl"
    )
    assert cli("labs", lines).stdout.split() == ["A", "B", "C"]

    shutil.rmtree(info)
    installed.cache_clear()
    assert cli("run", data, "-m", "tempered-mean").exit_code == 2
    assert cli("report", archive, "-o", tmp_path / "r.html").exit_code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall(r'<figure data-plot="(\w+)">\s*<svg', page) == [
        "values",
        "equivalence",
        "weights",
    ]
    assert "weight in the estimate of tempered-mean" in page
