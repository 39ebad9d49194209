"""Coverage beside width on five key comparisons: ``python benchmarks/comparisons.py``.

The published data are read from data/ in the folder that METROCONF_REFERENCE names.
"""

import os
import sys
from pathlib import Path

import metroconf

COMPARISONS = {
    "kc_pcb28": "PCB 28, ng/g",
    "kc_gauge_blocks": "Gauge blocks, nm",
    "kc_triple_point": "Triple point, µK",
    "kc_co60": "Co-60, kBq",
    "kc_rf_power": "RF power",
}
METHODS = [
    "rukhin",
    "rukhin:weights=tuned",
    "rukhin:critical=asymptotic",
    "dersimonian-laird",
    "dersimonian-laird:interval=z",
    "paule-mandel",
    "least-squares",
]
SCENARIOS = ["stated", "dark", "one-liar", "least-favourable", "search"]


def main(folder: Path) -> None:
    print("| Comparison | Method | Half-width |", " | ".join(SCENARIOS), "|")
    print("|---|---|" + "--:|" * (1 + len(SCENARIOS)))
    for file, title in COMPARISONS.items():
        study = metroconf.read(folder / f"{file}.csv")
        rows = metroconf.simulate(study, METHODS, scenarios=SCENARIOS, draws=100_000)
        for position, record in enumerate(metroconf.run(study, METHODS)):
            heading = "" if position else f"{title} ({study.sizes['observation']} labs)"
            cells = [f"{100 * rows.one(record.label, scenario=name).coverage:.1f}" for name in SCENARIOS]
            print(
                f"| {heading} | {record.label} | {record.region.volume() / 2:#.3g} |", " | ".join(cells), "|"
            )


if __name__ == "__main__":
    if "METROCONF_REFERENCE" not in os.environ:
        sys.exit(__doc__)
    main(Path(os.environ["METROCONF_REFERENCE"]) / "data")
