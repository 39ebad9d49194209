import hashlib
import json
import shlex
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import xarray as xr

import metroconf
from metroconf.host.discovery import installed
from subjects import MIDRANGE, TRUSTING, plugin_source

AWKWARD = (
    "lab,value (ng/g),u,include,a/b,scale_factor,calendar,date,note|"
    "007,1.5,0.1,yes,1,10,days since 2000-01-01,2024-03-01,|"
    "Česko,2.5,0.2,yes,,10,x,,<0.05|"
    "None,3.5,0.3,no,3,10,x,2024-03-05,日本|"
    "/a/b,2.0,0.3,yes,4,10,x,2024-03-09,1"
)


def test_show_returns_what_run_printed_oldest_first(cli, examples, tmp_path):
    archive = tmp_path / "a.h5"
    arguments = ["run", examples / "pcb28.csv", "--archive", archive, "--format", "json"]
    printed = json.loads(cli(*arguments).stdout) + json.loads(
        cli(*arguments, "-m", "reml", "--level", 0.9).stdout
    )
    assert json.loads(cli("show", archive, "--format", "json").stdout) == printed
    assert json.loads(cli("show", archive, "--format", "json", "--analysis", 2).stdout) == printed[-1:]
    opened = metroconf.open_archive(archive)
    assert len(opened.studies) == 1
    assert opened.sources(1) == [("pcb28.csv", (examples / "pcb28.csv").read_bytes())]


def test_an_awkward_study_comes_back_identical(table, tmp_path):
    study, archive = metroconf.read(table(AWKWARD)), tmp_path / "a.h5"
    results = metroconf.run(study, TRUSTING, archive=archive)
    xr.testing.assert_identical(metroconf.open_archive(archive).studies[0], study)
    assert metroconf.run(archive, TRUSTING)[0].provenance.study_sha256 == results[0].provenance.study_sha256
    with xr.open_dataset(archive, group="studies/000001") as plain:
        xr.testing.assert_equal(plain, study)
        assert metroconf.run(plain, TRUSTING)[0].intervals == results[0].intervals
    with xr.open_dataset(archive, group="analyses/000001/intervals") as intervals:
        assert intervals.lower.values.tolist() == [results[0].intervals[0].lower]
        assert intervals.method.values.tolist() == ["trusting"]


def test_an_edited_study_is_not_stored_with_the_file_it_no_longer_matches(examples, tmp_path):
    study = metroconf.read(examples / "pcb28.csv")
    study.value.values[0] = 30
    metroconf.run(study, TRUSTING, archive=tmp_path / "a.h5")
    assert metroconf.open_archive(tmp_path / "a.h5").sources(1) == []


def test_an_imported_study_is_analysed_later(cli, table, tmp_path):
    archive = tmp_path / "a.h5"
    for text in ("mass,u|1,1|2,1|6,1", "mass,u|10,1|20,1|60,1"):
        assert cli("import", table(text), archive).exit_code == 0
    assert cli("show", archive, "--format", "json").stdout == "[]\n"
    arguments = ["run", archive, "--column", "value=mass", "-m", "least-squares", "--format", "json"]
    estimates = [json.loads(cli(*arguments, *more).stdout)[0]["estimate"][0] for more in ([], ["--study", 1])]
    assert estimates == pytest.approx([30, 3])
    assert cli(*arguments, "--study", 3).exit_code == 2


