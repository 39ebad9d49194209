"""A large proficiency round with its report and sheets, beside a cold start; and the growth with the participants."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import METROCONF, PCB, Ratio, Usage, process_usage

MEASURANDS = 50


def simulated_round(folder: Path, participants: int) -> Path:
    """Four digits, a blunder in 3 % of the results, and an uncertainty from every second participant."""
    rng = np.random.default_rng(participants)
    names = [[f"Analyte {i}" for i in range(MEASURANDS)], [f"Lab {i}" for i in range(participants)]]
    frame = pd.MultiIndex.from_product(names, names=["measurand", "lab"]).to_frame(index=False)
    errors = rng.normal(size=len(frame)) * np.where(rng.random(len(frame)) < 0.03, 10, 1)
    frame = frame.assign(value=(50 + 2 * errors).round(2), u=np.where(frame.index % 2, 1.5, np.nan))
    frame.to_csv(path := folder / f"{participants}.csv", index=False)
    return path


def large_round(folder: Path, with_u: bool, digits: int | None) -> Path:
    """20,000 participants and 20 measurands, whose values lead with any digit. `digits` None is full precision."""
    rng = np.random.default_rng(0)
    names = [[f"Analyte {i}" for i in range(20)], [f"Lab {i}" for i in range(20_000)]]
    frame = pd.MultiIndex.from_product(names, names=["measurand", "lab"]).to_frame(index=False)
    level = np.repeat(np.geomspace(0.2, 900, 20), 20_000)
    errors = rng.normal(size=len(frame)) * np.where(rng.random(len(frame)) < 0.03, 5, 1)
    columns = {"value": level * np.exp(0.05 * errors), "u": 0.03 * level * rng.lognormal(0, 0.4, len(frame))}
    if digits:
        shown = {"value": rng.integers(digits - 1, digits + 1, len(frame)), "u": np.full(len(frame), 2)}
        columns = {name: list(map("{:.{}g}".format, own, shown[name])) for name, own in columns.items()}
    frame = frame.assign(**columns)
    frame.drop(columns=[] if with_u else "u").to_csv(path := folder / "large.csv", index=False)
    return path


def archived(folder: Path) -> list[Ratio]:
    """Each run writes a new archive, and a cold start is timed beside it. Full precision has no target."""
    ratios, archive = [], folder / "large.h5"
    for what, with_u, digits, asked in (
        ("4 to 5 digits, no u", False, 5, ["--kind", "round"]),
        ("4 to 5 digits, with u", True, 5, ["--kind", "round"]),
        ("the same by -m proficiency", True, 5, ["-m", "proficiency"]),
        ("full precision, with u", True, None, ["--kind", "round"]),
    ):
        command = [*METROCONF, "run", large_round(folder, with_u, digits), *asked, "--archive", archive]
        cold, runs = [], []
        for _ in range(3):
            archive.unlink(missing_ok=True)
            cold.append(process_usage([*METROCONF, "run", PCB], 1).cpu)
            runs.append(process_usage(command, 1).cpu)
        name, size = f"20,000 participants, 20 measurands, {what}", archive.stat().st_size / 1e6
        ratios += [
            Ratio(f"{name}, archived / a cold start", min(runs) / min(cold), at_most=digits and 8),
            Ratio("its archive, MB", size, at_most=digits and 25),
        ]
    return ratios


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        usual, large = simulated_round(folder, 200), simulated_round(folder, 2000)

        def usage(data: Path, assigned: str, *more: object, repeat: int = 3) -> Usage:
            method = f"proficiency:assigned={assigned}"
            return process_usage(
                [*METROCONF, "run", data, "-m", method, "--report", folder / "r.html", *more], repeat
            )

        cold, report = process_usage([*METROCONF, "run", PCB]).cpu, usage(usual, "algorithm-a")
        sheets = usage(usual, "algorithm-a", "--participant-reports", folder / "sheets")
        ratios = [
            Ratio(
                "200 participants and 50 measurands, with the report / a cold start",
                report.cpu / cold,
                at_most=8,
            ),
            Ratio("their 200 sheets / a cold start", (sheets.cpu - report.cpu) / cold, at_most=30),
        ]
        for assigned, few in (("algorithm-a", report), ("q-hampel", usage(usual, "q-hampel"))):
            many = usage(large, assigned, repeat=1)
            ratios.append(
                Ratio(f"ten times the participants, {assigned}: time", many.cpu / few.cpu, at_most=15)
            )
            ratios.append(Ratio("the same: memory", many.megabytes / few.megabytes, at_most=15))
        return ratios + archived(folder)
