"""The report of a key comparison, and its outcome in the terminal."""

from collections.abc import Iterable, Iterator, Mapping

from metroconf.document import (
    Analysed,
    Block,
    Document,
    Facts,
    Figure,
    Heading,
    Items,
    Measurand,
    Paragraph,
    Table,
)
from metroconf_comparison import _consistency, _equivalence, _reference, _sensitivity
from metroconf_comparison._drift import drift_and_links
from metroconf_comparison._evaluation import Evaluation
from metroconf_comparison._names import METHODS
from metroconf_comparison._reported import reported
from metroconf_comparison._summary import Found, grave, overview, summary

_MOST_SECTIONS = 500
#: The report says these in its own words.
_SAID = ("inconsistent", "dark-uncertainty-added", "tables-omitted")
#: Pictures of the labs and of the results. Those of a bundled method's inner workings are left out.
_FURTHER_PICTURES = ("mandel", "bounds", "intervals")

Parts = Iterable[Block | None]


def _evaluated(analysed: Analysed) -> dict[str, Found]:
    led = (Evaluation(analysed, own, own.headline) for own in analysed.measurands if own.headline)
    return {own.measurand.anchor: (own, _consistency.agreement_of(own)) for own in led}


def outcome(analysed: Analysed) -> Iterator[Block]:
    evaluated = _evaluated(analysed)
    for measurand in analysed.measurands:
        if measurand.name:
            yield Heading(measurand.name)
        if measurand.anchor not in evaluated:
            yield measurand.answer()
            continue
        own, found = evaluated[measurand.anchor]
        yield summary(own, found)
        if own.judge:
            yield _equivalence.table(own, own.judge)


def glance(analysed: Analysed, measurand: Measurand) -> Iterator[Block]:
    if measurand.headline is None:
        yield measurand.answer()
        return
    own = Evaluation(analysed, measurand, measurand.headline)
    found, figures = _consistency.agreement_of(own), measurand.figures()
    yield summary(own, found)
    blocks = list(_equivalence.unilateral(own, figures.get("equivalence")))
    yield from [*(block for block in blocks if isinstance(block, Figure)), *figures.values()][:1]
    yield from (block for block in blocks if isinstance(block, Table))
    yield from analysed.warnings(but=_said(own, found))
    yield from measurand.warnings(but=_said(own, found))


def _said(own: Evaluation, found: _consistency.Agreement | None) -> list[str]:
    return [*(_SAID if found and found.test.fails else _SAID[1:]), *(notice.code for notice in grave(own))]


def outline(analysed: Analysed) -> Document:
    return analysed.document(_blocks(analysed))


def _blocks(analysed: Analysed) -> Parts:
    evaluated, measurands = _evaluated(analysed), analysed.measurands
    is_alone = len(measurands) == 1
    if is_alone:
        yield from (summary(*found) for found in evaluated.values())
    yield from analysed.section("abstract")
    common = {} if is_alone else _common_facts([own for own, _ in evaluated.values()])
    if not is_alone:
        yield from _overview(analysed, evaluated, common)
    for entry in ("participants", "artefact", "protocol"):
        yield from analysed.section(entry)
    correlations = [table for table in analysed.data() if table.name == "correlation"]
    if not is_alone:
        yield from _part("Correlations", 1, correlations)
    for measurand in measurands[:_MOST_SECTIONS]:
        if not is_alone:
            yield Heading(measurand.name, anchor=measurand.anchor)
        if (found := evaluated.get(measurand.anchor)) is None:
            yield from _without_result(analysed, measurand)
            continue
        if not is_alone:
            yield summary(*found)
        for title, blocks in _parts(*found, common, correlations if is_alone else []).items():
            yield from _part(title, 1 if is_alone else 2, blocks)
    yield from analysed.section("conclusions")
    if analysed.in_full:
        pairs = (block for own, _ in evaluated.values() for block in _equivalence.bilateral(own))
        yield from _part("Bilateral degrees of equivalence", 1, pairs)
    yield from _references(analysed)


