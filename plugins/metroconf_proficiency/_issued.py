"""Scores as they were issued, from records or from a table, as frames with the same columns."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from metroconf.document import holds_scores
from metroconf.plugin import InputError, listing
from metroconf_proficiency._matching import name_of

if TYPE_CHECKING:
    import xarray as xr

    from metroconf import Record

#: `measurand` is without the sample, and `by` says which score it is.
COLUMNS = ["lab", "measurand", "sample", "score", "by"]
_SCORES = {
    "z": "z",
    "z'": "z_prime",
    "z′": "z_prime",
    "z’": "z_prime",
    "zprime": "z_prime",
    "zeta": "zeta",
    "ζ": "zeta",
    "en": "En",
}
_ANALYTES = ("measurand", "analyte", "parameter", "determinand", "element", "test", "messgrosse", "mesurande")
_SAMPLE = re.compile(
    r"(?i)(test[ _]?)?(sample|item|material|level|lot|batch|specimen)[ _]?(id|no\.?|code|name)?"
)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def full_name(measurand: str, sample: str) -> str:
    return ", ".join(filter(None, (measurand, sample)))


def parted(study: "xr.Dataset", name: str) -> tuple[str, str]:
    """A measurand's name as the analyte and the sample, by the headers of the columns that it was made from."""
    attrs = study["measurand"].attrs if "measurand" in study else {}
    headers = re.findall(r'"([^"]*)"', attrs.get("derived", "")) or [attrs.get("header", "")]
    is_sample = [bool(_SAMPLE.fullmatch(header)) for header in headers]
    # An analyte's own name is the likeliest to hold a comma.
    parts = (name.split if is_sample[0] else name.rsplit)(", ", len(headers) - 1)
    if len(parts) != len(headers):
        return name, ""
    analyte, sample = ([p for p, own in zip(parts, is_sample, strict=True) if own == side] for side in (0, 1))
    return ", ".join(analyte), ", ".join(sample)


