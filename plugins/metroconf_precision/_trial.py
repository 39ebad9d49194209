"""The levels of an experiment, as its document reads them from the records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from metroconf import Record
from metroconf.document import Analysed, Cell, Measurand, Text, number, rounded
from metroconf.plugin import Interval

DEVIATIONS = {"repeatability_sd": "r", "intermediate_sd": "I", "reproducibility_sd": "R"}


@dataclass(frozen=True)
class Level:
    """A measurand with estimates of precision. The oldest archives lack some of its tables."""

    measurand: Measurand
    record: Record

    @property
    def name(self) -> str:
        return self.measurand.name

    @property
    def is_robust(self) -> bool:
        return bool(self.record.options.get("robust"))

    @property
    def intervals(self) -> dict[str, Interval]:
        return {own.name: own for own in self.record.intervals}

    @property
    def values(self) -> dict[str, float]:
        return {own.name: own.estimate for own in self.record.intervals if own.estimate is not None}

    @property
    def labs(self) -> dict[str, dict[str, Any]]:
        """Each lab that was kept, with its row of Mandel's statistics."""
        return {str(row["lab"]): row for row in self.record.tables.get("mandel", [])}

    @property
    def tests(self) -> Sequence[dict[str, Any]]:
        return self.record.tables.get("outliers", [])

    def relative(self, name: str) -> float | None:
        """In per cent; None where the mean cannot be told from zero."""
        mean = self.intervals["mean"]
        is_clear = mean.lower is not None and mean.upper is not None and not mean.lower <= 0 <= mean.upper
        return 100 * self.values[name] / abs(self.values["mean"]) if is_clear else None


def estimates_of(measurand: Measurand) -> list[Level]:
    """Plain and robust ones may both have been asked for. The headline comes first."""
    records = [own for own in measurand.records if own.method == "precision" and own.status == "ok"]
    return [Level(measurand, own) for own in sorted(records, key=lambda own: own is not measurand.headline)]


def levels_of(analysed: Analysed) -> list[Level]:
    return [level for own in analysed.measurands for level in estimates_of(own)[:1]]


def symbol(name: str) -> Text:
    return Text("s_[{index}]", index=DEVIATIONS[name])


def three_digits(value: float | None) -> Cell:
    return Cell("") if value is None else number(rounded(value, abs(value) / 10), value=value)
