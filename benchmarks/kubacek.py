"""Coverage of Kubáček's regions, analysing each simulated data set as a user would."""

import numpy as np
from common import Ratio

from metroconf_kubacek.arrays import from_replicates

X = np.column_stack([np.ones(5), np.arange(5.0)])
V = [np.eye(5), np.ones((5, 5)), np.eye(5, k=1) + np.eye(5, k=-1)]
CORRELATED = V[0] + V[1] + 0.3 * V[2]
UNEQUAL = np.diag(np.arange(1.0, 6.0) ** 2)
DRAWS = 10_000


def coverage(design, covariance, m, **options):
    """In per cent, with a standard error of 0.2 near 95."""
    rng, root, truth = np.random.default_rng(1), np.linalg.cholesky(covariance), np.zeros(design.shape[1])
    samples = (rng.standard_normal((m, len(design))) @ root.T for _ in range(DRAWS))
    regions = (from_replicates(Y, design, resamples=499, rng=rng, **options).region for Y in samples)
    return 100 * sum(region.contains(truth) for region in regions) / DRAWS


def measure() -> list[Ratio]:
    line = {
        "exact": (coverage(X, CORRELATED, 8), 0.66),
        "calibrated diagonal": (coverage(X, UNEQUAL, 8, structure="diagonal"), 1.5),
        "calibrated components": (coverage(X, CORRELATED, 8, components=V), 1.5),
    }
    ratios = [
        Ratio(f"kubacek {name}: coverage / %, n = 5, k = 2, m = 8", value, 95 + margin, 95 - margin)
        for name, (value, margin) in line.items()
    ]
    for m, floor in ((2, 89), (3, 92)):
        value = coverage(np.ones((29, 1)), np.eye(29), m)
        name = f"kubacek calibrated diagonal: coverage / %, common mean of 29 labs, m = {m}"
        ratios.append(Ratio(name, value, at_least=floor, note="the record warns few-replicates"))
    return ratios
