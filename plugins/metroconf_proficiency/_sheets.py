"""A sheet for each participant, with its own results and scores, and no other participant's name or result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Document,
    Heading,
    Items,
    Outcome,
    Paragraph,
    Row,
    Table,
    Text,
    number,
    prose,
)
from metroconf_proficiency import _checked, _explaining, _logarithms, _peer_report, _tables
from metroconf_proficiency._histories import Histories
from metroconf_proficiency._matching import name_of
from metroconf_proficiency._peer_words import CAUTIONS, OF_GROUPS
from metroconf_proficiency._report import with_provider
from metroconf_proficiency._scored import ACTION, WARNING, Round, Score, rounds_of
from metroconf_proficiency._sketches import Strip, sketches

_MOST_NAMED = 10
#: Like the method's assumptions, these warnings name nobody. A lab called Reference must not take words out of them.
_NAMELESS = {*CAUTIONS, "reference-differs"}


class _Shared:
    """What all sheets say of one measurand, or of one peer group in it. The picture is always of the `whole`."""

    def __init__(self, analysed: Analysed, own: Round, whole: Round, doubts: Sequence[str]) -> None:
        self.round, self.unlogged = own, _logarithms.Unlogged(analysed, own)
        self.name, self.unit = (analysed.without_names(text, short=False) for text in (own.name, own.unit))
        self.strip, self.exclusions = Strip(whole, self.name), own.measurand.exclusions()
        unsaid = {_explaining.UNCERTAIN, *OF_GROUPS, *own.measurand.warnings_on_data}
        warnings = [
            notice.message
            if own.is_own and notice.code in _NAMELESS
            else analysed.without_names(notice.message)
            for notice in own.record.warnings
            if notice.code not in unsaid
        ]
        assumed = [
            *(_explaining.origin(own, start) for start in _explaining.ORIGINS),
            *_explaining.other_assumptions(own),
        ]
        assumed = assumed if own.is_own else [analysed.without_names(text) for text in assumed]
        self.notes, self.warnings = (
            [analysed.worded(text) for text in texts] for texts in (assumed, warnings)
        )
        self.warnings += [Text.joined([text]) for text in (*doubts, _explaining.uncertain(own))]


Results = Sequence[tuple[_Shared, Score]]


def sheets(analysed: Analysed) -> Iterator[tuple[str, Document]]:
    if not (rounds := rounds_of(analysed)):
        return
    doubts = _checked.doubts(analysed, rounds)
    shared = {
        id(part): _Shared(analysed, part, own, doubts.get(name_of(own.record), ()))
        for own in rounds
        for part in (own, *own.groups.values())
    }
    results = _tables.by_participant(rounds)
    named = analysed.study["lab"].values.tolist() if "lab" in analysed.study else []
    named = [lab for lab in named if lab != rounds[0].reference_lab]
    front, closing = _front(analysed), list(_closing(analysed))
    history = Histories(analysed, rounds) if "history" in analysed.inputs else None

    @cache
    def notes(measurands: tuple[_Shared, ...]) -> tuple[list[Block], list[Block]]:
        warnings = _tables.once_each({own.name: own.warnings for own in measurands})
        texts = _tables.once_each({own.name: own.notes for own in measurands})
        is_shared = all(own.notes == measurands[0].notes for own in measurands)
        assumed = Paragraph(Text.joined(texts)) if is_shared else Items(texts)
        return [Paragraph(text, "warning") for text in warnings], [assumed]

    for lab in dict.fromkeys([*results, *filter(None, named)]):
        own = [(shared[id(measurand.against(row))], row) for measurand, row in results.get(lab, ())]
        blocks: list[Block] = [_outcome(analysed, lab, own, len(rounds))]
        if own:
            warnings, assumed = notes(tuple(measurand for measurand, _ in own))
            tables = list(_own_tables(analysed, own))
            columns = [
                name for name, text in _tables.HEADERS.items() if any(text in t.headers for t in tables)
            ]
            blocks += [*tables, *warnings, *sketches([(measurand.strip, row) for measurand, row in own])]
            blocks += [Heading("How the scores were found"), *_explaining.formulas(rounds, ["D", *columns])]
            blocks += assumed
        blocks = history.added_to(blocks, lab) if history else blocks
        yield lab, replace(front, facts={"Participant": lab, **front.facts}, blocks=[*blocks, *closing])


def _front(analysed: Analysed) -> Document:
    whole = with_provider(analysed, analysed.document([]))
    status = Text.joined(["Participant's results", analysed.without_names(analysed.about("status"))], ", ")
    facts = {name: analysed.without_names(text) for name, text in whole.facts.items()}
    # A round's number is not the participant of that number.
    facts |= {
        name: analysed.without_names(whole.facts[name], short=False) for name in facts.keys() & {"Round"}
    }
    return replace(whole, title=analysed.without_names(whole.title), status=status, facts=facts)


def _closing(analysed: Analysed) -> Iterator[Block]:
    lacking = [own.name for own in analysed.measurands if own.problem and not Round.of(own)]
    if lacking:
        yield Paragraph(
            f"No participant has a score for {analysed.without_names('; '.join(lacking), short=False)}."
        )
    if abstract := analysed.about("abstract"):
        yield Heading("About this round")
        yield from prose(analysed.without_names(abstract))


def _outcome(analysed: Analysed, lab: str, results: Results, measurands: int) -> Outcome:
    verdicts = Counter(row["verdict"] for _, row in results)
    if not results:
        said = "You have no scores in this round."
    elif len(results) == 1:
        (verdict,) = verdicts
        signals = {WARNING: "gives a warning signal", ACTION: "gives an action signal"}
        said = f"Your result {signals.get(verdict, f'is {verdict}')}."
    elif verdicts.keys() == {"acceptable"}:
        said = (
            "Both your results are acceptable."
            if len(results) == 2
            else f"All your {len(results)} results are acceptable."
        )
    else:
        said = f"Your {len(results)} results: {_tables.counts_text(verdicts)}."
    lines: list[str] = []
    for verdict in (ACTION, WARNING) if measurands > 1 else ():
        if 0 < verdicts[verdict] <= _MOST_NAMED:
            names = "; ".join(own.name for own, row in results if row["verdict"] == verdict)
            lines.append(f"{verdict.capitalize()} signal: {names}.")
    if 0 < len(results) < measurands:
        lines.append(f"You have no result for {measurands - len(results)} of the {measurands} measurands.")
    lines += _tables.once_each(
        {own.name: [analysed.without_names(own.round.scale, short=False)] for own, _ in results}
    )
    lines += _tables.once_each(
        {own.name: [_peer_report.on_sheet(analysed, own.round, row)] for own, row in results}
    )
    excluded = {
        own.name: [_excluded(analysed.without_names(own.exclusions[lab]))] if lab in own.exclusions else []
        for own, _ in results
    }
    texts = [Text("**{said}**", said=said), *lines, *_tables.once_each(excluded)]
    return Outcome([Paragraph(text) for text in texts], bad=ACTION in verdicts)


def _excluded(reason: str) -> str:
    return f"Results of yours are left out of the round's statistics.{reason and f' Reason: {reason}'}"


def _own_tables(analysed: Analysed, results: Results) -> Iterator[Table]:
    rounds, remarks = [own.round for own, _ in results], _tables.Remarks(analysed)
    deciding, further = _tables.deciding(rounds), ["u_value", "D", "D_percent", *_tables.further(rounds)]
    units = {own.unit for own, _ in results}
    common = units.pop() if len(units) == 1 else ""
    main, rest = [], []
    for own, row in results:
        x, u, sigma = own.round.targets
        cells = [own.round.cell(row, name) for name in ("value", *deciding)]
        head = [Cell(own.name), Cell("" if common else own.unit)]
        main.append(Row([*head, *cells, x, sigma, number(own.round.acceptable_range)]))
        # A third party's remark may name another participant.
        remark = remarks.cell(analysed.without_names(str(row.get("remark") or "")))
        counted = number(str(len(own.round.scored)))
        rest.append(Row([head[0], counted, u, *(own.round.cell(row, name) for name in further), remark]))
    headers = ["Measurand", "Unit", "Your result", *(_tables.HEADERS[name] for name in deciding)]
    headers += [Text("Assigned value x_[pt]"), _tables.SIGMA, "Acceptable range"]
    yield Table("scores", headers, main, f"Your results{_tables.in_unit(common)}").without_blank_columns()
    headers = ["Measurand", "Results scored", _tables.U_ASSIGNED, "Your u"]
    headers += [*(_tables.HEADERS[name] for name in further[1:]), "Remark"]
    yield Table("further", headers, rest, "Further figures", remarks.note()).without_blank_columns()
    yield from _logarithms.table(
        "Your result", [(own.name, own.unlogged.result(row), own.unlogged) for own, row in results]
    )
