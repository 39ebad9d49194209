"""The certificate's outline, and its first page."""

import calendar
import datetime
from collections.abc import Iterator, Sequence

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
from metroconf_certification._words import DOUBTS, GAPS

#: The warnings that stand on the first page. The others stand with their study.
_FIRST = (
    *GAPS,
    *DOUBTS,
    *(f"{study}-{what}" for study in ("homogeneity", "stability") for what in ("level", "column")),
    *(f"stability-{what}" for what in ("time-unit", "temperature", "extrapolated")),
)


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
    try:
        until = f", until {_later(datetime.date.fromisoformat(start), months)}"
    except ValueError:
        until = ""
    return f"{months:g} {'month' if months == 1 else 'months'} from {start}{until}"


def _storage(every: Sequence[Certified]) -> str:
    """The temperature of the readings; or the user's, where the study names none."""
    stated = {
        own.details["stability"]["temperature"] or own.record.options["storage_temperature"] for own in every
    }
    if len(stated) > 1 or (text := stated.pop()) is None:
        return ""
    return f" ({text:g})" if isinstance(text, float) else f" ({text})"


def _omitted(own: Certified) -> list[str]:
    return list(dict.fromkeys(GAPS[code] for code in own.codes if code in GAPS))


def _verdict(analysed: Analysed, every: Sequence[Certified]) -> Outcome:
    """It names every gap, since with many measurands the warnings are no longer on the first page."""

    def named(some: Sequence[Certified]) -> str:
        return "" if len(some) == len(analysed.measurands) else f" for {listing(own.name for own in some)}"

    sound, lines = [own for own in every if not own.record.contradicted_by], []
    if len(sound) < len(every):
        gaps = {what: [own for own in every if what in _omitted(own)] for what in GAPS.values()}
        said = [f"U omits {what}{named(some)}." for what, some in gaps.items() if some]
        doubts = {what: [own for own in every if code in own.codes] for code, what in DOUBTS.items()}
        said += [f"The {what} is in doubt{named(some)}." for what, some in doubts.items() if some]
        lines.append(Text("**This certificate is not complete.** {gaps}", gaps=" ".join(said)))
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
    elif every and every[0].details["shelf_life"]:
        lines.append(Text("The intended shelf life is {period}.", period=_period(analysed, every[0])))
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


def _remark(own: Certified) -> str:
    months = own.details["months_to_use_up_U"]
    if months is not None and months < (own.details["shelf_life"] or 0):
        return "not valid for the shelf life"
    if omitted := _omitted(own):
        return f"U omits {', '.join(omitted).replace('a significant', 'a')}"
    return ", ".join(f"{what} in doubt" for code, what in DOUBTS.items() if code in own.codes)


def _values(every: Sequence[Certified]) -> Block:
    rows = []
    for own in every:
        U, remark = rounded_up(own.details["U"]), _remark(own)
        cells = {
            "Certified value": figure(own.details["certified_value"], U),
            "U": figure(U),
            "Unit": Cell(own.record.unit or ""),
            "k": number(f"{own.details['k']:.3g}"),
            "Laboratories": number(str(own.details["labs"])),
            "Remark": Cell(remark, flagged=bool(remark)),
        }
        rows.append((own.name, cells))
    note = "U is the expanded uncertainty for one unit of the material, with the coverage factor k. It is rounded up."
    note += "" if all(own.record.unit for own in every) else " The results state no unit of measurement."
    return table("certified", "Certified values", rows, note)


def outcome(analysed: Analysed) -> Iterator[Block]:
    every = _certified(analysed)
    yield _verdict(analysed, every)
    if every:
        yield _values(every)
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
        blocks += [_values(every), *warnings(analysed, every, _FIRST.__contains__)]
    if analysed.about("abstract"):
        blocks += analysed.section("abstract")
    for entry in ("material", "intended_use", "traceability", "instructions"):
        blocks += analysed.section(entry)
    if every:
        blocks += _evidence.sections(analysed, every, _FIRST)
    return analysed.document([*blocks, Heading("References"), Items(analysed.references(), numbered=True)])
