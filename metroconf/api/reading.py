"""Any kind of data as a study."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import xarray as xr

from metroconf.api.advice import loaded_for, suggests_calls
from metroconf.errors import Refusal
from metroconf.findings import Way
from metroconf.flags import changed
from metroconf.host.discovery import installed
from metroconf.ingest.options import with_way
from metroconf.ingest.origin import ORIGIN, Loaded, options_given, recall_origin, remember_origin
from metroconf.ingest.pipeline import Input, Trace
from metroconf.ingest.purpose import Purpose
from metroconf.ingest.reader import ReadOptions, Source
from metroconf.settings import READING

if TYPE_CHECKING:
    import pandas as pd

    from metroconf.results.analysis import Analysis

FilePath: TypeAlias = "str | os.PathLike[str]"
File: TypeAlias = "FilePath | Source"
Data: TypeAlias = "File | Sequence[File] | pd.DataFrame | pd.Series[Any] | xr.Dataset | xr.DataArray"
Matrix: TypeAlias = "File | pd.DataFrame | xr.DataArray"


def archive_path(data: Any) -> Path | None:
    if isinstance(data, list | tuple) and len(data) == 1:
        data = data[0]
    if not isinstance(data, str | os.PathLike):
        return None
    path = Path(data)
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if file.read(4) != b"\x89HDF":
                return None
    except (OSError, ValueError):
        return None
    from metroconf.archive.reading import is_archive

    return path if is_archive(path) else None


def _stored_study(path: Path, number: int | None) -> Loaded:
    from metroconf.archive import layout
    from metroconf.archive.reading import reading

    with layout.damage_as_error(path), reading(path) as contents:
        (chosen,) = contents.numbers(
            layout.STUDIES, [contents.count(layout.STUDIES) if number is None else number]
        )
        return Loaded(contents.study(chosen), contents.sources(chosen), [path.name], {"study": chosen})


class Reading:
    """Data with the options for reading them. `run` takes one from a command, which has more options than it."""

    def __init__(self, data: Any, options: ReadOptions, study_number: int | None = None) -> None:
        self.options, self._earlier, self._archive = options, None, archive_path(data)
        if self._archive is not None:
            self._earlier = _stored_study(self._archive, study_number)
            data = self._earlier.study
        elif study_number is not None:
            raise Refusal(
                "{--study} chooses among the studies of an archive, and the data are not an archive."
            )
        elif isinstance(data, xr.Dataset):
            self._earlier = recall_origin(data)
        self._input = Input(data, installed().readers)

    @property
    def is_read(self) -> bool:
        """Whether the data are a study that was read before, with options of its own."""
        return self._earlier is not None

    def stored_analysis(self, kind: str) -> "Analysis | None":
        """Of a study in an archive, the last analysis of this kind."""
        if self._archive is None or self._earlier is None:
            return None
        from metroconf.archive import layout
        from metroconf.archive.reading import reading

        with layout.damage_as_error(self._archive), reading(self._archive) as contents:
            return contents.last_of_kind(self._earlier.options["study"], kind)

    def load(self, way: Way, purpose: Purpose | None, trace: Trace) -> Loaded:
        options, earlier = with_way(self.options, way), self._earlier
        study, sources = self._input.study(options, purpose, trace)
        study.encoding.pop(ORIGIN, None)
        given = options_given(options)
        if earlier is not None:
            return Loaded(study, (*earlier.sources, *sources), earlier.names, changed(earlier.options, given))
        # The file of a matrix is archived after the data's, but is named by its own option.
        return Loaded(study, sources, [source.name for source in self._input.sources], given)


def reading_of(data: Any, **options: Any) -> Reading:
    return data if isinstance(data, Reading) else Reading(data, ReadOptions(**options))


@suggests_calls
def read(
    data: Data,
    *,
    columns: Mapping[str, str] | None = None,
    k: float | None = None,
    unit: str | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    header: Sequence[str] = (),
    replicates: Sequence[str] = (),
    pool: bool = False,
    range: str | None = None,
    skip: int = 0,
    labs: Sequence[str] = (),
    sheet_as: Literal["measurand", "lab", "run"] | None = None,
    cell: Mapping[str, str] | None = None,
    missing: Sequence[str] = (),
    not_missing: Sequence[str] = (),
    censored: Literal["drop", "half", "limit"] | None = None,
    plus_minus: Literal["u", "U"] | None = None,
    asymmetric: Literal["larger", "mean"] | None = None,
    exclude: Sequence[str] = (),
    exclude_from: Mapping[str, Sequence[str]] | None = None,
    correlation: "Matrix | None" = None,
    covariance: "Matrix | None" = None,
    study: int | None = None,
) -> xr.Dataset:
    """Read data as a study: a plain Dataset along ``observation``, whose variables are named by role.

    Parameters
    ----------
    data : path, list of paths, DataFrame, Series, Dataset or DataArray
        A table, a workbook, a ``.ncb`` file, a netCDF file or an archive; ``"-"`` is standard input. A
        `metroconf.plugin.Source` gives a file by its name and bytes.
    columns : mapping, optional
        Role to header, such as ``{"value": "glucose"}``. An empty header removes the role. Several
        headers, with commas between them, may together name the measurand.
    k : float, optional
        The coverage factor of a column ``U``.
    unit : str, optional
        The unit of the values, where the file has none.
    sheet : str or sequence of str, optional
        Sheets of a workbook: names, numbers from 1, or patterns.
    sheet_as : str, optional
        What each of several sheets is.
    encoding, delimiter, decimal, date_order : str, optional
        Settle what a file leaves ambiguous.
    header : sequence of str, optional
        Column names for a file that has none.
    replicates, labs : sequence of str, optional
        Columns that each hold a replicate, or a lab's values: names or patterns.
    pool : bool
        Analyse together what looks like several quantities.
    range : str, optional
        Where the table is, as ``"A5:H27"`` or ``"A5:H"``.
    skip : int
        The number of rows to pass over.
    cell : mapping, optional
        Role to the cell that gives it in each file or sheet, such as ``{"lab": "B2"}``.
    missing : sequence of str, optional
        Further spellings of a missing value.
    not_missing : sequence of str, optional
        Numbers such as -999 that are results, though they look like marks of a missing value.
    censored : str, optional
        What to do with a limit such as ``<0.05``.
    plus_minus : str, optional
        Whether a standard or an expanded uncertainty follows the sign in ``10.1 ± 0.2``.
    asymmetric : str, optional
        What to take of uncertainties upwards and downwards.
    exclude : sequence of str, optional
        Labs to keep out of the fit.
    exclude_from : mapping, optional
        For a measurand, the labs to keep out of its fit alone.
    correlation, covariance : path, DataFrame or DataArray, optional
        Between labs: a labelled square matrix, or rows of lab, other lab and number.
    study : int, optional
        Which study of an archive, counted from 1; by default the last.

    Raises
    ------
    InputError
        Naming the place and the cause.

    Examples
    --------
    >>> study = metroconf.read("examples/pcb28.csv", unit="ng/g", exclude=["NRC"])
    >>> study.lab.values[study.include].tolist()
    ['IRMM', 'KRISS', 'NARL', 'NIST', 'NMIJ']
    """
    given = locals()
    options = ReadOptions(**{keyword: given[keyword] for keyword in READING})
    return remember_origin(loaded_for(Reading(data, options, study).load, None))
