"""The archive: the cost of appending to a large one, and what stopped writers leave behind."""

import io
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import METROCONF, PCB, ROOT, Ratio, process_usage

import metroconf
from metroconf.archive import layout, seal, writing


def fill(path: Path, count: int) -> None:
    """Appends through the product's own code, but to one image, so that filling is not quadratic."""
    results = metroconf.run(PCB, archive=path)
    image = io.BytesIO(path.read_bytes())
    with layout.opened(path, image) as file:
        appender = writing._Appender(file, str(path), path.stat().st_size)
        for _ in range(count - 1):
            appender.add(results._analysis.study, results._sources, results._analysis)
        start = seal.position(file)
    seal.write(image.getbuffer(), start)
    path.write_bytes(image.getvalue())


def trial(name: str, count: int) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, ROOT / "tests" / "archive_trials.py", name, str(count), folder]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def appending() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fill(folder / "full.h5", 1000)
        new, large = [], []
        for number in range(5):
            shutil.copy(folder / "full.h5", folder / "large.h5")
            for runs, path in ((new, folder / f"{number}.h5"), (large, folder / "large.h5")):
                runs.append(process_usage([*METROCONF, "run", PCB, "--archive", path], 1))
        size = (folder / "full.h5").stat().st_size / 1e6
    return [
        Ratio(
            f"a run that appends to 1,000 analyses / to a new archive, {kind} time",
            min(getattr(usage, kind) for usage in large) / min(getattr(usage, kind) for usage in new),
            at_most=2,
            note=f"{size:.0f} MB",
        )
        for kind in ("cpu", "wall")
    ]


def measure() -> list[Ratio]:
    figures = appending()
    for name, count in (("kill", 300), ("interrupt", 100)):
        found = trial(name, count)
        harmed = found["damaged"] + found["lost"] + found["not_cleaned"]
        note = f"{found['stopped']} stopped the writer, {found['left_a_copy']} left a partial copy"
        figures.append(Ratio(f"archives harmed in {count} {name}s", harmed, at_most=0, note=note))
    found = trial("full-disk", 20)
    harmed = 20 - found["refused"] + found["changed"] + found["left_a_copy"]
    figures.append(Ratio("archives harmed in 20 writes without room", harmed, at_most=0))
    found = trial("crowd", 10)
    lost = 80 - sum(found["stored"]) + len(found["problems"])
    return [*figures, Ratio("analyses lost by 8 writers of 10 each", lost, at_most=0)]
