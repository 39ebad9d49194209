"""The little that the page needs beyond the public API. Importing this loads no numerical library."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metroconf.api.results import Results, Simulation
    from metroconf.ingest.reader import Source
    from metroconf.report.render.glance import Glance


def glance(
    results: "Results | Simulation", measurand: str | None = None, *, picture: bool = True
) -> "Glance":
    """The outcome as the page shows it: its ``html``, and the ``kind`` in whose words it is.

    If that kind shows one of its ``measurands`` at a time, the one that is ``shown`` is `measurand`, or else the
    first. Without `picture`, which takes most of the time, an empty ``figure`` keeps its place.
    """
    from metroconf.report.render.glance import glance_of

    return glance_of(results._analysis, measurand, picture)


def sources_of(results: "Results | Simulation") -> list["Source"]:
    """The files that the study was read from. A blind analysis has none."""
    return list(results._sources)


def codes_in(key: "Source") -> dict[str, str]:
    """Each lab's code, from the key of a blind analysis."""
    from metroconf.api.blinding.key import read_key

    return read_key(key)
