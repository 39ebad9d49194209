"""Confidence regions for interlaboratory data that hold their level when the stated uncertainties are wrong.

The public modules are this one, `metroconf.plugin`, `metroconf.numerics`, `metroconf.document` and `metroconf.testing`.
Every other module of the package is private.
"""

from typing import TYPE_CHECKING

from metroconf._lazy import lazy_names
from metroconf._version import __version__
from metroconf.errors import InputError

if TYPE_CHECKING:
    from metroconf.api.analyse import run, simulate
    from metroconf.api.archives import Archive, open_archive
    from metroconf.api.catalogue import kinds, methods
    from metroconf.api.inspecting import Inspection, inspect
    from metroconf.api.reading import read
    from metroconf.api.results import Results, Simulation
    from metroconf.results.record import Interval, Record
    from metroconf.results.regions import Box, Ellipsoid
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "Archive": "metroconf.api.archives",
            "Box": "metroconf.results.regions",
            "Ellipsoid": "metroconf.results.regions",
            "Inspection": "metroconf.api.inspecting",
            "Interval": "metroconf.results.record",
            "Record": "metroconf.results.record",
            "Results": "metroconf.api.results",
            "Simulation": "metroconf.api.results",
            "inspect": "metroconf.api.inspecting",
            "kinds": "metroconf.api.catalogue",
            "methods": "metroconf.api.catalogue",
            "open_archive": "metroconf.api.archives",
            "read": "metroconf.api.reading",
            "run": "metroconf.api.analyse",
            "simulate": "metroconf.api.analyse",
        },
    )

__all__ = [
    "Archive",
    "Box",
    "Ellipsoid",
    "InputError",
    "Inspection",
    "Interval",
    "Record",
    "Results",
    "Simulation",
    "__version__",
    "inspect",
    "kinds",
    "methods",
    "open_archive",
    "read",
    "run",
    "simulate",
]


def __dir__() -> list[str]:
    return __all__
