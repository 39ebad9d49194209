import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

import metroconf
from metroconf_albert.arrays import plan

READINGS = ["10.1", "9.9", "10.0", "10.2", "9.8", "10.0"]


def text(*lines):
    return "".join(f"{line}\n" for line in lines)


def watch(cli, lines, *arguments):
    return cli("albert", "watch", "--size", 1, "--format", "json", *arguments, input=text(*lines))


@contextmanager
def watching(*arguments):
    command = [sys.executable, "-m", "metroconf", "albert", "watch", "--size", "1", "--format", "json"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*command, *map(str, arguments)], text=True, bufsize=1, **pipes) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def send(process, line):
    process.stdin.write(text(line))
    return process.stderr.readline()


def test_watch_answers_each_line_of_a_pipe_and_ends_while_it_is_open():
    with watching() as process:
        process.stdin.write("value\n")
        for n, reading in enumerate(READINGS, 1):
            assert send(process, reading).startswith(f"n = {n}: ")
        (record,) = json.loads(process.stdout.read())
        assert process.wait() == 0
    assert record["details"]["stopped_at"] == 6 and record["estimate"] == pytest.approx([10])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_readings(tmp_path):
    # A test run in the background inherits an ignored SIGINT, which a handler does not pass on.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with watching("--archive", tmp_path / "a.h5") as process:
            process.stdin.write("value\n")
            for reading in READINGS[:3]:
                send(process, reading)
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
    finally:
        signal.signal(signal.SIGINT, before)
    archive = metroconf.open_archive(tmp_path / "a.h5")
    assert archive.studies[0]["value"].values.tolist() == [10.1, 9.9, 10.0]
    assert archive.records[0].status == "incomplete"


def test_watch_gives_the_record_that_run_gives(cli, tmp_path):
    lines = ["t;mass", *(f"{i % 3};{i * i % 7},5" for i in range(60))]
    (tmp_path / "a.csv").write_text(text(*lines))
    shared = ["--model", "value ~ t", "--column", "value=mass", "--decimal", ",", "--level", 0.9]
    (watched,) = json.loads(watch(cli, lines, *shared, "--G", "0,1", "--null", 5).stdout)
    ran = cli("run", tmp_path / "a.csv", *shared, "-m", "albert:size=1:G=0,1:null=5", "--format", "json")
    (whole,) = json.loads(ran.stdout)
    assert watched["status"] == "ok" and watched["options"] == whole["options"]
    assert watched["details"] == pytest.approx(whole["details"])
    assert watched["estimate"] == pytest.approx(whole["estimate"])


@pytest.mark.parametrize("slip", ["1O.2", "10.2,1,2", "1e99", "\x1b[2J", '"10', "n/a"])
def test_a_mistyped_line_is_passed_over(cli, slip):
    result = watch(cli, ["value", *READINGS[:3], slip, *READINGS[3:]])
    assert result.stderr.splitlines()[3].startswith("Passed over: ") and "\x1b" not in result.stderr
    assert json.loads(result.stdout)[0]["estimate"] == pytest.approx([10])


@pytest.mark.parametrize("slip", ["0,g", ",g", "x,g"])
def test_a_slip_in_a_column_that_the_rule_ignores_costs_no_reading(cli, tmp_path, slip):
    rows = [f"{reading},{slip if i == 2 else '0.1,g'}" for i, reading in enumerate(READINGS)]
    result = watch(cli, ["value,u,unit", *rows], "--archive", tmp_path / "a.h5")
    assert result.exit_code == 0
    assert metroconf.open_archive(tmp_path / "a.h5").records[0].details["stopped_at"] == 6


def test_a_reading_in_another_unit_is_passed_over_and_never_averaged(cli):
    rows = [f"{reading},g" for reading in READINGS]
    result = watch(cli, ["value,unit", *rows[:2], "9000,mg", *rows[2:]])
    assert 'row 4, column "unit": found "mg"' in result.stderr
    (record,) = json.loads(result.stdout)
    assert (record["unit"], record["estimate"]) == ("g", pytest.approx([10]))


def test_the_end_of_input_gives_a_forecast_or_hands_the_readings_back(cli):
    result = watch(cli, ["value", *READINGS[:3]])
    assert (result.exit_code, json.loads(result.stdout)[0]["details"]["still_needed"]) == (0, 3)
    result = watch(cli, ["value", "10.10"])
    assert result.exit_code == 2 and "value\n10.10\n" in result.stderr


@pytest.mark.parametrize("name", ["missing/a.h5", "notes.txt", "."])
def test_an_unusable_archive_is_found_before_the_first_reading(cli, tmp_path, name):
    (tmp_path / "notes.txt").write_text("notes")
    result = watch(cli, ["value", *READINGS], "--archive", tmp_path / name)
    assert result.exit_code == 2 and "n = 1" not in result.stderr
    assert (tmp_path / "notes.txt").read_text() == "notes"


def test_plan_prints_what_the_array_function_gives(cli, tmp_path):
    (tmp_path / "design.csv").write_text("x\n0\n2\n")
    arguments = ["albert", "plan", "--size", 1, "--sigma", 2, "--design", tmp_path / "design.csv"]
    arguments += ["--model", "y ~ x", "--G", "0,1", "--rule", "printed"]
    found = json.loads(cli(*arguments, "--format", "json").stdout)
    exact = plan([[1, 0], [1, 2]], size=1, sigma=2, G=[0, 1], rule="printed")
    assert found["coverage"] == exact.coverage and found["known_sigma_n"] == 16
    assert sum(row["n"] * row["probability"] for row in found["distribution"]) == pytest.approx(
        found["mean_n"]
    )
    table = cli(*arguments).stdout
    assert f"{100 * exact.coverage:.2f} %" in table and "below the level" in table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sigma", 0], "sigma must be a positive"),
        (["--sigma", "nan"], "sigma must be a positive"),
        (["--sigma", 1000], "same unit"),
        (["--sigma", 1, "--level", 95], "write 0.95"),
        (["--sigma", 1, "--model", "y ~ x"], "needs --design"),
        (["--sigma", 1, "--G", "a"], "write numbers"),
    ],
)
def test_plan_refuses_with_the_cause(cli, arguments, message):
    result = cli("albert", "plan", "--size", 1, *arguments)
    assert result.exit_code == 2 and message in result.stderr
