"""The outcome of an analysis, for the terminal, a notebook and the page: values read, and then its kind's words."""

from collections.abc import Iterator

from metroconf.host.discovery import PLUGIN_ERRORS, describe_error
from metroconf.report.content.chapters import Chapter, chapters_of
from metroconf.report.content.values import doubted, values_of
from metroconf.report.model.blocks import Block, Paragraph
from metroconf.report.outlines.documents import analysed_of, checked
from metroconf.results.analysis import Analysis

_MOST_VALUES = 40
_SEE_BELOW = "the data speak against the model or the method; the warnings below say how"


def outcome_of(analysis: Analysis) -> list[Block]:
    chapter = chapters_of([analysis])[0]
    return [*values_first(chapter), *in_words_of_kind(chapter)]


def values_first(chapter: Chapter) -> Iterator[Block]:
    methods: dict[str, None] = {}
    for section in chapter.sections:
        for own in (values := values_of(section)):
            yield own.table(_MOST_VALUES)
            if own.rows[_MOST_VALUES:]:
                marked = sum(bool(row["remark"]) for row in own.rows)
                said = f"These are the first {_MOST_VALUES} of {len(own.rows):,} rows of the table {own.name}"
                yield Paragraph(f"{said}; {marked:,} of all have a remark.", "note")
        if values:
            methods[values[0].record.label] = None
            yield from doubted(values[0].record, _SEE_BELOW if values[0].record.contradicted else "")
    if methods:
        said = "U = 2u is the usual expanded uncertainty; the interval, from the method's band, is more cautious."
        yield Paragraph(f"By {', '.join(methods)}. {said}", "note")


def in_words_of_kind(chapter: Chapter) -> list[Block]:
    analysed = analysed_of(chapter)
    kind = analysed._kind
    try:
        return checked(kind.outcome(analysed)) if kind.outcome else []
    except PLUGIN_ERRORS as error:
        return [
            Paragraph(
                f'The kind "{kind.name}" could not give the outcome. {describe_error(error)}', "warning"
            )
        ]
