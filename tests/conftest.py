import os
import sys

# Tests run in parallel processes, which must not compete with BLAS threads.
if "numpy" not in sys.modules:
    os.environ.setdefault("OMP_NUM_THREADS", "1")

import json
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
