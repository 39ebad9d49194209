"""The method `proficiency`. Its sentences go onto every participant's sheet, so they give no participant's result."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from metroconf.numerics import normal_quantile, slices
from metroconf.plugin import (
    Box,
    Conditions,
    NotApplicable,
    Notice,
    Outcomes,
    Problem,
    Reported,
    Result,
    Trial,
)
from metroconf_proficiency import _estimators
from metroconf_proficiency._cautions import cautions, q_method_helps
from metroconf_proficiency._options import ProficiencyOptions, refuse_unused, require_no_model, setting, size
from metroconf_proficiency._participants import Participants
from metroconf_proficiency._peers import within_groups
from metroconf_proficiency._reference import Referred
from metroconf_proficiency._scores import score_table
from metroconf_proficiency._sigma import sigma_pt

_FEWEST = 3
_RULES = {
    "algorithm-a": "their robust mean by Algorithm A",
    _estimators.THIRD_FIGURE: "their robust mean by Algorithm A, stopped at the third figure",
    "q-hampel": "their robust mean by the Q method and Hampel's estimator",
    "median": "their median, with the MADe as their standard deviation",
    "median-niqr": "their median, with the nIQR as their standard deviation",
    "mean": "their arithmetic mean, which one blunder can spoil",
}
_SCENARIOS = ("stated", "equal", "heavy-tails", "blunders", "skewed")


@dataclass(frozen=True)
class _Consensus:
    """NaN where there are too few results."""

    rule: str
    p: int
    x: float
    s: float
    u: float


def _consensus(labs: Participants, assigned: str | float, options: ProficiencyOptions) -> _Consensus:
    rule, p = assigned if isinstance(assigned, str) else "algorithm-a", int(labs.counts.sum())
    if options.stop == "third-figure":
        if rule == "algorithm-a":
            rule = _estimators.THIRD_FIGURE
        elif not isinstance(options.assigned, dict):
            raise NotApplicable(
                f"A rule for stopping is used only with Algorithm A: leave the option stop out for assigned={rule}."
            )
    if p < _FEWEST:
        return _Consensus(rule, p, np.nan, np.nan, np.nan)
    x, s = _estimators.consensus(rule, labs.means, labs.readings)
    return _Consensus(rule, p, x[0], s[0], _estimators.uncertainty(rule, s, p)[0])


def _mostly_equal(labs: Participants, found: _Consensus) -> str:
    equal = np.unique(labs.means, return_counts=True)[1].max()
    return f"{equal} of the {found.p} results are equal, so their standard deviation by {found.rule} is 0"


def result(problem: Problem, options: ProficiencyOptions) -> Result:
    require_no_model(problem)
    given = Referred.of(problem, options)

    def scored(rows: Reported) -> Result:
        return given.credited(_scored(problem, given.options, rows))

    return within_groups(problem, given.options, given.rows, scored)


def _scored(problem: Problem, options: ProficiencyOptions, rows: Reported) -> Result:
    labs, assigned = Participants.of(rows), setting(problem, options, "assigned")
    found, is_consensus = _consensus(labs, assigned, options), isinstance(assigned, str)
    is_relative = is_consensus or setting(problem, options, "sigma_pt") == "robust"
    if is_relative and found.p < _FEWEST:
        raise NotApplicable(
            f"A consensus needs at least {_FEWEST} results, and there {'is' if found.p == 1 else 'are'} {found.p}. "
            "Give a reference value with the option assigned, and set sigma_pt."
        )
    if not labs.is_scored.any():
        raise NotApplicable("No participant has a result that is more than a limit.")
    if is_consensus:
        cause = "is the uncertainty of a reference value. Give that with the option assigned."
        refuse_unused(problem, options, "u_assigned", "assigned", cause)
    x = found.x if is_consensus else assigned
    u = (found.u if is_consensus else size(problem, options, "u_assigned", x)) or np.nan
    sigma, origin = sigma_pt(problem, options, x, found.s)
    if not sigma:
        others = ", or take assigned=q-hampel" if is_consensus and q_method_helps(labs.means[0]) else ""
        raise NotApplicable(
            f"{_mostly_equal(labs, found)} and gives no scores. Set sigma_pt or sigma_min{others}."
        )
    if np.isnan(u) and options.verdict_by != "z":
        remedy = "give a reference value and u_assigned" if is_consensus else "set u_assigned"
        raise NotApplicable(
            f"{options.verdict_by} needs the uncertainty of the assigned value: {remedy}, or take verdict_by=z."
        )
    permitted = size(problem, options, "permitted_error", x)
    scores = score_table(labs, x, u, sigma, found.s or np.nan, permitted, options.verdict_by)
    if problem.reported.transformation:
        del scores["D_percent"]
    warnings = [*_about_assigned(labs, found, is_consensus, x, u, sigma, options.verdict_by)]
    if is_relative:
        warnings += cautions(labs, found.rule, found.s, is_consensus)
    warnings += _about_round(problem, labs, x, sigma)
    half = normal_quantile((1 + problem.level) / 2) * u
    return Result(
        guarantee="approximate",
        parameters=["mean"],
        estimate=[x],
        covariance=[[u**2]] if u > 0 else None,
        region=Box([x - half], [x + half]) if u > 0 else None,
        assumptions=[
            *_assumptions(problem, found.rule if is_consensus else None, origin, options.verdict_by)
        ],
        details={"sigma_pt": sigma, "u_assigned": u, "u_negligible": bool(u < 0.3 * sigma)}
        | _figures(labs, found),
        tables={"scores": scores},
        pictures=[],
        warnings=warnings,
    )


def _assumptions(problem: Problem, rule: str | None, origin: str, verdict_by: str) -> Iterator[str]:
    if transformation := problem.reported.transformation:
        yield f"All results and figures are on the scale of {transformation}."
    source = f"comes from the results, as {_RULES[rule]}" if rule else "is a reference value"
    yield f"The assigned value {source}."
    yield f"sigma_pt is {origin}."
    if verdict_by == "En":
        yield "The verdict is by |En|: acceptable below 1, and an action signal from 1."
    else:
        score = verdict_by.replace("_prime", "′")
        yield f"The verdict is by |{score}|: acceptable up to 2, a warning above, and an action signal from 3."
    if rule:
        yield "Most results are taken to be normal about the true value, with no bias that they share."


def _figures(labs: Participants, found: _Consensus) -> dict[str, float]:
    kind = "" if found.rule == "mean" else "robust_"
    figures = {
        "participants": found.p,
        f"{kind}mean": found.x,
        f"{kind}sd": found.s,
        f"u_{kind}mean": found.u,
    }
    if found.p < _FEWEST:
        return figures
    y = labs.means[0]
    return figures | {
        "median": np.median(y),
        "MADe": float(_estimators.made(y)),
        "nIQR": float(_estimators.niqr(y)),
    }


def _about_assigned(
    labs: Participants,
    found: _Consensus,
    is_consensus: bool,
    x: float,
    u: float,
    sigma: float,
    verdict_by: str,
) -> Iterator[Notice]:
    if np.isnan(u):
        unstated = "No uncertainty is given for the reference value: set u_assigned"
        cause = _mostly_equal(labs, found) if is_consensus else unstated
        message = (
            f"{cause}. The assigned value then has no uncertainty, and there are no z′, zeta or En scores."
        )
        yield Notice(code="assigned-without-u", message=message)
    elif u >= 0.3 * sigma:
        message = (
            f"The uncertainty of the assigned value is {u / sigma:.2f} sigma_pt, which is not negligible."
        )
        if verdict_by == "z":
            message += " A z score can be large for that reason; z′ allows for it."
        yield Notice(code="assigned-uncertain", message=message)
    if not is_consensus and abs(found.x - x) > 2 * (u_difference := np.hypot(found.u, u)):
        message = (
            f"The robust mean of the results differs from the reference value by {found.x - x:.3g}, more than twice "
            f"the standard uncertainty of that difference ({u_difference:.2g}). The cause should be looked for."
        )
        yield Notice(code="reference-differs", message=message)


def _about_round(problem: Problem, labs: Participants, x: float, sigma: float) -> Iterator[Notice]:
    # A negative result, or a logarithm, shows that 0 is no end of the scale.
    is_amount = not (labs.value[labs.counts] < 0).any() and not problem.reported.transformation
    if is_amount and 0 < x < 3 * sigma:
        message = (
            f"sigma_pt is {100 * sigma / x:.0f} % of the assigned value, so even a result of 0 would get no action "
            "signal. Unless the quantity can be negative, the provider should set a smaller sigma_pt."
        )
        yield Notice(code="sigma-pt-large", message=message)
    if (labs.n > 1).any() and ((labs.u[labs.n > 1] > 0).any() or "replicate" not in problem.study):
        message = (
            "Where a participant has several rows, its result is their mean, and any u the mean of their u."
        )
        yield Notice(code="rows-averaged", message=message)


def experiment(problem: Problem, options: ProficiencyOptions, conditions: Conditions) -> Iterator[Trial]:
    """The coverage of the assigned value, with one result from each participant and equal variances."""
    require_no_model(problem)
    given = Referred.of(problem, options)
    labs, assigned = Participants.of(given.rows), setting(problem, given.options, "assigned")
    if not isinstance(assigned, str):
        raise NotApplicable(
            "A reference value does not depend on the results, so there is nothing to simulate."
        )
    if conditions.scenario not in _SCENARIOS:
        raise NotApplicable(f"It draws its own participants, under {', '.join(_SCENARIOS)}.")
    found, k = _consensus(labs, assigned, options), normal_quantile((1 + problem.level) / 2)
    # Significant figures depend on the origin.
    truth = found.x if found.rule == _estimators.THIRD_FIGURE else 0

    def run(generator: np.random.Generator, draws: int) -> Outcomes:
        x, s = np.empty((2, draws))
        for some in slices(draws, found.p):
            y = truth + found.s * conditions.noise(generator, (some.stop - some.start, found.p))
            x[some], s[some] = _estimators.consensus(found.rule, y)
        U = k * _estimators.uncertainty(assigned, s, found.p)
        return Outcomes(np.abs(x - truth) <= U, np.where(U > 0, 2 * U, np.nan))

    yield Trial(run)
