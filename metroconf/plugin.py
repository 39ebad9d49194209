"""What plugin authors need. Importing `hookimpl` alone loads no numerical library."""

from typing import TYPE_CHECKING

from metroconf._lazy import late, lazy_names
from metroconf.errors import InputError, NotApplicable, listing
from metroconf.hooks import hookimpl
from metroconf.text import printable

if TYPE_CHECKING:
    from metroconf.host.batch import Batch, Boxes, Conditions, Ellipsoids, Outcomes, Trial
    from metroconf.host.common_mean import CommonMean, LabOptions
    from metroconf.host.fit_checks import fit_checks
    from metroconf.host.group_effects import groups_with_effects
    from metroconf.host.kind import FurtherInput, Given, Kind
    from metroconf.host.method import Conformance, Method, Options, Result, Scenario
    from metroconf.host.row_stream import RowStream
    from metroconf.host.runner import record_of
    from metroconf.ingest.reader import Reader, ReadOptions, Source, Table
    from metroconf.problem.consistency import Consistency
    from metroconf.problem.curve import Abscissa
    from metroconf.problem.equivalence import DegreesOfEquivalence
    from metroconf.problem.grouping import Groups
    from metroconf.problem.labs import LabResults
    from metroconf.problem.mandel import mandel_table
    from metroconf.problem.problem import Problem
    from metroconf.problem.reported import Reported
    from metroconf.problem.views import LinearView, MultivariateView
    from metroconf.report.model.text import Text
    from metroconf.results.pictures import Layer, Picture
    from metroconf.results.record import Interval, Notice
    from metroconf.results.regions import Box, Ellipsoid
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "Abscissa": "metroconf.problem.curve",
            "Batch": "metroconf.host.batch",
            "Box": "metroconf.results.regions",
            "Boxes": "metroconf.host.batch",
            "CommonMean": "metroconf.host.common_mean",
            "Conditions": "metroconf.host.batch",
            "Conformance": "metroconf.host.method",
            "Consistency": "metroconf.problem.consistency",
            "DegreesOfEquivalence": "metroconf.problem.equivalence",
            "Ellipsoid": "metroconf.results.regions",
            "Ellipsoids": "metroconf.host.batch",
            "FurtherInput": "metroconf.host.kind",
            "Given": "metroconf.host.kind",
            "Groups": "metroconf.problem.grouping",
            "Interval": "metroconf.results.record",
            "Kind": "metroconf.host.kind",
            "LabOptions": "metroconf.host.common_mean",
            "LabResults": "metroconf.problem.labs",
            "Layer": "metroconf.results.pictures",
            "LinearView": "metroconf.problem.views",
            "Method": "metroconf.host.method",
            "MultivariateView": "metroconf.problem.views",
            "Notice": "metroconf.results.record",
            "Options": "metroconf.host.method",
            "Outcomes": "metroconf.host.batch",
            "Picture": "metroconf.results.pictures",
            "Problem": "metroconf.problem.problem",
            "ReadOptions": "metroconf.ingest.reader",
            "Reader": "metroconf.ingest.reader",
            "Reported": "metroconf.problem.reported",
            "Result": "metroconf.host.method",
            "RowStream": "metroconf.host.row_stream",
            "Scenario": "metroconf.host.method",
            "Source": "metroconf.ingest.reader",
            "Table": "metroconf.ingest.reader",
            "Text": "metroconf.report.model.text",
            "Trial": "metroconf.host.batch",
            "fit_checks": "metroconf.host.fit_checks",
            "groups_with_effects": "metroconf.host.group_effects",
            "mandel_table": "metroconf.problem.mandel",
            "record_of": "metroconf.host.runner",
        },
    )

__all__ = [
    "Abscissa",
    "Batch",
    "Box",
    "Boxes",
    "CommonMean",
    "Conditions",
    "Conformance",
    "Consistency",
    "DegreesOfEquivalence",
    "Ellipsoid",
    "Ellipsoids",
    "FurtherInput",
    "Given",
    "Groups",
    "InputError",
    "Interval",
    "Kind",
    "LabOptions",
    "LabResults",
    "Layer",
    "LinearView",
    "Method",
    "MultivariateView",
    "NotApplicable",
    "Notice",
    "Options",
    "Outcomes",
    "Picture",
    "Problem",
    "ReadOptions",
    "Reader",
    "Reported",
    "Result",
    "RowStream",
    "Scenario",
    "Source",
    "Table",
    "Text",
    "Trial",
    "fit_checks",
    "groups_with_effects",
    "hookimpl",
    "late",
    "listing",
    "mandel_table",
    "printable",
    "record_of",
]


def __dir__() -> list[str]:
    return __all__
