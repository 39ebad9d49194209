"""The procedure of Section 2, one observation or many at a time, with the test of Section 6."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metroconf import Ellipsoid
from metroconf.numerics import Array
from metroconf_albert._goal import Goal, Shape, finite
from metroconf_albert._rule import Rule, RuleName
from metroconf_albert._updating import Fits, Updater


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """Where a sequential measurement stands. What cannot be known yet is None.

    Attributes
    ----------
    n : int
        The observations used.
    stopped : bool
    estimate, covariance : array
        Of G b. The covariance is sd^2 G inv(X'X) G'.
    sd : float
        The standard deviation of one observation, from the residuals.
    statistic, boundary : float
        The two sides of (2.7); the rule stops when statistic <= boundary. The boundary is None while the
        rule may not stop.
    still_needed : int
        A forecast of the further observations, if the scatter stays as it is and the design is repeated.
    region : metroconf.Ellipsoid
        The confidence region, once the rule has stopped.
    null_rejected : bool
        Once the rule has stopped, whether the region leaves out the null value.
    """

    n: int
    stopped: bool = False
    estimate: Array | None = None
    covariance: Array | None = None
    sd: float | None = None
    statistic: float | None = None
    boundary: float | None = None
    still_needed: int | None = None
    region: Ellipsoid | None = None
    null_rejected: bool | None = None


class Stretch(NamedTuple):
    """Part of the path; the boundary is NaN where the rule may not stop."""

    n: Array
    statistic: Array
    boundary: Array


def design(X: ArrayLike) -> Array:
    matrix = finite("X", X)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(
            "X must be a matrix with one row for each observation and one column for each parameter"
        )
    return matrix


def null_value(null: ArrayLike | None, goal: Goal) -> Array | None:
    if null is None:
        return None
    value = np.atleast_1d(finite("null", null))
    if value.shape != (goal.dimensions,):
        raise ValueError(
            f"null needs one number for each quantity in the region, of which there are {goal.dimensions}"
        )
    return value


class Procedure:
    def __init__(self, goal: Goal, rule: Rule, null: Array | None) -> None:
        self._goal, self._rule, self._null = goal, rule, null
        self._updater = Updater(goal)
        self.state = State(n=0)
        #: lambda_n of the state, once the design has full rank.
        self.precision = math.nan

    def advance(self, X: Array, y: Array) -> Iterator[Stretch]:
        """Take rows until the rule stops or they run out."""
        start = 0
        while start < len(y) and not self.state.stopped:
            # Growing slices waste little work on the rows after a stop.
            end = start + min(self._updater.slice, max(256, self._updater.n))
            fits = self._updater.absorb(X[start:end], y[start:end])
            start = end
            if not len(fits.n):
                self.state = State(n=self._updater.n)
                continue
            statistic, boundary = fits.residual / fits.n, np.full(len(fits.n), np.nan)
            # Rounded readings can tie, and a residual of zero says nothing about sigma.
            free = (fits.n >= self._rule.first) & (fits.residual > 0)
            boundary[free] = self._goal.size**2 * fits.precision[free] / self._rule.critical(fits.n[free])
            stops = np.flatnonzero(statistic <= boundary)
            last = int(stops[0]) if stops.size else len(fits.n) - 1
            self.precision = float(fits.precision[last])
            self.state = self._state(fits, last, float(statistic[last]), float(boundary[last]))
            shown = np.flatnonzero(fits.n[: last + 1] > self._goal.parameters)
            yield Stretch(fits.n[shown].astype(float), statistic[shown], boundary[shown])

    def _state(self, fits: Fits, i: int, statistic: float, boundary: float) -> State:
        n, estimate, root = int(fits.n[i]), fits.estimate[i].copy(), fits.root[i]
        if n == self._goal.parameters:
            return State(n=n, estimate=estimate)
        if statistic == 0:
            return State(n=n, estimate=estimate, sd=0.0, statistic=0.0)
        variance, stopped = float(fits.residual[i]) / (n - self._goal.parameters), statistic <= boundary
        needed, region, rejected = 0, None, None
        if stopped:
            factor = self._goal.region_root(root, self.precision)
            region = Ellipsoid(estimate, factor @ factor.T)
            if self._null is not None:
                widths = np.linalg.norm(factor, axis=1)
                distance = np.linalg.solve(factor / widths[:, None], (self._null - estimate) / widths)
                rejected = math.hypot(*distance) > 1
        else:
            needed = self._rule.forecast(n, variance / self._goal.size**2 / self.precision) - n
        return State(
            n=n,
            stopped=stopped,
            estimate=estimate,
            covariance=variance * root @ root.T,
            sd=math.sqrt(variance),
            statistic=statistic,
            boundary=None if math.isnan(boundary) else boundary,
            still_needed=needed,
            region=region,
            null_rejected=rejected,
        )


class Sequential:
    """Albert's rule, taking observations as they are measured. Each costs the same, and none is kept.

    Parameters
    ----------
    size : float
        d, in the unit of the quantities; for one quantity, the half-width of its interval.
    parameters : int
        The number of columns of the design; 1 for a mean.
    shape : {"axis", "volume", "trace", "sphere"}
        What d fixes: the longest semi-axis, the geometric mean of the semi-axes, the root of their sum of
        squares, or the radius of a sphere.
    G : array, shape (k, parameters), optional
        The region is for G b. By default it is for all parameters.
    null : array, shape (k,), optional
        A value to test.
    level : float
    rule : {"calibrated", "printed"}
        The rule as printed covers far less often than its level says.
    min_observations : int, optional
        Do not stop before this many, even if the rule would allow it.

    References
    ----------
    Albert, A. (1966). Fixed size confidence ellipsoids for linear regression parameters.
    Ann. Math. Statist. 37, 1602-1630.
    """

    def __init__(
        self,
        *,
        size: float,
        parameters: int = 1,
        shape: Shape = "axis",
        G: ArrayLike | None = None,
        null: ArrayLike | None = None,
        level: float = 0.95,
        rule: RuleName = "calibrated",
        min_observations: int | None = None,
    ) -> None:
        goal = Goal.checked(parameters, size, shape, G, level)
        self._parameters = parameters
        self._procedure = Procedure(goal, Rule.checked(goal, rule, min_observations), null_value(null, goal))

    @property
    def state(self) -> State:
        """The state after the last observation."""
        return self._procedure.state

    def add(self, y: float, x: ArrayLike | None = None) -> State:
        """Take one observation, with its row of the design unless the model is a mean.

        A ValueError, for a bad observation or one that comes after the stop, leaves the state as it was.
        """
        if np.ndim(y):
            raise ValueError("y must be one number; extend takes several")
        return self.extend([y], None if x is None else [np.atleast_1d(x)])

    def extend(self, y: ArrayLike, X: ArrayLike | None = None) -> State:
        """Take observations in time order, until the rule stops; `State.n` tells how many were used."""
        if self.state.stopped:
            raise ValueError(f"the rule has stopped, at observation {self.state.n}, and its region is final")
        values = finite("y", y)
        if values.ndim != 1:
            raise ValueError("y must be a vector")
        rows = np.ones((len(values), 1)) if X is None else finite("X", X)
        if rows.shape != (len(values), self._parameters):
            raise ValueError(f"each observation needs a row of the design, of length {self._parameters}")
        if max(np.abs(values).max(initial=0), np.abs(rows).max(initial=0)) > 1e70:
            raise ValueError("a number is beyond 1e70, which is too large to square and sum")
        for _ in self._procedure.advance(rows, values):
            pass
        return self.state


def fixed_size_region(
    y: ArrayLike,
    X: ArrayLike | None = None,
    *,
    size: float,
    shape: Shape = "axis",
    G: ArrayLike | None = None,
    null: ArrayLike | None = None,
    level: float = 0.95,
    rule: RuleName = "calibrated",
    min_observations: int | None = None,
) -> State:
    """Apply Albert's rule to observations that have already been made.

    Parameters
    ----------
    y : array, shape (p,)
        In time order. Those after the stop are not used.
    X : array, shape (p, m), optional
        The design, with a column of ones for an intercept. By default the model is a mean.
    size, shape, G, null, level, rule, min_observations
        As in `Sequential`.

    Returns
    -------
    State
        With the region if the rule stopped, and otherwise a forecast.
    """
    sequential = Sequential(
        size=size,
        parameters=1 if X is None else design(X).shape[1],
        shape=shape,
        G=G,
        null=null,
        level=level,
        rule=rule,
        min_observations=min_observations,
    )
    return sequential.extend(y, X)
