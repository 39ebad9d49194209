"""What the plugin registers."""

from metroconf.plugin import Conformance, Method, Scenario
from metroconf_rukhin import _group_method, _region_method, _tuned_method
from metroconf_rukhin._options import GroupOptions, RegionOptions

_CITATION = (
    "Rukhin, A. L. (2010). Confidence regions for parameters of linear models. Statistica Sinica 20, 787-805."
)
_ANY_VARIANCES = ("stated", "equal", "dark", "one-liar", "least-favourable")
_ROW_ASSUMPTIONS = (
    "The errors are normal, of mean zero, and independent from row to row.",
    "The true variances may be anything; the stated ones may be wrong, but do not depend on the errors.",
    "The least favourable variances are found by a numerical search, not a proof.",
)

METHODS = [
    Method(
        name="rukhin",
        summary="Holds its level whatever the true variances are",
        citation=_CITATION,
        assumptions=_ROW_ASSUMPTIONS,
        options=RegionOptions,
        run=_region_method.run,
        batch=_region_method.batch,
        default=True,
        default_when="without a correlation",
        scenarios=[
            Scenario(
                name="least-favourable",
                summary="the variances that are worst for Rukhin's region",
                variances=_region_method.least_favourable,
            )
        ],
        conformance=Conformance(scenarios=_ANY_VARIANCES),
        contradicted_by=("group-effects", "one-sided-outliers"),
        position=10,
    ),
    Method(
        name="rukhin-groups",
        summary="Combines each lab's or run's own fit, whatever its offset",
        citation=_CITATION,
        assumptions=(
            "Each lab's or run's own estimate is normal and unbiased, and independent of the others'.",
            "Errors within a lab or run may be correlated in any way.",
            "The true variances may be anything; the stated ones may be wrong, but do not depend on the errors.",
        ),
        options=GroupOptions,
        run=_group_method.run,
        batch=_group_method.batch,
        default=_group_method.suits,
        default_when="for groups of rows",
        conformance=Conformance(scenarios=(*_ANY_VARIANCES, "group-offsets")),
        handles_correlation=True,
        contradicted_by=("one-sided-outliers",),
        # Where it applies it assumes less, and the test for offsets has little power on a few labs.
        position=8,
    ),
    Method(
        name="rukhin-tuned",
        summary="Rukhin's rule with the weights that make it shortest",
        citation=_CITATION,
        assumptions=_ROW_ASSUMPTIONS,
        run=_tuned_method.run,
        batch=_tuned_method.batch,
        default=_tuned_method.suits,
        default_when="below 8 labs, with u",
        conformance=Conformance(scenarios=_ANY_VARIANCES),
        contradicted_by=("group-effects", "u-follows-value", "one-sided-outliers"),
        position=72,
        headline=_tuned_method.rank,
    ),
]
