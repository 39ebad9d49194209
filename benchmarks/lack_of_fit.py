"""How often the warning `lack-of-fit` is given: ``python benchmarks/lack_of_fit.py [DRAWS]``. Prints Markdown.

The designs are simulated; those with errors in x get half the draws. The last columns, with a tenth of the draws, bend
the line by a parabola whose height over the range is so many times the median standard deviation of a point.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import Ratio, cpu_time

import metroconf
from metroconf.errors import NotApplicable
from metroconf.host.fit_checks import _tested
from metroconf.problem.linearised import linearised
from metroconf.problem.plan import Plan
from metroconf.problem.problem import Problem
from metroconf.simulation.scenarios import _OWN
from metroconf.simulation.truth import Truth

SCENARIOS = ["stated", "one-liar", "group-offsets", "dark", "heavy-tails"]
BENDS = [5, 20]


def line(x, sd=1.0, *, stated: bool = False, **columns) -> pd.DataFrame:
    x = np.asarray(x, dtype=float)
    y = 1 + 10 * x + sd * np.random.default_rng(0).standard_normal(len(x))
    return pd.DataFrame({"x": x, "y": y} | ({"u_y": sd} if stated else {}) | columns)


def designs() -> dict[str, pd.DataFrame]:
    six, ten, doubling = np.arange(1, 7), np.arange(1, 11), 2.0 ** np.arange(8)
    thrice, spread = np.repeat(six, 3), np.random.default_rng(1).uniform(0, 10, 1000)
    return {
        "5 points": line(six[:5]),
        "6 points, u": line(six, stated=True),
        "11 points": line(np.arange(11)),
        "8 doubling points, u ∝ x": line(doubling, doubling / 10, stated=True),
        "200 points": line(spread[:200]),
        "6 × 3 repeats": line(thrice),
        "6 × 3 repeats, u ∝ x": line(thrice, thrice / 3, stated=True),
        "10 × 2 repeats": line(np.repeat(ten, 2)),
        "2 labs × 5 points, u": line(np.tile(six[:5], 2), stated=True, lab=np.repeat(["A", "B"], 5)),
        "4 runs × 6 points": line(np.tile(six, 4), run=np.repeat(range(4), 6)),
        "5 labs, each a part of the range": line(np.sort(spread[:20]), lab=np.repeat([*"ABCDE"], 4)),
        "10 labs, each 3 repeats of one x": line(np.repeat(ten, 3), lab=np.repeat([*"ABCDEFGHIJ"], 3)),
        "10 points, u of x and y": line(ten, 3 / ten, stated=True, u_x=ten**2 / 200),
        "3 labs × 6 points, u of x and y": line(
            np.tile(six, 3), stated=True, u_x=0.1, lab=np.repeat([*"ABC"], 6)
        ),
        "1,000 points, u of x and y": line(spread, stated=True, u_x=0.5),
    }


def problem_of(frame: pd.DataFrame) -> Problem:
    return Plan(metroconf.read(frame), model="y ~ x").problems()[0]


def alarms(problem: Problem, truth: Truth, draws: int) -> float:
    drawn, formula = truth.sample(np.random.default_rng(1), draws), problem._context.terms.formula
    selections = (drawn.one(draw, problem, 0)._parts[0].selection for draw in range(draws))
    return 100 * float(np.mean([_tested(formula, own)[0].failed is not None for own in selections]))


def rates(problem: Problem, draws: int) -> list[float | None]:
    found: list[float | None] = []
    for name in SCENARIOS:
        try:
            found.append(alarms(problem, _OWN[name](problem, None)[0], draws))
        except NotApplicable:
            found.append(None)
    view, truth = problem.linear, _OWN["stated"](problem, None)[0]
    t = (view.along.x - view.along.x.min()) / np.ptp(view.along.x)
    found.append(alarms(problem, truth.with_sd(truth.sd * 10 ** (t - 0.5)), draws))
    sd = np.median(truth.sd if view.u is None else linearised(view, problem._uncertain).effective_u)
    bent = [replace(truth, mean=truth.mean + bend * sd * 4 * t * (1 - t)) for bend in BENDS]
    return found + [alarms(problem, own, draws // 10) for own in bent]


def measure() -> list[Ratio]:
    def seconds(size: int) -> float:
        problem = problem_of(line(np.linspace(0, 10, size), stated=True, u_x=0.1))
        return cpu_time(lambda: _tested(problem._context.terms.formula, problem._parts[0].selection))

    small, large = seconds(10_000), seconds(100_000)
    return [Ratio("Test of 100,000 points over that of 10,000", large / small, 15, note=f"{large:.2f} s")]


if __name__ == "__main__":
    draws = int(sys.argv[1]) if sys.argv[1:] else 2000
    headers = ["Design", *SCENARIOS, "scatter grows tenfold", *(f"bent by {bend}" for bend in BENDS)]
    print("|", " | ".join(headers), "|\n" + "|---" * len(headers) + "|")
    for title, frame in designs().items():
        found = rates(problem_of(frame), draws // 2 if "u_x" in frame else draws)
        cells = ["" if rate is None else f"{rate:.1f}" for rate in found]
        print("|", " | ".join([title, *cells]), "|", flush=True)
