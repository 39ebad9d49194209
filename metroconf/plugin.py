"""What plugin authors need. Importing `hookimpl` alone loads no numerical library."""

from typing import TYPE_CHECKING

from metroconf._lazy import late, lazy_names
from metroconf.errors import InputError, NotApplicable, listing
from metroconf.hooks import hookimpl
from metroconf.text import printable

if TYPE_CHECKING:
    from metroconf.host.batch import Batch, Boxes, Conditions, Ellipsoids, Outcomes, Trial
    from metroconf.host.common_mean import CommonMean, LabOptions
    from metroconf.host.further_input import (
        Attached,
        Covariances,
        FurtherInput,
        Gathered,
        GivenStudy,
        OwnMethod,
        ReadFromCurve,
    )
    from metroconf.host.group_effects import groups_with_effects
    from metroconf.host.kind import Kind, OnPage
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
    from metroconf.results.pictures import Layer, Picture
    from metroconf.results.record import Interval, Notice
    from metroconf.results.regions import Box, Ellipsoid
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "Abscissa": "metroconf.problem.curve",
            "Attached": "metroconf.host.further_input",
            "Batch": "metroconf.host.batch",
            "Box": "metroconf.results.regions",
            "Boxes": "metroconf.host.batch",
            "CommonMean": "metroconf.host.common_mean",
            "Conditions": "metroconf.host.batch",
            "Conformance": "metroconf.host.method",
            "Consistency": "metroconf.problem.consistency",
            "Covariances": "metroconf.host.further_input",
            "DegreesOfEquivalence": "metroconf.problem.equivalence",
            "Ellipsoid": "metroconf.results.regions",
            "Ellipsoids": "metroconf.host.batch",
            "FurtherInput": "metroconf.host.further_input",
            "Gathered": "metroconf.host.further_input",
            "GivenStudy": "metroconf.host.further_input",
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
            "OnPage": "metroconf.host.kind",
            "Options": "metroconf.host.method",
            "Outcomes": "metroconf.host.batch",
            "OwnMethod": "metroconf.host.further_input",
            "Picture": "metroconf.results.pictures",
            "Problem": "metroconf.problem.problem",
            "ReadFromCurve": "metroconf.host.further_input",
            "ReadOptions": "metroconf.ingest.reader",
            "Reader": "metroconf.ingest.reader",
            "Reported": "metroconf.problem.reported",
            "Result": "metroconf.host.method",
            "RowStream": "metroconf.host.row_stream",
            "Scenario": "metroconf.host.method",
            "Source": "metroconf.ingest.reader",
            "Table": "metroconf.ingest.reader",
            "Trial": "metroconf.host.batch",
            "groups_with_effects": "metroconf.host.group_effects",
            "mandel_table": "metroconf.problem.mandel",
            "record_of": "metroconf.host.runner",
        },
    )

__all__ = [
    "Abscissa",
    "Attached",
    "Batch",
    "Box",
    "Boxes",
    "CommonMean",
    "Conditions",
    "Conformance",
    "Consistency",
    "Covariances",
    "DegreesOfEquivalence",
    "Ellipsoid",
    "Ellipsoids",
    "FurtherInput",
    "Gathered",
    "GivenStudy",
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
    "OnPage",
    "Options",
    "Outcomes",
    "OwnMethod",
    "Picture",
    "Problem",
    "ReadFromCurve",
    "ReadOptions",
    "Reader",
    "Reported",
    "Result",
    "RowStream",
    "Scenario",
    "Source",
    "Table",
    "Trial",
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
