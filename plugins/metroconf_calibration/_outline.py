"""The document of a calibration."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from metroconf import Record
from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Document,
    Facts,
    Heading,
    Items,
    Measurand,
    Outcome,
    Paragraph,
    Row,
    Table,
    Text,
    number,
    rounded,
)
from metroconf_calibration import _agreement, _equation, _reading
from metroconf_calibration._curve import Curve, curve_of
from metroconf_calibration._verdict import Verdict

_MOST_PAIRS = 200
_OF_THE_FIT = ("lack-of-fit", "x-uncertainty-ignored")
#: The summary says these.
_SAID = ("date-origin", "dark-uncertainty-added", *_OF_THE_FIT)
_NO_MODEL = Text(
    "**No curve was fitted.** A calibration needs a model, which says what was measured and what that depends on. "
    "None with such a variable was given, so the readings were taken as repeats of one value."
)
_NO_FIT = Text("**No equation is given:** the leading method does not estimate the parameters of the model.")
_CONTRADICTED = "the data speak against the assumptions of the method"

Judged = dict[Measurand, tuple[Curve, Verdict]]


def _judged(analysed: Analysed) -> Judged:
    return {own: (curve, Verdict(curve)) for own in analysed.measurands if (curve := curve_of(own))}


def _has_model(analysed: Analysed) -> bool:
    return any(own.covariates for own in analysed.measurands)


def outline(analysed: Analysed) -> Document:
    return analysed.document(_blocks(analysed))


def outcome(analysed: Analysed) -> Iterator[Block]:
    if not _has_model(analysed):
        yield Paragraph(_NO_MODEL, "warning")
        yield Paragraph('Give one, such as "reading ~ load", in the names of your columns.')
        return
    judged = _judged(analysed)
    for own in analysed.measurands:
        if own.name:
            yield Heading(own.name)
        if own not in judged:
            yield own.answer()
            continue
        curve, verdict = judged[own]
        yield _summary(curve, verdict)
        if not curve.estimate:
            continue
        yield _equation.parameters(curve)
        yield from (block for block in _equation.correlation(curve) if isinstance(block, Paragraph))
        yield Facts(_method(curve, verdict))


def glance(analysed: Analysed, measurand: Measurand) -> Iterator[Block]:
    if not _has_model(analysed):
        yield Paragraph(_NO_MODEL, "warning")
        return
    if (curve := curve_of(measurand)) is None:
        yield measurand.answer()
        yield from measurand.warnings()
        return
    verdict, figures = Verdict(curve), measurand.figures()
    yield from _values_in_brief(curve, verdict)
    yield _summary(curve, verdict)
    yield from [figures[name] for name in ("curve", "residuals") if name in figures][:1]
    if curve.estimate:
        yield from measurand.values_read(_doubt(curve, verdict))
        yield _equation.parameters(curve)
        yield Facts(_scatter(curve) | _method(curve, verdict))
    yield from (*analysed.warnings(_SAID), *measurand.warnings(_SAID))


def _blocks(analysed: Analysed) -> Iterator[Block]:
    if not _has_model(analysed):
        yield Outcome([Paragraph(_NO_MODEL)], bad=True)
    yield from analysed.section("abstract")
    if _has_model(analysed):
        judged = _judged(analysed)
        if len(analysed.measurands) > 1:
            yield Heading("Overview")
            yield _overview(analysed, judged)
            yield from analysed.warnings(_SAID)
        for own in analysed.measurands:
            yield Heading(own.name or "Result", anchor=own.anchor)
            yield from _measurand(analysed, *judged[own]) if own in judged else _without_curve(own)
        if references := analysed.references():
            yield from (Heading("References"), Items(references))
    yield Heading("Appendix: the data")
    yield from analysed.data()
    yield from _covariances(analysed)


def _covariances(analysed: Analysed) -> Iterator[Block]:
    """A point is named by its row in the table of the data."""
    row_of = analysed.study["source_row"].values
    for name, given in analysed.inputs.items():
        if not name.startswith("covariance-"):
            continue
        pairs = np.column_stack([given.study[key] for key in ("point", "other_point", "value")])
        rows = [
            Row([*(Cell(str(row_of[int(point) - 1])) for point in points), number(f"{value:.12g}")])
            for *points, value in pairs[:_MOST_PAIRS].tolist()
        ]
        note = "The rows are those of the data. Other pairs are independent."
        if len(rows) < len(pairs):
            note = f"These are the first {len(rows)} of {len(pairs):,} pairs; an archive holds all."
        caption = f"The covariances of {name.removeprefix('covariance-')} between points"
        yield Table(name, ["Row", "Other row", "Covariance"], rows, caption, note)


def _overview(analysed: Analysed, judged: Judged) -> Table:
    rows = []
    for own in analysed.measurands:
        cells = [Cell("no curve", flagged=True), Cell("")]
        if own in judged:
            curve, verdict = judged[own]
            cells = [Cell(verdict.finding, flagged=verdict.is_bad), Cell(curve.record.label)]
        rows.append(Row([Cell(own.name, link=own.anchor), *cells]))
    return Table("curves", ["Measurand", "Whether it fits", "Method"], rows, "The curves")


def _without_curve(measurand: Measurand) -> Iterator[Block]:
    yield measurand.answer()
    yield from measurand.warnings()
    yield from measurand.values_read()
    yield from measurand.results()


def _doubt(curve: Curve, verdict: Verdict) -> str:
    """Why values that are read from the curve have no guarantee, if they have none."""
    return verdict.objection or (_CONTRADICTED if curve.record.contradicted else "")


def _values_in_brief(curve: Curve, verdict: Verdict) -> Iterator[Outcome]:
    if lines := [own for own in curve.measurand.values_read(brief=True) if isinstance(own, Paragraph)]:
        if doubt := _doubt(curve, verdict):
            lines.append(Paragraph(Text("**This cannot be relied on,** since {why}.", why=doubt)))
        yield Outcome(lines, bad=bool(doubt))


def _summary(curve: Curve, verdict: Verdict) -> Outcome:
    blocks = [
        *(_equation.in_numbers(curve) if curve.estimate else [Paragraph(_NO_FIT)]),
        *verdict.sentences(),
        *_agreement.sentences(curve),
    ]
    if curve.record.contradicted and not verdict.objection:
        said = (
            "**The data speak against the assumptions of the method,** so its intervals are not guaranteed."
        )
        blocks.append(Paragraph(Text(said)))
    if span := _reading.span(curve):
        blocks.append(Paragraph(f"Range: {span}."))
    return Outcome(blocks, bad=bool(verdict.objection) or curve.record.contradicted)


def _scatter(curve: Curve) -> dict[str, str]:
    view, unit = curve.view, curve.record.unit or ""
    excluded = 0 if view.excluded is None else len(view.excluded.y)
    s = math.hypot(*curve.residuals) / math.sqrt(len(view.y) - len(curve.estimate))
    facts = {
        "Points": f"{len(view.y):,}" + (f", and {excluded:,} more that are excluded" if excluded else "")
    }
    if s > curve.resolution:
        facts["Scatter"] = Text.joined(["the residual standard deviation is", rounded(s, s), unit])
    return facts


def _method(curve: Curve, verdict: Verdict) -> dict[str, str]:
    """Its name, guarantee and assumptions."""
    facts = next(dict(own.entries) for own in curve.measurand.answer().blocks if isinstance(own, Facts))
    if verdict.objection:
        facts["Guarantee"] = Text("**none**, since {why}", why=verdict.objection)
    return facts


def _measurand(analysed: Analysed, curve: Curve, verdict: Verdict) -> Iterator[Block]:
    measurand = curve.measurand
    depth = 2 if measurand.name else 1
    yield from _values_in_brief(curve, verdict)
    yield _summary(curve, verdict)
    if not curve.estimate:
        yield from (*_without_curve(measurand), *verdict.details())
        return
    yield from measurand.warnings(_SAID)
    for lab, reason in measurand.exclusions().items():
        yield Paragraph(Text.joined([Text("**Results of {lab} are excluded.**", lab=lab), reason]))
    yield Heading("The equation", depth)
    yield from _equation.in_symbols(curve)
    yield _equation.parameters(curve)
    yield from _equation.correlation(curve)
    yield Facts(_scatter(curve) | _method(curve, verdict))
    doubt = _doubt(curve, verdict)
    if not analysed.in_full:
        yield from measurand.values_read(doubt)
        return
    figures = measurand.figures()
    yield Heading("Whether it fits", depth)
    yield from verdict.details()
    yield from _agreement.gamma_explained(curve)
    yield Heading("The curve and its residuals" if curve.along else "The residuals", depth)
    yield from (figures[name] for name in ("curve", "residuals", "offsets") if name in figures)
    yield from _agreement.equivalence(curve)
    yield Heading(f"Values read from the {'curve' if curve.along else 'model'}", depth)
    yield from (asked := measurand.values_read(doubt))
    yield from _reading.values(curve, "" if asked else doubt)
    yield Heading("The range in which it holds", depth)
    if verdict.finding == "does not fit":
        yield Paragraph(f"The {curve.noun} does not fit, so it is not shown to hold in any range.")
    yield _reading.validity(curve)
    if sum(record.status == "ok" for record in measurand.records) > 1:
        yield Heading("Other methods, for comparison", depth)
        yield from _compared(analysed, measurand, verdict)
        yield from (figures[name] for name in ("regions",) if name in figures)


def _grave(record: Record) -> list[str]:
    return [code for code in record.contradicted_by or () if code in _OF_THE_FIT]


def _compared(analysed: Analysed, measurand: Measurand, verdict: Verdict) -> Iterator[Block]:
    answered = [record for record in measurand.records if record.status == "ok"]
    # Another method may use the uncertainty of x, or fit a function of its own.
    is_shared = bool(verdict.objection) and len({frozenset(_grave(record)) for record in answered}) == 1
    for block in measurand.results():
        if not isinstance(block, Table):
            yield block
            continue
        if is_shared:
            yield Paragraph(
                f"All methods fit the same model, and none has a guarantee, since {verdict.objection}."
            )
            kept = [index for index, header in enumerate(block.headers) if header != "Guarantee"]
            rows = [replace(row, cells=[row.cells[index] for index in kept]) for row in block.rows]
            # The note ends with the meaning of each guarantee, whose name is in quotation marks.
            note = block.note.partition(' "')[0]
            block = replace(block, headers=[block.headers[index] for index in kept], rows=rows, note=note)
        yield replace(block, caption=Text.joined(["The parameters by each method", measurand.name], ": "))
    givers: dict[str, list[str]] = {}
    said = measurand.headline.warnings if measurand.headline else ()
    for record in () if is_shared else answered:
        for notice in record.warnings:
            if notice.code in (_grave(record) or record.contradicted_by or ()) and notice not in said:
                givers.setdefault(notice.message, []).append(record.label)
    for message, names in givers.items():
        yield Paragraph(
            Text("**{names}:** {why}", names=", ".join(names), why=analysed.worded(message)), "warning"
        )
