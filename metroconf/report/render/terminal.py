"""A kind's outcome as plain text."""

from collections.abc import Iterable

from metroconf.report.content.chapters import chapters_of
from metroconf.report.model import blocks as model
from metroconf.report.outlines.outcome import in_words_of_kind, values_first
from metroconf.report.text.terminal import Page
from metroconf.results.analysis import Analysis


def outcome_text(analysis: Analysis) -> str:
    """Values read from a curve, and the outcome of a kind that was asked for. An empty line follows each."""
    chapter = chapters_of([analysis])[0]
    return _text(values_first(chapter)) + _text(in_words_of_kind(chapter) if analysis.request.kind else ())


def _text(blocks: Iterable[model.Block]) -> str:
    page = Page()
    _write(page, blocks)
    return f"{page}\n\n".lstrip("\n")


def _write(page: Page, blocks: Iterable[model.Block]) -> None:
    for block in blocks:
        match block:
            case model.Heading():
                page.line()
                page.paragraph(block.text)
            case model.Paragraph(style="warning"):
                page.paragraph(block.text, "! ")
            case model.Paragraph() | model.Equation():
                page.paragraph(block.text)
            case model.Items():
                for text in block.texts:
                    page.paragraph(text, "- ")
            case model.Facts():
                for name, text in block.entries.items():
                    page.paragraph(text, f"{name}: ")
            case model.Outcome():
                _write(page, block.blocks)
            case model.Table():
                page.line()
                page.paragraph(block.caption)
                page.table(list(block.headers), [[cell.text for cell in row.cells] for row in block.rows])
                page.paragraph(block.note)
