"""A round's assigned values and statistics, in the report and in the terminal."""

from collections.abc import Iterator, Sequence

from metroconf.document import (
    Analysed,
    Block,
    Cell,
    Facts,
    Items,
    Measurand,
    Paragraph,
    Row,
    Table,
    Text,
    estimate_text,
    number,
    percent,
)
from metroconf_proficiency import _explaining, _logarithms, _peer_report, _tables
from metroconf_proficiency._scored import Round


def unscored(analysed: Analysed, rounds: Sequence[Round]) -> list[Measurand]:
    scored = {id(own.measurand) for own in rounds}
    return [own for own in analysed.measurands if own.problem and id(own) not in scored]


def why_unscored(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Paragraph]:
    for own in unscored(analysed, rounds):
        reasons = dict.fromkeys(analysed.worded(record.reason) for record in own.records if record.reason)
        start = Text("**There are no scores{name}.**", name=own.name and f" for {own.name}")
        yield Paragraph(Text.joined([start, *reasons]), "warning")


def section(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    if len(rounds) == 1:
        yield _facts(analysed, rounds[0])
    elif rounds:
        yield _tables.summary(rounds)
        yield from _origins(analysed, rounds)
    yield from _peer_report.of_all(rounds)
    yield from _logarithms.in_report(analysed, rounds)
    yield from why_unscored(analysed, rounds)
    gathered = [_explaining.UNCERTAIN] * (len(rounds) > 1)
    yield from analysed.warnings(but=gathered)
    warnings = {
        own.name: [
            _explaining.uncertain(own) if gathered else "",
            *(said.text for said in own.measurand.warnings(but=gathered)),
        ]
        for own in rounds
    }
    yield from (Paragraph(text, "warning") for text in _tables.once_each(warnings))
    yield from map(Paragraph, _tables.once_each({own.name: _exclusions(own) for own in rounds}))
    yield from _other_methods(analysed, rounds)


def outcome(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Block]:
    yield _facts(analysed, rounds[0]) if len(rounds) == 1 else _tables.summary(rounds)
    yield from _peer_report.of_all(rounds)
    yield from _peer_report.comparison(rounds)
    yield from _logarithms.in_report(analysed, rounds)


def _origins(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Items]:
    texts = [
        text
        for start in _explaining.ORIGINS
        for text in _tables.once_each(
            {own.name: [analysed.worded(_explaining.origin(own, start))] for own in rounds}
        )
    ]
    texts += _tables.once_each({own.name: [_robust_rule(own)] for own in rounds})
    if texts:
        yield Items(texts)


def _robust_rule(own: Round) -> str:
    """Of a consensus, the origin of the assigned value says it."""
    is_unsaid = own.is_reference and own.figure("robust_mean") is not None
    return "The robust mean and s* are by Algorithm A." if is_unsaid else ""


def _facts(analysed: Analysed, own: Round) -> Facts:
    def amount(text: str) -> str:
        return text and f"{text} {own.unit}".strip()

    x, u, sigma = (amount(cell.text) for cell in own.targets)
    of_x, of_sigma = (
        analysed.worded(_explaining.origin_in_short(own, start)) for start in _explaining.ORIGINS
    )
    figures = {header: own.figure(name) for name, header in _tables.STATISTICS.items()}
    spelled = {"s*": "Robust standard deviation s*", "s": "Standard deviation s"}
    rule = ", by Algorithm A" * bool(_robust_rule(own))
    entries = {
        "Measurand": own.name,
        "Results in the statistics, n": str(_tables.count_of(own)),
        **{
            spelled.get(name, name): amount(own.amount(v)) + rule * (name in ("Robust mean", "s*"))
            for name, v in figures.items()
            if v is not None
        },
        Text("Assigned value x_[pt]"): Text.joined([Text("**{x}**", x=x), of_x], ", "),
        Text("Standard uncertainty u(x_[pt])"): u or "none",
        Text("σ_[pt], for the assessment"): Text.joined([Text("**{x}**", x=sigma), of_sigma], ", "),
        "Acceptable range": amount(own.acceptable_range)
        or ("It depends on each participant's uncertainty." if own.by else ""),
        "Verdicts": _tables.counts_text(own.verdicts),
    }
    return Facts({name: text for name, text in entries.items() if text})


def _exclusions(own: Round) -> list[str]:
    return _explaining.reference_lab(own) + [
        Text(
            "Results of **{lab}** are left out of the statistics. {reason}",
            lab=lab,
            reason=f"Reason: {reason}" if reason else "No reason is recorded.",
        )
        for lab, reason in own.measurand.exclusions().items()
        if lab != own.reference_lab
    ]


def _other_methods(analysed: Analysed, rounds: Sequence[Round]) -> Iterator[Table]:
    rows = [
        Row([Cell(own.name), Cell(record.label), number(estimate_text(record.intervals[0])), Cell(own.unit)])
        for own in rounds
        for record in own.measurand.records
        if record is not own.record and record.status == "ok" and record.scope == own.record.scope
        if record.parameters == own.record.parameters
    ]
    if rows:
        headers = ["Measurand", "Method", f"Estimate, with its {percent(analysed.level)} interval", "Unit"]
        caption = "What other methods make of the results. They have no part in the scores"
        yield Table("other-methods", headers, rows, caption).without_blank_columns()
