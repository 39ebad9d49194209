"""The methods `sign-flip` and `sign-flip-hampel`, as the host sees them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from metroconf.plugin import (
    Batch,
    Conformance,
    Groups,
    LinearView,
    Method,
    NotApplicable,
    Options,
    Problem,
    Result,
)
from metroconf_signflip._patterns import Refusal, least_blocks
from metroconf_signflip._reporting import noun
from metroconf_signflip._scores import HAMPEL, HUBER, LINEAR

if TYPE_CHECKING:
    from metroconf_signflip._curve_analysis import CurveAnalysis
    from metroconf_signflip._mean_analysis import MeanAnalysis

#: With fewer labs the interval is little shorter than the range of the values.
_LABS_TO_LEAD = 8
#: The most that one lab, run or point may hold of what is known about a curve, to run by default and to lead.
_USEFUL_SHARE, _LEADING_SHARE = 1 / 5, 1 / 8
_HAMPEL_LEADS, _LEADS, _FOLLOWS = 4, 5, 70


class SignFlipOptions(Options):
    score: Literal["robust", "linear"] = Field(
        "robust",
        description="For a common mean. robust allows for dark uncertainty and limits the pull of a blunder; "
        "linear weights by 1/u^2. Either holds the level.",
    )
    by: str = Field(
        "auto",
        title="What errs independently",
        json_schema_extra={
            "words": {"auto": "automatic", "lab": "each lab", "run": "each run", "row": "each row"}
        },
        description="What flips together: lab, run, row or a column's header. auto takes the labs; where there "
        "is only one or none, the runs; and failing those, the replicates of a curve, or the rows.",
    )


class HampelOptions(Options):
    by: str = Field(
        "auto",
        title="What errs independently",
        json_schema_extra={
            "words": {"auto": "automatic", "lab": "each lab", "run": "each run", "row": "each row"}
        },
        description="What flips together: lab, run, row or a column's header. auto takes the labs; where there "
        "is only one or none, the runs; and failing those, the rows.",
    )


@contextmanager
def _refusals(groups: Groups) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        text = str(refusal).replace(" results", f" {noun(groups)}s")
        raise NotApplicable(f"{text[0].upper()}{text[1:]}.") from None


def _groups(view: LinearView, by: str = "auto") -> Groups:
    groups = view.groups(by)
    # Within one lab and run, the points of one replicate were measured together.
    if by == "auto" and groups.by == "row" and not view.is_common_mean and view.independence_warnings(groups):
        return view.groups("replicate")
    return groups


def _analysis(problem: Problem, options: SignFlipOptions) -> "MeanAnalysis | CurveAnalysis":
    groups = _groups(problem.linear, options.by)
    with _refusals(groups):
        if problem.linear.is_common_mean:
            from metroconf_signflip._mean_analysis import MeanAnalysis

            return MeanAnalysis(problem, groups, HUBER if options.score == "robust" else LINEAR)
        if options.score != "robust":
            raise NotApplicable("The option score is for a common mean, and this study has a model.")
        from metroconf_signflip._curve_analysis import CurveAnalysis

        return CurveAnalysis(problem, groups)


def _run(problem: Problem, options: SignFlipOptions) -> Result:
    return _analysis(problem, options).result()


def _batch(problem: Problem, options: SignFlipOptions) -> Batch:
    return _analysis(problem, options).regions


def _hampel(problem: Problem, options: HampelOptions) -> "MeanAnalysis":
    from metroconf_signflip._mean_analysis import MeanAnalysis

    groups = problem.linear.groups(options.by)
    with _refusals(groups):
        return MeanAnalysis(problem, groups, HAMPEL)


def _spare_groups(problem: Problem) -> int:
    """How many groups there are beyond the fewest that give a bounded interval."""
    return len(_groups(problem.linear)) - least_blocks(problem.level)


def _suits(problem: Problem) -> bool:
    try:
        if (view := problem.linear).is_common_mean or _spare_groups(problem) < 0:
            return _spare_groups(problem) >= 0
    except NotApplicable:
        return False
    from metroconf_signflip._curve_analysis import largest_share

    return largest_share(view, _groups(view)) <= _USEFUL_SHARE


def _is_mean_of_many(problem: Problem) -> bool:
    try:
        view = problem.linear
    except NotApplicable:
        return False
    return view.is_common_mean and len(_groups(view)) >= _LABS_TO_LEAD and _spare_groups(problem) >= 2


def _rank(problem: Problem) -> int:
    view = problem.linear
    if view.is_common_mean:
        return _LEADS if _is_mean_of_many(problem) else _FOLLOWS
    from metroconf_signflip._curve_analysis import largest_share

    return _LEADS if largest_share(view, _groups(view)) <= _LEADING_SHARE else _FOLLOWS


SIGN_FLIP = Method(
    name="sign-flip",
    summary="Holds its level for any independent symmetric errors",
    citation="Follmann, D. A. and Proschan, M. A. (1999). Valid inference in random effects meta-analysis. "
    "Biometrics 55, 732-737. Csáji, B. C., Campi, M. C. and Weyer, E. (2015). Sign-perturbed sums. IEEE "
    "Transactions on Signal Processing 63, 169-181.",
    assumptions=(
        "Each lab's errors are together symmetric about zero, and independent of the other labs'.",
        "The stated uncertainties may be wrong, but do not depend on the sign of the errors.",
    ),
    options=SignFlipOptions,
    column_options=("by",),
    run=_run,
    batch=_batch,
    default=_suits,
    default_when="from 6 labs, or many points",
    position=_FOLLOWS,
    headline=_rank,
    handles_correlation=True,
    contradicted_by=("u-follows-value", "coarse-rounding", "group-effects", "one-sided-outliers"),
    # The proof is the same for every scenario, and each takes the kit several seconds.
    conformance=Conformance(scenarios=("blunders",)),
)

SIGN_FLIP_HAMPEL = Method(
    name="sign-flip-hampel",
    summary="As sign-flip, but far results carry no weight, so blunders may all go one way",
    citation="Follmann, D. A. and Proschan, M. A. (1999). Valid inference in random effects meta-analysis. "
    "Biometrics 55, 732-737. Hampel, F. R. (1974). The influence curve and its role in robust estimation. Journal "
    "of the American Statistical Association 69, 383-393.",
    assumptions=SIGN_FLIP.assumptions,
    options=HampelOptions,
    column_options=("by",),
    run=lambda problem, options: _hampel(problem, options).result(),
    batch=lambda problem, options: _hampel(problem, options).regions,
    default=_is_mean_of_many,
    default_when="from 8 labs",
    position=_FOLLOWS + 1,
    headline=lambda problem: _HAMPEL_LEADS if _is_mean_of_many(problem) else _FOLLOWS + 1,
    handles_correlation=True,
    contradicted_by=("u-follows-value", "coarse-rounding", "group-effects"),
    conformance=Conformance(scenarios=("blunders",)),
)
