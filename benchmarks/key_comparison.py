"""The search for the largest consistent subset, as a whole command, beside a cold start."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import METROCONF, PCB, Ratio, process_usage

LABS = 200


def measure() -> list[Ratio]:
    rng = np.random.default_rng(LABS)
    u = np.exp(rng.normal(size=LABS) / 2)
    # With so much dark uncertainty about a quarter of the labs must go, and many subsets tie.
    table = pd.DataFrame({"lab": range(LABS), "value": np.hypot(u, 2) * rng.normal(size=LABS), "u": u})
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "labs.csv", index=False)
        search = process_usage([*METROCONF, "run", path, "-m", "consistent-subset"]).cpu
    cold = process_usage([*METROCONF, "run", PCB]).cpu
    return [
        Ratio(
            f"consistent-subset on {LABS} labs / a cold start",
            search / cold,
            at_most=3,
            note=f"{search:.1f} s",
        )
    ]
