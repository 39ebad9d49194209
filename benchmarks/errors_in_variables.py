"""A curve with uncertainty in both variables: against odrpack, and on many points."""

import importlib.util
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from common import METROCONF, PCB, ROOT, Ratio, cpu_time, process_usage

import metroconf

METHOD = "errors-in-variables"
YORK = ROOT / "examples" / "pearson_york.csv"


def line(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    x, (u_x, u_y) = np.linspace(0, 10, count), rng.uniform(0.05, 0.2, (2, count))
    return pd.DataFrame({"x": rng.normal(x, u_x), "u_x": u_x, "y": rng.normal(1 + 2 * x, u_y), "u_y": u_y})


def against_odrpack(draws: int = 20_000, fits: int = 100) -> float | None:
    if importlib.util.find_spec("odrpack") is None:
        return None
    from odrpack import odr_fit

    x, u_x, _, u_y = pd.read_csv(YORK).to_numpy().T
    rng, truth = np.random.default_rng(1), np.array([5.48, -0.48])
    drawn = [(rng.normal(x, u_x), rng.normal(truth[0] + truth[1] * x, u_y)) for _ in range(fits)]
    weights = {"weight_x": u_x**-2, "weight_y": u_y**-2}
    peer = cpu_time(
        lambda: [odr_fit(lambda t, b: b[0] + b[1] * t, *own, truth, **weights) for own in drawn], 3
    )
    ours = cpu_time(
        lambda: metroconf.simulate(YORK, METHOD, model="y ~ x", scenarios="stated", draws=draws), 3
    )
    return peer / fits / (ours / draws)


def time_and_memory(count: int) -> tuple[float, float]:
    study = metroconf.read(line(count))
    seconds = cpu_time(lambda: metroconf.run(study, METHOD, model="y ~ x"), 3)
    tracemalloc.start()
    metroconf.run(study, METHOD, model="y ~ x")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def measure() -> list[Ratio]:
    cold = process_usage([*METROCONF, "run", PCB], 3).cpu
    with tempfile.TemporaryDirectory() as folder:
        line(100_000).to_csv(path := Path(folder) / "line.csv", index=False, float_format="%.6g")
        command = [*METROCONF, "run", path, "--model", "y ~ x"]
        named, default = (process_usage([*command, *words], 2).cpu for words in (["-m", METHOD], []))
    few, many = time_and_memory(100_000), time_and_memory(1_000_000)
    return [
        Ratio(
            "a line of ten points in a simulation, times as fast as odrpack", against_odrpack(), at_least=20
        ),
        Ratio("100,000 points, in cold starts", named / cold, at_most=3),
        Ratio("100,000 points with all default methods, in cold starts", default / cold),
        Ratio("ten times the points: time", many[0] / few[0], at_most=12),
        Ratio("ten times the points: memory", many[1] / few[1], at_most=12),
    ]
