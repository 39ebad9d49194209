"""The certificate's outline, and its first page."""

import calendar
import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Document,
    Heading,
    Items,
    Measurand,
    Outcome,
    Paragraph,
    Text,
    number,
)
from metroconf.plugin import listing
from metroconf_certification import _evidence
from metroconf_certification._certified import Certified, figure, records_of, rounded_up, table, warnings
from metroconf_certification._words import FAULTS

#: The warnings that stand on the first page. The others stand with their study.
_FIRST = (
    *FAULTS,
    "homogeneity-column",
    "stability-column",
    "stability-temperature",
    "stability-extrapolated",
)
#: Those in which day and month cannot be mistaken.
_DATES = ("%Y-%m-%d", "%d.%m.%Y", "%d %B %Y", "%d %b %Y", "%B %d, %Y")


def suits(analysed: Analysed) -> bool:
    return any(own.headline and own.headline.method == "certification" for own in analysed.measurands)


def _certified(analysed: Analysed) -> list[Certified]:
    return [Certified(own, record) for own, record in records_of(analysed) if record.status == "ok"]


def _later(start: datetime.date, months: float) -> datetime.date:
    year, month = divmod(12 * start.year + start.month - 1 + int(months), 12)
    day = min(start.day, calendar.monthrange(year, month + 1)[1])
    return datetime.date(year, month + 1, day) + datetime.timedelta(int(months % 1 * 30.4375))


def _period(analysed: Analysed, own: Certified) -> str:
    """From the user's date, or else from that of the analysis."""
    months, start = own.details["shelf_life"], analysed.about("date") or own.record.provenance.time[:10]
    period = f"{months:g} {'month' if months == 1 else 'months'} from {start}"
    for spelling in _DATES:
        with suppress(ValueError):
            return f"{period}, until {_later(datetime.datetime.strptime(start, spelling), months)}"
    return period


def _storage(every: Sequence[Certified]) -> str:
    """The temperature of the readings; or the user's, where the study names none."""
    stated = {
        own.details["stability"]["temperature"] or own.record.options["storage_temperature"] for own in every
    }
    if len(stated) > 1 or (text := stated.pop()) is None:
        return ""
    return f" ({text:g})" if isinstance(text, float) else f" ({text})"


def _verdict(analysed: Analysed, every: Sequence[Certified]) -> Outcome:
    """Only a value that is certified gets a period."""

    def named(some: Sequence[Certified]) -> str:
        return "" if len(some) == len(analysed.measurands) else f" for {listing(own.name for own in some)}"

    sound, lines = [own for own in every if own.details["valid"]], []
    if faulty := [own for own in every if not own.details["valid"]]:
        said = "**No value is certified{names}.** The uncertainty is incomplete or in doubt, for the reasons below."
        lines.append(Text(said, names=named(faulty)))
    if sound:
        lines.append(
            Text(
                "**The certified {values}{names} {hold} for {period}**, if the material is stored as in the "
                "stability study{storage}.",
                values="values" if sound[1:] else "value",
                names=named(sound),
                hold="hold" if sound[1:] else "holds",
                period=_period(analysed, sound[0]),
                storage=_storage(sound),
            )
        )
    refused: dict[str, list[str]] = {}
    for own, record in records_of(analysed):
        if record.status != "ok":
            refused.setdefault(analysed.worded(record.reason or ""), []).append(own.name)
    for why, names in refused.items():
        lines.append(
            Text(
                "**No value is certified{names}.** {why}",
                names=names[0] and f" for {listing(names)}",
                why=why,
            )
        )
    return Outcome([Paragraph(line) for line in lines], bad=len(sound) < len(analysed.measurands))


def _values(every: Sequence[Certified]) -> Iterator[Block]:
    """Those that are not certified have a table of their own, so that none is copied from the other."""
    for valid in (True, False):
        rows = []
        for own in (own for own in every if own.details["valid"] == valid):
            U = rounded_up(own.details["U"])
            why = dict.fromkeys(FAULTS[code] for code in own.codes if code in FAULTS)
            cells = {
                "Certified value" if valid else "Value": figure(own.details["certified_value"], U),
                "U" if valid else "U so far": figure(U),
                "Unit": Cell(own.record.unit or ""),
                "k": number(f"{own.details['k']:.3g}"),
                "Coverage (%)": number(f"{min(100 * own.details['coverage'], 99):.0f}" if valid else ""),
                "Laboratories": number(str(own.details["labs"]) if valid else ""),
                "Why not": Cell(", ".join(why), flagged=not valid),
            }
            rows.append((own.name, cells))
        unit = "" if all(own.record.unit for own in every) else " The results state no unit of measurement."
        if rows and valid:
            note = (
                "U is the expanded uncertainty for one unit of the material, with the coverage factor k. It is rounded "
                "up. Its coverage probability is approximate, from the budget's effective degrees of freedom."
            )
            yield table("certified", "Certified values", rows, note + unit)
        elif rows:
            note = "U so far is the expanded uncertainty from the terms that are known. It may be too small."
            yield table("not_certified", "Values that are not certified", rows, note + unit)


def outcome(analysed: Analysed) -> Iterator[Block]:
    every = _certified(analysed)
    yield _verdict(analysed, every)
    if every:
        yield from _values(every)
        yield from warnings(analysed, every, _FIRST.__contains__)
        yield _evidence.budget_table(every)


def glance(analysed: Analysed, measurand: Measurand) -> Iterator[Block]:
    """The budget follows the picture."""
    *first, last = outcome(analysed)
    pictures = [figure for name, figure in measurand.figures().items() if name == "values"]
    yield from (*first, *pictures, last) if first else [last]


def outline(analysed: Analysed) -> Document:
    every = _certified(analysed)
    blocks: list[Block] = [_verdict(analysed, every)]
    if every:
        blocks += [*_values(every), *warnings(analysed, every, _FIRST.__contains__)]
    if analysed.about("abstract"):
        blocks += analysed.section("abstract")
    for entry in ("material", "intended_use", "traceability", "instructions"):
        blocks += analysed.section(entry)
    if every:
        blocks += _evidence.sections(analysed, every, _FIRST)
    document = analysed.document(
        [*blocks, Heading("References"), Items(analysed.references(), numbered=True)]
    )
    if not (valid := sum(own.details["valid"] for own in every)):
        return replace(document, title=f"Draft: {document.title}", status="Not valid as a certificate")
    if valid < len(analysed.measurands):
        return replace(
            document, status=". ".join(filter(None, [document.status, "Not all values are certified"]))
        )
    return document
