"""What the host is told of the two methods. The mathematics is imported only when one of them runs."""

from metroconf.plugin import Conformance, Method, late
from metroconf_anderson._options import INDEPENDENT_LABS, REPLICATES, UNITS, RatioOptions, ScatterOptions

CITATION = (
    "T. W. Anderson (1965). Some optimum confidence bounds for roots of determinantal equations. "
    "Annals of Mathematical Statistics 36, 468-488."
)


ANDERSON = Method(
    name="anderson",
    summary="Each lab's variance in every direction of its responses",
    run=late("metroconf_anderson._scatter_results:results"),
    citation=CITATION,
    assumptions=(*REPLICATES, UNITS),
    options=ScatterOptions,
    column_options=(),
    default=lambda problem: len(problem.parts) > 1,
    default_when="for several responses",
    together="measurands",
    experiment=late("metroconf_anderson._experiments:scatter_trials"),
    conformance=Conformance(unit_power=2, follows_offset=False, scenarios=("stated", "equal")),
    contradicted_by=("group-effects",),
    position=20,
)

ANDERSON_RATIO = Method(
    name="anderson-ratio",
    summary="Each lab's variance over a reference's, in every direction",
    run=late("metroconf_anderson._ratio_results:results"),
    citation=CITATION,
    assumptions=(*REPLICATES, INDEPENDENT_LABS),
    options=RatioOptions,
    column_options=(),
    together="measurands",
    experiment=late("metroconf_anderson._experiments:ratio_trials"),
    conformance=Conformance(
        unit_power=0,
        follows_offset=False,
        scenarios=("stated", "equal"),
        options=lambda sigma: {"reference": "A"},
    ),
    contradicted_by=("group-effects",),
    position=21,
)
