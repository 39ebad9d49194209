"""Albert's rule: the cost of an update, and the calibrated rule's coverage and price."""

import copy

import numpy as np
import pandas as pd
from common import Ratio, cpu_time

import metroconf
from metroconf.numerics import chi2_quantile
from metroconf_albert.arrays import Sequential, plan

RATIOS = np.geomspace(0.05, 3, 16)
LINE = np.column_stack([np.ones(5), np.arange(5.0) - 1])


def update_cost() -> Ratio:
    generator = np.random.default_rng(0)

    def next_hundred(n: int):
        X = np.resize(LINE, (n + 100, 2))
        y = generator.standard_normal(n + 100)
        start = Sequential(size=1e-3, parameters=2)
        start.extend(y[:n], X[:n])

        def work() -> None:
            rule = copy.deepcopy(start)
            for i in range(n, n + 100):
                rule.add(y[i], X[i])

        return work

    early, late = next_hundred(100), next_hundred(1_000_000)
    first, last = np.min([(cpu_time(early, 1), cpu_time(late, 1)) for _ in range(15)], axis=0)
    note = f"{first * 1e4:.0f} and {last * 1e4:.0f} microseconds"
    return Ratio(
        "albert: an update at n = 1,000,000 over one at n = 100", float(last / first), at_most=1.2, note=note
    )


def exact_figures() -> list[Ratio]:
    means = [plan(size=ratio, sigma=1) for ratio in RATIOS]
    extra = max(p.mean_n - chi2_quantile(0.95, 1) / ratio**2 for p, ratio in zip(means, RATIOS, strict=True))
    least = min(p.coverage for p in means)
    return [
        Ratio("albert: least exact coverage for a mean", least, at_least=0.949),
        Ratio("albert: most observations beyond a known sigma's, on average", float(extra), at_most=8),
    ]


def simulated_coverage(model: str, draws: int = 100_000) -> Ratio:
    y = np.random.default_rng(0).standard_normal(len(LINE))
    frame = pd.DataFrame({"x": LINE[:, 1], "y": y})
    sigma = np.std(y - np.polyval(np.polyfit(frame["x"], y, 1), frame["x"]), ddof=2)
    sigma = y.std(ddof=1) if model == "y ~ 1" else sigma
    methods = [f"albert:size={ratio * sigma}" for ratio in RATIOS[3:]]
    rows = metroconf.simulate(frame, methods, model=model, scenarios="stated", draws=draws)
    least = min(rows, key=lambda row: row.coverage)
    note = f"standard error {least.coverage_se:.4f}"
    return Ratio(f"albert: least simulated coverage for {model}", least.coverage, at_least=0.949, note=note)


def random_lines(count: int = 60) -> Ratio:
    """The record's own search over d / sigma, on lines whose x comes in no order."""
    generator = np.random.default_rng(1)
    draws = [generator.uniform, generator.normal, generator.lognormal]
    least = []
    for i in range(count):
        frame = pd.DataFrame({"x": draws[i % 3](size=150), "y": generator.standard_normal(150)})
        shape = ["axis", "volume", "trace", "sphere", "axis"][i % 5]
        options = {"size": 1, "shape": shape, "G": [0, 1] if i % 5 == 4 else None}
        (record,) = metroconf.run(frame, "albert", model="y ~ x", options={"albert": options})
        least.append(record.details["least_coverage"])
    return Ratio(f"albert: least exact coverage on {count} random lines", min(least), at_least=0.949)


def measure() -> list[Ratio]:
    return [update_cost(), *exact_figures(), *map(simulated_coverage, ["y ~ 1", "y ~ x"]), random_lines()]
