"""Archives, from Python."""

from pathlib import Path

import xarray as xr

from metroconf.api.reading import FilePath
from metroconf.api.results import Results, Simulation
from metroconf.archive import layout
from metroconf.archive.reading import reading
from metroconf.errors import InputError
from metroconf.results.record import Record


class Archive:
    """All that an archive held when it was opened, checked against its hashes. No file stays open.

    Attributes
    ----------
    path : Path
    studies : list of xarray.Dataset
        Oldest first, so study 1 is at index 0.
    analyses : list of Results and Simulation
        Likewise.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        with layout.damage_as_error(self.path), reading(self.path) as contents:
            numbers = contents.numbers(layout.STUDIES)
            self.studies: list[xr.Dataset] = [contents.study(number) for number in numbers]
            self._sources = [contents.sources(number) for number in numbers]
            analyses = [contents.analysis(number) for number in contents.numbers(layout.ANALYSES)]
        sources = {id(study): files for study, files in zip(self.studies, self._sources, strict=True)}
        self.analyses: list[Results | Simulation] = [
            (Simulation if item.request.command == "simulate" else Results)(item, sources[id(item.study)])
            for item in analyses
        ]

    @property
    def records(self) -> list[Record]:
        """The records of all analyses, oldest first."""
        return [record for analysis in self.analyses if isinstance(analysis, Results) for record in analysis]

    def sources(self, study: int) -> list[tuple[str, bytes]]:
        """The name and bytes of each file that a study, counted from 1, was read from."""
        if not 1 <= study <= len(self.studies):
            raise InputError(f"{self.path} has no study {study}; they are numbered 1 to {len(self.studies)}.")
        return [(source.name, source.content) for source in self._sources[study - 1]]

    def __enter__(self) -> "Archive":
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing is open, but ``with open_archive(...)`` is what readers of files expect to write."""

    def __repr__(self) -> str:
        return f"<Archive {self.path}: {len(self.studies)} studies, {len(self.analyses)} analyses>"


def open_archive(path: FilePath) -> Archive:
    """Read an archive whole. It needs none of the plugins that made it, and executes nothing.

    Raises
    ------
    InputError
        If the file is no archive, is damaged, refers to anything outside itself, or has a newer format.

    Examples
    --------
    >>> results = metroconf.run("examples/pcb28.csv", "mean", archive="pcb.h5")
    >>> metroconf.open_archive("pcb.h5").analyses[-1]["mean"] == results["mean"]
    True
    """
    return Archive(path)
