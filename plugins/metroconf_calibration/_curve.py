"""A measurand's fitted model, as the document reads it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metroconf import Record
from metroconf.document import Analysed, Measurand
from metroconf.numerics import Array
from metroconf.plugin import Abscissa, LinearView, NotApplicable


@dataclass(frozen=True)
class Curve:
    """A model with a covariate, and the headline on it."""

    measurand: Measurand
    view: LinearView
    record: Record

    @property
    def estimate(self) -> list[float]:
        """Empty where the headline estimates something other than the model's parameters, or a curve of its own."""
        is_fit = self.measurand.curve is not None or self.record.parameters == [*self.view.parameters]
        return (self.record.estimate or []) if is_fit else []

    @cached_property
    def residuals(self) -> Array:
        fitted = self.measurand.curve
        return self.view.y - (fitted.value(fitted.along.x) if fitted else self.view.X @ self.estimate)

    @property
    def along(self) -> Abscissa | None:
        """The covariate, if there is only one."""
        return self.view.along

    @cached_property
    def noun(self) -> str:
        """Found from the design, since a line can be written in many ways."""
        own = self.along
        if own is None or self.record.function:
            return "model" if own is None else "curve"
        design = own.design(np.linspace(own.x.min(), own.x.max(), 8))
        steps = np.abs(np.diff(design, axis=0)).max(axis=0)
        for degree, noun in enumerate(("straight line", "parabola"), 1):
            is_polynomial = (np.abs(np.diff(design, degree + 1, axis=0)) <= 1e-9 * steps).all()
            if is_polynomial and steps.any():
                return noun
        return "curve"

    @property
    def resolution(self) -> float:
        """A change of the curve that is too small to matter, which sets the digits that are written."""
        view = self.view
        scatter = np.linalg.norm(self.residuals) / len(view.y)
        finest = scatter if view.u is None else min(scatter, view.u.min())
        return float(max(finest, 1e-13 * np.abs(view.y).max()))


def curve_of(measurand: Measurand) -> Curve | None:
    record, problem = measurand.headline, measurand.problem
    if record is None or problem is None or not measurand.covariates:
        return None
    try:
        return Curve(measurand, problem.linear, record)
    except NotApplicable:
        return None


def suits(analysed: Analysed) -> bool:
    """A model of factors alone compares groups, and calibrates nothing."""
    return any(
        (curve := curve_of(own)) and curve.estimate and any(c.values is not None for c in own.covariates)
        for own in analysed.measurands
    )
