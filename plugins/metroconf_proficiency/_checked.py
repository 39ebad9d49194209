"""The checks on the items, each matched with the round, and their outcome in short."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from metroconf import Record
from metroconf.document import Analysed, Measurand
from metroconf.plugin import listing
from metroconf_proficiency._matching import Match, matches, name_of
from metroconf_proficiency._scored import CHECKS, Round

PASSED = {"homogeneity": "sufficiently homogeneous", "stability": "stable"}


@dataclass(frozen=True)
class Check:
    """`given` holds its records: a further input, or the analysis itself."""

    name: str
    given: Analysed
    rounds: Sequence[Round]
    matched: Mapping[str, Match]

    @property
    def records(self) -> list[tuple[Measurand, Record]]:
        return [(own, r) for own in self.given.measurands for r in own.records if r.method == self.name]

    @property
    def done(self) -> list[Record]:
        return [record for _, record in self.records if record.status == "ok"]

    def title(self, record: Record) -> str:
        match = self.matched.get(name := name_of(record))
        series = (
            f"{key} {label}" for key, label in record.scope.items() if key not in ("measurand", "response")
        )
        return ", ".join(filter(None, [name or (match.name if match else ""), *series]))

    @property
    def unchecked(self) -> list[str]:
        """The round's measurands for which it has no readings."""
        covered = {match.name for match in self.matched.values()}
        return [own.name for own in self.rounds if self.matched and name_of(own.record) not in covered]


def checks_of(analysed: Analysed, rounds: Sequence[Round]) -> dict[str, Check]:
    found, records = {}, [record for own in analysed.measurands for record in own.records]
    for name in CHECKS:
        if given := analysed.inputs.get(name):
            found[name] = Check(name, given, rounds, matches(records, given.study))
        elif any(record.method == name for record in records):
            found[name] = Check(name, analysed, rounds, {})
    return found


def in_short(analysed: Analysed, rounds: Sequence[Round]) -> tuple[list[str], bool]:
    """A sentence on each check that was given, and whether any is not passed."""
    lines, is_bad = [], False
    for name, check in checks_of(analysed, rounds).items():
        found: dict[str, list[str]] = {}
        for record in check.done:
            found.setdefault(str(record.details["verdict"]), []).append(check.title(record))
        cases = (
            text
            + f" in {len(titles)} of {len(check.done)} checks" * (len(found) > 1)
            + f" ({listing(titles, 5)})"
            * (text != PASSED[name] and max(len(found), len(rounds)) > 1 and all(titles))
            for text, titles in found.items()
        )
        lines.append(
            f"The items are {', and '.join(cases)}."
            if found
            else f"{name.capitalize()} could not be checked."
        )
        covered = {check.matched[name_of(record)].name for record in check.done if check.matched}
        if covered and (gaps := sum(name_of(own.record) not in covered for own in rounds)):
            lines[-1] = f"Where checked, t{lines[-1][1:]}"
            lines.append(f"{name.capitalize()} was not checked for {gaps} of the {len(rounds)} measurands.")
        is_bad |= found.keys() != {PASSED[name]}
    return lines, is_bad


def doubts(analysed: Analysed, rounds: Sequence[Round]) -> dict[str | None, list[str]]:
    """For each of the round's measurands whose items did not pass, what its participants must know."""
    found: dict[str | None, list[str]] = {}
    for name, check in checks_of(analysed, rounds).items():
        for record in check.done:
            if (verdict := record.details["verdict"]) != PASSED[name]:
                match = check.matched.get(name_of(record))
                found.setdefault(match.name if match else name_of(record), []).append(
                    f"The test items were found {verdict}. The score does not allow for that."
                )
    return found
