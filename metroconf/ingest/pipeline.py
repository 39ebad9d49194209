"""Reading a study. The cells are read once; the study follows from them, the user's options and its purpose."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
import xarray as xr

from metroconf.errors import InputError, Refusal
from metroconf.ingest.correlated_study import attach
from metroconf.ingest.correlation import Stated, split_off, stated_by
from metroconf.ingest.finishing import checked_draft
from metroconf.ingest.formats.frames import DatasetTable, as_dataset, dataset_table, frame_table
from metroconf.ingest.formats.grid import Grid
from metroconf.ingest.formats.sources import load_sources, read_source
from metroconf.ingest.layout.stacking import Page, pages_of, stack, with_uneven_cuts
from metroconf.ingest.layout.table import RawTable
from metroconf.ingest.layout.tables import of_table
from metroconf.ingest.options import ReadOptions, with_way
from metroconf.ingest.purpose import Intent, Measured, Purpose
from metroconf.ingest.reader import Reader, Source, Table
from metroconf.ingest.rereading import is_study, reread, study_table
from metroconf.ingest.roles.exclusions import excluded_from
from metroconf.ingest.roles.measurands import naming_headers, split_keys
from metroconf.ingest.roles.row_warnings import with_limit_warnings, with_pooled_deviations
from metroconf.study import schema
from metroconf.study.dataset import assemble
from metroconf.study.remarks import with_remarks

#: Each file's name, and its sheets or its one table.
Files = Sequence[tuple[str, Sequence[Grid | Table]]]
_OF_THE_GUARD = ("column-effect", "value-clusters", schema.NOTE_OF_GUARD)


@dataclass
class Trace:
    """What the stages saw, as far as they got."""

    grids: list[Grid] = field(default_factory=list)
    pages: list[Page] = field(default_factory=list)
    tables: list[RawTable] = field(default_factory=list)
    rules: dict[str, str] = field(default_factory=dict)
    #: The names or patterns that were given for columns of replicates.
    replicates: Sequence[str] = ()


class Input:
    """A path, "-" for standard input, a `Source`, a list of those, or an object of pandas or xarray.

    The first of `readers` that accepts a file reads it. Any number of studies can be made from the same cells.
    """

    def __init__(self, data: object, readers: Sequence[Reader]) -> None:
        self.sources: tuple[Source, ...] = ()
        self._readers, self._columns = readers, {}
        self._files: dict[object, Files] = {}
        if isinstance(data, pd.Series):
            name = data.name or "value"
            data, self._columns = data.to_frame(name), {"value": str(name)}
        elif isinstance(data, xr.DataArray):
            data, name = as_dataset(data)
            self._columns = {"value": str(name)}
        if isinstance(data, xr.Dataset):
            self._files[None] = [("Dataset", [DatasetTable(dataset=data)])]
        elif isinstance(data, pd.DataFrame):
            self._files[None] = [("DataFrame", [frame_table("DataFrame", data)])]
        else:
            self.sources = load_sources(data if isinstance(data, list | tuple) else [data])

    def _cells(self, options: ReadOptions) -> Files:
        """Only a few options decide which cells a file has."""
        key = (
            options.encoding,
            options.delimiter,
            options.sheet,
            options.header,
            options.skip,
            options.range,
        )
        if self.sources and key not in self._files:
            self._files[key] = [(own.name, read_source(own, self._readers, options)) for own in self.sources]
        return self._files[key if self.sources else None]

    def study(
        self, options: ReadOptions, purpose: Purpose | None = None, trace: Trace | None = None
    ) -> tuple[xr.Dataset, tuple[Source, ...]]:
        """The study, as schemas/study.md describes it, and the files that it came from."""
        options, trace = replace(options, columns={**self._columns, **options.columns}), trace or Trace()
        try:
            study, own = self._with_measurands(options, purpose, trace)
        except InputError:
            if not (stating := self._stating_measurands(options, purpose)):
                raise
            study, own = self._with_measurands(stating, purpose, trace)
        if options.exclude_from and (fewer := excluded_from(study, options.exclude_from)) is not study:
            study = _guarded(fewer, purpose)  # its warnings may have been of the rows that are now left out
        study = with_limit_warnings(with_pooled_deviations(study))
        if purpose is not None and "measurand" in study and "lab" not in study:
            from metroconf.ingest.roles.values import refuse_labs_in_columns

            refuse_labs_in_columns(study)
        stated = stated_by(options, self._readers)
        return attach(study, stated or own), (*self.sources, *(stated.sources if stated else ()))

    def _with_measurands(
        self, options: ReadOptions, purpose: Purpose | None, trace: Trace
    ) -> tuple[xr.Dataset, Stated | None]:
        study, own = _with_roles(self._cells(options), options, purpose, trace)
        if purpose is not None and purpose.wants_value and "value" not in study:
            from metroconf.ingest.roles.values import sole_reading

            way, notes = sole_reading(study, purpose)
            if way:
                study, own = _with_roles(self._cells(options), with_way(options, way), purpose, trace)
                study = with_remarks(study, notes=notes)
        if options.pool or options.columns.get("measurand") == "":
            study = study.assign_attrs({schema.POOL: "true"})
        return _guarded(study, purpose), own

    def _stating_measurands(self, options: ReadOptions, purpose: Purpose | None) -> ReadOptions | None:
        """A result that is to be left out may stop the reading before the guard has found its measurand.

        So the guard is asked without those labs, and the options then name the columns that it has found.
        """
        if not (labs := [lab for own in options.exclude_from.values() for lab in own]):
            return None
        try:
            without = replace(options, exclude=[*options.exclude, *labs])
            study, _ = self._with_measurands(without, purpose, Trace())
        except InputError:
            return None
        way = {"columns": {"measurand": ",".join(naming_headers(study))}}
        return with_way(options, way) if split_keys(study) else None


def read_study(
    data: object, readers: Sequence[Reader], options: ReadOptions
) -> tuple[xr.Dataset, tuple[Source, ...]]:
    return Input(data, readers).study(options)


def _with_roles(
    files: Files, options: ReadOptions, purpose: Purpose | None, trace: Trace
) -> tuple[xr.Dataset, Stated | None]:
    """Also the correlations that a Dataset holds."""
    trace.grids, trace.pages = [grid for _, own in files for grid in own if isinstance(grid, Grid)], []
    stated = []
    for name, own in files:
        table = own[0]
        if isinstance(table, Grid):
            trace.pages += pages_of([grid for grid in own if isinstance(grid, Grid)], options)
            continue
        if isinstance(table, DatasetTable):
            dataset, correlation = split_off(table.dataset)
            stated += [correlation] if correlation else []
            if is_study(dataset) and len(files) == 1:
                return with_remarks(reread(dataset, options, purpose), notes=table.notes), correlation
            flat = (
                study_table(name, dataset)
                if is_study(dataset)
                else dataset_table(name, dataset.drop_vars(schema.COORDINATES, errors="ignore"), options)
            )
            table = replace(flat, notes=[*table.notes, *flat.notes])
        trace.pages.append(Page(name, of_table(name, table, options)))
    if len(stated) > 1:
        raise Refusal(
            "Several of the files state correlations. Give one matrix for all labs with {--correlation}."
        )
    trace.replicates = options.replicates
    trace.tables = with_uneven_cuts(stack(trace.pages, options), trace.grids, options)
    draft = checked_draft(trace.tables, options, purpose, ", ".join(name for name, _ in files))
    trace.rules = draft.rules
    return assemble(draft), next(iter(stated), None)


def _guarded(study: xr.Dataset, purpose: Purpose | None) -> xr.Dataset:
    """The guard against pooling. Without a purpose, the study is judged as a common mean of its value."""
    if purpose is None and "value" not in study:
        return study
    study = with_remarks(study, replacing=_OF_THE_GUARD)
    if purpose is None:
        intent = Intent([Measured(study["value"].values, study["u"].values if "u" in study else None, {})])
    else:
        intent = purpose.intent(study)
    has_other_columns = schema.free_columns(study) or schema.SOURCE_FILE in study.variables
    # Most key comparisons end here, and are spared loading the guard.
    if schema.POOL in study.attrs or not (
        has_other_columns or (purpose and not _has_one_row_for_each_lab(study))
    ):
        return study
    from metroconf.ingest.guard.applying import guarded, split_where_evident

    return split_where_evident(study, intent) if purpose is None else guarded(study, intent)


def _has_one_row_for_each_lab(study: xr.Dataset) -> bool:
    return "lab" in study and len(set(study["lab"].values.tolist())) == study.sizes[schema.DIMENSION]
