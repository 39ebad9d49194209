"""One measurand of a round, from any method's standard table `scores`: its numbers, and their digits."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from metroconf import Record
from metroconf.document import Analysed, Cell, Measurand, holds_scores, number, rounded, score_text
from metroconf.numerics import Array
from metroconf.plugin import Notice
from metroconf_proficiency._peer_words import CAUTIONS, IN_GROUP, addressed

ACCEPTABLE, WARNING, ACTION, NOT_SCORED = VERDICTS = "acceptable", "warning", "action", "not scored"
CHECKS = ("homogeneity", "stability")
#: The density is shown out to so many sigma_pt.
REACH = 5
_LIMIT = re.compile(r"([<>≤≥][^;]*?) (?:left out|taken as)")

Score = Mapping[str, Any]


def suits(analysed: Analysed) -> bool:
    leading = [own.headline for own in analysed.measurands if own.headline]
    return any(holds_scores(record) or record.method in CHECKS for record in leading)


def rounds_of(analysed: Analysed) -> list["Round"]:
    return list(filter(None, map(Round.of, analysed.measurands)))


def scale_of(record: Record) -> str:
    """The sentence that says so, if the figures are on a transformed scale."""
    return next(
        (t for t in record.assumptions if t.startswith("All results and figures are on the scale of")), ""
    )


def _of_group(record: Record, figures: Score, rows: Sequence[Score]) -> Record:
    """The record as a peer group alone would have it, from its row of the table `groups`."""
    kind, u = "" if "mean" in record.details else "robust_", figures["u_assigned"]
    details = {name: value for name, value in record.details.items() if name == "reference_lab"}
    details |= {name: figures[name] for name in ("sigma_pt", "participants")}
    details |= {
        f"{kind}mean": figures["mean"],
        f"u_{kind}mean": figures["u_mean"],
        f"{kind}sd": figures["sd"],
    }
    cautions = [
        Notice(code=code, message=addressed("In your peer group", CAUTIONS[code]))
        for code in (figures["warnings"] or "").split()
    ]
    changes = {
        "estimate": [figures["assigned"]],
        "covariance": [[u**2]] if u else None,
        "details": details,
        "tables": {"scores": rows},
        "assumptions": [
            figures["sigma_origin"] if t.startswith("sigma_pt is ") else t for t in record.assumptions
        ],
        "warnings": [*cautions, *(notice for notice in record.warnings if notice.code not in CAUTIONS)],
    }
    return record.model_copy(update=changes)


@dataclass(frozen=True)
class Round:
    measurand: Measurand
    record: Record

    @classmethod
    def of(cls, measurand: Measurand) -> Self | None:
        """By the headline, if several methods give scores."""
        records = filter(None, [measurand.headline, *measurand.records])
        return next(
            (cls(measurand, own) for own in records if own.status == "ok" and holds_scores(own)), None
        )

    @property
    def name(self) -> str:
        return self.measurand.name or self.record.scope.get("measurand", "")

    @property
    def unit(self) -> str:
        return self.record.unit or ""

    @property
    def scale(self) -> str:
        return scale_of(self.record)

    @property
    def rows(self) -> Sequence[Score]:
        return self.record.tables["scores"]

    @property
    def assigned(self) -> float:
        assert self.record.estimate is not None
        return self.record.estimate[0]

    @property
    def u(self) -> float | None:
        return None if self.record.covariance is None else self.record.covariance[0][0] ** 0.5

    @cached_property
    def sigma(self) -> float:
        return self.figure("sigma_pt") or np.nan

    def figure(self, name: str) -> float | None:
        value = self.record.details.get(name)
        return float(value) if isinstance(value, int | float) else None

    @cached_property
    def scored(self) -> dict[str, Score]:
        return {row["lab"]: row for row in self.rows if row["z"] is not None}

    @cached_property
    def z(self) -> Array:
        return np.array([row["z"] for row in self.scored.values()], dtype=float)

    @cached_property
    def verdicts(self) -> Counter[str]:
        return Counter(row["verdict"] for row in self.rows)

    @property
    def is_own(self) -> bool:
        """Of a third party's scores, only the table and sigma_pt are known."""
        return self.record.method == "proficiency"

    @cached_property
    def is_reference(self) -> bool:
        is_supplied = "The assigned value is a reference value." in self.record.assumptions
        return self.is_own and (is_supplied or "reference_lab" in self.record.details)

    @property
    def reference_lab(self) -> str:
        """It is no participant, even for a measurand whose assigned value it does not give."""
        return str(self.record.options.get("reference") or "") if self.is_own else ""

    @cached_property
    def groups(self) -> dict[str, "Round"]:
        """The peer groups that have figures of their own, each as a round."""
        large = [own for own in self.record.tables.get("groups", ()) if self.is_own and own["sigma_pt"]]
        members: dict[str, list[Score]] = {}
        for row in self.rows if large else ():
            members.setdefault(row["group"], []).append(row)
        records = {
            str(own["group"]): _of_group(self.record, own, members[str(own["group"])]) for own in large
        }
        return {name: Round(self.measurand, record) for name, record in records.items()}

    @cached_property
    def is_grouped(self) -> bool:
        """Whether any participant is scored within its peer group."""
        return self.is_own and any(
            own["scored_against"] == IN_GROUP for own in self.record.tables.get("groups", ())
        )

    def against(self, row: Score) -> "Round":
        """The round whose figures gave this row's scores."""
        return self.groups[row["group"]] if self.is_grouped and row["scored_against"] == IN_GROUP else self

    @cached_property
    def by(self) -> str:
        """The score that gives the verdict; empty for a third party's verdicts that do not follow from z."""
        if self.is_own:
            return str(self.record.options.get("verdict_by", "z"))
        by_z = [ACTION if size >= 3 else WARNING if size > 2 else ACCEPTABLE for size in np.abs(self.z)]
        return "z" if by_z == [row["verdict"] for row in self.scored.values()] else ""

    @property
    def acceptable_limits(self) -> tuple[float, ...]:
        """Empty where they are not the same for all participants."""
        if self.by not in ("z", "z_prime"):
            return ()
        half = 2 * float(np.hypot(self.sigma, (self.u or 0) if self.by == "z_prime" else 0))
        return self.assigned - half, self.assigned + half

    @cached_property
    def acceptable_range(self) -> str:
        return " to ".join(map(self.amount, self.acceptable_limits))

    def density(self, z: Array) -> Array:
        """Of the z scores, by a normal kernel of 0.75 sigma_pt, or less where the results lie much closer."""
        width = min(0.75, max(float(np.subtract(*np.quantile(self.z, [0.75, 0.25]))) / 1.35 * 0.75, 0.15))
        distances = np.minimum(np.abs(z[:, None] - self.z) / width, 30)
        return np.exp(-(distances**2) / 2).mean(axis=1) / (width * (2 * np.pi) ** 0.5)

    def amount(self, value: float) -> str:
        """In the unit of the results, to the third digit of sigma_pt."""
        return score_text("D", value, self.sigma)

    @cached_property
    def targets(self) -> list[Cell]:
        """The assigned value, its uncertainty and sigma_pt. A reference value keeps the digits that it was given."""
        if self.is_reference:
            value = score_text("value", self.assigned, self.sigma)
        elif self.u and self.u < self.sigma / 10:
            value = rounded(self.assigned, self.u)
        else:
            value = self.amount(self.assigned)
        u = number(rounded(self.u, self.u), u=self.u) if self.u else Cell("")
        return [number(value, estimate=self.assigned), u, number(self.amount(self.sigma), value=self.sigma)]

    def cell(self, row: Score, column: str) -> Cell:
        value = row.get(column)
        if column == "value" and row["z"] is None and (limits := _LIMIT.findall(str(row.get("remark")))):
            return number(", ".join(limits))
        if isinstance(value, int | float):
            return number(score_text(column, value, self.sigma), value=value)
        return Cell(value or "", flagged=column == "verdict" and value in (WARNING, ACTION))