def measurands(columns: Mapping[str, Any]) -> tuple[Any, list[tuple[str, str]]]:
    """The number of each score's measurand; and those, as their analytes and samples."""
    (first, analytes), (second, samples) = (pd.factorize(columns[name]) for name in ("measurand", "sample"))
    codes, pairs = pd.factorize(first * len(samples) + second)
    return codes, [(analytes[pair // len(samples)], samples[pair % len(samples)]) for pair in pairs]


def leading(records: Iterable["Record"]) -> list["Record"]:
    """For each measurand the record whose scores are on the sheets."""
    found: dict[str, Record] = {}
    for record in sorted(records, key=lambda own: not own.headline):
        if record.status == "ok" and name_of(record) not in found and holds_scores(record):
            found[name_of(record)] = record
    return list(found.values())


def of_records(study: "xr.Dataset", records: Sequence["Record"]) -> pd.DataFrame:
    """The score that gave the verdict, with the result as `value`."""
    frames = []
    for record in records:
        by = str(record.options.get("verdict_by", "z")) if record.method == "proficiency" else "z"
        rows, (measurand, sample) = record.tables["scores"], parted(study, name_of(record))
        lab = np.array([row["lab"] for row in rows], dtype=object)
        score, value = (np.array([row[name] for row in rows], dtype=float) for name in (by, "value"))
        kept = np.isfinite(score)
        texts = {"measurand": measurand, "sample": sample, "by": by}
        frames.append(
            {"lab": lab[kept], "score": score[kept], "value": value[kept]}
            | {name: np.full(kept.sum(), text, dtype=object) for name, text in texts.items()}
        )
    return frame_of({name: np.concatenate([own[name] for own in frames]) for name in frames[0]})


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Text stays an array of objects, which pandas would otherwise copy into a type of its own."""
    return pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in columns.items()})


def of_stored(study: "xr.Dataset") -> pd.DataFrame:
    """The table that was stored with an analysis. It lacks the columns that say nothing."""
    return _completed({str(name): own.values for name, own in study.items()})


def _completed(columns: Mapping[str, Any]) -> pd.DataFrame:
    size = len(columns["score"])
    blanks = {name: np.full(size, "", dtype=object) for name in ("measurand", "sample", "date")}
    blanks |= {"by": np.full(size, "z", dtype=object), "respelled": np.zeros(size, dtype=bool)}
    return frame_of({**blanks, **columns})


def of_table(study: "xr.Dataset", file: str, only_lab: str) -> pd.DataFrame:
    """With `round` and `date`. A table without labs is that of the `only_lab`, if the round has only one."""
    headers = {str(own.attrs.get("header", key)): own for key, own in study.items()}
    columns = {re.sub(r"[\s_-]|(?<=.)(score|number)$", "", h.casefold()): own for h, own in headers.items()}
    if {"place", "round", "score"} <= headers.keys():
        return _of_gathered(headers)
    has = f"It has the columns {listing(headers, 12)}."
    if (header := next((name for name in _SCORES if name in columns), None)) is None:
        raise InputError(f"{file} has no column of scores, which is headed z, z', zeta or En. {has}")
    if columns[header].dtype.kind != "f":
        cause = str(columns[header].attrs.get("unreadable", f"{file}: the scores are not numbers."))
        raise InputError(f"{cause.splitlines()[0]} Where no score was issued, leave the cell empty.")
    if "lab" not in study and not only_lab:
        raise InputError(f"{file} has no column lab, and the round has several participants. {has}")
    score = columns[header].values
    blank = np.full(len(score), "", dtype=object)
    dates = _labels(columns["date"]) if "date" in columns else blank
    if (rounds := _rounds(columns, dates)) is None:
        raise InputError(f"{file} has no column round, year or date, to tell the rounds apart. {has}")
    analytes = [(h, own) for h, own in headers.items() if h.casefold() in _ANALYTES]
    samples = [(h, own) for h, own in headers.items() if _SAMPLE.fullmatch(h)]
    is_joined = len(analytes) + len(samples) > 1
    named = _labels(columns["score"]) if "score" in columns else blank
    kinds = {
        text: _SCORES.get(re.sub(r"[\s_-]", "", text.casefold()), _SCORES[header]) for text in set(named)
    }
    frame = frame_of(
        {
            "lab": study["lab"].values if "lab" in study else blank + only_lab,
            "measurand": _joined(analytes, is_joined, blank),
            "sample": _joined(samples, is_joined, blank),
            "score": score,
            "by": np.array([kinds[text] for text in named], dtype=object),
            "round": rounds,
            "date": dates,
            "row": study["source_row"].values,
        }
    )[np.isfinite(score)]
    _check(frame, file)
    return frame


def _of_gathered(headers: Mapping[str, "xr.DataArray"]) -> pd.DataFrame:
    """The table that was stored with an analysis, given again."""
    texts = {name: _labels(headers[name]) for name in headers.keys() - {"place", "score", "respelled"}}
    columns = {name: own.values for name, own in headers.items()} | texts
    return _completed(columns).astype({"respelled": bool}).sort_values("place", kind="stable")


def _check(frame: pd.DataFrame, file: str) -> None:
    if frame.empty:
        raise InputError(f"{file} holds no score.")
    for name in ("lab", "round"):
        if len(rows := frame["row"][frame[name] == ""]):
            raise InputError(f"{file}, row {rows.iloc[0]}: the score has no {name}.")
    key = ["round", "lab", "measurand", "sample"]
    distinct = frame.drop_duplicates([*key, "score"])
    if len(again := distinct[distinct.duplicated(key)]):
        first = again.iloc[0]
        raise InputError(
            f'{file}, row {first["row"]}: "{first["lab"]}" has a second score in the round "{first["round"]}". '
            "Tell the scores apart with a column measurand or sample."
        )


def _labels(column: "xr.DataArray", header: str = "") -> Any:
    """Cells as text. A number takes the `header` before it, as it does in a measurand's name."""
    values = column.values
    if values.dtype.kind == "O":
        return values
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(distinct, "D").tolist()
    else:
        texts = [f"{header} {value:.15g}".strip() for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes]


def _joined(columns: Sequence[tuple[str, "xr.DataArray"]], with_headers: bool, blank: Any) -> Any:
    parts = [_labels(own, header if with_headers else "") for header, own in columns]
    if len(parts) < 2:
        return parts[0] if parts else blank
    return np.array([", ".join(filter(None, texts)) for texts in zip(*parts, strict=True)], dtype=object)


def _rounds(columns: Mapping[str, "xr.DataArray"], dates: Any) -> Any:
    """Their names; with the year, where they start again in each."""
    names = _labels(columns["round"]) if "round" in columns else None
    if "year" not in columns:
        return dates if names is None and "date" in columns else names
    years = _labels(columns["year"])
    if names is not None and len(set(zip(names, years, strict=True))) == len(set(names)):
        return names
    marks = {"round": ", round ", "quarter": " Q", "month": "-"}
    part = next((name for name in marks if name in columns), "")
    within = marks[part] + _labels(columns[part]) if part else ""
    is_named = (years != "") & (within != marks.get(part))
    return np.where(
        is_named, np.array([y if len(y) > 2 else f"Year {y}" for y in years], object) + within, ""
    )
