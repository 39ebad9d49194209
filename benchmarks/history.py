"""A round of 2,000 participants with its sheets: with twenty earlier rounds, beside the same without them."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import METROCONF, Ratio, process_usage

import metroconf

PARTICIPANTS, MEASURANDS, EARLIER = 2000, 5, 20


def simulated_round(number: int) -> pd.DataFrame:
    """Each round lacks 2 % of the participants."""
    rng = np.random.default_rng(number)
    labs = [f"Lab {i}" for i in range(PARTICIPANTS) if rng.random() > 0.02]
    names = [[f"Analyte {i}" for i in range(MEASURANDS)], labs]
    frame = pd.MultiIndex.from_product(names, names=["measurand", "lab"]).to_frame(index=False)
    return frame.assign(value=(50 + 2 * rng.normal(size=len(frame))).round(2))


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as name:
        folder, tables = Path(name), []
        for number in range(1, EARLIER + 1):
            about, archive = {"round": f"R{number}"}, folder / f"round-{number}.h5"
            results = metroconf.run(simulated_round(number), kind="round", about=about, archive=archive)
            whole, frame = folder / "scheme.h5", simulated_round(number)
            inputs = {"history": folder / f"held-{number - 1}.h5"} if number > 1 else None
            held = metroconf.run(frame, kind="round", inputs=inputs, about=about, archive=whole)
            held.save(folder / f"held-{number}.h5")
            scores = results.to_pandas("scores")[["lab", "measurand", "z"]]
            tables.append(scores.assign(round=about["round"], z=scores["z"].round(2)))
        pd.concat(tables).to_csv(folder / "scores.csv", index=False)
        simulated_round(EARLIER + 1).to_csv(data := folder / "now.csv", index=False)
        command = [*METROCONF, "run", data, "--kind", "round", "--participant-reports", folder / "sheets"]
        alone = process_usage(command, 2).cpu
        return [
            Ratio(
                f"a round with its sheets, with twenty earlier rounds as {words} / without them",
                process_usage([*command, "--input", f"history={folder / files}"], 2).cpu / alone,
                at_most=2,
            )
            for words, files in (
                ("archives", "round-*.h5"),
                ("a table", "scores.csv"),
                ("the last round's archive, which holds them", f"held-{EARLIER}.h5"),
                ("one archive, in which each holds its own history", "scheme.h5"),
            )
        ]
