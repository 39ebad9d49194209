"""``--title`` and ``--about``: what a report says of the study, beyond its numbers."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from metroconf.api.logo import logo_of
from metroconf.errors import InputError, Refusal, listing, unknown_name
from metroconf.findings import option
from metroconf.host.discovery import installed
from metroconf.problem.columns import Columns
from metroconf.results.analysis import About, Analysis, Request
from metroconf.toml_files import read_toml

Description: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any]"

_OF_ALL_KINDS = ("title", "code", "pilot", "status", "date", "abstract")


def about_of(
    request: Request, study: xr.Dataset, title: str | None, about: "Description | None"
) -> About | None:
    """What is given replaces the same entries of the request's."""
    if title is None and about is None:
        return request.about
    if not isinstance(about, str | os.PathLike | Mapping | None):
        raise InputError(f"about: found {about!r}; give the path of a TOML file, or a mapping.")
    if isinstance(about, str | os.PathLike):
        place, folder, given = str(about), Path(about).parent, read_toml(Path(about))
    else:
        place, folder, given = "about", Path(), _as_typed(about or {})
    changed = (request.about or About()).model_dump()
    for key, value in (given | ({} if title is None else {"title": title})).items():
        if key in _OF_ALL_KINDS:
            changed[key] = _text(place, key, value)
        elif key == "logo":
            changed[key] = logo_of(place, value, folder)
        elif key == "exclusions":
            of_all, by_measurand = _exclusions(place, value, study)
            changed[key] = of_all if of_all or not by_measurand else changed[key]
            changed["exclusions_from"] |= by_measurand
        else:
            _check_entry(place, str(key), request.kind)
            changed["entries"][key] = _text(place, key, value)
    return About(**changed)


def _as_typed(about: Mapping[str, Any]) -> dict[str, Any]:
    """The ``about`` of an earlier request can be given again."""
    given = dict(about)
    if isinstance(given.get("entries"), Mapping) and isinstance(given.get("exclusions_from"), Mapping):
        given["exclusions"] = {**given.get("exclusions", {}), **given.pop("exclusions_from")}
        entries = given.pop("entries")
        given |= {key: text for key, text in entries.items() if key not in About.model_fields}
    return given


def _check_entry(place: str, key: str, asked: str | None) -> None:
    """The kind that was asked for must print it; without one, any kind."""
    declared = {name: [*kind.details, *kind.sections] for name, kind in installed().kinds.items()}
    known = declared[asked] if asked in declared else list(dict.fromkeys(chain(*declared.values())))
    if key in known:
        return
    owners = listing(name for name, entries in declared.items() if key in entries)
    whose = f'"{key}" belongs to the report of another kind of study ({owners}). ' if owners else ""
    unknown = unknown_name("entry", key, dict.fromkeys([*_OF_ALL_KINDS, "logo", "exclusions", *known]))
    raise InputError(f"{place}: {whose}{unknown}")


def retitled(analysis: Analysis, title: str | None, about: "Description | None") -> Analysis:
    """A stored analysis, as a later draft presents it."""
    if analysis.request.blind and (title is not None or about is not None):
        raise Refusal(
            "The archive holds a blind analysis, and so cannot tell whether a new title or text names a lab. "
            "Use an archive with names, or analyse the data again with the new text; add {--blind} to keep the codes."
        )
    changed = about_of(analysis.request, analysis.study, title, about)
    return replace(analysis, request=analysis.request.model_copy(update={"about": changed}))


def _text(place: str, key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | datetime.date):
        raise InputError(f'{place}: "{key}" must be text, in quotes.')
    return str(value).strip().encode(errors="replace").decode()


def _exclusions(
    place: str, given: Any, study: xr.Dataset
) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The reasons that hold for all measurands, and those of each."""
    if not isinstance(given, Mapping):
        raise InputError(
            f'{place}: write the line [exclusions], and under it lines such as "LAB" = "the reason".'
        )
    columns, by_measurand = Columns(study), {}
    measurands = columns.values.get("measurand", np.full(columns.size, ""))
    for name, reasons in ((str(name), own) for name, own in given.items() if isinstance(own, Mapping)):
        if not name or name not in measurands:
            known = dict.fromkeys(filter(None, measurands))
            raise InputError(f"{place}, exclusions: " + unknown_name("measurand", name, known))
        by_measurand[name] = _reasons(place, reasons, columns, name)
    of_all = {lab: reason for lab, reason in given.items() if not isinstance(reason, Mapping)}
    return _reasons(place, of_all, columns), by_measurand


def _reasons(place: str, given: Mapping[Any, Any], columns: Columns, measurand: str = "") -> dict[str, str]:
    """A report must not say that a lab is excluded when it is not."""
    rows = columns.values["measurand"] == measurand if measurand else np.ones(columns.size, bool)
    labs = columns.values["lab"][rows].tolist() if "lab" in columns.values else []
    where = f' from "{measurand}"' if measurand else ""
    for lab in map(str, given):
        if lab not in labs:
            raise InputError(f"{place}, exclusions{where}: " + unknown_name("lab", lab, dict.fromkeys(labs)))
        if columns.include[rows & (columns.values["lab"] == lab)].all():
            raise Refusal(
                '{place} gives a reason for excluding lab "{lab}"{where}, but no row of it is excluded. Set its '
                '"include" to false, or give {option}.',
                place=place,
                lab=lab,
                where=where,
                option=option("exclude_from" if measurand else "exclude"),
            )
    return {str(lab): _text(place, str(lab), reason) for lab, reason in given.items()}
