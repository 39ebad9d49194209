import gc
import os
import sys

# Tests run in parallel processes, which must not compete with BLAS threads.
if "numpy" not in sys.modules:
    os.environ.setdefault("OMP_NUM_THREADS", "1")

# The workers, and the commands that tests start, must not each compile the package again.
os.environ["PYTHONDONTWRITEBYTECODE"] = ""
if sys.dont_write_bytecode:
    sys.dont_write_bytecode = False

import json
import shutil
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

settings.register_profile(
    "metroconf",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("metroconf")


def pytest_configure():
    gc.set_threshold(100_000)  # as in the command: the scientific stack makes many objects and little garbage


def pytest_collection_finish():
    gc.freeze()  # what the test modules imported need not be searched for garbage again


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session")
def reference():
    """The folder of published data and reference values, which is not part of the checkout."""
    folder = os.environ.get("METROCONF_REFERENCE")
    if not folder:
        pytest.skip("METROCONF_REFERENCE is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def data(reference):
    return reference / "data"


@pytest.fixture(scope="session")
def expected(reference):
    """Values from a separate implementation."""
    return json.loads((reference / "reference" / "methods.json").read_text())


@pytest.fixture(scope="session")
def peers(reference):
    """Values from R's metafor, sandwich and clubSandwich."""
    return json.loads((reference / "reference" / "peers.json").read_text())


@pytest.fixture
def cli():
    """Run the command in this process; the result has exit_code, stdout and stderr."""
    from metroconf.cli.root import cli as root

    def invoke(*arguments, input=None):
        return CliRunner().invoke(root, [str(a) for a in arguments], input=input, catch_exceptions=False)

    return invoke


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a one-module plugin for this test, as pip would leave it."""
    from metroconf.host.discovery import installed

    site = tmp_path / "site"
    modules = []

    def add(name, source, version="1.0"):
        info = site / f"{name}-1.dist-info"
        info.mkdir(parents=True, exist_ok=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(f"[metroconf]\n{name} = {name}\n")
        (site / f"{name}.py").write_text(textwrap.dedent(source))
        modules.append(name)
        sys.modules.pop(name, None)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.syspath_prepend(site)
        installed.cache_clear()
        return info

    yield add
    for name in modules:
        sys.modules.pop(name, None)
    installed.cache_clear()


@pytest.fixture
def table(tmp_path):
    """Write a file, with | for the ends of its lines."""

    def write(text, name="results.csv"):
        path = tmp_path / name
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return write


OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)
