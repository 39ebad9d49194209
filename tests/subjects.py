"""A small method whose answers are known, for testing the host without the bundled plugins."""

import numpy as np

from metroconf.numerics import WeightedDesign, chi2_quantile
from metroconf.plugin import Ellipsoid, Ellipsoids, Method, NotApplicable, Result


def _prepared(problem):
    view = problem.linear
    if view.u is None:
        raise NotApplicable("It needs stated uncertainties.")
    design = WeightedDesign(view.X, view.u**-2.0)
    return design, chi2_quantile(problem.level, view.X.shape[1]) * design.covariance


def trusting_run(problem, options):
    """Weighted least squares that believes the stated uncertainties."""
    design, shape = _prepared(problem)
    estimate = design.fit(problem.linear.y).estimate
    return Result(guarantee="exact", covariance=design.covariance, region=Ellipsoid(estimate, shape))


def trusting_batch(problem, options):
    design, shape = _prepared(problem)
    return lambda Y, rng: Ellipsoids(design.fit(Y).estimate, np.broadcast_to(shape, (len(Y), *shape.shape)))


TRUSTING = Method(name="trusting", summary="", run=trusting_run, batch=trusting_batch)
LOOPING = Method(name="looping", summary="", run=trusting_run)


def plugin_source(name, body, default=True):
    """A plugin module whose method `name` runs this one-line body."""
    return f"""
        import numpy as np
        from metroconf.plugin import *

        def run(problem, options):
            {body}

        @hookimpl
        def metroconf_methods():
            return [Method(name={name!r}, summary="A test", run=run, default={default})]
    """


MIDRANGE = (
    'y = problem.linear.y; return Result(guarantee="approximate", estimate=[y.mean()], '
    "region=Box([y.min()], [y.max()]))"
)
