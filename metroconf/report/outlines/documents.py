"""Choosing each chapter's outline, and making its document whole."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import get_args

from metroconf.errors import InputError
from metroconf.host.choice import split_specification
from metroconf.host.discovery import PLUGIN_ERRORS, describe_error, installed
from metroconf.host.kind import Kind
from metroconf.report.content.chapters import Chapter, Section, chapters_of
from metroconf.report.model.blocks import Block, Document, Figure, Heading, Paragraph, Table
from metroconf.report.model.text import Text
from metroconf.report.outlines.analysed import Analysed
from metroconf.report.outlines.appendix import last_appendix, simulations
from metroconf.report.outlines.general import GENERAL
from metroconf.results.analysis import Analysis
from metroconf.results.standard_tables import GIVEN
from metroconf.text import counted

# These keep the report of a large study to a size that can be mailed and opened.
_MOST_CHAPTERS, _MOST_FIGURES, _MOST_CELLS = 50, 300, 250_000


def analysed_of(chapter: Chapter) -> Analysed:
    """In the words of the kind that was asked for; or else of the first that suits the results."""
    kinds = installed().kinds
    if chapter.trouble or not any(section.headline for section in chapter.sections):
        return Analysed(chapter, GENERAL)
    if asked := next((own.request.kind for own in reversed(chapter.analyses) if own.request.kind), None):
        return Analysed(chapter, kinds.get(asked, GENERAL))
    general = Analysed(chapter, GENERAL)
    return next((Analysed(chapter, kind) for kind in kinds.values() if suits(kind, general)), general)


def suits(kind: Kind, general: Analysed) -> bool:
    """A kind whose own test fails does not."""
    with suppress(*PLUGIN_ERRORS):
        return bool(kind.suits and kind.suits(general))
    return False


def led_by(section: Section, label: str) -> Section:
    """As it would be with this method as the headline."""
    return replace(section, headline=next((r for r in section.answered if r.label == label), None))


def _beside(first: Analysed) -> Iterator[Analysed]:
    """A kind whose own method was asked for gets its document too, though another method leads, as with scores."""
    chapter, kinds = first._original, installed().kinds
    asked: set[str] = set()
    for request in (own.request for own in chapter.analyses):
        asked.update(split_specification(text)[0] for text in request.methods)
        if not request.methods and request.kind in kinds:
            asked.update(kinds[request.kind].default)
    for kind in kinds.values():
        records = (r for own in chapter.sections for r in own.answered)
        labels = [r.label for r in records if r.method in asked and r.method in kind.default]
        if labels and kind is not first._kind and not chapter.trouble:
            led = replace(chapter, sections=[led_by(own, labels[-1]) for own in chapter.sections])
            if suits(kind, Analysed(led, GENERAL)):
                yield Analysed(led, kind)


def checked(blocks: Iterable[Block | None]) -> list[Block]:
    """A plugin's mistake is found here, and not by one of the renderers."""
    kept = [block for block in blocks if block is not None]
    for block in kept:
        if not isinstance(block, get_args(Block)):
            raise TypeError(f"a {type(block).__name__} is no part of a document")
        if isinstance(block, Table) and any(len(row.cells) != len(block.headers) for row in block.rows):
            raise ValueError(f'a row of the table "{block.name}" does not have one cell for each header')
    return kept


def documents_of(
    analyses: Sequence[Analysis], remarks: list[str], with_pictures: bool = True
) -> list[Document]:
    """From analyses that are oldest first, documents that are newest first. What the user must know joins `remarks`."""
    if not analyses:
        raise InputError("There is no study to report on.")
    chapters, limits = chapters_of(analyses, with_pictures), _Limits()
    documents: list[Document] = []
    for chapter in chapters[:_MOST_CHAPTERS]:
        first = analysed_of(chapter)
        readings = [first, *_beside(first)]
        for reading in readings:
            analysed, document = _outlined(reading, remarks)
            added = [*_values_left(analysed, document), *simulations(analysed)] if reading is first else []
            blocks = [
                *limits.within([*document.blocks, *added], remarks),
                *last_appendix(analysed, document.blocks),
            ]
            number = len(documents) + 1
            documents.append(replace(document, blocks=[_anchored(block, number) for block in blocks]))
        remarks += _unprinted([own._kind for own in readings], chapter)
    if older := len(chapters[_MOST_CHAPTERS:]):
        remarks.append(f"The report leaves out {counted(older, 'older chapter')}. Choose among the analyses.")
    return documents


def _outlined(analysed: Analysed, remarks: list[str]) -> tuple[Analysed, Document]:
    chapter = analysed._original
    asked = {own.request.kind for own in chapter.analyses} - {None, *installed().kinds}
    remarks += [
        f'The kind "{name}" is not installed, so the report has the general outline.' for name in asked
    ]
    if analysed._kind is not GENERAL:
        try:
            document = analysed._kind.outline(analysed)
            return analysed, replace(document, blocks=checked(document.blocks))
        except PLUGIN_ERRORS as error:
            remarks.append(
                f'The outline of the kind "{analysed._kind.name}" failed, so the report has the general one. '
                f"{describe_error(error)}"
            )
    analysed = Analysed(chapter, GENERAL)
    return analysed, GENERAL.outline(analysed)


def _values_left(analysed: Analysed, document: Document) -> Iterator[Block]:
    """Values may be read from a curve under a kind whose outline has no place for them."""
    if not any(isinstance(block, Table) and block.name in GIVEN for block in document.blocks):
        for measurand in analysed.measurands:
            if measurand.values_read(brief=True):
                yield Heading(Text.joined(["Values read from the curve", measurand.name], ": "))
                yield from measurand.values_read()


def _unprinted(kinds: Sequence[Kind], chapter: Chapter) -> list[str]:
    """Where no kind was asked for, the user's entries may be those of another."""
    declared = {entry for kind in kinds for entry in (*kind.details, *kind.sections)}
    return [
        f'The report has the outline of the kind "{kinds[0].name}", which has no place for the entry "{entry}".'
        for entry, text in chapter.about.entries.items()
        if text and entry not in declared and kinds[0] is not GENERAL
    ]


def _anchored(block: Block, chapter: int) -> Block:
    """The anchors of later chapters must not be those of the first."""
    if chapter > 1 and isinstance(block, Heading) and block.anchor:
        return replace(block, anchor=f"chapter-{chapter}-{block.anchor}")
    if chapter > 1 and isinstance(block, Table) and any(row.cells[0].link for row in block.rows):
        rows = [
            replace(row, cells=[replace(c, link=c.link and f"chapter-{chapter}-{c.link}") for c in row.cells])
            for row in block.rows
        ]
        return replace(block, rows=rows)
    return block


class _Limits:
    """What is left of the pictures and cells. The table that crosses the limit is still shown."""

    def __init__(self) -> None:
        self._left = {"picture": _MOST_FIGURES, "table": _MOST_CELLS}

    def within(self, blocks: Iterable[Block], remarks: list[str]) -> Iterator[Block]:
        kept, omitted = [], dict.fromkeys(self._left, 0)
        for block in blocks:
            noun = "picture" if isinstance(block, Figure) else "table" if isinstance(block, Table) else None
            if noun and self._left[noun] <= 0:
                omitted[noun] += 1
                continue
            if noun:
                self._left[noun] -= len(block.headers) * len(block.rows) if isinstance(block, Table) else 1
            kept.append(block)
        if what := " and ".join(counted(count, noun) for noun, count in omitted.items() if count):
            remarks.append(f"To stay small enough to send, the report leaves out its last {what}.")
            yield Paragraph(remarks[-1], "warning")
        yield from kept
