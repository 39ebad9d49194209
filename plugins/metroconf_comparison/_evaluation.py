"""One measurand of a comparison, as the parts of its report need it."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from metroconf import Record
from metroconf.document import Analysed, Cell, Measurand, number, rounded
from metroconf.plugin import LabResults, NotApplicable, listing

Entry = Mapping[str, Any]

#: Under these the values differ by design, with the date, the artefact or the comparison.
TRAVELLING = ("circulation", "link")
_OF_OTHER_KINDS = ("proficiency", "precision", "homogeneity", "stability")
_MOST_NAMES = 60


def suits(analysed: Analysed) -> bool:
    """Whether every result that leads is the common mean of some labs."""
    led = [Evaluation(analysed, own, own.headline) for own in analysed.measurands if own.headline]
    has_labs = "lab" in analysed.study and len(set(analysed.study["lab"].values.tolist()) - {""}) > 1
    return has_labs and bool(led) and all(own.is_reference_value for own in led)


class Evaluation:
    """A measurand, and the record that gives its reference value."""

    def __init__(self, analysed: Analysed, measurand: Measurand, headline: Record) -> None:
        self.analysed, self.measurand, self.headline = analysed, measurand, headline
        self.unit = headline.unit or ""
        self.is_travelling = headline.method in TRAVELLING
        #: The record whose degrees of equivalence are shown: the headline, if it has any.
        self.judge = next(iter(measurand.with_table("equivalence")), None)
        self.rows: list[Entry] = list(self.judge.tables["equivalence"]) if self.judge else []

    @cached_property
    def labs(self) -> LabResults | None:
        """None unless the model is a common mean."""
        problem, shared = self.measurand.problem, figure(self.headline.options, "replicate_correlation")
        try:
            if problem is None or not problem.linear.is_common_mean:
                return None
            return problem.labs("row" if self.is_travelling else "auto", replicate_correlation=shared or 0.0)
        except NotApplicable:
            return None

    @property
    def is_reference_value(self) -> bool:
        record, problem = self.headline, self.measurand.problem
        is_round = "scores" in record.tables and "sigma_pt" in record.details
        if problem is None or self.labs is None or is_round or record.method in _OF_OTHER_KINDS:
            return False
        return self.is_travelling or record.parameters == list(problem.linear.parameters)

    def amount(self, value: float, by: float | None = None) -> str:
        """With the unit, and to two digits of `by`, or else of itself."""
        return f"{rounded(value, by or abs(value))} {self.unit}".strip()

    def in_unit(self, caption: str) -> str:
        """A table's caption."""
        parts = [
            caption,
            self.measurand.name and f": {self.measurand.name}",
            self.unit and f", in {self.unit}",
        ]
        return "".join(parts)


def figure(entries: Entry, name: str) -> float | None:
    """A number among options or details, or in a row. Another plugin may have anything under that name."""
    value = entries.get(name)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def standard_uncertainty(record: Record, index: int = 0) -> float | None:
    return math.sqrt(record.covariance[index][index]) or None if record.covariance else None


def exceeds(row: Entry, variant: str = "") -> bool | None:
    """Whether |D| > U; None where either is missing."""
    D, U = figure(row, f"D{variant}" if f"D{variant}" in row else "D"), figure(row, f"U{variant}")
    return None if D is None or not U else abs(D) > U


def discrepant(rows: Iterable[Entry], variant: str = "") -> list[str]:
    return [str(row["lab"]) for row in rows if exceeds(row, variant)]


def named(labs: Iterable[str]) -> str:
    return listing(labs, _MOST_NAMES)


def cell(value: float | None, by: float | None) -> Cell:
    """Rounded to the second digit of `by`."""
    if value is None or math.isnan(value):
        return Cell("")
    return number(rounded(value, by), value=float(value))
