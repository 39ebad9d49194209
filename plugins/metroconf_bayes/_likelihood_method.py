"""`vangel-rukhin`: from the labs' results to the record.

The interval is the normal one, with u^2 = 1 / sum 1 / (sigma_j^2 + tau^2) at the maximum.
"""

from collections.abc import Iterator

import numpy as np

from metroconf.numerics import Array, chi2_quantile
from metroconf.plugin import Batch, LabOptions, Notice, Problem, Result
from metroconf_bayes._labs import Labs
from metroconf_bayes._likelihood import Maxima, log_likelihood, maxima


def batch(problem: Problem, options: LabOptions) -> Batch:
    return Labs(problem, options).batch(
        lambda sample, _: sample.restored(maxima(sample).limits(problem.level)), width=200
    )


def run(problem: Problem, options: LabOptions) -> Result:
    labs = Labs(problem, options)
    found = maxima(labs.sample)
    distinct = np.append(
        True, (np.diff(found.deviance[0]) > 1e-6) | (np.diff(found.mu[0]) ** 2 > 1e-6 * found.u**2)
    )
    mu, t, deviance = (column[0, distinct] for column in found[:3])
    heights, limits = log_likelihood(labs.sample, deviance), found.limits(problem.level)[:, 0]
    variances = labs.unsorted(np.append(found.theta[0, 0], labs.u[~labs.results.included] ** 2)) + t[0]
    table = {"mean": labs.value(mu), "tau": labs.unit * np.sqrt(t), "log_likelihood": heights}
    return labs.result(
        mu[0],
        found.u[0],
        limits,
        guarantee="asymptotic",
        details=labs.tau_details(t[0]) | {"log_likelihood": heights[0]},
        equivalence=lambda: labs.weighted_equivalence(variances),
        tables=lambda: {"maxima": table},
        warnings=list(_notices(labs, found, mu, deviance)),
    )


def _notices(labs: Labs, found: Maxima, mu: Array, deviance: Array) -> Iterator[Notice]:
    level = labs.problem.level
    yield from labs.dominance(found.weights[0])
    is_outside = np.abs(mu - mu[0]) > labs.results.k * found.u
    if (rivals := np.flatnonzero(is_outside & (deviance - deviance[0] < chi2_quantile(level, 1)))).size:
        message = (
            f"The likelihood has another maximum that is nearly as high, at {labs.value(mu[rivals[0]])[0]:.8g}, "
            "outside the interval. The table maxima lists those found."
        )
        yield Notice(code="several-maxima", message=message)
