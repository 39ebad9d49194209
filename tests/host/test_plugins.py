import json
import os
import subprocess
import sys

import pytest

import metroconf
from metroconf.host.discovery import installed
from subjects import MIDRANGE, plugin_source


def statuses(result):
    return {record["method"]: record["status"] for record in json.loads(result.stdout)}


def test_a_plugin_is_listed_and_run(cli, install, examples):
    install("their_plugin", plugin_source("midrange", MIDRANGE), version="2.5")
    assert any(
        line.split()[:4] == ["midrange", "where", "it", "applies"] and line.endswith("(their_plugin 2.5)")
        for line in cli("methods").stdout.split("\n")
    )
    (record,) = json.loads(cli("run", examples / "pcb28.csv", "-m", "midrange", "--format", "json").stdout)
    assert (record["intervals"][0]["lower"], record["intervals"][0]["upper"]) == (31.9, 35.8)
    assert (record["provenance"]["plugin"], record["provenance"]["plugin_version"]) == ("their_plugin", "2.5")


def test_broken_plugins_cost_only_their_own_results(cli, install, examples):
    arguments = ["run", examples / "pcb28.csv", "--format", "json"]
    before = statuses(cli(*arguments))
    install("no_import", "import a_module_that_is_missing")
    install("exits", "raise SystemExit(3)")
    install("typo", "from metroconf.plugin import hookimpl\n@hookimpl\ndef metroconf_method(): pass")
    install("junk", "from metroconf.plugin import hookimpl\n@hookimpl\ndef metroconf_methods(): return [7]")
    assert cli(*arguments).exit_code == 0
    install("raises", plugin_source("raises", "print('noise'); raise RuntimeError('out of order')"))
    result = cli(*arguments)
    assert (result.exit_code, statuses(result)) == (1, before | {"raises": "failed"})
    assert "out of order" in result.stderr
    listed = " ".join(cli("methods").stdout.split())
    for reason in ("a_module_that_is_missing", "SystemExit: 3", "metroconf_method", "returned a int"):
        assert reason in listed


@pytest.mark.parametrize(
    "body",
    [
        "return None",
        "return []",
        "return {'estimate': 1}",
        "raise SystemExit",
        "return Result(estimate=[1.0])",
        "return Result(guarantee='certain', estimate=[1.0])",
        "return Result(guarantee='exact', estimate=[np.nan])",
        "return Result(guarantee='exact', estimate=[1.0, 2.0])",
        "return Result(guarantee='exact', region=Ellipsoid([1.0], [[-1.0]]))",
        "return Result(guarantee='exact', region=Ellipsoid([1.0, 2.0], np.eye(2)))",
        "return Result(guarantee='exact', region=Box([2.0], [1.0]))",
        "return Result(guarantee='exact', estimate=[1.0], covariance=[[-1.0]])",
        "return Result(guarantee='exact', estimate=[1.0], details={'a': object()})",
        "return Result(guarantee='exact', estimate=[1.0], tables={'t': {'a': [1], 'b': [1, 2]}})",
        "return Result(guarantee='exact', estimate=[1.0], warnings=['text'])",
        "return Result(status='not_applicable')",
    ],
)
def test_nonsense_becomes_a_failed_record(cli, install, examples, body):
    install("nonsense", plugin_source("nonsense", body))
    result = cli("run", examples / "pcb28.csv", "-m", "nonsense", "-m", "least-squares", "--format", "json")
    assert (result.exit_code, statuses(result)) == (1, {"nonsense": "failed", "least-squares": "ok"})


def test_a_duplicate_name_is_an_error_naming_both(cli, install, examples):
    install("usurper", plugin_source("paule-mandel", MIDRANGE))
    named = cli("run", examples / "pcb28.csv", "-m", "paule-mandel")
    assert named.exit_code == 2
    assert "of metroconf" in named.stderr
    assert "of usurper" in named.stderr
    found = statuses(cli("run", examples / "pcb28.csv", "--format", "json"))
    assert (found["paule-mandel"], found["least-squares"]) == ("failed", "ok")


def test_plugins_add_commands_and_readers_but_replace_none(cli, install, table):
    source = """
        import click
        from metroconf.plugin import Reader, Table, hookimpl

        @hookimpl
        def metroconf_commands():
            return [click.Command(name, callback=lambda: print("theirs")) for name in ("greet", "methods")]

        @hookimpl
        def metroconf_readers():
            read = lambda source, options: Table(headers=["value"], columns=[source.content.decode().split("/")])
            return [Reader(name="slashes", accepts=lambda source: source.name.endswith(".sl"), read=read)]
    """
    install("extras", source)
    assert cli("greet").stdout == "theirs\n"
    assert 'The command "methods" already belongs to metroconf' in " ".join(cli("methods").stdout.split())
    (record,) = json.loads(
        cli("run", table("1/2/6", "a.sl"), "-m", "least-squares", "--format", "json").stdout
    )
    assert record["estimate"] == [pytest.approx(3)]


def test_readers_are_asked_in_the_order_of_their_marks_and_the_bundled_ones_last(install):
    marks = {"a_last": "trylast=True", "b_plain": "", "c_first": "tryfirst=True", "d_plain": ""}
    for name, mark in marks.items():
        source = f"""
            from metroconf.plugin import Reader, hookimpl

            @hookimpl({mark})
            def metroconf_readers():
                return [Reader(name={name!r}, accepts=bool, read=print)]
        """
        install(name, source)
    asked = [reader.name for reader in installed().readers]
    assert asked[:5] == ["c_first", "b_plain", "d_plain", "a_last", "netcdf"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "rich", "flask", "metroconf.web"}),
        (
            ["run", "pcb28.csv"],
            {
                "scipy.stats",
                "scipy.optimize",
                "matplotlib",
                "typst",
                "docx",
                "h5py",
                "distributed",
                "dask",
                "flask",
                "metroconf.web",
            },
        ),
    ],
)
def test_start_up_imports_nothing_heavy(examples, arguments, unwanted):
    script = (
        "import sys\nfrom metroconf.cli import main\ntry:\n main()\nexcept SystemExit as exit:\n"
        " assert not exit.code\nprint(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=examples, capture_output=True, text=True
    )
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "metroconf_rukhin" in loaded
    assert not unwanted & loaded


def test_standard_output_holds_only_results_and_its_failure_costs_no_archive(install, examples, tmp_path):
    info = install("chatty", plugin_source("chatty", "import os; os.write(1, b'chatter'); " + MIDRANGE))
    command = [
        sys.executable,
        "-m",
        "metroconf",
        "run",
        examples / "pcb28.csv",
        "-m",
        "chatty",
        "--format",
        "json",
    ]
    environment = os.environ | {"PYTHONPATH": str(info.parent)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (json.loads(done.stdout)[0]["status"], done.stderr.count("chatter")) == ("ok", 1)
    with (examples / "pcb28.csv").open() as unwritable:
        command += ["--archive", tmp_path / "a.h5"]
        done = subprocess.run(command, env=environment, stdout=unwritable, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.splitlines()[-1][:39]) == (
        2,
        "Error: The results could not be printed",
    )
    assert len(metroconf.open_archive(tmp_path / "a.h5").records) == 1
