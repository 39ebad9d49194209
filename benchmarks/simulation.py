"""How simulations and studies of many measurands scale with their size and with processes."""

import timeit

import numpy as np
import pandas as pd
from common import METROCONF, PCB, Ratio, cpu_time, process_usage

import metroconf


def measurands(count: int) -> pd.DataFrame:
    """A simulated study of six labs, with other uncertainties for each measurand."""
    rng = np.random.default_rng(count)
    u = rng.uniform(0.3, 1.2, 6 * count)
    columns = {"lab": list("ABCDEF") * count, "measurand": np.repeat(np.arange(count), 6).astype(str)}
    return pd.DataFrame(columns | {"value": 30 + 2 * u * rng.standard_normal(len(u)), "u": u})


def wall_time(work) -> float:
    return min(timeit.repeat(work, "gc.enable()", number=1, repeat=2))


def measure() -> list[Ratio]:
    few, many = (cpu_time(lambda n=n: metroconf.simulate(PCB, draws=n), 2) for n in (200_000, 2_000_000))
    small, large = (cpu_time(lambda n=n: metroconf.run(measurands(n)), 2) for n in (20, 200))
    command = [*METROCONF, "simulate", PCB, "--draws", 10_000_000]
    one, two = (process_usage([*command, "--jobs", jobs], 2) for jobs in (1, 2))
    study = measurands(600)
    alone, shared = (wall_time(lambda jobs=jobs: metroconf.run(study, jobs=jobs)) for jobs in (1, 2))
    draws, rng = 4_000_000, np.random.default_rng(0)
    whole = cpu_time(lambda: metroconf.simulate(PCB, "rukhin", scenarios="stated", draws=draws), 3)
    numbers = cpu_time(lambda: [rng.standard_normal((6, 20_000)).size for _ in range(draws // 20_000)], 3)
    return [
        Ratio("a whole simulation of rukhin / generating its normal numbers", whole / numbers, at_most=3),
        Ratio("ten times the draws, time", many / few, at_most=12),
        Ratio("ten times the measurands, time", large / small, at_most=12),
        Ratio("ten million draws, peak memory in MB", one.megabytes, at_most=500),
        Ratio(
            "speed of two jobs / one, simulating",
            one.wall / two.wall,
            at_least=1.6,
            note=f"{one.wall:.0f} s with one",
        ),
        Ratio(
            "speed of two jobs / one, 600 measurands",
            alone / shared,
            at_least=1.6,
            note=f"{alone:.0f} s with one",
        ),
    ]
