"""The consensus methods' batch forms beside metafor, PyMARE and statsmodels, for one data set of 6 labs."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
from common import ROOT, Ratio, cpu_time, metafor_fit_seconds

import metroconf
from metroconf.plugin import Batch, LinearView
from metroconf_consensus import metroconf_methods

DRAWS = 16_000
PEER_NAMES = {"dersimonian-laird": "DL", "paule-mandel": "PM", "reml": "REML"}


def _prepared(name: str) -> tuple[LinearView, Batch]:
    """The PCB 28 study and the batch form, as a simulation would get it from the method."""
    method = next(method for method in metroconf_methods() if method.name == name)
    found = []

    def run(problem, options):
        found.append((problem.linear, method.batch(problem, options)))
        return method.run(problem, options)

    metroconf.run(ROOT / "examples" / "pcb28.csv", replace(method, name="probe", run=run))
    return found[0]


def _each(work: Callable[[], object], count: int, repeat: int = 5) -> float:
    with warnings.catch_warnings(action="ignore"):
        return cpu_time(work, repeat) / count


def _pymare_seconds(name: str, y: np.ndarray, u: np.ndarray) -> float | None:
    if find_spec("pymare") is None:
        return None
    from pymare.estimators import DerSimonianLaird, VarianceBasedLikelihoodEstimator

    estimator = VarianceBasedLikelihoodEstimator(method="reml") if name == "reml" else DerSimonianLaird()
    X, times = np.ones((len(u), 1)), []
    for draws in (1000, 4000, DRAWS):  # the peer is taken at its best batch size
        values = np.ascontiguousarray(y[:draws].T)
        v = np.repeat(u[:, None] ** 2, draws, axis=1)
        times.append(_each(partial(estimator.fit, y=values, v=v, X=X), draws, repeat=3))
    return min(times)


def _statsmodels_seconds(name: str, y: np.ndarray, u: np.ndarray) -> float | None:
    if find_spec("statsmodels") is None:
        return None
    from statsmodels.stats.meta_analysis import combine_effects

    method = PEER_NAMES[name].lower()
    return _each(lambda: [combine_effects(row, u**2, method_re=method) for row in y[:200]], 200)


def measure() -> list[Ratio]:
    ratios = []
    for name, peer_name in PEER_NAMES.items():
        view, batch = _prepared(name)
        generator = np.random.default_rng(0)
        # With the study's own dark uncertainty nearly every draw has tau > 0, which is the costly case.
        y = np.asfortranarray(33.6 + np.hypot(view.u, 1.5) * generator.standard_normal((DRAWS, len(view.u))))
        ours = _each(partial(batch, y, generator), DRAWS, repeat=9)
        peers = [("metafor", metafor_fit_seconds(peer_name, view.y, view.u), 500)]
        if name != "paule-mandel":
            peers.append(("PyMARE's batch", _pymare_seconds(name, y, view.u), 1))
        if name != "reml":
            peers.append(("statsmodels", _statsmodels_seconds(name, y, view.u), 1))
        for peer, seconds, target in peers:
            note = f"{ours * 1e6:.2f} µs" + (f" against {seconds * 1e6:.2f} µs" if seconds else "")
            value = None if seconds is None else seconds / ours
            ratios.append(Ratio(f"{name}: times as fast as {peer}", value, at_least=target, note=note))
    return ratios


if __name__ == "__main__":
    for ratio in measure():
        print(ratio)
