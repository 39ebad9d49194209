"""What the benchmarks share. Every figure is a ratio of two measurements made in one run."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PCB = ROOT / "examples" / "pcb28.csv"
METROCONF = [sys.executable, "-m", "metroconf"]


@dataclass(frozen=True)
class Ratio:
    """A measured figure and its target. The value is None where a peer is not installed."""

    name: str
    value: float | None
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def missed(self) -> bool:
        if self.value is None:
            return False
        too_large = self.at_most is not None and not self.value <= self.at_most
        return too_large or (self.at_least is not None and not self.value >= self.at_least)


def _forget() -> None:
    """A repeated call must do its searches again, and not find them remembered."""
    if memory := sys.modules.get("metroconf_rukhin._remembering"):
        memory.KNOWN.clear()


def cpu_time(work: Callable[[], object], repeat: int = 5) -> float:
    """The least CPU time of several calls, in seconds."""
    times = []
    for _ in range(repeat):
        _forget()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@dataclass(frozen=True)
class Usage:
    cpu: float
    wall: float
    megabytes: float


# A process inherits its parent's peak memory, so commands are started by a small one.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024)
"""


def process_usage(command: Sequence[object], repeat: int = 5) -> Usage:
    """The least CPU time, wall time and peak memory of several runs of a command."""
    words = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    # An installed package has its bytecode, so a checkout must be allowed to write it.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    runs = [map(float, subprocess.check_output(words, env=environment).split()) for _ in range(repeat)]
    return Usage(*map(min, zip(*runs, strict=True)))


@cache
def has_metafor() -> bool:
    command = ["Rscript", "-e", "library(metafor)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def metafor_fit_seconds(method: str, y: Sequence[float], u: Sequence[float]) -> float | None:
    """The CPU time of one fit by R's metafor (DL, PM or REML), or None if that is not installed."""
    if not has_metafor():
        return None
    script = f"""
        suppressMessages(library(metafor))
        y <- c({", ".join(str(float(x)) for x in y)}); u <- c({", ".join(str(float(x)) for x in u)})
        fits <- function() sum(system.time(for (i in 1:100) rma(yi = y, sei = u, method = "{method}"))[1:2])
        cat(min(fits(), fits(), fits()) / 100)
    """
    return float(
        subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, check=True).stdout
    )
