"""The methods `mean`, `cutoff-mean` and `power-moderated`."""

import numpy as np

from metroconf.numerics import Array, Differences, MeanProfile, t_quantile, tau_limits
from metroconf.plugin import Batch, DegreesOfEquivalence, LabResults, Notice, Problem, Result
from metroconf_comparison import _labs, _rules
from metroconf_comparison._options import CutoffOptions, LabOptions

#: From this level on, Student's interval is proved to hold for any variances (Bakirov and Székely 2006).
_PROVED_FROM = 0.917


def _student(y: Array, level: float) -> tuple[Array, Array, Array]:
    """The mean, its variance, and the half-width."""
    n, shifted = y.shape[1], y - y[:, :1]
    variance = shifted.var(axis=1, ddof=1) / n
    return y[:, 0] + shifted.mean(axis=1), variance, t_quantile((1 + level) / 2, n - 1) * np.sqrt(variance)


def plain_result(problem: Problem, options: LabOptions) -> Result:
    labs = _labs.results_of(problem, options, needs_u=False)
    y, n = labs.centred[None, labs.included], int(labs.included.sum())
    value, variance, half = np.ravel(_student(y, problem.level))
    equivalence = None
    if not problem.simulated and (labs.u is not None or (problem.linear.lab is not None and variance)):
        scatter = np.full(len(labs.value), n * variance) if labs.u is None else None
        equivalence = DegreesOfEquivalence.from_weights(labs, np.full(n, 1 / n), scatter)
    details = {"sd": (n * variance) ** 0.5, "dof": n - 1}
    if not variance:
        message = "All values are equal, so their scatter gives no uncertainty and no interval."
        return Result(
            guarantee="approximate",
            estimate=[labs.origin + value],
            details=details,
            equivalence=equivalence,
            warnings=[Notice(code="no-residual", message=message)],
        )
    return _labs.result(
        problem,
        labs,
        value,
        variance,
        limits=(value - half, value + half),
        guarantee="conservative" if problem.level >= _PROVED_FROM else "approximate",
        details=details,
        equivalence=equivalence,
    )


def plain_batch(problem: Problem, options: LabOptions) -> Batch:
    labs = _labs.results_of(problem, options, needs_u=False)
    return _labs.batch(labs, lambda y, u: _labs.about(*_student(y, problem.level)[::2]))


def _cutoff(y: Array, u: Array, options: CutoffOptions) -> _rules.CutoffMean:
    return _rules.cutoff_mean(
        y, u, options.transfer, None if options.dark == "never" else options.significance
    )


def _tau_interval(
    problem: Problem, labs: LabResults, cutoff: float = 0, transfer: float = 0
) -> dict[str, float]:
    if problem.simulated:
        return {}
    y, u = _labs.included(labs)
    lower, upper = tau_limits(MeanProfile(y.T, np.maximum(u.T, cutoff) ** 2 + transfer**2), problem.level)
    return {"tau_lower": lower, "tau_upper": upper}


def cutoff_result(problem: Problem, options: CutoffOptions) -> Result:
    labs = _labs.results_of(problem, options)
    assert labs.u is not None
    found = _cutoff(*_labs.included(labs), options)
    first, final, tau2 = found.first, found.final, found.tau2[0]
    test = _labs.chi2_figures(first.chi2[0], first.weights.shape[1] - 1)
    value, u = labs.origin + first.value[0], first.variance[0] ** 0.5
    warnings = []
    if tau2:
        message = (
            f"The results fail the consistency test ({_labs.chi2_words(test)}), so a dark uncertainty of "
            f"{tau2**0.5:.2g} is added to each. With dark=never it is not."
        )
        warnings.append(Notice(code="dark-uncertainty-added", message=message))
    elif test["p_value"] < options.significance:
        warnings.append(_labs.inconsistent(test))
    equivalence, v = None, labs.u**2 + options.transfer**2
    if not problem.simulated:
        equivalence = DegreesOfEquivalence.from_weights(labs, final.weights[0], v + tau2)
        variances = Differences(first.weights[0], v).unilateral_variance()
        equivalence.add_variant("without_tau", D=labs.centred - first.value[0], u=np.sqrt(variances))
    return _labs.result(
        problem,
        labs,
        final.value[0],
        final.variance[0],
        weights=final.weights[0],
        details={
            "cutoff": found.cutoff[0],
            "tau": tau2**0.5,
            **_tau_interval(problem, labs, found.cutoff[0], options.transfer),
            **test,
            "value_without_tau": value,
            "u_without_tau": u,
        },
        equivalence=equivalence,
        warnings=warnings,
    )


def _normal_limits(problem: Problem, mean: _rules.Mean) -> tuple[Array, Array]:
    return _labs.about(mean.value, _labs.coverage_factor(problem) * np.sqrt(mean.variance))


def cutoff_batch(problem: Problem, options: CutoffOptions) -> Batch:
    labs = _labs.results_of(problem, options)
    return _labs.batch(labs, lambda y, u: _normal_limits(problem, _cutoff(y, u, options).final))


def moderated_result(problem: Problem, options: LabOptions) -> Result:
    labs = _labs.results_of(problem, options)
    assert labs.u is not None
    mean, figures = _rules.power_moderated(*_labs.included(labs))
    weights, variance, v = mean.weights[0], mean.variance[0], labs.u**2
    equivalence = None
    if not problem.simulated:
        # As the BIPM has it: with the stated u, though the weights rest on larger ones.
        own = (1 - 2 * np.pad(weights, (0, len(v) - len(weights)))) * v
        equivalence = DegreesOfEquivalence(
            labs, labs.centred - mean.value[0], u=np.sqrt(np.maximum(own + variance, 0))
        )
        if len(v) <= equivalence.MOST_PAIRED:
            equivalence.add_pairs(labs.centred[:, None] - labs.centred, u=np.sqrt(v[:, None] + v))
    details = {name: values[0] for name, values in figures.items()} | _tau_interval(problem, labs)
    return _labs.result(
        problem, labs, mean.value[0], variance, weights=weights, details=details, equivalence=equivalence
    )


def moderated_batch(problem: Problem, options: LabOptions) -> Batch:
    labs = _labs.results_of(problem, options)
    return _labs.batch(labs, lambda y, u: _normal_limits(problem, _rules.power_moderated(y, u)[0]))
