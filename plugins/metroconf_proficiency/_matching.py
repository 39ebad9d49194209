"""Which of the round's measurands each measurand of a check on the items is, and so which sigma_pt it takes."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Any

from metroconf_proficiency._scored import scale_of

if TYPE_CHECKING:
    import xarray as xr

    from metroconf import Record


@dataclass(frozen=True)
class Match:
    """`name` is the round's for the measurand, and None if it has no such one. `sigma` is None if it is of no use."""

    name: str | None
    sigma: float | None = None
    remark: str = ""
    record: "Record | None" = None


def name_of(record: "Record") -> str:
    return ", ".join(record.scope[key] for key in ("measurand", "response") if key in record.scope)


def for_homogeneity(records: Sequence["Record"], study: "xr.Dataset") -> dict[str, Any]:
    """A measurand without an entry gets no check, and the report says why."""
    sigmas = {name: own.sigma for name, own in matches(records, study).items() if own.sigma}
    return {"sigma_pt": sigmas.get("", sigmas)}


def for_stability(records: Sequence["Record"], study: "xr.Dataset") -> dict[str, Any]:
    """Also the homogeneity readings of each measurand that has one series of them, in the same unit."""
    checks = [own for own in records if own.method == "homogeneity"]
    series, summaries = Counter(map(name_of, checks)), {}
    for name, match in matches(checks, study).items():
        if match.sigma and match.record and series[match.name or ""] == 1:
            values = [float(str(row["value"])) for row in match.record.tables["readings"]]
            summaries[name] = [len(values), fmean(values), stdev(values)]
    given = {"homogeneity_summary": summaries.get("", summaries)} if summaries else {}
    return for_homogeneity(records, study) | given


def matches(records: Sequence["Record"], study: "xr.Dataset") -> dict[str, Match]:
    """For each measurand of the items' study. Where each side has one, and one of them has no name, they match."""
    leading: dict[str, Record] = {}
    records = [own for own in records if own.method != "homogeneity"] or records
    for record in sorted(records, key=lambda own: (_sigma(own) is None, not own.headline)):
        leading.setdefault(name_of(record), record)
    units = _units(study)
    if len(units) == len(leading) == 1 and "" in (*units, *leading):
        leading = dict(zip(units, leading.values(), strict=True))
    return {
        name: replace(_match(name, unit, leading), record=leading.get(name)) for name, unit in units.items()
    }


def _sigma(record: "Record") -> float | None:
    """With peer groups, the smallest that anyone is scored with: the items must be fit for every group."""
    sigma = record.details.get("sigma_pt")
    if record.method == "proficiency" and "groups" in record.tables:
        sigma = min(float(str(row["sigma_pt"])) for row in record.tables["scores"] if row["z"] is not None)
    return float(sigma) if isinstance(sigma, int | float) and sigma > 0 else None


def _match(name: str, unit: str, leading: Mapping[str, "Record"]) -> Match:
    if (record := leading.get(name)) is None:
        if name:
            near = "".join(
                f' It has "{own}".' for own in leading if _plain(own.lower()) == _plain(name.lower())
            )
            return Match(
                None, remark=f'The readings are for "{name}", and the round has no such measurand.{near}'
            )
        return Match(None, remark="The readings name no measurand, and the round has several.")
    own, theirs, sigma = name_of(record), record.unit or "", _sigma(record)
    if sigma is None:
        return Match(own, remark="The round has no scores for it, and so no sigma_pt.")
    if scale_of(record):
        return Match(own, remark="The round's sigma_pt is on a transformed scale, and the readings are not.")
    if unit and theirs and _plain(unit) != _plain(theirs):
        return Match(own, remark=f"The readings are in {unit}, but the round's sigma_pt is in {theirs}.")
    if unit and not theirs:
        return Match(
            own, sigma, f"The results state no unit, and are taken to be in {unit}, as the readings are."
        )
    if theirs and not unit:
        return Match(
            own, sigma, f"The readings state no unit, and are taken to be in {theirs}, as the results are."
        )
    return Match(own, sigma)


def _plain(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).split()).replace("μ", "u").replace("L", "l")


def _units(study: "xr.Dataset") -> dict[str, str]:
    size = study.sizes["observation"]
    names, units = (
        study[role].values.tolist() if role in study else [""] * size for role in ("measurand", "unit")
    )
    stated = {name: unit for name, unit in zip(names, units, strict=True) if unit}
    of_header = study["value"].attrs.get("unit", "") if "value" in study else ""
    return {
        name: stated.get(name, of_header) for name in dict.fromkeys(names) if name or "measurand" not in study
    }
