"""The quadrature of `bayes` beside JAGS on PCB 28, and its cost as the labs grow.

JAGS makes one chain of 250,000 steps, of which it keeps every 25th after the first 50,000, as the NIST Consensus
Builder does. Its time is that of the process, less that of one with no steps. Ours is that of `metroconf.run` in a
process that has started, for the whole record with degrees of equivalence, which JAGS is not asked for.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from common import PCB, Ratio, cpu_time, process_usage

import metroconf

TIMES_AS_FAST = {"normal": 50, "laplace": 20, "skew-t": 10}
MOST_LABS = {"normal": 500, "laplace": 500, "skew-t": 100}
BURN_IN, STEPS, THIN, BATCHES = 50_000, 200_000, 25, 20


def _in_r(**values) -> str:
    return "".join(f"{name} <- c({', '.join(map(str, np.ravel(own)))})\n" for name, own in values.items())


def jags(effects: str, table: pd.DataFrame) -> tuple[float, dict[str, np.ndarray]]:
    """The CPU time, and the kept values of mu and tau."""
    x, u, model = table.value, table.u, Path(__file__).resolve().parent / "jags" / f"{effects}.bug"
    scales = {"tau_scale": 1.4826 * (x - x.median()).abs().median(), "sigma_scale": u.median()}
    start = f'model in "{model}"\ndata in data.R\ncompile\nparameters in start.R\ninitialize\n'
    chain = f"update {BURN_IN}\nmonitor mu, thin({THIN})\nmonitor tau, thin({THIN})\nupdate {STEPS}\ncoda *\n"
    seed = '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("data.R").write_text(_in_r(n=len(x), x=x, variance=u**2, dof=table.dof, **scales))
        Path("start.R").write_text(_in_r(mu=x.mean(), tau=x.std(), level=x, sigma=u) + seed)
        Path("idle.cmd").write_text(start)
        Path("chain.cmd").write_text(start + chain)
        seconds = process_usage(["jags", "chain.cmd"], 2).cpu - process_usage(["jags", "idle.cmd"], 2).cpu
        kept, index = np.loadtxt("CODAchain1.txt")[:, 1], Path("CODAindex.txt").read_text().splitlines()
    return seconds, {name: kept[int(first) - 1 : int(last)] for name, first, last in map(str.split, index)}


def _largest_gap(record, chain: dict[str, np.ndarray]) -> float:
    """In standard errors of the chain, by batch means: of the mean of mu, and of its mass below each quantile."""
    mu, details = record.intervals[0], record.details
    mus, taus, tail = chain["mu"], chain["tau"], (1 - record.level) / 2
    pairs = [(mus, mu.estimate), (mus < mu.lower, tail), (mus > mu.upper, tail), (taus < details["tau"], 0.5)]
    pairs += [(taus < details["tau_lower"], tail), (taus > details["tau_upper"], tail)]
    means = np.array([(values - ours).reshape(BATCHES, -1).mean(axis=1) for values, ours in pairs])
    return float(np.max(np.abs(means.mean(axis=1)) / means.std(axis=1, ddof=1)) * np.sqrt(BATCHES))


def _labs(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(count)
    u = np.exp(rng.normal(size=count) / 2)
    value = np.hypot(u, 1) * rng.normal(size=count)
    return pd.DataFrame({"lab": range(count), "value": value, "u": u, "dof": rng.choice([4, 15, 60], count)})


def _seconds(table: pd.DataFrame, effects: str, repeat: int) -> float:
    study = metroconf.read(table)
    return cpu_time(lambda: metroconf.run(study, f"bayes:effects={effects}")[0].region.volume(), repeat)


def measure() -> Iterator[Ratio]:
    table = pd.read_csv(PCB)
    for effects, target in TIMES_AS_FAST.items():
        ours, speed, gap, note = _seconds(table, effects, 5), None, None, ""
        if shutil.which("jags"):
            theirs, chain = jags(effects, table)
            speed, note = theirs / ours, f"{ours:.3f} s and {theirs:.1f} s"
            gap = _largest_gap(metroconf.run(table, f"bayes:effects={effects}")[0], chain)
        yield Ratio(f"{effects}: times as fast as JAGS on PCB 28", speed, at_least=target, note=note)
        yield Ratio(f"{effects}: the largest difference from JAGS / its standard error", gap, at_most=4)
    for effects, labs in MOST_LABS.items():
        few, many = _seconds(_labs(labs // 10), effects, 2), _seconds(_labs(labs), effects, 1)
        yield Ratio(f"{effects}: {labs} labs / {labs // 10}", many / few, at_most=10, note=f"{many:.1f} s")
