"""The tables of a round's figures and scores, for the report, the sheets and the terminal."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from metroconf.document import Analysed, Cell, Row, Table, Text, number
from metroconf_proficiency._scored import ACCEPTABLE, ACTION, NOT_SCORED, VERDICTS, WARNING, Round, Score

SIGMA, ASSIGNED, U_ASSIGNED = Text("σ_[pt]"), Text("x_[pt]"), Text("u(x_[pt])")
HEADERS = {
    "value": "Result",
    "u_value": "u",
    "D": "D",
    "D_percent": Text("100 D / x_[pt]"),
    "PA": Text("P_[A] / %"),
    "z": "z",
    "z_prime": "z′",
    "zeta": "ζ",
    "En": Text("E_[n]"),
    "verdict": "Verdict",
}
#: The details that describe the results. The method gives the plain ones only where it has no robust ones.
STATISTICS = {
    "robust_mean": "Robust mean",
    "mean": "Mean",
    "median": "Median",
    "robust_sd": "s*",
    "sd": "s",
}
#: Those that need no column where they are the assigned value or sigma_pt of every measurand.
_REPEATS = {
    "robust_mean": ("assigned", "Each x_[pt] is the robust mean. "),
    "robust_sd": ("sigma", "Each σ_[pt] is s*. "),
}


def counts_text(verdicts: Counter[str]) -> str:
    """Such as 20 acceptable, 1 warning signal, 0 action signals."""
    signals = {name: f"{name} signal{'s' * (verdicts[name] != 1)}" for name in (WARNING, ACTION)}
    usual = VERDICTS[:3] if verdicts.keys() <= set(VERDICTS) else ()
    return ", ".join(
        f"{verdicts[name]} {signals.get(name, name)}" for name in dict.fromkeys([*usual, *verdicts])
    )


def deciding(rounds: Iterable[Round]) -> list[str]:
    """z, any other score that gives the verdict, and the verdict. No table parts them."""
    return list(dict.fromkeys(["z", *(own.by for own in rounds if own.by), "verdict"]))


def further(rounds: Iterable[Round]) -> list[str]:
    shown = deciding(rounds)
    return [name for name in ("z_prime", "zeta", "En", "PA") if name not in shown]


class Remarks:
    """They are numbered and stand under the table, so that each row stays on one line."""

    def __init__(self, analysed: Analysed) -> None:
        self._worded = analysed.worded
        self._numbers: dict[str, int] = {}

    def cell(self, remark: object) -> Cell:
        texts = filter(None, str(remark or "").split("; "))
        numbers = sorted(self._numbers.setdefault(text, len(self._numbers) + 1) for text in texts)
        return Cell(" ".join(f"({n})" for n in numbers))

    def note(self) -> Text:
        return Text.joined(
            Text("({n})\u00a0{text}.", n=n, text=self._worded(text)) for text, n in self._numbers.items()
        )


def in_unit(unit: str) -> str:
    return f", in {unit}" if unit else ""


def scores(analysed: Analysed, own: Round) -> Table:
    columns, remarks = ["value", "u_value", "D", *deciding([own]), *further([own])], Remarks(analysed)
    rows = [
        Row(
            [Cell(row["lab"]), *_cells(own, row, columns), remarks.cell(row.get("remark"))],
            {"lab": row["lab"]},
        )
        for row in own.rows
    ]
    caption = Text(
        "Scores{name}{unit}"
        if own.is_grouped
        else "Scores{name}, with x_[pt] = {x} and σ_[pt] = {sigma}{unit}",
        name=own.name and f" for {own.name}",
        x=own.targets[0].text,
        sigma=own.targets[2].text,
        unit=in_unit(own.unit),
    )
    headers = ["Participant", *_headers(own, columns), "Remark"]
    return Table("scores", headers, rows, caption, remarks.note()).without_blank_columns()


def _headers(own: Round, columns: Sequence[str]) -> list[str]:
    return [*(["Scored against"] if own.is_grouped else ()), *(HEADERS[name] for name in columns)]


def _cells(own: Round, row: Score, columns: Sequence[str]) -> list[Cell]:
    """A small peer group is not named, since that may tell who the participant is."""
    against = own.against(row)
    cells = [against.cell(row, name) for name in columns]
    return [Cell("all" if against is own else row["group"]), *cells] if own.is_grouped else cells


def summary(rounds: Sequence[Round]) -> Table:
    """A row for each measurand."""
    units = {own.unit for own in rounds}
    common = units.pop() if len(units) == 1 else ""
    seen = {verdict: None for own in rounds for verdict in own.verdicts}
    verdicts = list(dict.fromkeys([*(VERDICTS[:3] if seen.keys() & set(VERDICTS[:3]) else ()), *seen]))
    repeats = {
        name: words
        for name, (target, words) in _REPEATS.items()
        if all(own.figure(name) == getattr(own, target) for own in rounds)
    }
    rows = []
    for own in rounds:
        figures = ((name, None if name in repeats else own.figure(name)) for name in STATISTICS)
        cells = [
            Cell(own.name, link=own.measurand.anchor),
            Cell("" if common else own.unit),
            number(str(count_of(own))),
            *(Cell("") if x is None else number(own.amount(x), value=x) for _, x in figures),
            *own.targets,
            number(own.acceptable_range),
            number("/".join(str(own.verdicts[verdict]) for verdict in verdicts)),
        ]
        rows.append(Row(cells, {"measurand": own.name}))
    headers = ["Measurand", "Unit", "n", *STATISTICS.values(), ASSIGNED, U_ASSIGNED, SIGMA]
    note = Text(
        "n results enter the statistics{robust}. x_[pt] is the assigned value, u(x_[pt]) its standard uncertainty, "
        "and σ_[pt] the standard deviation for proficiency assessment. {same}The verdicts are counted as {verdicts}.",
        robust=", and s* is their robust standard deviation" * any(own.figure("robust_sd") for own in rounds),
        same=Text("".join(repeats.values())),
        verdicts=" / ".join(verdicts),
    )
    caption = f"The figures of each measurand{in_unit(common)}"
    table = Table("summary", [*headers, "Acceptable range", "Verdicts"], rows, caption, note)
    return table.without_blank_columns()


def count_of(own: Round) -> int:
    """The results that enter the statistics."""
    stated = own.figure("participants")
    return (
        sum(row.get("included") is not False for row in own.scored.values())
        if stated is None
        else int(stated)
    )


def by_participant(rounds: Iterable[Round]) -> dict[str, list[tuple[Round, Score]]]:
    found: dict[str, list[tuple[Round, Score]]] = {}
    for own in rounds:
        for row in own.rows:
            found.setdefault(row["lab"], []).append((own, row))
    return found


def verdicts_table(rounds: Sequence[Round]) -> Table:
    """Every participant's verdicts, for the terminal."""
    if len(rounds) == 1:
        columns = ["value", *deciding(rounds)]
        rows = [Row([Cell(r["lab"]), *_cells(rounds[0], r, columns)]) for r in rounds[0].rows]
        return Table("verdicts", ["Participant", *_headers(rounds[0], columns)], rows)
    totals = Counter([row["lab"] for own in rounds for row in own.rows])
    texts: dict[str, list[str]] = {lab: [] for lab in totals}
    for own in rounds:
        for row in own.rows:
            if row["verdict"] != ACCEPTABLE:
                texts[row["lab"]].append(_verdict_text(own, row))
    rows = []
    for lab, others in texts.items():
        count = number(f"{totals[lab] - len(others)} of {totals[lab]}")
        for line, text in enumerate(others or [""]):
            rows.append(Row([Cell(""), Cell(""), Cell(text)] if line else [Cell(lab), count, Cell(text)]))
    return Table("verdicts", ["Participant", "Acceptable", "Other verdicts"], rows).without_blank_columns()


def _verdict_text(own: Round, row: Score) -> str:
    by = own.by or "z"
    score = "" if row["verdict"] == NOT_SCORED else f" ({HEADERS[by]} = {own.cell(row, by).text})"
    return f"{own.name}: {row['verdict']}{score}"


def once_each(texts: Mapping[str, Iterable[str]]) -> list[Text]:
    """From each measurand's sentences, each sentence once; after the measurands' names, unless all have it."""
    names: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in dict.fromkeys(filter(None, own)):
            names.setdefault(text, []).append(name)
    return [
        Text.joined(["" if len(own) == len(texts) else "; ".join(own), text], ": ")
        for text, own in names.items()
    ]
