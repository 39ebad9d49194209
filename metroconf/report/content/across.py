"""Tables that have a row for each measurand, and are shown together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from metroconf.report.content.describe import filled_in
from metroconf.results.naming import section_of
from metroconf.results.pictures import Picture
from metroconf.results.record import Record


@dataclass(frozen=True)
class Across:
    """One method's picture with `across`, and the records that have it."""

    picture: Picture
    records: list[Record]

    @property
    def title(self) -> str:
        return f"{filled_in(self.picture.title, self.records[0])} (method {self.records[0].label})"

    def rows(self, unit: str | None = "any") -> list[dict[str, Any]]:
        return [
            {"measurand": ", ".join(name for _, name in section_of(record.scope))}
            | ({"unit": record.unit} if record.unit else {})
            | row
            for record in self.records
            if unit in ("any", record.unit)
            for row in record.tables.get(self.picture.table, [])
        ]


def across_measurands(records: Sequence[Record]) -> Iterator[Across]:
    found: dict[tuple[str, str], Across] = {}
    for record in records:
        for picture in (picture for picture in record.pictures or () if picture.across):
            own = found.setdefault((record.label, picture.name), Across(picture, []))
            own.records.append(record)
            if len(picture.layers) > len(own.picture.layers):
                found[record.label, picture.name] = Across(picture, own.records)
    return (own for own in found.values() if len(own.records) > 1)
