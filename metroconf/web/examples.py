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
            "text": {"title": "PCB 28 in sediment", "code": "CCQM-K25"},
        },
    },
    {
        "title": "Key comparison with loops and drift (simulated)",
        "files": {
            "circulation_simulated.csv": "data",
            "circulation_simulated_pairs.csv": "correlation",
            "circulation_simulated.toml": "about",
        },
        "choices": {"kind": "comparison", "methods": ["circulation"]},
    },
    {
        "title": "Proficiency round (simulated)",
        "files": {"round_simulated.csv": "data"},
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
]


def with_files(number: int) -> dict[str, Any]:
    example = EXAMPLES[number]
    files = [
        {"name": name, "use": use, "content": base64.b64encode((FOLDER / name).read_bytes()).decode()}
        for name, use in example["files"].items()
    ]
    return {"files": files, "choices": example["choices"]}
