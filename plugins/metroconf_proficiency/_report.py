"""The report of a round, and its outcome for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metroconf.document import (
    Analysed,
    Block,
    Document,
    Heading,
    Items,
    Measurand,
    Outcome,
    Paragraph,
    Text,
)
from metroconf.plugin import late
from metroconf_proficiency import (
    _checked,
    _checks,
    _explaining,
    _peer_report,
    _statistics,
    _tables,
)
from metroconf_proficiency._scored import CHECKS, Round, rounds_of

_MOST_YOUDEN = 6
#: More take several strips, which a screen cannot show at once.
_MOST_BARS = 50


def with_provider(analysed: Analysed, document: Document) -> Document:
    """The pilot stands for a provider who is not named."""
    if analysed.about("provider") or "Pilot" not in document.facts:
        return document
    facts = dict(document.facts)
    return replace(document, facts={"Provider": facts.pop("Pilot"), **facts})


def outline(analysed: Analysed) -> Document:
    rounds = rounds_of(analysed)
    is_lone_check = all(r.method in CHECKS for own in analysed.measurands for r in own.records)
    blocks = _lone_check(analysed) if is_lone_check else _blocks(analysed, rounds)
    if references := analysed.references():
        blocks = iter([*blocks, Heading("References"), Items(references)])
    document = with_provider(analysed, analysed.document(blocks))
    if is_lone_check:
        title, status = (
            "Check of the test items" if text == "Proficiency round" else text
            for text in (document.title, document.status)
        )
        return replace(document, title=title, status=status)
    return document


def _own_text(analysed: Analysed, *entries: str) -> Iterator[Block]:
    if analysed.about("abstract"):
        yield from analysed.section("abstract")
    for entry in entries:
        yield from analysed.section(entry)


def _lone_check(analysed: Analysed) -> Iterator[Block]:
    yield from _own_text(analysed, "confidentiality", "items", "traceability")
    yield from _checks.sections(analysed, [])
    yield from analysed.section("comments")
    yield Heading("The readings")
    yield from analysed.data()


def _blocks(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    yield _in_short(analysed, rounds)
    yield from _own_text(analysed, "confidentiality", "items", "traceability")
    yield Heading("Assigned values and statistics" if len(rounds) > 1 else "Assigned value and statistics")
    yield from _statistics.section(analysed, rounds)
    yield from _peer_report.section(analysed, rounds)
    yield from _checks.sections(analysed, rounds)
    if not rounds:
        yield from analysed.section("comments")
        return
    yield Heading("Scores")
    across = list(analysed.figures().values())
    youden = [figure for figure in across if figure.name.startswith("youden")]
    yield from (figure for figure in across if len(youden) <= _MOST_YOUDEN or figure not in youden)
    columns: set[str] = set()
    for own in rounds:
        if len(rounds) > 1:
            yield Heading(own.name, 2, own.measurand.anchor)
        yield (table := _tables.scores(analysed, own))
        columns |= {name for name, header in _tables.HEADERS.items() if header in table.headers}
        if analysed.in_full:
            figures = own.measurand.figures()
            yield from (figures[name] for name in ("scores", "density"))
    if "history" in analysed.inputs:
        yield from late("metroconf_proficiency._scheme_report:section")(analysed, rounds)
    yield Heading("How scores are found and read")
    yield from _explaining.formulas(rounds, columns)
    notes = {
        own.name: [
            "" if own.is_own else Text("The scores are by the method {name}.", name=own.record.label),
            *map(analysed.worded, _explaining.other_assumptions(own)),
            _explaining.uncertainty_rule(own),
        ]
        for own in rounds
    }
    yield Items(_tables.once_each(notes))
    yield from analysed.section("comments")


def _in_short(analysed: Analysed, rounds: Sequence[Round]) -> Outcome:
    labs, verdicts = (
        len({row["lab"] for own in rounds for row in own.rows}),
        sum((own.verdicts for own in rounds), Counter[str]()),
    )
    said = Text(
        "**{labs} participant{s}{measurands}: {counts}.**",
        labs=labs,
        s="s" * (labs != 1),
        measurands=f", {len(rounds)} measurands" * (len(rounds) > 1),
        counts=_tables.counts_text(verdicts),
    )
    lines, is_bad = _checked.in_short(analysed, rounds)
    if lacking := len(_statistics.unscored(analysed, rounds)):
        lines.append(f"{lacking} measurand{'s have' if lacking > 1 else ' has'} no scores.")
    lines += _peer_report.in_short(rounds)
    lines += _tables.once_each({own.name: [own.scale] for own in rounds})
    first = Paragraph(said if rounds else Text("**There are no scores.**"))
    return Outcome([first, *([Paragraph(Text.joined(lines))] if lines else [])], bad=is_bad or not rounds)


def outcome(analysed: Analysed) -> Iterator[Block]:
    if rounds := rounds_of(analysed):
        yield _in_short(analysed, rounds)
        yield from _statistics.outcome(analysed, rounds)
        yield from _statistics.why_unscored(analysed, rounds)
    yield from _checks.verdicts(analysed, rounds)
    if rounds:
        yield _tables.verdicts_table(rounds)
    if rounds and "history" in analysed.inputs:
        yield from late("metroconf_proficiency._scheme_report:outcome")(analysed, rounds)


def glance(analysed: Analysed, measurand: Measurand) -> Iterator[Block]:
    rounds = rounds_of(analysed)
    yield _in_short(analysed, rounds)
    yield from _statistics.why_unscored(analysed, rounds)
    shown = [own for own in rounds if own.measurand is measurand]
    for own in shown:
        yield measurand.figures()["scores" if len(own.rows) <= _MOST_BARS else "density"]
        yield from _statistics.outcome(analysed, shown)
        yield from (*analysed.warnings(), *measurand.warnings())
        yield _tables.scores(analysed, own)
    yield from _checks.verdicts(analysed, rounds)
    if rounds and "history" in analysed.inputs:
        yield from late("metroconf_proficiency._scheme_report:outcome")(analysed, rounds)
