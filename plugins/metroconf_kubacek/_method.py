"""The declaration that the host reads at every start. The mathematics loads only for replicates."""

from collections.abc import Iterator

from metroconf.plugin import Conditions, Conformance, Method, NotApplicable, Problem, Result, Trial
from metroconf_kubacek._options import ASSUMPTIONS, KubacekOptions


def _require_replicates(problem: Problem) -> None:
    if len(problem.parts) == 1 and problem.linear.replicate is None:
        raise NotApplicable(
            "It needs the same vector measured several times, and a replicate column that says which rows "
            "form one vector; or several columns of values, named as responses."
        )


def _run(problem: Problem, options: KubacekOptions) -> Iterator[Result]:
    _require_replicates(problem)
    from metroconf_kubacek._adapter import results

    return results(problem, options)


def _experiment(problem: Problem, options: KubacekOptions, conditions: Conditions) -> list[Trial]:
    _require_replicates(problem)
    from metroconf_kubacek._adapter import trials

    return trials(problem, options, conditions)


def _rank(problem: Problem) -> int:
    """The points of one replicate of a curve are seldom independent, as the methods before it take them to be."""
    return 30 if problem.linear.is_common_mean else 9


KUBACEK = Method(
    name="kubacek",
    summary="Region from a vector measured in several replicates",
    citation="Kubáček, L. Asymptotical confidence region in a replicated mixed linear model with an "
    "estimated covariance matrix.",
    assumptions=ASSUMPTIONS,
    options=KubacekOptions,
    column_options=(),
    run=_run,
    experiment=_experiment,
    default=True,
    default_when="for repeated series",
    together="responses",
    conformance=Conformance(randomised=True, scenarios=("stated", "equal")),
    position=30,
    headline=_rank,
)
