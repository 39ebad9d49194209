"""Sentences and cells that the terminal and the HTML report share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from metroconf.errors import listing
from metroconf.findings import spelled
from metroconf.flags import Voice, as_flag
from metroconf.results import format1, standard_tables
from metroconf.results.analysis import Coverage
from metroconf.results.headline import by_section
from metroconf.results.naming import scope_text
from metroconf.results.pictures import Picture
from metroconf.results.record import GUARANTEES as CLAIMS
from metroconf.results.record import Interval, Notice, Record
from metroconf.results.rounding import percent, rounded, score_text
from metroconf.study import schema
from metroconf.study.covariance import lab_correlation
from metroconf.study.remarks import notes_of, warnings_of
from metroconf.text import counted

STATUS_WORDS = {"not_applicable": "does not apply", "failed": "failed", "incomplete": "incomplete"}
CONTRADICTED = "contradicted"
GUARANTEES = CLAIMS | {
    CONTRADICTED: "the data speak against its assumptions, as its warning says, so the level is not guaranteed"
}

# In any table, the column whose uncertainty sets the digits of another.
# So does u_NAME for NAME, and U for D, as in the KCDB.
_ROUNDED_BY = {"mean": "sd", "others": "U", "shift": "u"}


def input_lines(study: xr.Dataset, has_records: bool, voice: Voice = as_flag) -> list[str]:
    """As `study_lines`. Where no record carries the warnings of the reading, they follow."""
    warnings = () if has_records else warnings_of(study)
    return [*study_lines(study, voice), *dict.fromkeys(f"Warning: {spelled(own, voice)}" for own in warnings)]


def study_lines(study: xr.Dataset, voice: Voice | None = as_flag) -> list[str]:
    """What was read, and which column took which role. Without a voice, the notes stay findings."""
    counts = [counted(study.sizes[schema.DIMENSION], "row")]
    for role in ("lab", "run", "measurand"):
        if role in study:
            counts.append(counted(len(set(study[role].values.tolist()) - {""}), role))
    roles, others, has_role = [], [], schema.roles_of(study)
    for name in schema.columns_of(study):
        attrs = study.variables[name].attrs
        origin = attrs.get(schema.DERIVED) or f'"{attrs.get(schema.HEADER, name)}"'
        if name == "u" and schema.OF in attrs and "value" not in study:
            roles.append(f'u = {origin} for "{attrs[schema.OF]}"')
        elif name in has_role:
            roles.append(f"{name} = {origin}")
        else:
            others.append(f'"{attrs.get(schema.HEADER, name)}"')
    lines = [f"Read {study.attrs.get(schema.SOURCE) or 'the data'}: {', '.join(counts)}"]
    lines += [spelled(note, voice) if voice else note for note in notes_of(study)]
    lines.append(f"Roles: {', '.join(roles) or 'none'}")
    if others:
        lines.append(f"Other columns: {listing(others, 12)}")
    if (correlated := lab_correlation(study)) is not None:
        r = correlated[1][np.nonzero(np.triu(correlated[1], 1))]
        span = f"r = {r[0]:.3g}" if r.min() == r.max() else f"r from {r.min():.3g} to {r.max():.3g}"
        lines.append(f"Correlated: {counted(len(r), 'pair')} among {listing(correlated[0])}; {span}")
    if "include" in study and not study["include"].values.all():
        out = ~study["include"].values
        names = study["lab"].values[out] if "lab" in study else [""] * int(out.sum())
        rows = study[schema.SOURCE_ROW].values[out]
        named = (f"{lab} (row {row})" if lab else f"row {row}" for lab, row in zip(names, rows, strict=True))
        lines.append(f"Excluded from the fit: {listing(named)}")
    return lines


def main_intervals(record: Record) -> list[Interval]:
    """The intervals that a summary shows: the parameters', or all where there are no parameters."""
    return record.intervals[: len(record.parameters) or None]


def pictures_of(record: Record, means_are_shown: Callable[[], bool] = lambda: False) -> list[Picture]:
    return list(format1.pictures(record, means_are_shown)) if record.pictures is None else record.pictures


def filled_in(text: str, record: Record) -> str:
    """A text of one of the record's pictures."""
    return text.replace("{level}", percent(record.level)).replace("{method}", record.label)


def has_standard_table(record: Record, name: str) -> bool:
    if not (rows := record.tables.get(name)):
        return False
    # The host of format 1 checked no table.
    if record.headline is None:
        return standard_tables.first_fault(name, rows) is None
    return not any(notice.code == standard_tables.INVALID for notice in record.warnings)


def expansion(record: Record, rows: standard_tables.Rows) -> str:
    """What U is, in a standard table."""
    k = standard_tables.coverage_factor(rows)
    return f"at {percent(record.level)}" if k is None else f"for k = {k:g}"


def guarantee_of(record: Record) -> str:
    """A key of GUARANTEES. One that the data contradict is not named, or it would be read as holding."""
    return (
        CONTRADICTED if record.contradicted and record.guarantee != "approximate" else record.guarantee or ""
    )


def row_name(label: str, scope: dict[str, str]) -> str:
    """A method's label, with the lab where its result speaks of one."""
    within = scope_text(scope, "measurand", "response")
    return f"{label}, {within}" if within else label


