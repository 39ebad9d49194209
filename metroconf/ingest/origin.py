"""Where a study came from. It rides in the Dataset's `encoding`, so that an archive can hold the file's bytes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import Any

import xarray as xr

from metroconf.ingest.reader import ReadOptions, Source
from metroconf.study.stored import study_sha256

ORIGIN = "metroconf_origin"


@dataclass(frozen=True)
class Loaded:
    """A study, its files with the names to give on a command line, and the reading options that were set."""

    study: xr.Dataset
    sources: Sequence[Source]
    names: list[str]
    options: dict[str, Any]


def options_given(options: ReadOptions) -> dict[str, Any]:
    """As JSON holds them. A matrix is given by the name of its file, or of its type."""
    given = {item.name: getattr(options, item.name) for item in fields(options)}
    for name in ("correlation", "covariance"):
        matrix = given[name]
        if isinstance(matrix, str | os.PathLike):
            given[name] = PurePath(matrix).name
        elif matrix is not None:
            given[name] = matrix.name if isinstance(matrix, Source) else type(matrix).__name__
    return {
        name: list(value) if isinstance(value, tuple) else value for name, value in given.items() if value
    }


def remember_origin(loaded: Loaded) -> xr.Dataset:
    loaded.study.encoding[ORIGIN] = (study_sha256(loaded.study), loaded.sources, loaded.names, loaded.options)
    return loaded.study


def recall_origin(study: xr.Dataset) -> Loaded | None:
    """None once the caller has edited the study, since the file is then no longer its source."""
    if ORIGIN not in study.encoding:
        return None
    digest, *origin = study.encoding[ORIGIN]
    try:
        return Loaded(study, *origin) if study_sha256(study) == digest else None
    except (TypeError, ValueError):
        return None
