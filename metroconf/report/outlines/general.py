"""The outline of a study that no installed kind suits: whatever the records hold, under their own names."""

from collections.abc import Iterator
from dataclasses import replace

from metroconf.host.kind import Kind
from metroconf.report.content import describe, tables
from metroconf.report.content.across import across_measurands
from metroconf.report.content.chapters import Section
from metroconf.report.model.blocks import Block, Document, Heading, Items, Paragraph
from metroconf.report.model.prose import prose
from metroconf.report.model.text import Text
from metroconf.report.outlines.analysed import MOST_IN_FULL, Analysed
from metroconf.report.outlines.measurand import Measurand
from metroconf.results.rounding import percent
from metroconf.results.standard_tables import BILATERAL, EQUIVALENCE, values_read
from metroconf.study import schema
from metroconf.text import counted

MOST_SECTIONS, MOST_IN_OVERVIEW = 500, 5000
_MOST_REMARKS = 40


def _outline(analysed: Analysed) -> Document:
    return analysed.document(_blocks(analysed), _facts(analysed))


GENERAL = Kind(name="general", title="Analysis of measurements", outline=_outline)


def _facts(analysed: Analysed) -> dict[str, str]:
    study, chapter = analysed.study, analysed._chapter
    sizes = [counted(study.sizes[schema.DIMENSION], "row")]
    sizes += [
        counted(len(set(study[role].values.tolist()) - {""}), role)
        for role in ("lab", "run", "measurand")
        if role in study
    ]
    facts = {"File": "" if analysed.about("title") else chapter.source, "Data": ", ".join(sizes)}
    if chapter.items:
        facts |= {"Model": analysed.model or "common mean", "Level": percent(analysed.level)}
    return facts


def _blocks(analysed: Analysed) -> Iterator[Block | None]:
    chapter, measurands = analysed._chapter, analysed.measurands
    yield from prose(analysed.about("abstract"))
    # The headings of these entries are known only to a kind that is not in use.
    for entry, text in chapter.about.entries.items():
        yield from (Heading(entry.replace("_", " ").capitalize(), 2), *prose(text))
    if not chapter.items:
        yield Paragraph("This study has not been analysed.", "note")
    if chapter.trouble:
        said = "The data are not drawn, since the model could not be applied to them. {cause}"
        yield Paragraph(Text(said, cause=analysed.worded(chapter.trouble)), "warning")
    if len(measurands) > 1:
        yield from _overview(analysed)
    for measurand in measurands[:MOST_SECTIONS]:
        yield from _measurand(analysed, measurand)
    for name, given in analysed.inputs.items():
        yield Heading(f"Further input: {name}")
        for measurand in given.measurands[:MOST_SECTIONS] if given._chapter.items else ():
            for block in _measurand(given, measurand):
                yield Heading(block.text, 2) if isinstance(block, Heading) else block
        yield from given.data()
    if references := analysed.references():
        yield Heading("References")
        yield Items(references, numbered=True)
    yield Heading("Data")
    yield from analysed.data()


def _overview(analysed: Analysed) -> Iterator[Block]:
    chapter, measurands = analysed._chapter, analysed.measurands
    anchors = [own.anchor for own in measurands[:MOST_SECTIONS]]
    yield Heading("Overview")
    yield tables.overview(chapter.sections[:MOST_IN_OVERVIEW], anchors, analysed.level)
    if not analysed.in_full:
        kept = "its results, its main picture and its degrees of equivalence"
        yield Paragraph(f"With more than {MOST_IN_FULL} measurands, each has only {kept}.", "note")
    for most, what in ((MOST_IN_OVERVIEW, "are listed"), (MOST_SECTIONS, "have a section")):
        if len(measurands) > most:
            yield Paragraph(f"The first {most:,} of {len(measurands):,} measurands {what}.", "note")
    yield from analysed.warnings()
    for own in across_measurands([record for section in chapter.sections for record in section.records]):
        yield replace(tables.named_table(own.picture.table, own.rows()), caption=own.title)
    yield from analysed.figures().values()


def _measurand(analysed: Analysed, measurand: Measurand) -> Iterator[Block | None]:
    section = measurand._section
    if section.coverage and not section.records:
        return
    yield Heading(measurand.name or ("Result" if section.records else "The values"), anchor=measurand.anchor)
    if section.records:
        yield measurand.answer()
        yield from measurand.warnings()
        for lab, reason in measurand.exclusions().items():
            yield Paragraph(Text.joined([Text("**Results of {lab} are excluded.**", lab=lab), reason]))
        yield from measurand.values_read()
        yield from measurand.results()
        yield from _remarks(analysed, section)
    drawings = [own for own in measurand._drawings() if own.on_page]
    figures = [own for own in measurand.figures().values() if own.name != "coverage"]
    # The main picture and the degrees of equivalence come before a method's pictures of its own workings.
    figures[1:] = sorted(figures[1:], key=lambda own: own.name not in (EQUIVALENCE, BILATERAL))
    yield from figures if analysed.in_full else figures[:1]
    yield from (Paragraph(own.instead, "note") for own in drawings if own.instead)
    yield from map(tables.equivalence, section.with_table(EQUIVALENCE)[:1])
    if analysed.in_full:
        yield from map(tables.bilateral, section.with_table(BILATERAL)[:1])
        yield from _details(section)


def _remarks(analysed: Analysed, section: Section) -> list[Paragraph]:
    """The other methods' own warnings, and why any gave no result."""
    said = section.headline.warnings if section.headline else []
    lines = [
        Text.joined([givers, analysed.worded(notice.message)], ": ")
        for givers, notice in describe.gathered_warnings(section.records)
        if notice not in said
    ]
    if any(record.status == "ok" for record in section.records):
        lines += [
            Text("{name} gave no result: {why}", name=name, why=analysed.worded(record.reason))
            for record in section.records
            if record.reason and record is not section.failed_headline
            for name in [describe.row_name(record.label, record.scope)]
        ]
    return [Paragraph(line, "warning") for line in lines[:_MOST_REMARKS]]


def _details(section: Section) -> Iterator[Block | None]:
    """The headline's further intervals, and the tables that no picture shows; of each record, where none leads."""
    for record in [section.headline] if section.headline else section.records[:_MOST_REMARKS]:
        name = describe.row_name(record.label, record.scope)
        if len(section.records) > 1 and len(record.intervals) > len(describe.main_intervals(record)):
            yield tables.results(section, [record], every=True)
        shown = {picture.table for picture in record.pictures or ()}
        shown |= {table for table in (EQUIVALENCE, BILATERAL) if describe.has_standard_table(record, table)}
        if record is section.headline:
            shown |= {
                f"{table}{part}" for table in values_read(record.tables) for part in ("", "_covariance")
            }
        for table, rows in record.tables.items():
            if rows and table not in shown:
                own = tables.named_table(table, rows)
                headers = [header.replace("_", " ") for header in own.headers]
                yield replace(
                    own, headers=headers, caption=f"{table.replace('_', ' ').capitalize()}, by {name}"
                )
