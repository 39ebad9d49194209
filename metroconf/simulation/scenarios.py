"""The scenarios: the host's own, and those that methods offer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metroconf.errors import InputError, NotApplicable, Refusal, listing, unknown_name
from metroconf.host.choice import Choice, make_choice
from metroconf.host.discovery import installed
from metroconf.host.method import Scenario
from metroconf.host.runner import Job, foreign_code
from metroconf.numerics import Array
from metroconf.problem.grouping import Groups
from metroconf.problem.problem import Problem
from metroconf.simulation.truth import BLUNDER, TOO_HIGH, Noise, Truth, stated_design, stated_truth

DEFAULT_SCENARIOS = ("stated", "dark", "one-liar")
SEARCH = "search"
_FEW_DOF = 10
_ALSO_IN_X = ("one-liar", "heavy-tails", "blunders", "skewed")

Described = tuple[Truth, str]


@dataclass(frozen=True)
class Setting:
    """A scenario as the user named it, such as ``dark:1.5``."""

    text: str
    name: str
    truth: Callable[[Problem], Described]
    noise: Noise = Noise()


def _stated(problem: Problem, _: float | None = None) -> Described:
    view = problem.linear
    said = (
        "errors as large as the stated uncertainties"
        if view.u is not None
        else "errors as large as the residuals"
    )
    if view.correlation is not None:
        said += ", and correlated as stated"
    if view.dof is not None and view.dof.min() < _FEW_DOF:
        said += "; the uncertainties are taken as known, though some have few degrees of freedom"
    return stated_truth(problem), said


def _redrawn_u(problem: Problem, tau: float | None) -> Described:
    dof = problem.linear.dof
    if dof is None or not np.isfinite(dof).any():
        raise NotApplicable(
            "The scenario needs stated uncertainties with degrees of freedom, in a column dof. "
            "Those from replicates are drawn anew in every scenario."
        )
    truth, dark = _dark(problem, tau) if tau else (stated_truth(problem), "")
    said = "errors as large as the study's uncertainties, but each draw states new estimates of them, by their dof"
    return replace(truth, dof=np.array(dof)), said + (dark and f"; {dark}")


def _equal(problem: Problem, sd: float | None) -> Described:
    truth = stated_truth(problem)
    sd = sd or math.sqrt(np.mean(truth.sd**2))
    return truth.with_sd(np.full_like(truth.sd, sd)), f"every row has the standard deviation {sd:.3g}"


def _dark(problem: Problem, tau: float | None) -> Described:
    truth = stated_truth(problem)
    tau = tau or float(np.median(truth.sd))
    said = f"each lab also has an unstated bias, of standard deviation {tau:.3g}"
    return replace(truth, groupings=(problem.linear.groups(join=False).codes,), offset_sd=tau), said


def _group_offsets(problem: Problem, sd: float | None) -> Described:
    view, truth = problem.linear, stated_truth(problem)
    groupings = {role: view.groups(role, join=False).codes for role in view._roles if role != "replicate"}
    groupings = {role: codes for role, codes in groupings.items() if codes.any()}
    if not groupings:
        raise NotApplicable("The scenario needs a lab or a run column with at least two groups.")
    sd = sd or 3 * float(np.median(truth.sd))
    said = (
        f"the rows of each {' and of each '.join(groupings)} share an offset, of standard deviation {sd:.3g}"
    )
    return replace(truth, groupings=tuple(groupings.values()), offset_sd=sd), said


def _heaviest(problem: Problem, groups: Groups) -> NDArray[np.intp]:
    """The groups by falling weight."""
    # For a common mean, leverage is the share of the weight. Rounding keeps ties from depending on the unit.
    return np.argsort(-np.bincount(groups.codes, stated_design(problem).leverage).round(10), kind="stable")


def _named(groups: Groups, chosen: Sequence[np.intp]) -> str:
    return listing(("run " if groups.by == "run" else "") + groups.label(int(group)) for group in chosen)


def _one_liar(problem: Problem, factor: float | None) -> Described:
    view, truth, factor = problem.linear, stated_truth(problem), factor or 10
    groups = view.groups(join=False)
    liar = _heaviest(problem, groups)[0]
    said = f"{_named(groups, [liar])}, which has the most weight, is {factor:g} times worse than it says"
    return truth.worse(np.where(groups.codes == liar, factor, 1.0)), said


def _hidden_correlation(problem: Problem, r: float | None) -> Described:
    view, r = problem.linear, r or 0.5
    groups = view.groups(join=False)
    sharing = list(_heaviest(problem, groups)[: max(2, len(groups) // 2)])
    # Linked labs share it all or none: given to one of a pair, it would weaken their stated correlation.
    linked, heaviest = view.groups().codes, np.isin(groups.codes, sharing)
    shares = np.isin(linked, linked[heaviest])
    others = list(np.unique(groups.codes[shares & ~heaviest]))
    also = f" and {_named(groups, others)}, linked to them by a stated correlation," if others else ""
    said = (
        f"the stated variances, but {_named(groups, sharing)}, which have the most weight,{also} share an error "
        f"that nobody stated: their correlation is {r:g}"
    )
    if view.correlation is not None:
        said += f" where none is stated, and a stated r among them rises to {r:g} + {1 - r:g} r"
    return replace(stated_truth(problem), common=np.where(shares, r, 0.0)), said


def _heavy_tails(problem: Problem, dof: float | None) -> Described:
    noise = _noise("heavy-tails", dof)
    said = f"the stated variances, but errors from Student's t with {noise.dof:g} degrees of freedom"
    return replace(stated_truth(problem), noise=noise), said


def _blunders(problem: Problem, share: float | None) -> Described:
    truth, noise = stated_truth(problem), _noise("blunders", share)
    said = f"each row has a chance of {noise.blunders:g} of a blunder, an error {BLUNDER} times as large as stated"
    return replace(truth.worse(noise.inflation), noise=noise), said


def _one_sided(problem: Problem, share: float | None) -> Described:
    truth, share = stated_truth(problem), share or 0.15
    size, labs = float(np.median(truth.sd)), problem.linear.groups(join=False).codes
    said = (
        f"each lab has a chance of {share:g} of being too high by {TOO_HIGH[0]} to {TOO_HIGH[1]} times the median "
        f"uncertainty, {size:.3g}, under which no method guarantees its level"
    )
    return replace(truth, groupings=(labs,), offset_sd=size, one_sided=share), said


def _skewed(problem: Problem, skewness: float | None) -> Described:
    noise = _noise("skewed", skewness)
    said = (
        f"the stated variances and no bias, but errors of skewness {noise.skewness:g}, "
        "under which no method guarantees its level"
    )
    return replace(stated_truth(problem), noise=noise), said


def _noise(name: str, number: float | None) -> Noise:
    if name == "heavy-tails" and number is not None and number <= 2:
        raise Refusal(
            "{--scenario:heavy-tails}: found {number:g} degrees of freedom; a variance needs more than 2.",
            number=number,
        )
    if name == "skewed" and number is not None and not 0.01 <= number <= 10:
        raise Refusal(
            "{--scenario:skewed}: found {number:g}; give a skewness from 0.01 to 10.", number=number
        )
    return {
        "heavy-tails": Noise(dof=number or 3),
        "blunders": Noise(blunders=number or 0.1),
        "skewed": Noise(skewness=number or 2),
    }.get(name, Noise())


def _search(problem: Problem, _: float | None) -> Described:
    said = "for each method, the variances that a search found worst for it, so volumes cannot be compared"
    return stated_truth(problem), said


def _with_variances(problem: Problem, variances: ArrayLike) -> Truth:
    truth = stated_truth(problem)
    sd = np.sqrt(np.asarray(variances, dtype=float))
    # A variance of exactly 0 is a limit, and would leave draws with no residual at all.
    return truth.with_sd(np.maximum(sd, 1e-12 * sd.max()))


def _usable(variances: Array) -> NDArray[np.bool_]:
    return np.isfinite(variances) & (variances >= 0) & bool((variances > 0).any())


def _column(problem: Problem, name: str) -> Described:
    columns, rows = problem._context.columns, problem.linear.observation
    variances = columns.numbers(columns.find(name))[rows]
    if (bad := np.flatnonzero(~_usable(variances))).size:
        found = "nothing" if np.isnan(variances[bad[0]]) else f"{variances[bad[0]]:g}"
        raise InputError(
            f'{columns.place(int(rows[bad[0]]))}, column "{name}": found {found}; '
            "true variances cannot be missing, negative or all zero."
        )
    return _with_variances(problem, variances), f'the true variances are in column "{name}"'


def _offered(problem: Problem, scenario: Scenario, choice: Choice) -> Described:
    with foreign_code():
        variances = np.asarray(scenario.variances(problem, choice.options), dtype=float)
    if variances.shape != problem.linear.y.shape or not _usable(variances).all():
        raise ValueError(f"{choice.method.name} gave no finite, non-negative variance for each row")
    return _with_variances(problem, variances), scenario.summary


_OWN: dict[str, Callable[[Problem, float | None], Described]] = {
    "stated": _stated,
    "redrawn-u": _redrawn_u,
    "equal": _equal,
    "dark": _dark,
    "one-liar": _one_liar,
    "group-offsets": _group_offsets,
    "heavy-tails": _heavy_tails,
    "blunders": _blunders,
    "one-sided": _one_sided,
    "skewed": _skewed,
    "hidden-correlation": _hidden_correlation,
    SEARCH: _search,
}


def _offers(job: Job) -> dict[str, list[tuple[Scenario, Choice]]]:
    """Each offered scenario, with the options that its method has in this request."""
    choices: dict[str, Choice] = {}
    for choice in job.choices:
        choices.setdefault(choice.method.name, choice)
    for name, entry in installed().methods.items():
        if entry.method.scenarios and name not in choices:
            choices[name] = make_choice(entry, job.request.options.get(name, {}), "listed")
    offers: dict[str, list[tuple[Scenario, Choice]]] = {}
    for choice in choices.values():
        for scenario in () if choice.obstacle else choice.method.scenarios:
            offers.setdefault(scenario.name, []).append((scenario, choice))
    return offers


def _number(text: str, argument: str) -> float | None:
    if not argument:
        return None
    try:
        if 1e-70 < float(argument) < 1e70:
            return float(argument)
    except ValueError:
        pass
    raise Refusal(
        '{--scenario:{text}}: found "{argument}" after the colon; give a positive number.',
        text=text,
        argument=argument,
    )


def _setting(text: str, job: Job) -> Setting:
    name, _, argument = text.partition(":")
    if name == "column":
        if not argument:
            raise Refusal("{--scenario:column}: name the column of true variances, as in column:NAME.")
        return Setting(text, name, partial(_column, name=argument))
    if name in _OWN and not (argument and name in ("stated", SEARCH)):
        number = _number(text, argument)
        if name in ("hidden-correlation", "blunders", "one-sided") and number is not None and number >= 1:
            kind = "correlation" if name == "hidden-correlation" else "share"
            raise Refusal(
                "{--scenario:{text}}: found {number:g}; give a {kind} between 0 and 1.",
                text=text,
                number=number,
                kind=kind,
            )
        return Setting(text, name, lambda problem: _OWN[name](problem, number), _noise(name, number))
    offers = _offers(job)
    if text not in offers:
        raise InputError(unknown_name("scenario", text, [*_OWN, "column:NAME", *offers]))
    (scenario, choice), *others = offers[text]
    if rival := next((other for _, other in others if other.origin != choice.origin), None):
        raise InputError(f'The scenario "{text}" is offered by both {choice.origin} and {rival.origin}.')
    return Setting(text, name, partial(_offered, scenario=scenario, choice=choice))


def about_covariates(name: str, problem: Problem) -> str:
    """What a scenario's summary must add where covariates have a stated uncertainty."""
    if problem._uncertain is None:
        return ""
    named = listing(f'"{header}"' for header in problem._uncertain.headers)
    return f"; likewise in {named}" if name in _ALSO_IN_X else f"; errors in {named} as stated"


def settings(job: Job) -> Sequence[Setting]:
    return [_setting(text, job) for text in dict.fromkeys(job.request.scenarios or DEFAULT_SCENARIOS)]
