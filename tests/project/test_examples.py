import json
import re
import shlex
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent.parent.parent / "examples"
LISTED = dict(
    re.findall(r"^\| `(\S+)` \|.*\| `?(.*?)`? \|$", (FOLDER / "README.md").read_text("utf-8"), re.MULTILINE)
)
FIELD = ["least-squares", "dersimonian-laird", "paule-mandel"]
DEFAULTS = {
    "pcb28.csv": ["rukhin", *FIELD, "jackknife", "sign-flip", "rukhin-tuned"],
    "wu_simulated.csv": ["rukhin", "least-squares", "jackknife"],
    "line_simulated.csv": ["rukhin-groups", "rukhin", "least-squares", "cluster"],
    "calibration_simulated.csv": ["rukhin", "kubacek", "least-squares", "jackknife", "sign-flip"],
    "gas_simulated.csv": ["errors-in-variables", "rukhin", *FIELD, "jackknife"],
    "pearson_york.csv": ["errors-in-variables", "rukhin", *FIELD, "jackknife"],
    "elements_simulated.csv": ["rukhin-groups", "rukhin", "kubacek", *FIELD, "cluster", "anderson"],
    "replicates_simulated.csv": ["precision"],
    "traceability_simulated.csv": ["rukhin-groups", *FIELD, "cluster"],
    "circulation_simulated.csv": ["circulation"],
    "regional_simulated.csv": ["link"],
    "round_simulated.csv": ["proficiency"],
    "peer_groups_simulated.csv": ["proficiency"],
    "reference_lab_simulated.csv": ["proficiency"],
    "items_simulated.csv": ["homogeneity"],
    "items_after_simulated.csv": ["stability"],
    "runs_simulated.csv": ["precision"],
    "sequence_simulated.csv": ["albert"],
    "material_simulated.csv": ["certification"],
}


@pytest.mark.parametrize(
    "name",
    sorted(path.name for path in FOLDER.glob("*.csv") if not re.search("_simulated_|^scheme_", path.name)),
)
def test_each_example_runs_as_listed_with_the_methods_that_suit_it(cli, name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    options = [] if LISTED[name] == "None" else shlex.split(LISTED[name])
    result = cli("run", FOLDER / name, *options, "--format", "json")
    assert result.exit_code == 0
    assert {record["method"] for record in json.loads(result.stdout) if record["status"] == "ok"} == set(
        DEFAULTS[name]
    )
