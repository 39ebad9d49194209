"""What the methods share on their way from a problem to a result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, MeanProfile, in_slices, tau_limits
from metroconf.plugin import Batch, Box, Boxes, DegreesOfEquivalence, NotApplicable, Notice, Problem, listing
from metroconf_bayes._sample import Refusal, Sample

#: A lab decides the mean alone with this share of the weight; and its u is a poor one below these degrees of freedom.
_DECISIVE, _FEW_DOF = 0.8, 10


@contextmanager
def refusals() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise NotApplicable(str(refusal)) from None


def require_within(mean: float, lower: float, upper: float) -> None:
    if not lower <= mean <= upper:
        raise NotApplicable(
            "The distribution is so lopsided that its mean lies outside its interval. Check the farthest results "
            "for a blunder, or ask for a higher level."
        )


class Labs:
    """The results of a common mean. Arrays are on the scale of `sample`, and in the order of `results`."""

    def __init__(self, problem: Problem) -> None:
        if not problem.linear.is_common_mean:
            raise NotApplicable("It estimates a common mean, and this study has a model.")
        self.problem, self.results = problem, problem.labs()
        results, included = self.results, self.results.included
        if results.u is None or results.dof is None:
            raise NotApplicable(
                "It needs an uncertainty for each result: a column u, or several labs with replicates that differ."
            )
        self._dof = results.dof[included]
        if (poor := np.flatnonzero(self._dof < 1)).size:
            named = listing(f"{results.labels[i]} has {self._dof[i]:.3g}" for i in poor)
            raise NotApplicable(f"It needs at least 1 degree of freedom for each uncertainty, and {named}.")
        self.sample = Sample.of(results.centred[included], results.u[included], self._dof)
        self.unit = float(self.sample.unit[0])
        self.x, self.u = (results.centred - self.sample.origin) / self.unit, results.u / self.unit
        self.warnings = [
            *problem.linear.independence_warnings(besides="" if results.replicates is None else "lab"),
            *results.warnings,
        ]

    def value(self, x: Array | float) -> Array:
        """On the scale of the measured values."""
        return self.results.origin + self.sample.restored(np.asarray(x))

    def box(self, lower: float, upper: float) -> Box:
        return Box(self.value(lower), self.value(upper))

    def unsorted(self, sorted_: Array) -> Array:
        """From the order of the sample, perhaps followed by the excluded results."""
        found = sorted_.copy()
        found[self.sample.order] = sorted_[: self.sample.size]
        return found

    def named(self, chosen: NDArray[np.bool_]) -> str:
        """Those of the sample that are chosen, in the order of the study."""
        return listing(self.results.labels[i] for i in np.sort(self.sample.order[chosen]))

    def dominance(self, weights: Array) -> Iterator[Notice]:
        """The weights are in the order of the sample."""
        heaviest = int(np.argmax(weights))
        share, dof = weights[heaviest] / weights.sum(), self.sample.dof[heaviest]
        if share > _DECISIVE and dof < _FEW_DOF:
            message = (
                f"The estimate rests on {self.results.labels[self.sample.order[heaviest]]}, which has "
                f"{100 * share:.0f} % of the weight and only {dof:.3g} degree{'s' * int(dof != 1)} of freedom. If its "
                "readings agree by chance, the interval is far too short; compare with the method bayes."
            )
            yield Notice(code="one-lab-decides", message=message)

    def tau_details(self, tau2: float) -> dict[str, float]:
        details = {"tau": self.unit * tau2**0.5}
        if not self.problem.simulated:
            lower, upper = tau_limits(MeanProfile(self.sample.x.T, self.sample.u.T**2), self.problem.level)
            details |= {"tau_lower": self.unit * lower, "tau_upper": self.unit * upper}
        return details

    def equivalence(
        self, centre: float, variance: float, own: Array, half_width: Array | None = None
    ) -> tuple[DegreesOfEquivalence, list[Notice]]:
        """For labs of the variances `own`, as if each were independent of a centre of this variance."""
        D, u = self.unit * (self.x - centre), self.unit * np.sqrt(own + variance)
        lower, upper = (None, None) if half_width is None else D + self.unit * np.outer([-1, 1], half_width)
        found = DegreesOfEquivalence(self.results, D, u=u, lower=lower, upper=upper)
        if len(D) > found.MOST_PAIRED:
            message = f"With {len(D):,} results, the bilateral degrees of equivalence are left out."
            return found, [Notice(code="tables-omitted", message=message)]
        values = self.results.centred
        found.add_pairs(values[:, None] - values, u=self.unit * np.sqrt(own[:, None] + own))
        return found, []

    def weighted_equivalence(self, variances: Array) -> DegreesOfEquivalence | None:
        """For the mean with the inverses of these variances as its weights."""
        if self.problem.simulated:
            return None
        weights = 1 / variances[self.results.included]
        return DegreesOfEquivalence.from_weights(
            self.results, weights / weights.sum(), self.unit**2 * variances
        )

    def batch(self, limits: Callable[[Sample, np.random.Generator], Array], width: int = 1) -> Batch:
        """`limits` gives the shape (2, draws) on the scale of the values, from about `width` numbers for each lab."""
        n = self.sample.size

        def regions(Y: Array, generator: np.random.Generator, u: Array | None = None) -> Boxes:
            values, stated = self.results.reduce(Y)
            assert stated is not None
            both = np.hstack([values, np.broadcast_to(stated if u is None else u, values.shape)])
            with refusals():
                lower, upper = in_slices(
                    lambda some: list(limits(Sample.of(some[:, :n], some[:, n:], self._dof), generator)),
                    both,
                    width * n,
                )
            return Boxes(lower[:, None], upper[:, None])

        return regions if self.results.replicates is None else lambda Y, generator: regions(Y, generator)
