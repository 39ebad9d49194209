"""What `run` and `simulate` return."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

import xarray as xr

from metroconf.api.reading import FilePath
from metroconf.errors import InputError, Remark, listing, unknown_name
from metroconf.flags import Voice, as_keyword
from metroconf.ingest.reader import Source
from metroconf.results import flat
from metroconf.results.analysis import Analysis, Coverage, to_json
from metroconf.results.headline import headlines
from metroconf.results.record import Record

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Item = TypeVar("Item", Record, Coverage)


def _warn(remarks: Iterable[str]) -> None:
    for remark in dict.fromkeys(remarks):
        warnings.warn(Remark(remark), stacklevel=3)


def printed(analysis: Analysis, details: bool, voice: Voice) -> str:
    """As the terminal shows it: values read from a curve come first, and then the outcome in a kind's words."""
    from metroconf.report.text.terminal import analysis_text

    text = analysis_text(analysis, details, voice)
    if not (analysis.request.kind or analysis.request.at or analysis.request.inverse):
        return text
    from metroconf.report.render.terminal import outcome_text

    return outcome_text(analysis) + text


class _Findings(Sequence[Item]):
    _items: Sequence[Item]

    def __init__(self, analysis: Analysis, sources: Sequence[Source] = (), fell_short: bool = False) -> None:
        self._analysis, self._fell_short = analysis, fell_short
        self._sources = () if analysis.request.blind else sources
        self._items = list(analysis.all_records or analysis.coverage)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    @overload
    def __getitem__(self, index: int | str) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Item]: ...
    def __getitem__(self, index: int | str | slice) -> Item | Sequence[Item]:
        return self.one(index) if isinstance(index, str) else self._items[index]

    def __contains__(self, item: object) -> bool:
        return bool(self._named(item)) if isinstance(item, str) else item in self._items

    def _named(self, method: str) -> list[Item]:
        return [item for item in self if item.label == method] or [i for i in self if i.method == method]

    def _labels(self) -> list[str]:
        return list(dict.fromkeys(item.label for item in self))

    @property
    def study(self) -> xr.Dataset:
        """A copy of the study that was analysed."""
        return self._analysis.study.copy(deep=True)

    @property
    def request(self) -> dict[str, Any]:
        """What was asked for: the model, methods, options, level and seed."""
        return self._analysis.request.model_dump()

    def command(self, **flags: Any) -> str:
        """The command that repeats this, with any further flags such as ``report="report.html"``, or other ``data``."""
        return self._analysis.request.command_line(**self._titled(flags))

    def configuration(self, **flags: Any) -> str:
        """The same, as the text of a file for ``--config``."""
        return self._analysis.request.configuration(**self._titled(flags))

    def _titled(self, flags: dict[str, Any]) -> dict[str, Any]:
        about = self._analysis.request.about
        return {"title": about.title} | flags if about and about.title else flags

    def one(self, method: str, **scope: str) -> Item:
        """The one item of a method, by name or label, such as ``one(NAME, measurand="Pb")``.

        In a simulation, ``scenario`` chooses too.
        """
        if not (named := self._named(method)):
            raise InputError(unknown_name("method", method, self._labels()))
        keys = [
            item.scope | ({"scenario": item.scenario} if isinstance(item, Coverage) else {}) for item in named
        ]
        found = [item for item, key in zip(named, keys, strict=True) if scope.items() <= key.items()]
        if len(found) != 1:
            choices = listing(f"{item.label} {key}" for item, key in zip(named, keys, strict=True))
            raise InputError(f"{len(found)} results match, not one. There are: {choices}.")
        return found[0]

    def to_json(self) -> str:
        """One array, as ``--format json`` prints it."""
        return to_json(self._items)

    def save(self, archive: FilePath) -> int:
        """Append the study and this analysis to an archive, and return the analysis's number in it."""
        from metroconf.archive.writing import append

        return append(Path(archive), self._analysis.study, self._sources, self._analysis)[1]

    def report(self, path: FilePath) -> None:
        """Write the report: as Word or PDF if the name ends in ``.docx`` or ``.pdf``, and otherwise as HTML.

        What is amiss in it, such as a character that no font has, comes as a UserWarning.
        """
        from metroconf.report.render.reports import Report

        _warn(Report([self._analysis]).write(Path(path)))

    def workbook(self, path: FilePath) -> None:
        """Write every table to an xlsx file."""
        from metroconf.report.workbook import write_workbook

        write_workbook([self._analysis], Path(path))

    def figures(self, folder: FilePath, figure_format: Literal["svg", "pdf", "png"] = "svg") -> list[Path]:
        """Write each picture as a file of its own, and return the files' paths."""
        from metroconf.report.render.figure_files import write_figures

        if figure_format not in ("svg", "pdf", "png"):
            raise InputError(f"figure_format: found {figure_format!r}; give 'svg', 'pdf' or 'png'.")
        written = write_figures([self._analysis], Path(folder), figure_format)
        _warn(written.remarks)
        return written.paths

    def plot(
        self, name: str | None = None, *, method: str | None = None, ax: "Axes | None" = None
    ) -> "Figure":
        """The main picture for this kind of study, or another of the report's by name, as a matplotlib figure.

        Parameters
        ----------
        name : str, optional
            Such as ``"equivalence"``; among several measurands, ``"Pb"`` or ``"Pb/equivalence"``.
        method : str, optional
            The method whose result is drawn, by name or label; by default the headline, if it has the picture.
        ax : matplotlib Axes, optional
            Draw there. A picture of several panels divides that place among them.
        """
        from metroconf.report.render.by_name import plot

        labels = list(dict.fromkeys(item.label for item in self._named(method))) if method else [None]
        if len(labels) != 1:
            raise InputError(unknown_name("method", str(method), self._labels()))
        return plot(self._analysis, name, labels[0], ax)

    def __repr__(self) -> str:
        return self._text(voice=as_keyword)

    def _text(self, voice: Voice, details: bool = False) -> str:
        return printed(self._analysis, details, voice)

    def _repr_html_(self, voice: Voice = as_keyword) -> str:
        from metroconf.report.render.notebook import html_table

        return html_table(self._analysis, voice)