def _part(title: str, level: int, blocks: Parts) -> list[Block]:
    kept = [block for block in blocks if block is not None]
    return [Heading(title, level), *kept] if kept else []


def _common_facts(evaluations: list[Evaluation]) -> dict[str, str]:
    """What holds of the method for every measurand is said once."""
    every = [_reference.method_facts(own) for own in evaluations]
    first = every[0] if every else {}
    return {name: text for name, text in first.items() if all(own.get(name) == text for own in every)}


def _overview(analysed: Analysed, evaluated: dict[str, Found], common: Mapping[str, str]) -> Parts:
    yield Heading("Overview")
    yield overview(analysed.measurands, evaluated, analysed.level, _MOST_SECTIONS)
    yield Facts(common) if common else None
    yield from analysed.warnings(but=_SAID)
    if not analysed.in_full:
        yield Paragraph(
            "With so many measurands, the graphs of the values, the effect of each lab on the reference value, and "
            "the bilateral degrees of equivalence are not printed.",
            "note",
        )
    if len(analysed.measurands) > _MOST_SECTIONS:
        yield Paragraph(f"Only the first {_MOST_SECTIONS} measurands have a section.", "note")
    yield from analysed.figures().values()


def _without_result(analysed: Analysed, measurand: Measurand) -> Parts:
    if measurand.records:
        yield measurand.answer()
    yield from reported(measurand, None)
    yield from _sensitivity.methods(analysed, measurand)


def _parts(
    own: Evaluation, found: _consistency.Agreement | None, common: Mapping[str, str], correlations: Parts
) -> dict[str, Parts]:
    analysed, measurand, in_full = own.analysed, own.measurand, own.analysed.in_full
    figures = measurand.figures()
    values = [figures[name] for name in figures if name.partition("-")[0] in ("values", "curve", "residuals")]
    values = (
        values[: len(own.headline.tables.get("artefacts", ())) if own.is_travelling else 1] if in_full else []
    )
    facts = {name: text for name, text in _reference.method_facts(own).items() if name not in common}
    # Of a travelling standard, the tables of the reference values and of the drift have all that a lone method gives.
    compares = bool(measurand.records[1:]) or (in_full and own.headline.method != "circulation")
    return {
        "The results as reported": [*reported(measurand, own.labs), *correlations],
        "Consistency": _consistency.consistency(own, found),
        "The reference value": [
            _reference.reference_table(own),
            Facts(facts) if facts else None,
            *measurand.warnings(but=_said(own, found)),
            *_reference.exclusions(own),
            _reference.subsets(own),
            *([] if own.is_travelling else values),
        ],
        "Degrees of equivalence": _equivalence.unilateral(own, figures.get("equivalence")),
        "Drift and links": [*drift_and_links(own), *values] if own.is_travelling else [],
        "What depends on the method or on one lab": [
            *(_sensitivity.methods(analysed, measurand) if compares else []),
            *([_sensitivity.by_method(own), _sensitivity.by_lab_left_out(own)] if in_full else []),
            *(_further_pictures(measurand, figures, values) if in_full else []),
        ],
    }


def _further_pictures(
    measurand: Measurand, figures: Mapping[str, Figure], shown: list[Figure]
) -> list[Figure]:
    """With those of other plugins' methods, of which nobody here can tell what they are for."""
    others = (record for record in measurand.records if record.method not in METHODS)
    names = [picture.name for record in others for picture in record.pictures or ()]
    wanted = dict.fromkeys([*_FURTHER_PICTURES, *names, *(f"own-{name}" for name in names)])
    standard = ("equivalence", "bilateral", *(figure.name for figure in shown))
    return [figures[name] for name in wanted if name in figures and name not in standard]


def _references(analysed: Analysed) -> Parts:
    cited = analysed.references()
    if analysed.about("references") or not cited:
        yield from analysed.section("references")
        yield from _part("On the methods", 2, [Items(cited)] if cited else [])
    else:
        yield from (Heading("References"), Items(cited))
