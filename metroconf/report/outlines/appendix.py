"""What the host adds to every outline: any simulation, and the last appendix, which says how to repeat the analysis."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from metroconf.flags import as_flag
from metroconf.report.content import describe, tables
from metroconf.report.content.voices import voiced
from metroconf.report.model.blocks import Block, Facts, Heading, Items, Paragraph
from metroconf.report.model.text import Text
from metroconf.report.outlines.analysed import Analysed
from metroconf.results.analysis import Analysis, Coverage
from metroconf.results.record import Record
from metroconf.study.stored import study_sha256
from metroconf.text import counted

LAST_APPENDIX = "Appendix: how to repeat this analysis"
_LONGEST_VALUE, _MOST_RUNS, _MOST_REMARKS = 160, 30, 40


def simulations(analysed: Analysed) -> Iterator[Block]:
    for measurand in analysed.measurands:
        if rows := measurand._section.coverage:
            yield Heading(Text.joined(["Simulated coverage", measurand.name], ": "))
            if analysed.in_full and (figure := measurand.figures().get("coverage")):
                yield figure
            yield from tables.coverage(rows)
            yield Paragraph(describe.coverage_legend(analysed.level), "note")


def last_appendix(analysed: Analysed, body: Sequence[Block]) -> Iterator[Block]:
    chapter = analysed._original
    said = "\n".join(
        block.text for block in body if isinstance(block, Paragraph) and block.style == "warning"
    )
    yield Heading(LAST_APPENDIX)
    done = [analysis for analysis in reversed(chapter.analyses) if analysis.records or analysis.coverage]
    for analysis in done[:_MOST_RUNS]:
        yield from _run(analysis)
    if older := len(done[_MOST_RUNS:]):
        older_ones = counted(older, "older analysis", "older analyses")
        yield Paragraph(f"The commands of {older_ones} are in the archive.", "note")
    for name, own in {"the data": analysed, **analysed.inputs}.items():
        items = own._original.items
        digest = items[0].provenance.study_sha256 if items else study_sha256(own.study)
        yield Heading("How the data were read" if own is analysed else f"Further input: {name}", 2)
        yield Items(
            [
                *describe.input_lines(own.study, bool(items) or own is analysed),
                Text("SHA-256 of the study: `{hash}`", hash=digest),
            ]
        )
        yield from _methods(own, said)


def _run(analysis: Analysis) -> Iterator[Block]:
    origin = (analysis.records or analysis.coverage)[0].provenance
    title = f"{'Simulation' if analysis.coverage else 'Analysis'} {analysis.number or ''}".strip()
    time = origin.time.replace("T", " ").replace("+00:00", " UTC")
    versions = ", ".join(f"{name} {version}" for name, version in origin.versions.items())
    yield Paragraph(f"{title}, {time}, with {versions}:", "note")
    yield Paragraph(analysis.request.command_line(), "code")


def _methods(analysed: Analysed, said: str) -> Iterator[Block]:
    """A warning that the document has `said` in full is here only by its code."""
    chapter = analysed._original
    methods: dict[str, list[Record | Coverage]] = {}
    for item in chapter.items:
        methods.setdefault(item.label, []).append(item)
    if methods:
        yield Paragraph("The methods, with their options:", "note")
        yield Facts({analysed._names[label]: _method(items) for label, items in methods.items()})
    records = [record for section in chapter.sections for record in section.records]
    spelled = voiced(Analysis(chapter.study, chapter.analyses[0].request, records), as_flag).records
    is_unsaid = cache(lambda message: analysed._wording.in_terms(message) not in said)
    unsaid = [
        r.model_copy(update={"warnings": [n for n in r.warnings if is_unsaid(n.message)]}) for r in spelled
    ]
    if remarks := [line[2:] for line in describe.remark_lines(unsaid)]:
        more = (
            [f"{len(remarks) - _MOST_REMARKS:,} more are in the workbook."] if remarks[_MOST_REMARKS:] else []
        )
        yield Paragraph("Further messages of the methods:", "note")
        yield Items([*remarks[:_MOST_REMARKS], *more])


def _method(items: list[Record | Coverage]) -> Text:
    origins = [item.provenance for item in items]
    software = _distinct(f"{own.plugin} {own.plugin_version}".strip() for own in origins)
    key = Text("`{key}`", key=items[0].method)
    codes = ", ".join(_distinct(n.code for item in items if isinstance(item, Record) for n in item.warnings))
    return Text.joined(
        [key, _pairs(items[0].options), codes and f"warnings: {codes}", ", ".join(software)], "; "
    )


def _pairs(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {_value_text(value)}" for name, value in values.items() if value is not None)


def _value_text(value: object) -> str:
    text = (
        json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else describe.cell_text(value)
    )
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"


def _distinct(texts: Iterable[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]
