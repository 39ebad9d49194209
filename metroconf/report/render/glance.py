"""The outcome of one measurand as an HTML fragment, from the same blocks as the kind's document."""

from collections.abc import Iterator
from dataclasses import dataclass

from metroconf.host.discovery import PLUGIN_ERRORS, describe_error
from metroconf.report.content.chapters import chapters_of
from metroconf.report.model.blocks import Block, Figure, Paragraph, Sketch
from metroconf.report.outlines.analysed import Analysed
from metroconf.report.outlines.documents import analysed_of, checked
from metroconf.report.outlines.general import GENERAL
from metroconf.report.outlines.measurand import Measurand
from metroconf.report.render.html import Writer, figure_element
from metroconf.results.analysis import Analysis


@dataclass(frozen=True)
class Glance:
    html: str
    #: Empty for the general outline.
    kind: str
    #: Empty if the kind shows all measurands at once.
    measurands: list[str]
    shown: str


def glance_of(analysis: Analysis, name: str | None, with_picture: bool) -> Glance:
    analysed = analysed_of(chapters_of([analysis])[0])
    kind, every = analysed._kind, analysed.measurands
    measurand = next((own for own in every if own.name == name), every[0])
    try:
        blocks = checked(_blocks(analysed, measurand))
    except PLUGIN_ERRORS as error:
        said = f'The kind "{kind.name}" could not give the outcome. {describe_error(error)}'
        blocks = [Paragraph(said, "warning"), measurand.answer()]
    writer, lines = Writer([], is_fragment=True), list[str]()
    for block in blocks:
        if isinstance(block, Figure | Sketch):
            lines += figure_element(block, "picture", "", []) if with_picture else ["<figure></figure>"]
        else:
            lines += writer.blocks([block])
    is_whole = kind.page.glance is None and kind.outcome is not None
    return Glance(
        "\n".join(lines),
        "" if kind is GENERAL else kind.name,
        [] if is_whole else [own.name for own in every],
        "" if is_whole else measurand.name,
    )


def _blocks(analysed: Analysed, measurand: Measurand) -> Iterator[Block]:
    kind = analysed._kind
    if kind.page.glance:
        yield from kind.page.glance(analysed, measurand)
    elif kind.outcome:
        yield from _whole(analysed, checked(kind.outcome(analysed)))
        return
    else:
        yield measurand.answer()
        yield from list(measurand.figures().values())[:1]
        yield from (*measurand.values_read(), *analysed.warnings(), *measurand.warnings())
    if len(measurand.records) > 1:
        yield from measurand.results()


def _whole(analysed: Analysed, outcome: list[Block]) -> Iterator[Block]:
    """The kind's outcome, with the first picture and the warnings of its document."""
    document = checked(analysed._kind.outline(analysed).blocks)
    pictures = [block for block in (*outcome, *document) if isinstance(block, Figure | Sketch)]
    rest = [block for block in outcome if not isinstance(block, Figure | Sketch)]
    yield from (*rest[:1], *pictures[:1], *rest[1:])
    warnings = (block for block in document if isinstance(block, Paragraph) and block.style == "warning")
    yield from (block for block in warnings if block not in rest)
