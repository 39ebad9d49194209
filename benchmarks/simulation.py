"""How simulations and studies of many measurands scale with their size and with processes."""

import timeit
from functools import partial

import numpy as np
import pandas as pd
from common import METROCONF, PCB, Ratio, cpu_time, process_usage

import metroconf

# The first release's defaults. With sign-flip, whose own speed is in sign_flip.py, these sizes would take hours.
METHODS = ["rukhin", "least-squares", "dersimonian-laird", "paule-mandel", "jackknife"]


def measurands(count: int, turn: int = 0) -> pd.DataFrame:
    """A simulated study of six labs, with other uncertainties for each measurand."""
    rng = np.random.default_rng(count + turn)
    u = rng.uniform(0.3, 1.2, 6 * count)
    columns = {"lab": list("ABCDEF") * count, "measurand": np.repeat(np.arange(count), 6).astype(str)}
    return pd.DataFrame(columns | {"value": 30 + 2 * u * rng.standard_normal(len(u)), "u": u})


def speed_up(name: str, work) -> Ratio:
    """The median of three pairs of runs, taken in turn, since the speed of a shared machine drifts."""
    times = [
        [timeit.timeit(partial(work, jobs), "gc.enable()", number=1) for jobs in (1, 2)] for _ in range(3)
    ]
    least, median, most = sorted(one / two for one, two in times)
    note = f"{least:.2f} to {most:.2f}; {times[0][0]:.0f} s with one"
    return Ratio(f"speed of two jobs / one, {name}", median, at_least=1.6, note=note)


def measure() -> list[Ratio]:
    few, many = (
        cpu_time(lambda n=n: metroconf.simulate(PCB, METHODS, draws=n), 2) for n in (200_000, 2_000_000)
    )
    small, large = (cpu_time(lambda n=n: metroconf.run(measurands(n), METHODS), 2) for n in (20, 200))
    draws, rng = 4_000_000, np.random.default_rng(0)
    whole = cpu_time(lambda: metroconf.simulate(PCB, "rukhin", scenarios="stated", draws=draws), 3)
    numbers = cpu_time(lambda: [rng.standard_normal((6, 20_000)).size for _ in range(draws // 20_000)], 3)
    turns = iter(range(6))  # other uncertainties each time, since the workers remember their searches
    command = [*METROCONF, "simulate", PCB, *(f"--method={name}" for name in METHODS), "--draws"]
    return [
        Ratio("a whole simulation of rukhin / generating its normal numbers", whole / numbers, at_most=3),
        Ratio("ten times the draws, time", many / few, at_most=12),
        Ratio("ten times the measurands, time", large / small, at_most=12),
        Ratio(
            "ten million draws, peak memory in MB", process_usage([*command, 10**7], 1).megabytes, at_most=500
        ),
        speed_up("20 million draws", lambda jobs: process_usage([*command, 2 * 10**7, "--jobs", jobs], 1)),
        speed_up(
            "1,000 measurands", lambda jobs: metroconf.run(measurands(1000, next(turns)), METHODS, jobs=jobs)
        ),
    ]
