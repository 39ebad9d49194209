"""The product as a user installs it: in a new environment, outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pypdf import PdfReader

from local_server import serving

pytestmark = pytest.mark.packaging
ROOT = Path(__file__).parent.parent.parent


class Environment:
    def __init__(self, folder):
        self.folder = folder
        subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)

    def __call__(self, program, *arguments, status=0):
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [self.folder / "env" / "bin" / program, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=variables, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def shell(tmp_path_factory, wheel):
    environment = Environment(tmp_path_factory.mktemp("user"))
    environment("pip", "install", "-q", wheel, "pytest")
    (environment.folder / "pcb28.csv").write_bytes((ROOT / "examples" / "pcb28.csv").read_bytes())
    return environment


def test_the_wheel_holds_types_schemas_and_plugins(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {
        "metroconf/py.typed",
        "metroconf_rukhin/py.typed",
        "metroconf/schemas/result.schema.json",
    } <= names
    assert not [name for name in names if name.startswith(("tests/", "plugins/"))]


def test_the_main_job(shell):
    reports = [f"--report=a.{ending}" for ending in ("html", "docx", "pdf")]
    assert "33.3 ± 2.8" in shell("metroconf", "run", "pcb28.csv", "--archive", "a.h5", *reports)
    assert b"33.3" in zipfile.ZipFile(shell.folder / "a.docx").read("word/document.xml")
    assert "33.3 ± 2.8" in "".join(page.extract_text() for page in PdfReader(shell.folder / "a.pdf").pages)
    assert "<svg" in (shell.folder / "a.html").read_text(encoding="utf-8")
    assert "is intact" in shell("metroconf", "verify", "a.h5", "--recompute")


def test_the_page_starts_and_offers_its_examples(shell):
    with serving([shell.folder / "env" / "bin" / "metroconf"], shell.folder) as server:
        assert (
            b"Drop your files here" in server.ask("GET", "")[1]
            and server.ask("GET", "static/page.js")[0] == 200
        )
        example = json.loads(server.ask("GET", "examples/0")[1])
        assert "33.6 ± 1.7" in server.analyse(example["files"])["results"]


def test_a_generated_plugin_needs_no_change_to_the_host(shell):
    shell("metroconf", "plugin", "new", "my-median", "--into", "work")
    shell("pip", "install", "-q", "./work/my-median")
    assert "(metroconf-my-median 0.1.0)" in shell("metroconf", "methods")

    arguments = ["pcb28.csv", "-m", "my-median", "--archive", "b.h5", "--format", "json"]
    (record,) = json.loads(shell("metroconf", "run", *arguments))
    assert record["estimate"] == [pytest.approx((32.90 + 34.30) / 2)]
    (row,) = json.loads(
        shell("metroconf", "simulate", *arguments, "--scenario", "dark", "--draws", 4000, "--jobs", 2)
    )
    # Six values all fall on one side of the truth once in 32 times.
    assert row["coverage"] == pytest.approx(31 / 32, abs=4 * row["coverage_se"])
    assert json.loads(shell("metroconf", "show", "b.h5", "--format", "json")) == [record]

    shell("metroconf", "report", "b.h5", "-o", "b.html", "--figures", "figures")
    assert any(
        "my-median" in path.read_text(encoding="utf-8") for path in (shell.folder / "figures").glob("*.svg")
    )
    assert "my-median conforms" in shell("metroconf", "plugin", "check", "my-median")
    assert "2 passed" in shell("pytest", "work/my-median")