class Results(_Findings[Record]):
    """The records of one analysis, as a sequence. It prints as the command's table.

    ``results[NAME]`` is ``results.one(NAME)``.

    Examples
    --------
    >>> results = metroconf.run("examples/pcb28.csv", "power-moderated", doe_k=2)
    >>> results.to_pandas("equivalence").query("abs(En) > 1").lab.tolist()
    ['NMIJ', 'NRC']
    """

    @property
    def inputs(self) -> dict[str, "Results"]:
        """Each further input by name, with its own `study` and records."""
        return {name: Results(own, own.sources) for name, own in self._analysis.inputs.items()}

    def to_pandas(self, table: str | None = None) -> "pd.DataFrame":
        """One row for each interval; or the named table, such as ``equivalence``, of every record that has it."""
        return flat.record_frame(self, table)

    def to_xarray(self) -> xr.Dataset:
        """The rows of `to_pandas`, along ``interval``. To select by method, use `to_dataset`."""
        return flat.interval_dataset(self)

    def to_dataset(self, table: str | None = None) -> xr.Dataset:
        """The intervals, labelled by ``method_name``, ``measurand`` and ``quantity``; or the named table.

        A table is labelled by ``method_name``, ``measurand``, and its columns ``lab`` and ``other``; one that has
        neither, by ``row``. A study without measurands has the one label ``""``. A number that a method does
        not give is NaN, and text is empty. A flag with such gaps holds 1, 0 and NaN, so ``included == 0`` finds
        just the excluded labs.
        """
        from metroconf.results import labelled

        return labelled.interval_dataset(self) if table is None else labelled.table_dataset(self, table)

    def participant_reports(
        self, folder: FilePath, sheet_format: Literal["html", "pdf"] = "html"
    ) -> list[Path]:
        """Write a sheet for each participant of a proficiency round, and return the files' paths."""
        from metroconf.report.render.sheets import write_sheets

        if sheet_format not in ("html", "pdf"):
            raise InputError(f"sheet_format: found {sheet_format!r}; give 'html' or 'pdf'.")
        remarks: list[str] = []
        paths = write_sheets([self._analysis], Path(folder), sheet_format, remarks)
        _warn(remarks)
        return paths

    def to_check(self) -> list[dict[str, str]]:
        """The labs with |En| > 1 by the headline, in the order of their names: each one's ``lab`` and measurand.

        Raises InputError if the headline has no degrees of equivalence.
        """
        from metroconf.report.content.to_check import labs_to_check

        return labs_to_check(self)

    @property
    def headlines(self) -> list[Record]:
        """The record that leads, for each measurand that has one."""
        return headlines(self)

    @property
    def headline(self) -> Record | None:
        """The record that the terminal and the report lead with; None if no method gave a result for all labs.

        A method that was asked for is the headline whatever its `status`. Raises InputError for several
        measurands, which have `headlines`.
        """
        if len(found := self.headlines) > 1:
            raise InputError(f"There is a headline for each of {len(found)} measurands: use headlines.")
        return found[0] if found else None


class Simulation(_Findings[Coverage]):
    """The rows of one coverage simulation, as a sequence; their attributes are the JSON's fields."""

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each method and scenario."""
        import pandas as pd

        return pd.DataFrame(flat.coverage_rows(self))
