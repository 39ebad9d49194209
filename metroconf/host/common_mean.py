"""From the labs' results to a result, for every method that makes one reference value of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from metroconf.errors import NotApplicable
from metroconf.host.batch import Batch, Boxes
from metroconf.host.method import Options, Result
from metroconf.numerics import Array, MeanProfile, normal_quantile, slices, tau_limits
from metroconf.problem.equivalence import DegreesOfEquivalence
from metroconf.problem.grouping import Groups
from metroconf.problem.labs import LabResults, OneFor, rejected_rows
from metroconf.problem.problem import Problem
from metroconf.results.record import Notice
from metroconf.results.regions import Box


class LabOptions(Options):
    """Base class of the options of a method that reduces each lab's replicates to one result."""

    replicate_correlation: float = Field(
        default=0.0,
        ge=0,
        le=1,
        title="Correlation between a lab's replicates",
        description="The correlation between a lab's replicates, where each states a u.",
    )


class CommonMean(LabResults):
    """The labs' results, with the steps that all methods for one reference value share.

    Values and limits are on the scale of `centred`. Raises NotApplicable under a model.

    Parameters
    ----------
    problem : Problem
    options : LabOptions, optional
    one_for : str
        As in `Problem.labs`.
    needs_u : bool
        Whether to refuse results without uncertainties.

    Attributes
    ----------
    k : float
        The normal coverage factor of the level.
    """

    def __init__(
        self,
        problem: Problem,
        options: LabOptions | None = None,
        *,
        one_for: OneFor = "auto",
        needs_u: bool = True,
    ) -> None:
        if not problem.linear.is_common_mean:
            raise NotApplicable("It estimates a common mean, and this study has a model.")
        correlation = 0.0 if options is None else options.replicate_correlation
        super().__init__(
            problem.linear,
            one_for,
            correlation,
            problem._doe,
            problem.level,
            problem._context.doe_k,
            rejected_rows(problem._context.columns),
        )
        self._problem, self.k = problem, normal_quantile((1 + problem.level) / 2)
        if needs_u:
            self._stated_u()

    @property
    def variances(self) -> Array:
        """Of all results, as stated."""
        return self._stated_u() ** 2

    def fitted(self) -> tuple[Array, Array]:
        """The included values and their u, each of shape (1, included), as a batch has them for one draw."""
        return self.centred[None, self.included], self._stated_u()[None, self.included]

    def tau_limits(self, variances: Array | None = None) -> dict[str, float | None]:
        """The details `tau_lower` and `tau_upper`, by the Q-profile of the included results' variances."""
        if self._problem.simulated:
            return {}
        v = self.variances[self.included] if variances is None else variances
        lower, upper = tau_limits(MeanProfile(self.centred[self.included, None], v[:, None]), self._level)
        return {"tau_lower": lower, "tau_upper": upper}

    def result(
        self,
        value: float,
        variance: float | None,
        limits: Sequence[float] | None = None,
        *,
        equivalence: Callable[[], DegreesOfEquivalence | None] = lambda: None,
        tables: Callable[[], Mapping[str, Any]] = dict,
        warnings: Sequence[Notice] = (),
        groups: Groups | None = None,
        **fields: Any,
    ) -> Result:
        """With the warnings about the labs. The limits are by default the normal ones, if there is a variance.

        A simulation calls neither `equivalence` nor `tables`. `groups` are what the method takes as independent, if
        not the results. Further keywords are those of `Result`; the guarantee is by default ``approximate``.
        """
        if limits is None and variance is not None:
            limits = value - self.k * variance**0.5, value + self.k * variance**0.5
        if not self._problem.simulated:
            fields |= {"equivalence": equivalence(), "tables": tables()}
        fields.setdefault("guarantee", "approximate")
        reduced = "" if self.replicates is None else "lab"
        return Result(
            estimate=[self.origin + value],
            covariance=None if variance is None else [[variance]],
            region=None if limits is None else Box([self.origin + limits[0]], [self.origin + limits[1]]),
            warnings=[
                *warnings,
                *self._problem.linear.independence_warnings(groups, besides=reduced),
                *self.warnings,
            ],
            **fields,
        )

    def batch(self, limits: Callable[[Array, Any, np.random.Generator], Any], width: int = 1) -> Batch:
        """``limits(y, u, generator)`` gives each draw's lower and upper limit, from the results as `reduce` has them.

        It gets few draws at a time, if it needs about `width` numbers for each result.
        """

        def regions(Y: Array, generator: np.random.Generator, u: Array | None = None) -> Boxes:
            y, u = self.reduce(Y) if u is None else (Y, u)
            lower, upper = np.empty((2, len(y)))
            for some in slices(len(y), width * y.shape[1]):
                lower[some], upper[some] = limits(
                    y[some], u if u is None or len(u) == 1 else u[some], generator
                )
            return Boxes(np.where(lower < upper, lower, np.nan)[:, None], upper[:, None])

        # Redrawn uncertainties are the rows', so they serve only where the rows are the results.
        return regions if self.replicates is None else lambda Y, generator: regions(Y, generator)
