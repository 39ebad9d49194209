"""Reading a study from files, a frame or a Dataset."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd
import xarray as xr

from metroconf.readers.frames import dataset_table, frame_table
from metroconf.readers.table import Reader, ReadOptions, Source
from metroconf.study.assemble import assemble, validate
from metroconf.study.combine import combine
from metroconf.study.convert import Sheet, convert
from metroconf.study.part import Part
from metroconf.study.revise import is_study, revise
from metroconf.study.roles import matching
from metroconf.study.sources import load_sources, read_table


def read_study(
    data: object, readers: Sequence[Reader], options: ReadOptions
) -> tuple[xr.Dataset, tuple[Source, ...]]:
    """The study, as schemas/study.md describes it, and the files that it came from.

    `data` is a path, "-" for standard input, a `Source`, a list of those, a DataFrame or a Dataset.
    The first of `readers` that accepts a file reads it.
    """
    sources: tuple[Source, ...] = ()
    if isinstance(data, xr.Dataset):
        if is_study(data):
            return revise(data, options), sources
        sheets = [Sheet.of("Dataset", dataset_table("Dataset", data))]
    elif isinstance(data, pd.DataFrame):
        sheets = [Sheet.of("DataFrame", frame_table("DataFrame", data))]
    else:
        sources = load_sources(data if isinstance(data, list | tuple) else [data])
        sheets = [Sheet.of(source.name, read_table(source, readers, options)) for source in sources]
    part = convert(sheets[0], options) if len(sheets) == 1 else _convert_several(sheets, options)
    validate(part)
    return assemble(part), sources


def _convert_several(sheets: list[Sheet], options: ReadOptions) -> Part:
    """Labs head their files differently, so an option need only suit one of the files."""

    def has(sheet: Sheet, name: str) -> bool:
        return bool(matching(sheet.headers, name))

    def is_expanded(sheet: Sheet) -> bool:
        named = has(sheet, options.columns.get("U", ""))
        return named or any(header.role in ("U", "uncertainty") for header in sheet.headers)

    found = {name for name in options.columns.values() if any(has(sheet, name) for sheet in sheets)}
    any_expanded = any(map(is_expanded, sheets))
    parts = []
    for sheet in sheets:
        columns = {
            role: name for role, name in options.columns.items() if name not in found or has(sheet, name)
        }
        k = options.k if is_expanded(sheet) or not any_expanded else None
        parts.append(convert(sheet, replace(options, columns=columns, k=k), lab=PurePath(sheet.name).stem))
        validate(parts[-1])
    return combine(parts)
