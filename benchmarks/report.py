"""The report's time grows linearly with the measurands, and a large study gives a small page."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import Ratio, cpu_time

import metroconf

METHODS = ["least-squares", "dersimonian-laird"]


def _study(measurands: int, labs: int, replicates: int) -> metroconf.Results:
    rng = np.random.default_rng(0)
    names = [[f"M{i}" for i in range(measurands)], [f"L{i}" for i in range(labs)], range(replicates)]
    frame = pd.MultiIndex.from_product(names, names=["measurand", "lab", "replicate"]).to_frame(index=False)
    offsets = np.repeat(rng.normal(size=measurands * labs), replicates)
    return metroconf.run(frame.assign(value=100 + offsets + rng.normal(size=len(frame))), METHODS)


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"

        def seconds(results: metroconf.Results, repeat: int, pictures: int) -> float:
            time = cpu_time(lambda: results.report(path), repeat)
            # A page that stopped drawing would be linear for the wrong reason.
            if path.read_bytes().count(b"<svg") != pictures:
                raise RuntimeError("The report lacks pictures.")
            return time

        few, many = seconds(_study(20, 8, 2), 2, 20), seconds(_study(200, 8, 2), 1, 200)
        _study(1, 200, 500).report(path)
        large = path.stat().st_size
        _study(1, 200, 50).report(path)
        return [
            Ratio("report: time for 200 measurands / for 20", many / few, at_most=12),
            Ratio("report: size for 100,000 rows / for 10,000", large / path.stat().st_size, at_most=1.2),
        ]
