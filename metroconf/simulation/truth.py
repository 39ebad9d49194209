"""What is true in a simulation, and how values are drawn from it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, WeightedDesign
from metroconf.problem.linearised import linearised
from metroconf.problem.problem import Problem
from metroconf.simulation.true_covariates import TrueCovariates
from metroconf.study.covariance import is_positive_definite

BLUNDER = 10
#: The least and the greatest blunder that goes one way, in units of the median uncertainty.
TOO_HIGH = 5, 20
#: The first element of a random stream's key.
VALUES, RESAMPLING, SEARCHING = range(3)


def generator(seed: int, *key: int) -> np.random.Generator:
    """An independent stream for each key, whichever process asks and in whatever order."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class Noise:
    """Errors of mean 0 and variance 1: normal, unless one of these is set."""

    #: Of Student's t.
    dof: float | None = None
    #: The share of errors that are `BLUNDER` times as large as the others.
    blunders: float | None = None
    #: Of a gamma distribution.
    skewness: float | None = None

    @property
    def inflation(self) -> float:
        """The standard deviation of all errors over that of those which are no blunders."""
        return math.sqrt(1 + (self.blunders or 0) * (BLUNDER**2 - 1))

    def __call__(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        if self.dof is not None:
            return rng.standard_t(self.dof, shape) * math.sqrt(1 - 2 / self.dof)
        if self.skewness is not None:
            k = 4 / self.skewness**2
            return (rng.standard_gamma(k, shape) - k) / math.sqrt(k)
        errors = rng.standard_normal(shape)
        if self.blunders is not None:
            errors *= np.where(rng.random(shape) < self.blunders, BLUNDER, 1) / self.inflation
        return errors


class Draws(NamedTuple):
    """Read-only data sets. None stands for what is the study's own in all of them."""

    #: Both of shape (draws, p).
    y: Array
    u: Array | None = None
    #: The covariates that have an uncertainty, as observed: shape (k, draws, p).
    x: Array | None = None

    def one(self, draw: int, problem: Problem, seed: int) -> Problem:
        u, x = None if self.u is None else self.u[draw], None if self.x is None else self.x[:, draw]
        return problem._with_values(self.y[draw], seed, u, x)


@dataclass(frozen=True, eq=False)
class Truth:
    parameters: Array
    mean: Array
    #: Of each row's own error.
    sd: Array
    noise: Noise = Noise()
    #: Group numbers of the rows; each group adds one normal offset of size `offset_sd` to all of its rows.
    groupings: tuple[NDArray[np.intp], ...] = ()
    offset_sd: float = 0.0
    #: If set, the offsets are not normal: each group has this chance of being `TOO_HIGH` times `offset_sd` too high.
    one_sided: float | None = None
    #: The Cholesky factor of the correlation that the study states.
    factor: Array | None = None
    #: For each row, the share of its variance that is one error common to all rows.
    common: Array | None = None
    #: Where given, each draw states estimates of `sd` that have these degrees of freedom.
    dof: Array | None = None
    covariates: TrueCovariates | None = None

    def worse(self, factor: Array | float) -> "Truth":
        """With larger errors in both the response and the covariates."""
        return replace(
            self, sd=factor * self.sd, covariates=self.covariates and self.covariates.scaled(factor)
        )

    def with_sd(self, sd: Array) -> "Truth":
        return replace(self, sd=sd)

    def errors(self, rng: np.random.Generator, draws: int) -> Array:
        """Standardised errors, shape (p, draws)."""
        errors = self.noise(rng, (len(self.sd), draws))
        if self.factor is not None:
            errors = self.factor @ errors
        if self.common is not None:
            errors *= np.sqrt(1 - self.common)[:, None]
            errors += np.sqrt(self.common)[:, None] * self.noise(rng, (1, draws))
        return errors

    def values(self, errors: Array) -> Array:
        """Read-only responses, shape (draws, p) and column-major, from errors that are overwritten."""
        errors *= self.sd[:, None]
        errors += self.mean[:, None]
        errors.flags.writeable = False
        return errors.T

    def observed(self, rng: np.random.Generator, errors: Array) -> Array | None:
        """The covariates that go with these standardised errors of the responses."""
        return self.covariates.observed(partial(self.noise, rng), errors) if self.covariates else None

    def sample(self, rng: np.random.Generator, draws: int) -> Draws:
        errors = self.errors(rng, draws)
        x = self.observed(rng, errors)
        return Draws(self._with_offsets(rng, errors), self.stated(rng, draws), x)

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        """The responses alone."""
        return self._with_offsets(rng, self.errors(rng, draws))

    def _with_offsets(self, rng: np.random.Generator, errors: Array) -> Array:
        for codes in self.groupings:
            shape = codes.max() + 1, errors.shape[1]
            if self.one_sided is None:
                offsets = rng.standard_normal(shape)
            else:
                offsets = rng.uniform(*TOO_HIGH, shape) * (rng.random(shape) < self.one_sided)
            errors += offsets[codes] * (self.offset_sd / self.sd)[:, None]
        return self.values(errors)

    def stated(self, rng: np.random.Generator, draws: int) -> Array | None:
        """Read-only uncertainties in the layout of the responses, or None where the study's own stand."""
        if self.dof is None:
            return None
        u, estimated = np.repeat(self.sd[:, None], draws, axis=1), np.isfinite(self.dof)
        dof = self.dof[estimated, None]
        # With a fraction of one degree of freedom, chi-square can round to 0.
        u[estimated] *= np.sqrt(np.maximum(rng.chisquare(dof, (len(dof), draws)) / dof, 1e-24))
        u.flags.writeable = False
        return u.T


def stated_design(problem: Problem) -> WeightedDesign:
    return linearised(problem.linear, problem._uncertain).design


def _factor(correlation: Array) -> Array:
    """Of a singular matrix, the symmetric root."""
    if is_positive_definite(correlation):
        return np.linalg.cholesky(correlation).astype(float)
    values, axes = np.linalg.eigh(correlation)
    return axes * np.sqrt(np.maximum(values, 0)) @ axes.T


def stated_truth(problem: Problem) -> Truth:
    """The fitted curve, with the stated uncertainties or, where there are none, the residuals' spread."""
    view, uncertain = problem.linear, problem._uncertain
    fit = linearised(view, uncertain)
    parameters, sd = fit.estimate, np.array(fit.u)
    if view.u is None and fit.x is None and not fit.is_exact:
        p, r = view.X.shape
        sd = np.full(p, math.sqrt(fit.residuals @ fit.residuals / (p - r)))
    # Errors would be rounded away beside a fit that has very many more digits.
    if uncertain is None and (np.abs(view.X) @ np.abs(parameters)).max() > 1e9 * sd.min():
        parameters = np.zeros_like(parameters)
    factor = None if view.correlation is None else _factor(view.correlation)
    covariates = TrueCovariates.of(uncertain) if uncertain else None
    return Truth(parameters, view.X @ parameters, sd, factor=factor, covariates=covariates)
