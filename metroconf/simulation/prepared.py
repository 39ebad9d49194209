"""A method, prepared to be evaluated on many responses: through its batch form, or else one at a time."""

import copy
import inspect

import numpy as np

from metroconf.host.batch import Batch, Boxes, Ellipsoids, Outcomes
from metroconf.host.choice import Choice
from metroconf.host.records import Stamp
from metroconf.host.runner import run_method
from metroconf.numerics import Array
from metroconf.problem.problem import Problem
from metroconf.results.record import Record
from metroconf.results.regions import Box, Ellipsoid
from metroconf.simulation.scoring import score
from metroconf.simulation.truth import Draws


def joint_region(record: Record) -> Ellipsoid | Box | None:
    """The record's region, or the box of its intervals where they hold together."""
    leading = record.intervals[: len(record.parameters)]
    if record.status != "ok" or record.region is not None or not leading:
        return record.region
    if len(leading) > 1 and not all(interval.simultaneous for interval in leading):
        return None
    return Box([interval.lower for interval in leading], [interval.upper for interval in leading])


class PreparedMethod:
    def __init__(self, choice: Choice, problem: Problem, stamp: Stamp) -> None:
        self._choice, self._problem, self._stamp = choice, problem, stamp
        prepare = choice.method.batch
        self.batch: Batch | None = None if prepare is None else prepare(copy.copy(problem), choice.options)
        #: Why a draw of the last evaluation failed, where that is known.
        self.complaint: str | None = None

    def takes(self, *, u: bool = False, x: bool = False) -> bool:
        """Whether it has a batch form for draws that differ in these too."""
        if self.batch is None or not (u or x):
            return self.batch is not None
        keywords = inspect.signature(self.batch).parameters
        is_curve = self._problem.linear.along is not None
        return (not u or "u" in keywords) and (not x or ("x" in keywords and is_curve))

    def in_batch(self, drawn: Draws, rng: np.random.Generator) -> Ellipsoids | Boxes:
        assert self.batch is not None
        keywords = {"u": drawn.u, "x": None if drawn.x is None else drawn.x[0]}
        return self.batch(drawn.y, rng, **{name: v for name, v in keywords.items() if v is not None})

    def evaluate(self, drawn: Draws, truth: Array, rng: np.random.Generator) -> Outcomes:
        self.complaint, draws = None, len(drawn.y)
        if self.takes(u=drawn.u is not None, x=drawn.x is not None):
            return score(self.in_batch(drawn, rng), truth, draws)
        covered, volume = np.zeros(draws, dtype=bool), np.full(draws, np.nan)
        for draw, seed in enumerate(rng.integers(2**63, size=draws).tolist()):
            problem = drawn.one(draw, self._problem, seed)
            record = run_method(self._choice, problem, self._stamp, always=True)[0]
            if (region := joint_region(record)) is None:
                self.complaint = self.complaint or record.reason
                continue
            outcome = score(as_batch(region), truth, 1)
            covered[draw], volume[draw] = outcome.covered[0], outcome.volume[0]
        return Outcomes(covered, volume)


def as_batch(region: Ellipsoid | Box) -> Ellipsoids | Boxes:
    if isinstance(region, Ellipsoid):
        return Ellipsoids(np.array([region.center]), np.array([region.shape]))
    lower, upper = region._limits()
    return Boxes(lower[None], upper[None])
