"""How the resampling methods grow with the rows, and their coverage where labs have offsets of their own."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from common import Ratio, cpu_time

from metroconf_resampling import arrays

DRAWS = 4000


def _work(rows: int) -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(0)
    X, y, index = np.vander(rng.normal(size=rows), 3), rng.normal(size=rows), np.arange(rows)
    return {
        "jackknife": partial(arrays.jackknife, X, y),
        "jackknife of half the rows": partial(arrays.jackknife, X, y, retain=rows // 2, resamples=200),
        "weighted-bootstrap": partial(arrays.weighted_bootstrap, X, y, resamples=200),
        "cluster, five labs": partial(arrays.cluster, X, y, index % 5),
        "cluster, two rows each": partial(arrays.cluster, X, y, index // 2),
        "wild-bootstrap": partial(arrays.wild_bootstrap, X, y, resamples=199),
    }


def _peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _coverage(fit: arrays.RobustFit) -> float:
    """Of the true parameters, which are zero."""
    distance = (fit.estimate * np.linalg.solve(fit.covariance, fit.estimate[..., None])[..., 0]).sum(axis=1)
    return float(np.mean(distance <= fit.critical))


def measure() -> list[Ratio]:
    ratios = []
    for (name, small), large in zip(_work(10_000).items(), _work(100_000).values(), strict=True):
        # Well above 10, because the larger arrays leave the processor's cache; p^2 would give 100.
        time = cpu_time(large, 3) / cpu_time(small, 3)
        ratios.append(Ratio(f"{name}: time for ten times the rows", time, at_most=20))
        ratios.append(
            Ratio(f"{name}: memory for ten times the rows", _peak(large) / _peak(small), at_most=12)
        )

    rng = np.random.default_rng(1)
    labs = np.repeat(np.arange(12), 10)
    X = np.vander(rng.uniform(size=120), 2)
    y = rng.normal(size=(DRAWS, 120)) + 3 * rng.normal(size=(DRAWS, 12))[:, labs]
    note = "a line through 12 labs of 10 rows, with offsets three times the errors"
    return [
        *ratios,
        Ratio("cluster: coverage", _coverage(arrays.cluster(X, y, labs)), at_least=0.93, note=note),
        Ratio(
            "wild-bootstrap: coverage", _coverage(arrays.wild_bootstrap(X, y, labs)), at_least=0.93, note=note
        ),
        Ratio("jackknife: coverage", _coverage(arrays.jackknife(X, y)), at_most=0.7, note=note),
    ]
