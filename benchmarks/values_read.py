"""How often the intervals of values read from a curve hold the truth: ``python benchmarks/values_read.py``."""

import numpy as np
import pandas as pd

import metroconf

DRAWS, UNKNOWNS = 300, 20
X = np.linspace(1, 10, 8)
U_X, U_Y = 0.05, 0.1
CURVES = {"y ~ x": [2, 1], "y ~ x + x^2": [-0.08, 2, 1]}


def coverage(model: str) -> pd.DataFrame:
    """In percent, by table and by the given value's uncertainty over that of a standard."""
    rng, true_curve, rows = np.random.default_rng(1), np.poly1d(CURVES[model]), []
    x, factor = np.tile(np.linspace(1, 10, UNKNOWNS), 3), np.repeat([0, 1, 10], UNKNOWNS)
    for _ in range(DRAWS):
        standards = {"x": rng.normal(X, U_X), "u_x": U_X, "y": rng.normal(true_curve(X), U_Y), "u_y": U_Y}
        at = list(zip(rng.normal(x, factor * U_X), factor * U_X, strict=True))
        inverse = list(zip(rng.normal(true_curve(x), factor * U_Y), factor * U_Y, strict=True))
        (record,) = metroconf.run(
            pd.DataFrame(standards), "errors-in-variables", model=model, at=at, inverse=inverse
        )
        for name, truth in (("predictions", true_curve(x)), ("inverse", x)):
            found = pd.DataFrame(record.tables[name])
            estimate, u, lower, upper = found[["estimate", "u", "lower", "upper"]].to_numpy(float).T
            has_interval = ~np.isnan(lower) | ~np.isnan(upper) | found["remark"].str.contains("unbounded")
            held = has_interval & ~(lower > truth) & ~(upper < truth)
            figures = {"interval": held, "2u": np.abs(estimate - truth) <= 2 * u}
            rows.append(pd.DataFrame({"table": name, "factor": factor} | figures))
    return 100 * pd.concat(rows).groupby(["table", "factor"]).mean()


if __name__ == "__main__":
    for model in CURVES:
        print(model, coverage(model).round(1), sep="\n", flush=True)