def test_the_stored_command_gives_the_same_records(cli, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table("who;y;x;U|A;1;1;2|B;2;2;2|C;4;3;4|D;3;5;2", "my data.csv")
    typed = ["--model", "y ~ x", "--k", 2, "--column", "lab=who", "-m", "reml", "--set", "reml.interval=z"]
    cli("run", "my data.csv", *typed, "--level", 0.9, "--archive", "a.h5")
    (stored,) = metroconf.open_archive("a.h5").analyses
    again = cli(*shlex.split(stored._analysis.request.command_line())[1:], "--format", "json")
    assert json.loads(again.stdout)[0]["region"] == stored[0].region.model_dump()


def test_hashes_follow_the_published_recipe(table, tmp_path):
    """The recipe of schemas/archive.md, with nothing but h5py and hashlib."""

    def digest(item):
        skipped = ("sha256", "_Encoding", "DIMENSION_LIST")
        attrs = {name: item.attrs[name].decode() for name in item.attrs if name not in skipped}
        if isinstance(item, h5py.Group):
            head, body = ["group", {name: digest(c) for name, c in item.items() if "sha256" in c.attrs}], b""
        elif item.dtype.kind == "S":
            rows = [row.tobytes().rstrip(b"\0") for row in item[...]] if item.ndim else [item[()]]
            head, body = ["text", item.shape[:1]], b"\0".join(rows)
        else:
            head, body = [item.dtype.name, item.shape], item[...].tobytes()
        line = json.dumps([*head, attrs], sort_keys=True, separators=(",", ":")) + "\n"
        return hashlib.sha256(line.encode() + body).hexdigest()

    (record,) = metroconf.run(table(AWKWARD), TRUSTING, archive=tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        assert digest(file["studies/000001"]) == record.provenance.study_sha256
        chain = hashlib.sha256((hashlib.sha256().hexdigest() + digest(file["analyses/000001"])).encode())
        assert chain.hexdigest() == file["analyses"].attrs["sha256"].decode()


@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump is not installed")
def test_h5dump_reads_the_study_and_the_intervals(examples, tmp_path):
    (record,) = metroconf.run(examples / "pcb28.csv", TRUSTING, archive=tmp_path / "a.h5")
    dump = subprocess.run(["h5dump", tmp_path / "a.h5"], capture_output=True, text=True, check=True).stdout
    assert "34.3, 32.9, 34.53, 32.42, 31.9, 35.8" in dump
    assert f"(0): {record.intervals[0].lower:g}" in dump


def test_recompute_reports_versions_changed_numbers_and_missing_plugins(cli, install, examples, tmp_path):
    archive = tmp_path / "a.h5"
    install("theirs", plugin_source("midrange", MIDRANGE))
    cli("run", examples / "pcb28.csv", "--archive", archive)
    cli(
        "simulate",
        examples / "pcb28.csv",
        "-m",
        "reml",
        "-m",
        "midrange",
        "--draws",
        50,
        "--archive",
        archive,
    )
    assert cli("verify", archive, "--recompute").exit_code == 0

    install("theirs", plugin_source("midrange", MIDRANGE), version="2.0")
    result = cli("verify", archive, "--recompute")
    assert result.exit_code == 0
    assert "midrange was run with theirs 1.0; theirs 2.0 is installed" in result.stdout

    info = install("theirs", plugin_source("midrange", MIDRANGE.replace("y.max()", "y.max() + 1e-2")))
    result = cli("verify", archive, "--recompute")
    assert result.exit_code == 1
    assert 'midrange: interval "mean".upper is stored as 35.8 and is now 35.8' in result.stdout
    assert "/analyses/000002: midrange, scenario stated: mean_volume" in result.stdout

    shutil.rmtree(info)
    installed.cache_clear()
    result = cli("verify", archive, "--recompute")
    assert result.exit_code == 1
    assert "the method is missing; it came from theirs 1.0" in result.stdout
    assert cli("verify", archive).exit_code == 0
    assert "[31.9, 35.8]" in cli("show", archive).stdout
    assert cli("report", archive, "-o", tmp_path / "r.html").exit_code == 0
    assert "midrange" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_recompute_is_as_strict_in_a_tiny_unit(cli, install, table, tmp_path):
    install("theirs", plugin_source("midrange", MIDRANGE))
    path = table("|".join(["value", *map(str, np.array([1, 2, 4]) * 1e-25)]))
    cli("run", path, "-m", "midrange", "--archive", tmp_path / "a.h5")
    install("theirs", plugin_source("midrange", MIDRANGE.replace("y.max()", "y.max() * 1.001")))
    assert cli("verify", tmp_path / "a.h5", "--recompute").exit_code == 1
