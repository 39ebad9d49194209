"""The examples that the page offers, with the choices that suit each."""

import base64
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent.parent
#: Inside the package in a wheel, beside it in a checkout.
FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"

EXAMPLES: list[dict[str, Any]] = [
    {
        "title": "Key comparison: PCB 28 in sediment",
        "files": {"pcb28.csv": "data"},
        "choices": {
            "kind": "comparison",
            "reading": {"unit": "ng/g"},
            "title": "CCQM-K25, PCB 28 in sediment",
        },
    },
    {
        "title": "Key comparison with loops and drift (simulated)",
        "files": {
            "circulation_simulated.csv": "data",
            "circulation_simulated_pairs.csv": "correlation",
            "circulation_simulated.toml": "about",
        },
        "choices": {"kind": "comparison", "method": "circulation"},
    },
    {
        "title": "Proficiency round (simulated)",
        "files": {"round_simulated.csv": "data", "scheme_simulated.csv": "input:history"},
        "choices": {
            "kind": "round",
            "reading": {"columns": {"measurand": "analyte,sample"}, "censored": "drop"},
        },
    },
    {
        "title": "Precision experiment (simulated)",
        "files": {"runs_simulated.csv": "data"},
        "choices": {"kind": "precision"},
    },
    {
        "title": "Calibration curve (simulated)",
        "files": {"calibration_simulated.csv": "data"},
        "choices": {"kind": "calibration", "model": "value ~ load"},
    },
    {
        "title": "Calibration with uncertainty in x, and three unknowns (simulated)",
        "files": {"gas_simulated.csv": "data", "gas_simulated_readings.csv": "input:readings"},
        "choices": {"kind": "calibration", "model": "signal ~ content"},
    },
    {
        "title": "Certificate, with the shelf life to fill in (simulated)",
        "files": {
            "material_simulated.csv": "data",
            "material_simulated_homogeneity.csv": "input:homogeneity",
            "material_simulated_stability.csv": "input:stability",
            "material_simulated.toml": "about",
        },
        "choices": {"kind": "certification"},
    },
]


def with_files(number: int) -> dict[str, Any]:
    example = EXAMPLES[number]
    files = [
        {"name": name, "use": use, "content": base64.b64encode((FOLDER / name).read_bytes()).decode()}
        for name, use in example["files"].items()
    ]
    return {"files": files, "choices": example["choices"]}
