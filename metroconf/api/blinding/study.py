"""A study with codes for its labs, and nothing else that would tell who they are."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.api.blinding.findings import blind_finding, blind_warnings
from metroconf.errors import Refusal
from metroconf.findings import Finding, to_json
from metroconf.ingest.roles.measurands import split_keys
from metroconf.lab_names import Names
from metroconf.problem.columns import Columns
from metroconf.problem.row_names import date_column
from metroconf.study import schema
from metroconf.study.covariance import lab_correlation, with_lab_correlation
from metroconf.study.dataset import free_name
from metroconf.study.remarks import as_attributes, notes_of, stored_findings, warnings_of
from metroconf.variables import variable

_NOTE = Finding("Labs appear under codes. The rows are in the order of the codes, and are numbered anew.")
_NOTE_WITHOUT_LABS = Finding("The names of labs and files are withheld, and the rows are numbered anew.")
#: The attributes by which a variable is named, or names another.
_NAMING = (schema.HEADER, schema.NAME, schema.VARIABLE, schema.OF, schema.STANDARD_OF, schema.COPIES_IN)
#: No attribute but these and those is copied.
_DESCRIBING = (schema.UNIT, schema.DERIVED, schema.STATES, schema.SPLIT_BY, schema.REPEATED, schema.TREATED)


@dataclass(frozen=True)
class BlindStudy:
    study: xr.Dataset
    #: For each column of labels, the new ones by the old.
    labels: dict[str, dict[str, str]]
    #: What a finding may quote; see `blind_finding`.
    shown: dict[str, str]


def in_order(code: str) -> tuple[bool, int, str]:
    return not code, len(code), code


def coded_order(columns: Columns, codes: Mapping[str, str]) -> tuple[NDArray[np.object_], list[int]]:
    """Each row's code, and the rows in the order of the blind study."""
    coded = np.array(
        [codes.get(lab, "") for lab in columns.values.get("lab", [""] * columns.size)], dtype=object
    )
    return coded, sorted(range(len(coded)), key=lambda row: in_order(coded[row]))


def blinded_study(
    columns: Columns, codes: Mapping[str, str], names: Names, used: Collection[str]
) -> BlindStudy:
    """Columns that have no role and are not `used` are emptied."""
    study, (coded, order) = columns.study, coded_order(columns, codes)
    used = {*used, *split_keys(study), date_column(columns.values) or ""}
    # A country, a contact or a running number would give a lab away as surely as its name.
    emptied = set(schema.free_columns(study)) - used
    keys = _new_keys(columns, names, used, emptied)
    headers = {text: keys[key] for key in keys for text in _telling_names(columns, names, key)}
    cells, attrs, labels = {}, {}, {}
    for key in keys:
        cells[key], attrs[key] = columns.values[key][order], _attributes(columns.attrs[key], names, headers)
        if key == "lab":
            cells[key] = coded[order]
        elif key in emptied:
            cells[key], attrs[key] = (
                np.full(len(order), "", dtype=object),
                {schema.HEADER: columns.header(key)},
            )
        elif cells[key].dtype == object:
            labs = coded[order].tolist() if key in ("run", "replicate") and "lab" in keys else None
            labels[key] = _labels(cells[key].tolist(), names, labs)
            cells[key] = np.array([labels[key][text] for text in cells[key]], dtype=object)
        elif key in used:
            labels[key] = {text: text for text in columns.labels(key)}
    shown = _shown(attrs, labels, codes)
    for key in keys.keys() - emptied:
        attrs[key] |= _why_unreadable(columns.attrs[key], shown)
    blind = xr.Dataset(
        {keys[key]: variable(schema.DIMENSION, cells[key], attrs[key]) for key in keys},
        coords={schema.SOURCE_ROW: variable(schema.DIMENSION, np.arange(2, len(order) + 2))},
        attrs=_study_attributes(columns, names, shown, labels.get("measurand", {})),
    )
    if (stated := lab_correlation(study)) is not None:
        blind = with_lab_correlation(blind, [codes.get(lab, "") for lab in stated[0]], stated[1])
    return BlindStudy(blind, labels, shown)


