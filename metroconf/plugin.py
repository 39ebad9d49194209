"""What plugin authors need. Importing `hookimpl` alone loads no numerical library."""

from typing import TYPE_CHECKING

from metroconf._lazy import lazy_names
from metroconf.errors import InputError, NotApplicable, listing
from metroconf.hooks import hookimpl
from metroconf.text import printable

if TYPE_CHECKING:
    from metroconf.host.batch import Batch, Boxes, Conditions, Ellipsoids, Outcomes, Trial
    from metroconf.host.method import Conformance, Method, Options, Result, Scenario
    from metroconf.readers.table import Reader, ReadOptions, Source, Table
    from metroconf.results.record import Interval, Notice
    from metroconf.results.regions import Box, Ellipsoid
    from metroconf.study.problem import Problem
    from metroconf.study.stream import RowStream
    from metroconf.study.views import LinearView, MultivariateView
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "Batch": "metroconf.host.batch",
            "Box": "metroconf.results.regions",
            "Boxes": "metroconf.host.batch",
            "Conditions": "metroconf.host.batch",
            "Conformance": "metroconf.host.method",
            "Ellipsoid": "metroconf.results.regions",
            "Ellipsoids": "metroconf.host.batch",
            "Interval": "metroconf.results.record",
            "LinearView": "metroconf.study.views",
            "Method": "metroconf.host.method",
            "MultivariateView": "metroconf.study.views",
            "Notice": "metroconf.results.record",
            "Options": "metroconf.host.method",
            "Outcomes": "metroconf.host.batch",
            "Problem": "metroconf.study.problem",
            "ReadOptions": "metroconf.readers.table",
            "Reader": "metroconf.readers.table",
            "Result": "metroconf.host.method",
            "RowStream": "metroconf.study.stream",
            "Scenario": "metroconf.host.method",
            "Source": "metroconf.readers.table",
            "Table": "metroconf.readers.table",
            "Trial": "metroconf.host.batch",
        },
    )

__all__ = [
    "Batch",
    "Box",
    "Boxes",
    "Conditions",
    "Conformance",
    "Ellipsoid",
    "Ellipsoids",
    "InputError",
    "Interval",
    "LinearView",
    "Method",
    "MultivariateView",
    "NotApplicable",
    "Notice",
    "Options",
    "Outcomes",
    "Problem",
    "ReadOptions",
    "Reader",
    "Result",
    "RowStream",
    "Scenario",
    "Source",
    "Table",
    "Trial",
    "hookimpl",
    "listing",
    "printable",
]


def __dir__() -> list[str]:
    return __all__
