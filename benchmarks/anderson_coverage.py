"""The coverage of Anderson's bounds as the true roots spread: three responses, eight replicates, 95 %."""

import math

import numpy as np
import pandas as pd
from common import Ratio

import metroconf

DRAWS = 200_000
REPLICATES = 8
SPREADS = (1, 2, 10, 100, 10_000)
MARGIN = 400 * math.sqrt(0.95 * 0.05 / DRAWS)


def _study() -> pd.DataFrame:
    """One lab for each spread s, with sample roots of exactly 1/s, 1 and s, which become the truth."""
    values = np.random.default_rng(0).standard_normal((REPLICATES, 3))
    white = np.linalg.qr(values - values.mean(axis=0))[0] * math.sqrt(REPLICATES - 1)
    spreads = {"reference": 1, **{str(spread): spread for spread in SPREADS}}
    rows = np.vstack([white * np.sqrt([1 / spread, 1, spread]) for spread in spreads.values()])
    return pd.DataFrame(rows, columns=["a", "b", "c"]).assign(lab=np.repeat(list(spreads), REPLICATES))


def measure() -> list[Ratio]:
    methods = ["anderson", "anderson-ratio:reference=reference"]
    rows = metroconf.simulate(_study(), methods, responses="a,b,c", scenarios="stated", draws=DRAWS)
    return [
        Ratio(
            f"{row.method}: coverage in % at roots 1/s, 1, s with s = {row.scope['lab']}",
            100 * (row.coverage or 0),
            at_least=95 - MARGIN,
            at_most=95 + MARGIN if row.scope["lab"] == str(SPREADS[-1]) else None,
        )
        for row in rows
        if row.scope["lab"] != "reference"
    ]