def _telling_names(columns: Columns, names: Names, key: str) -> set[str]:
    """Those of a variable's own names that hold a lab's or a file's. Column A is not lab A."""
    own = {columns.header(key), columns.name(key)}
    if key not in schema.roles_of(columns.study):
        own.add(key)
    return {text for text in own if names.occur_in(text)}


def _new_keys(
    columns: Columns, names: Names, used: Collection[str], emptied: Collection[str]
) -> dict[str, str]:
    """The variables of the blind study, by their names in the data."""
    owners, roles = {columns.name(key) for key in emptied}, schema.roles_of(columns.study)
    keys: dict[str, str] = {}
    for key, attrs in columns.attrs.items():
        if any(attrs.get(tie) in owners for tie in (schema.OF, schema.STANDARD_OF, schema.COPIES_IN)):
            continue
        if key in roles or not _telling_names(columns, names, key):
            keys[key] = key
        elif key in used:
            raise Refusal(
                '{--blind}: the header "{header}" holds the name of a lab or a file. Rename that column.',
                header=columns.header(key),
            )
        elif key not in emptied:
            keys[key] = free_name("column", {*columns.attrs, *keys.values()})
    return keys


def _attributes(attrs: Mapping[str, Any], names: Names, headers: Mapping[str, str]) -> dict[str, str]:
    kept = {name: str(attrs[name]) for name in (*_NAMING, *_DESCRIBING) if name in attrs}
    renamed = {name: headers[text] for name, text in kept.items() if name in _NAMING and text in headers}
    return {name: names.hidden(text, whole=False) for name, text in kept.items()} | renamed


def _labels(texts: list[str], names: Names, labs: list[str] | None) -> dict[str, str]:
    """New labels for old, as distinct as those. With `labs`, labels that are each one lab's own become numbers."""
    distinct = list(dict.fromkeys(filter(None, texts)))
    if labs is not None and len({pair for pair in zip(texts, labs, strict=True) if pair[0]}) == len(distinct):
        return {"": ""} | {text: str(number) for number, text in enumerate(distinct, 1)}
    labels, seen = {"": ""}, Counter[str]()
    for text in distinct:
        # Artefact A is not lab A.
        hidden = names.hidden(text, whole=False)
        seen[hidden] += 1
        labels[text] = hidden if seen[hidden] == 1 else f"{hidden} ({seen[hidden]})"
    return labels


def _shown(
    attrs: Mapping[str, Mapping[str, str]], labels: Mapping[str, Mapping[str, str]], labs: Collection[str]
) -> dict[str, str]:
    texts = [own.get(name) for own in attrs.values() for name in (schema.HEADER, schema.NAME, schema.UNIT)]
    shown = {text: text for text in texts if text} | {**labels.get("unit", {}), **labels.get("measurand", {})}
    # A finding that quotes "A" may mean the lab, and not the column.
    return {old: new for old, new in shown.items() if old not in labs}


def _why_unreadable(attrs: Mapping[str, Any], shown: Mapping[str, str]) -> dict[str, str]:
    if schema.UNREADABLE not in attrs:
        return {}
    text = str(attrs[schema.UNREADABLE])
    why = blind_finding(stored_findings(attrs).get(text, text), shown)
    return {schema.UNREADABLE: str(why), schema.FINDINGS: to_json([why])}


def _study_attributes(
    columns: Columns, names: Names, shown: Mapping[str, str], measurands: Mapping[str, str]
) -> dict[str, str]:
    def renamed(measurand: str) -> str:
        return measurands.get(measurand) or names.hidden(measurand, whole=False)

    study = columns.study
    kept = {key: study.attrs[key] for key in (schema.POOL, schema.UNIT) if key in study.attrs}
    notes = [blind_finding(note, shown) for note in notes_of(study)]
    warnings = [
        blind for warning in warnings_of(study) for blind in blind_warnings(warning, shown, columns, renamed)
    ]
    return {
        **names.hidden(kept, whole=False),
        **as_attributes([_NOTE if "lab" in study else _NOTE_WITHOUT_LABS, *notes], warnings),
    }