def full_name(item: Record | Coverage) -> str:
    scenario = f"scenario {item.scenario}" if isinstance(item, Coverage) else ""
    return ", ".join(filter(None, [item.label, scope_text(item.scope), scenario]))


def _names(some: Sequence[Record], records: Sequence[Record]) -> str:
    """The methods of some records, with their labs unless these are all of a method's."""
    names = []
    for label in dict.fromkeys(record.label for record in some):
        own = [record for record in some if record.label == label]
        if len(own) == 1:
            names.append(row_name(label, own[0].scope))
        elif len(own) < sum(record.label == label for record in records) and all(
            "lab" in r.scope for r in own
        ):
            names.append(f"{label}, labs {listing((record.scope['lab'] for record in own), 30)}")
        else:
            names.append(label)
    return ("; " if any("," in name for name in names) else ", ").join(names)


def gathered_warnings(records: Sequence[Record]) -> list[tuple[str, Notice]]:
    """Each warning once, with the methods that gave it; no names for one that all gave."""
    answered = [record for record in records if record.status in ("ok", "incomplete")]
    givers: dict[Notice, list[Record]] = {}
    for record in records:
        for notice in record.warnings:
            givers.setdefault(notice, []).append(record)
    gathered = []
    for notice, own in givers.items():
        gathered.append(("" if len(own) >= len(answered) > 1 else _names(own, records), notice))
    return gathered


def remark_lines(records: Sequence[Record]) -> list[str]:
    """Why methods gave no result, marked with -, and the warnings, marked with !."""
    if len(sections := by_section(records)) > 1:
        prefixed = ((scope_text(dict(key)), remark_lines(own)) for key, own in sections.items())
        return [f"{line[:2]}{name and name + ': '}{line[2:]}" for name, lines in prefixed for line in lines]
    reasons: dict[tuple[str, str], list[Record]] = {}
    for record in records:
        if record.status != "ok":
            key = STATUS_WORDS[record.status], record.reason or ""
            reasons.setdefault(key, []).append(record)
    lines = [f"- {_names(own, records)} ({status}): {reason}" for (status, reason), own in reasons.items()]
    for givers, notice in gathered_warnings(records):
        lines.append(f"! {givers and givers + ': '}{notice.message} [{notice.code}]")
    return lines


def cell_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(cell_text, value))}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def table_cells(rows: Iterable[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """A record's table as headers and text, with uncertainties to two digits and values rounded by them."""
    listed = list(rows)
    headers = list(dict.fromkeys(name for row in listed for name in row))
    return headers, [[_table_cell(row, name) for name in headers] for row in listed]


def _table_cell(row: Mapping[str, Any], name: str) -> str:
    value = row.get(name)
    if not isinstance(value, float):
        return cell_text(value)
    stem = name.split("_")[0]
    if stem in ("u", "U", "sd"):
        return rounded(value, abs(value))
    if (name == "k" and "U" in row) or name.endswith(("_sd", "_percent")):
        return f"{value:.3g}" if name == "k" else rounded(value, abs(value) / 10)
    if stem in ("En", "z", "zeta"):
        return score_text(name, value)
    if stem in ("h", "k"):
        return f"{value:z.2f}"
    uncertainty = (
        row.get("U" + name[1:], row.get("u" + name[1:]))
        if stem == "D"
        else row.get(_ROUNDED_BY.get(name, f"u_{name}"))
    )
    lower, upper = row.get("lower"), row.get("upper")
    if name in ("lower", "upper") and "D" in row and "U" in row:
        uncertainty = row["U"]
    elif name in ("estimate", "lower", "upper") and isinstance(lower, float) and isinstance(upper, float):
        uncertainty = min((upper - lower) / 2, abs(value)) if 0 < 10 * lower < upper else (upper - lower) / 2
    return rounded(value, uncertainty if isinstance(uncertainty, float) else None)


def falls_short(row: Coverage) -> bool:
    """Whether the coverage is below the level by more than three standard errors."""
    if row.coverage is None:
        return False
    return row.coverage < row.level - 3 * math.sqrt(row.level * (1 - row.level) / row.draws)


def _per_cent(row: Coverage, coverage: float, error: float) -> str:
    """All rows get the decimals that the standard error at the stated level deserves."""
    typical = 100 * math.sqrt(row.level * (1 - row.level) / max(1, row.draws))
    decimals = max(1, -math.floor(math.log10(typical)))
    return f"{100 * coverage:.{decimals}f} ± {100 * error:.{decimals}f}"


def coverage_cells(row: Coverage) -> list[str]:
    """Method, coverage in per cent, mean volume, failures, draws, guarantee, and a mark for a shortfall."""
    return [
        row_name(row.label, row.scope),
        "" if row.coverage is None else _per_cent(row, row.coverage, row.coverage_se or 0),
        "" if row.mean_volume is None else f"{row.mean_volume:.3g}",
        f"{row.failures:,}",
        f"{row.draws:,}",
        row.guarantee or "",
        "below level" if falls_short(row) else "",
    ]


def coverage_legend(level: float) -> str:
    return (
        f"The stated level is {percent(level)}. After ± stands the standard error. "
        '"Below level" means by more than three standard errors. Failures count as misses. '
        "For one parameter, the volume is the interval's full length."
    )
