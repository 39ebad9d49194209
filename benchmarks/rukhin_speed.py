"""The cost of Rukhin's search, how it grows with the rows, and the cost of one simulated draw."""

import tracemalloc

import numpy as np
import pandas as pd
from common import ROOT, Ratio, cpu_time, metafor_fit_seconds

import metroconf
from metroconf.plugin import Batch, Method, Problem, Result
from metroconf_rukhin import metroconf_methods
from metroconf_rukhin.arrays import worst_case


def search_for_twenty_labs() -> Ratio:
    rng = np.random.default_rng(20)
    studies = [10 ** rng.uniform(0, decades, 20) for decades in (0.1, 0.5, 1, 2)]
    ours = max(cpu_time(lambda u=u: worst_case(np.ones((20, 1)), weights=u**-2)) for u in studies)
    peer = metafor_fit_seconds("REML", 2 * studies[1] * rng.normal(size=20), studies[1])
    name = "Rukhin: search for 20 labs / one metafor REML fit"
    return Ratio(
        name, peer and ours / peer, at_most=10, note=f"{1e3 * ours:.0f} ms, the slowest of 4 studies"
    )


def line_cost(rows: int) -> tuple[float, int]:
    rng = np.random.default_rng(375)
    x, u = rng.uniform(4.8, 7.7, rows), rng.uniform(1, 3, rows)
    study = metroconf.read(pd.DataFrame({"x": x, "y": x + u * rng.normal(size=rows), "u": u}))
    seconds = cpu_time(lambda: metroconf.run(study, "rukhin", model="y ~ x"), repeat=2)
    tracemalloc.start()
    metroconf.run(study, "rukhin", model="y ~ x")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth_with_rows() -> list[Ratio]:
    costs = {rows: line_cost(rows) for rows in (375, 3750, 37_500, 375_000)}
    ratios = []
    for rows in list(costs)[:-1]:
        (seconds, peak), (more_seconds, more_peak) = costs[rows], costs[10 * rows]
        name, note = f"Rukhin: a line of {10 * rows} rows / {rows}", f"{more_seconds:.1f} s / {seconds:.1f} s"
        ratios.append(Ratio(f"{name}, time", more_seconds / seconds, at_most=15, note=note))
        ratios.append(Ratio(f"{name}, memory", more_peak / peak, at_most=15))
    return ratios


def batch_for_pcb28(method: Method) -> Batch:
    batches = []

    def prepare(problem: Problem, options: object) -> Result:
        batches.append(method.batch(problem, method.options()))
        return method.run(problem, method.options())

    metroconf.run(ROOT / "examples" / "pcb28.csv", Method(name="prepare", summary="", run=prepare))
    return batches[0]


def draw_cost(method: Method) -> Ratio:
    batch, rng, draws = batch_for_pcb28(method), np.random.default_rng(0), 16_000
    y = 33 + rng.standard_normal((6, draws)).T
    ours = cpu_time(lambda: [batch(y, rng) for _ in range(20)])
    normals = cpu_time(lambda: [rng.standard_normal((6, draws)) for _ in range(20)])
    return Ratio(
        f"{method.name}: a draw of 6 labs / generating its normal numbers", ours / normals, at_most=3
    )


def measure() -> list[Ratio]:
    return [search_for_twenty_labs(), *map(draw_cost, metroconf_methods()), *growth_with_rows()]


if __name__ == "__main__":
    print(*measure(), sep="\n")
