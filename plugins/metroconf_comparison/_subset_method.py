"""The method `consistent-subset`.

Equal chi-squares go to the smaller u, and then to the lower value. Labs outside the subset count as excluded.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metroconf.numerics import Array
from metroconf.plugin import (
    Batch,
    CommonMean,
    Consistency,
    DegreesOfEquivalence,
    LabResults,
    NotApplicable,
    Notice,
    Problem,
    Result,
    listing,
)
from metroconf_comparison._means import weight_table
from metroconf_comparison._options import SubsetOptions
from metroconf_comparison._rules import Mean, weighted_mean
from metroconf_comparison._subsets import Members, all_pass, best_subsets, largest_subsets

#: The search takes time in proportion to the cube of the results.
_MOST_RESULTS = 1000
_MOST_SUBSETS = 100


def _mean_of(y: Array, u: Array, members: Members) -> Mean:
    kept = [np.broadcast_to(values, members.shape)[members].reshape(len(members), -1) for values in (y, u)]
    return weighted_mean(kept[0], kept[1] ** 2)


def _require_few(count: int) -> None:
    if count > _MOST_RESULTS:
        raise NotApplicable(f"It searches among at most {_MOST_RESULTS:,} results, and there are {count:,}.")


def subset_result(problem: Problem, options: SubsetOptions) -> Result:
    labs = CommonMean(problem, options)
    y, u = labs.fitted()
    if not all_pass(y, u, options.significance)[0]:
        _require_few(y.size)
    progress = partial(problem.progress, "Searching the subsets")
    subsets = largest_subsets(y[0], u[0], options.significance, _MOST_SUBSETS, progress)
    if (size := int(subsets[0].sum())) < 2:
        raise NotApplicable(
            "No two results agree within their uncertainties, so there is no consistent subset."
        )
    means = _mean_of(y, u, subsets)
    # Where chi-squares are equal, neither rounding nor the order of the rows may decide.
    order = np.lexsort((means.value, (means.variance / means.variance[0]).round(6), means.chi2.round(6)))
    subsets, best = subsets[order], order[0]
    weights = np.zeros(y.size)
    weights[subsets[0]] = means.weights[best]
    left_out = [[labs.labels[i] for i in np.flatnonzero(~members)] for members in subsets]
    table = {
        "left_out": [", ".join(names) for names in left_out],
        "chi2": means.chi2[order],
        "value": labs.origin + means.value[order],
        "u_value": np.sqrt(means.variance[order]),
    }
    return labs.result(
        means.value[best],
        means.variance[best],
        details={"size": size, "left_out": left_out[0], **Consistency(means.chi2[best], size - 1).details},
        tables=lambda: {"subsets": table, **weight_table(labs, weights)},
        equivalence=lambda: _equivalence(labs, weights, subsets[0]),
        warnings=list(_notices(left_out, size, np.ptp(means.value) / means.variance[best] ** 0.5)),
    )


def _equivalence(labs: LabResults, weights: Array, members: Members) -> DegreesOfEquivalence:
    found = DegreesOfEquivalence.from_weights(labs, weights)
    found.leave_out(np.flatnonzero(~members))
    return found


def _notices(left_out: list[list[str]], size: int, spread: float) -> Iterator[Notice]:
    if left_out[0]:
        message = (
            f"{size} of the {size + len(left_out[0])} results agree; left out: {listing(left_out[0], 20)}. The "
            "uncertainty ignores that they were chosen from the values, and can be too small."
        )
        yield Notice(code="chosen-from-data", message=message)
    if len(left_out) > 1:
        count = f"At least {len(left_out)}" if len(left_out) == _MOST_SUBSETS else len(left_out)
        message = (
            f"{count} subsets of this size pass the test, and their means span {spread:.2g} times u. That of the "
            "least chi-square is taken; the table of subsets lists them."
        )
        yield Notice(code="several-subsets", message=message)


def subset_batch(problem: Problem, options: SubsetOptions) -> Batch:
    labs = CommonMean(problem, options)
    _require_few(n := int(labs.included.sum()))

    def limits(y: Array, u: Array, generator: np.random.Generator) -> tuple[Array, Array]:
        members = best_subsets(y, u, options.significance)
        weights = members / u**2
        half = np.where(members.sum(axis=1) > 1, labs.k, 0) / np.sqrt(weights.sum(axis=1))
        mean = np.average(y, axis=1, weights=weights)
        return mean - half, mean + half

    return labs.batch(limits, n**2)
