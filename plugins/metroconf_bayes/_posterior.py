"""The posterior of mu and tau for one data set, on grids that are refined until the answer stands.

Given mu and tau the labs are independent, so the cost is linear in their number. The panels of mu split wherever
the density is rough, since a precise lab can put a spike or a kink anywhere. In tau it is smooth.

Grids are made finer until two in turn agree: in mu to 1e-4 of a quarter of the interval, and in tau to 1e-4 of
itself (1e-3 and 5e-3 for skew t).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metroconf.numerics import Array, slices
from metroconf_bayes import _skew
from metroconf_bayes._effects import SYMMETRIC, exp_in_place, log_sum
from metroconf_bayes._grids import CosineSeries, Panels, ShiftedSum, midpoints
from metroconf_bayes._model import Model
from metroconf_bayes._roots import quantiles
from metroconf_bayes._sample import Refusal

Window = tuple[float, float]

_SURVEY, _FINER = 0.5, 1.3
_MOST_REFINEMENTS = 7
_MOST_NODES = 3 * 10**7
_UNSETTLED = (
    "The integrals would need a larger grid than it can afford. Check the values and uncertainties for "
    "a wrong unit, or use effects=normal."
)


@dataclass(frozen=True)
class Accuracy:
    level: float
    #: For mu, as a share of a quarter of the interval's length.
    tolerance: float

    @property
    def fineness(self) -> float:
        """Of the first grid that can meet the tolerance."""
        return 1.0 if self.tolerance < 1e-3 else _SURVEY

    @property
    def probabilities(self) -> Array:
        return np.array([1 - self.level, 1, 1 + self.level]) / 2

    @property
    def mass(self) -> float:
        """The probability that may be misplaced."""
        return self.tolerance * min(1, 20 * (1 - self.level), 2 * self.level)

    @property
    def depth(self) -> float:
        """What has less than exp(-depth) of the greatest density is left out."""
        return 6 - math.log(self.mass)


class Grid:
    """The posterior on one grid. `masses` has a row for each of `locations`, and a column for each part.

    A part is one value of tau, and under skew effects one of alpha and nu. In it, mu is the location plus `shifts`.
    """

    def __init__(
        self,
        model: Model,
        accuracy: Accuracy,
        windows: list[Window],
        panels: Panels,
        fineness: float,
        span: Window = (-math.inf, math.inf),
    ) -> None:
        """`span` is where a coarser grid has found mu."""
        self.model, self._accuracy, self._windows = model, accuracy, windows
        (low, high), sample = windows[0], model.sample
        t = low + (high - low) * midpoints(math.ceil(max((high - low) / 0.21, 24) * fineness))
        self._tau = float(model.tau_unit[0]) * np.sinh(t)
        self._axes, self._log_prior = [t], model.log_tau_prior(t)
        self.skew, self.shifts, self.tau = None, np.zeros(len(t)), self._tau
        if model.prior.effects == "skew-t":
            self.skew = _skew.SkewT(self._tau, windows[1:], model.tau_unit[0], sample.reach[0], fineness)
            self._axes += self.skew.axes
            joint = self._log_prior[:, None] + self.skew.log_weights
            self._log_prior, self.shifts = joint.ravel(), self.skew.shifts
            self.tau = np.broadcast_to(self._tau[:, None], joint.shape).ravel()
        # On the coarse grids of skew effects, sigma would hold most of the error.
        of_sigma = fineness + 0.15 * (self.skew is not None)
        farthest = np.abs(sample.x - np.array(span)[:, None]).max(axis=0) / sample.u[0]
        rules = (model.sigma_rule(lab, of_sigma, accuracy.depth, own) for lab, own in enumerate(farthest))
        self.sigma_rules = [(sigma[:, 0], weights[:, 0]) for sigma, weights in rules]
        self.panels, self._density, self.roughness = self._resolved(
            panels, accuracy.mass * min(accuracy.fineness / fineness, 1) ** 4
        )
        self.locations = self.panels.x.ravel()
        self.masses = (self._density * self.panels.weights[..., None]).reshape(len(self.locations), -1)

    def _log_terms(self, lab: int, locations: Array) -> Array:
        """Under symmetric effects, a lab's likelihood by sigma, location and tau."""
        d, (sigma, weights) = self.model.sample.x[0, lab] - locations, self.sigma_rules[lab]
        log_density = SYMMETRIC[self.model.prior.effects].log_density
        return log_density(d[:, None], self._tau, sigma[:, None, None], weights[:, None, None])

    def _log_density(self, t: Array, scale: float) -> Array:
        locations = scale * np.sinh(t.ravel())
        logs = np.log(np.cosh(t.ravel()))[:, None] + self._log_prior
        for lab, rule in enumerate(self.sigma_rules):
            if self.model.progress:
                self.model.progress("Integrating, on one of several grids", lab, len(self.sigma_rules))
            for some in slices(len(locations), max(len(rule[0]) * len(self._tau), len(self.tau) // 4), 2**15):
                if self.skew is None:
                    logs[some] += log_sum(self._log_terms(lab, locations[some]))
                else:
                    logs[some] += np.log(
                        self.skew.density(self.model.sample.x[0, lab] - locations[some], *rule)
                    )
        return logs.reshape(*t.shape, -1)

    def _resolved(self, panels: Panels, roughest: float) -> tuple[Panels, Array, float]:
        logs, is_new = np.empty((*panels.t.shape, len(self.tau))), np.ones(len(panels.t), dtype=bool)
        while logs.size <= _MOST_NODES and panels.half_widths.min() > 1e-13:
            logs[is_new] = self._log_density(panels.t[is_new], panels.scale)
            density = exp_in_place(logs - logs.max())
            density /= np.einsum("pn,pnc->", panels.weights, density)
            roughness = panels.roughness(density)
            if _highest_moment(self.model.sample.size) == 2:
                roughness = np.maximum(roughness, panels.roughness(_share_of_variance(panels, density)) / 4)
            if not (is_rough := roughness > roughest).any():
                return panels, density, float(roughness.max())
            parents = np.repeat(np.arange(len(is_rough)), 1 + is_rough)
            panels, logs, is_new = panels.split(is_rough), logs[parents], is_rough[parents]
        raise Refusal(_UNSETTLED)

    @cached_property
    def _marginals(self) -> list[Array]:
        if self.skew is None:
            return [self.masses.sum(axis=0)]
        joint = self.masses.sum(axis=0).reshape(len(self.skew.axes[0]), len(self._tau), -1)
        return [joint.sum(axis=others) for others in ((0, 2), (1, 2), (0, 1))]

    @property
    def mass_at_ends(self) -> float:
        return float(self._marginals[0][-1] + self._marginals[0][0] * (self._windows[0][0] > 0))

    @property
    def span(self) -> Window:
        """The values of mu that hold any mass."""
        mu = (self.locations[:, None] + self.shifts)[
            self.masses > self.masses.max() * math.exp(-self._accuracy.depth - 4)
        ]
        return float(mu.min()), float(mu.max())

    def narrowed(self) -> list[Window]:
        """The windows without their ends that hold nothing."""
        n, found = self.model.sample.size, []
        # A peak between two nodes can be higher than both, by so much; and it can pull the other axes a little.
        missed = (
            n * np.array([np.diff(axis).max() ** 2 for axis in self._axes]) / [2, 16, 16][: len(self._axes)]
        )
        depths = self._accuracy.depth + missed + missed.sum() / 8
        logs = [np.log(masses) for masses in self._marginals]
        # The variance of mu reaches further into the tail of tau than its mass does.
        typical = max(self._tau[np.argmax(logs[0])], self.model.sample.u.min())
        logs[0] = logs[0] + _highest_moment(n) * np.log(np.maximum(self._tau / typical, 1))
        for i, (low, high) in enumerate(self._windows):
            kept = np.flatnonzero(logs[i] > np.log(self._marginals[i].max()) - depths[i])
            ends = [low, *self._axes[i], high]
            found.append((float(ends[kept[0]]), float(ends[kept[-1] + 2])))
        return found

    @cached_property
    def mean(self) -> float:
        return float(self.locations @ self.masses.sum(axis=1) + self.masses.sum(axis=0) @ self.shifts)

    @cached_property
    def _variance(self) -> float:
        return float(np.vdot(self.masses, (self.locations[:, None] - self.mean + self.shifts) ** 2))

    @property
    def sd(self) -> float:
        """NaN for two labs, where the tails are too heavy."""
        return math.sqrt(self._variance) if _highest_moment(self.model.sample.size) == 2 else math.nan

    @cached_property
    def mu_distribution(self) -> ShiftedSum:
        return ShiftedSum(self.panels, self._density, self.shifts)

    def mu_quantiles(self, probabilities: Array) -> Array:
        # The quantiles of the location, moved by the mean shift, are near enough to start from.
        masses = self.masses.sum(axis=1)
        below = np.cumsum(masses) - masses / 2
        near = np.interp([0.25, 0.75, *probabilities], below, self.locations) + (
            self.mean - masses @ self.locations
        )
        low, high = self.locations[[0, -1]]
        return quantiles(self.mu_distribution, probabilities, near[2:], low, high, 1e-5 * (near[1] - near[0]))

    @cached_property
    def _tau_series(self) -> CosineSeries:
        return CosineSeries(self._marginals[0][None])

    def tau_quantiles(self, probabilities: Array) -> Array:
        low, high = self._windows[0]
        return self.model.tau_unit[0] * np.sinh(
            low + (high - low) * self._tau_series.quantiles(probabilities)[:, 0]
        )

    def tau_density(self, tau: Array) -> Array:
        (low, high), unit = self._windows[0], self.model.tau_unit[0]
        points = np.clip((np.arcsinh(tau / unit) - low) / (high - low), 0, 1)
        return self._tau_series(points[:, None])[1][:, 0] / (high - low) / np.hypot(unit, tau)

    @cached_property
    def mu_summary(self) -> Array:
        """The lower limit, the median and the upper limit."""
        return self.mu_quantiles(self._accuracy.probabilities)

    @cached_property
    def tau_summary(self) -> Array:
        return self.tau_quantiles(self._accuracy.probabilities)


def _highest_moment(labs: int) -> int:
    """Of mu, up to the second: its density falls as the power labs + 1."""
    return min(labs - 1, 2)


def _share_of_variance(panels: Panels, density: Array) -> Array:
    """As a density on the panels. A far tail can hold much of the variance, and next to none of the mass."""
    whole = density.sum(axis=2)
    squares = whole * (panels.x - np.sum(panels.weights * whole * panels.x)) ** 2
    return squares[..., None] / np.sum(panels.weights * squares)


def _first_panels(model: Model, window: Window) -> Panels:
    sample = model.sample
    scale = math.hypot(np.sum(sample.u**-2.0) ** -0.5, model.spread[0] / math.sqrt(sample.size))
    far = sample.reach[0] + 8 * (model.tau_unit[0] * math.sinh(window[1]) + sample.u.max())
    side = np.append(0, np.arange(1.5, math.asinh(far / scale) + 3, 3))
    # Where tau is small, a very precise lab makes a spike, which only a node at its value is sure to see.
    precise = np.argsort(sample.u[0], kind="stable")[:4]
    spikes = np.arcsinh(sample.x[0, precise[sample.u[0, precise] < scale / 10]] / scale)
    edges = np.sort(np.concatenate([-side, side, spikes]))
    return Panels(edges[np.diff(edges, prepend=-np.inf) > 1e-11], scale)


def _survey(model: Model, accuracy: Accuracy) -> tuple[list[Window], Grid]:
    """Where the posterior lies, from coarse grids that close in on it."""
    sample = model.sample
    # Beyond every scale of the problem, the mass of tau falls as the power -n.
    top = max(sample.reach[0], sample.u.max(), model.tau_scale[0])
    top *= math.exp(1 + accuracy.depth / (sample.size - _highest_moment(sample.size)))
    windows = [(0.0, math.asinh(top / model.tau_unit[0])), *_skew.WINDOWS * (model.prior.effects == "skew-t")]
    grid = Grid(model, accuracy, windows, _first_panels(model, windows[0]), _SURVEY)
    while True:
        windows, before = grid.narrowed(), windows
        if (np.diff(windows) > 0.75 * np.diff(before)).all():
            return windows, grid
        grid = Grid(model, accuracy, windows, _first_panels(model, windows[0]), _SURVEY, grid.span)


@dataclass(frozen=True)
class Posterior:
    """The finest grid, the one before it, and the most by which they differ in the figures of mu and of tau."""

    grid: Grid
    coarser: Grid
    mu_error: float
    tau_error: float


def posterior(model: Model, level: float, fineness: int = 1, mu_tolerance: float | None = None) -> Posterior:
    """With a `fineness` of 2, every step of every grid is at most half as long. With `mu_tolerance`, only mu counts."""
    of_mu, of_tau = (1e-3, 5e-3) if model.prior.effects == "skew-t" else (1e-4, 1e-4)
    accuracy = Accuracy(level, mu_tolerance or of_mu)
    (windows, coarser), own = _survey(model, accuracy), accuracy.fineness
    if own > _SURVEY:
        coarser = Grid(model, accuracy, windows, coarser.panels, own, coarser.span)
    for _ in range(_MOST_REFINEMENTS):
        own *= _FINER
        found = _compared(Grid(model, accuracy, windows, coarser.panels, own, coarser.span), coarser)
        quarter = np.ptp(found.grid.mu_summary) / 4
        if found.mu_error <= accuracy.tolerance * quarter and (mu_tolerance or found.tau_error <= of_tau):
            break
        coarser = found.grid
    else:
        raise Refusal(_UNSETTLED)
    if fineness == 1:
        return found
    halved = found.grid.panels.split(np.arange(len(found.grid.panels.t)))
    try:
        return _compared(Grid(model, accuracy, windows, halved, 2 * own), found.grid)
    except Refusal:
        raise Refusal(
            "Grids twice as fine would be too large for these data. Without fineness=2 there is a result, "
            "which two coarser grids confirm."
        ) from None


def _compared(grid: Grid, coarser: Grid) -> Posterior:
    changes = [grid.mean - coarser.mean, grid.sd - coarser.sd, *(grid.mu_summary - coarser.mu_summary)]
    # What both grids may get equally wrong: the panels that they share, and what lies beyond the window of tau.
    shared = grid.roughness / 4 + grid.mass_at_ends
    mu_error = max(np.nanmax(np.abs(changes)), shared * np.ptp(grid.mu_summary))
    return Posterior(
        grid, coarser, mu_error, max(*np.abs(coarser.tau_summary / grid.tau_summary - 1), shared)
    )
