"""What the outline of a kind is given of one measurand."""

import json
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from metroconf.host.fit_checks import FitChecks, fit_checks
from metroconf.problem.columns import Columns
from metroconf.problem.curve import FittedCurve
from metroconf.problem.problem import Problem
from metroconf.report.content import describe, findings, tables, values
from metroconf.report.content.chapters import Section
from metroconf.report.content.covariates import Covariate, covariates_of
from metroconf.report.model.blocks import (
    Block,
    Facts,
    Figure,
    Outcome,
    Paragraph,
)
from metroconf.report.model.text import Text
from metroconf.results.record import Interval, Record
from metroconf.results.rounding import estimate_text, limits, percent, rounded
from metroconf.results.standard_tables import ABOUT_VALUES

if TYPE_CHECKING:
    from metroconf.report.outlines.analysed import Analysed
    from metroconf.report.plots.drawing import Drawing

_MOST_IN_ANSWER = 8


class Measurand:
    """The results for one measurand; or what methods say of several together, and then `problem` is None.

    Attributes
    ----------
    name : str
        Empty if the study has only one.
    anchor : str
        For its `Heading`, and for cells that link to it.
    records : list of Record
    headline : Record or None
        None if no method gave a result, or the one that was asked for gave none.
    """

    def __init__(self, analysed: "Analysed", section: Section, number: int) -> None:
        self._analysed, self._section = analysed, section
        self.name, self.anchor = section.title, f"measurand-{number}"
        self.records: list[Record] = section.records
        self.headline: Record | None = section.headline

    @cached_property
    def problem(self) -> Problem | None:
        """The data, as the methods saw them."""
        part, context = self._section.part, self._section.context
        return None if part is None or context is None else Problem(context, [part], part.scope)

    @property
    def response(self) -> str:
        """The left side of the model, in the user's words."""
        return "" if self._section.part is None else self._section.part.response.name

    @cached_property
    def covariates(self) -> list[Covariate]:
        """The columns on the right side of the model."""
        return covariates_of(self._section)

    @cached_property
    def curve(self) -> FittedCurve | None:
        """The headline's, with its `value`, `slope` and `band` at any x; None if it estimates no curve."""
        return self._section.curve_of(self.headline)

    def fit_checks(self, record: Record) -> FitChecks:
        """What the host's warnings ``lack-of-fit`` and ``x-uncertainty-ignored`` rest on, for one of its records."""
        return FitChecks() if self.problem is None else fit_checks(self.problem, record)

    def values_read(self, doubt: str = "", *, brief: bool = False) -> list[Block]:
        """What was asked of the headline's curve: its tables, their meaning and their warnings, or a few sentences.

        `doubt` is a reason not to rely on them, beyond those that the record has.
        """
        found = values.values_of(self._section)
        if brief:
            return [line for own in found for line in own.brief()]
        analysed, notices = self._analysed, self.headline.warnings if self.headline else ()
        warnings = analysed._paragraphs(
            n for n in notices if n.code in ABOUT_VALUES and n not in analysed._common
        )
        if not found:
            return [*warnings]
        doubts = list(values.doubted(found[0].record, doubt))
        notes = values.meaning(found, bool(doubts))
        return [
            *doubts,
            *(own.table() for own in found),
            *warnings,
            *(note for note in notes if analysed._first_to_say.setdefault(note.text, self) is self),
            *(block for own in found for block in own.correlation()),
        ]

    def unit_of(self, record: Record, parameter: str) -> str | None:
        """A record's unit is that of the measured values, which a slope does not share."""
        return self._section.unit_of(record, parameter)

    def with_table(self, name: str) -> list[Record]:
        """The records that have a sound table `equivalence` or `bilateral`. Its picture is of the first."""
        return self._section.with_table(name)

    def exclusions(self) -> dict[str, str]:
        """Each lab that has excluded rows here, with the user's reason or an empty one."""
        about, part = self._analysed._chapter.about, self._section.part
        if part is None or "lab" not in self._analysed.study:
            return {}
        columns = Columns(self._analysed.study)
        labs = columns.values["lab"][part.rows[~columns.include[part.rows]]]
        reasons = about.exclusions | about.exclusions_from.get(part.scope.get("measurand", ""), {})
        return {lab: " ".join(reasons.get(lab, "").split()) for lab in labs.tolist() if lab}

    def figures(self) -> dict[str, Figure]:
        """Its pictures by name, the main one first."""
        return self._analysed._figures(self, self.name if self._section.scope else "")

    def _drawings(self) -> list["Drawing"]:
        from metroconf.report.plots.gallery import drawings_of

        return drawings_of(self._section, self._analysed._own_figures(self))

    def warnings(self, but: Collection[str] = ()) -> list[Paragraph]:
        """The headline's, but for the codes in `but`, and those that `Analysed.warnings` and `values_read` have."""
        notices, but = self.headline.warnings if self.headline else (), {*but, *ABOUT_VALUES}
        return self._analysed._paragraphs(
            notice for notice in notices if notice.code not in but and notice not in self._analysed._common
        )

    @cached_property
    def warnings_on_data(self) -> set[str]:
        """The codes of the host's warnings about the table. Unlike a method's own, they name rows, labs and files."""
        part, context = self._section.part, self._section.context
        notices = (*context.notices, *part.notices, *part.selection.notices) if part and context else ()
        return {"column-ignored", *(notice.code for notice in notices)}

    def answer(self) -> Outcome:
        """The headline's estimates with its method, guarantee and assumptions; or why there is none."""
        section, worded = self._section, self._analysed.worded
        leader = section.headline or next((r for r in self.records if r.status == "ok"), None)
        if section.failed_headline or leader is None:
            reasons = {
                worded(r.reason): None
                for r in self.records
                if r.reason and r is (section.failed_headline or r)
            }
            lines = [Paragraph(text, "warning") for text in reasons if text]
            return Outcome([Paragraph(Text("**{said}**", said=self._no_result())), *lines], bad=True)
        guarantee = describe.guarantee_of(leader)
        terms = {
            "Method": Text("**{name}**{why}", name=leader.label, why=findings.why_headline(section)),
            "Guarantee": Text("**{name}**: {text}", name=guarantee, text=describe.GUARANTEES[guarantee]),
            "Assumes": Text.joined(map(worded, leader.assumptions)),
        }
        return Outcome(
            [*self._estimates(leader), Facts({name: text for name, text in terms.items() if text})]
        )

    def _no_result(self) -> str:
        if failed := self._section.failed_headline:
            return f"The method that was asked for, {failed.label}, gave no result."
        is_waiting = any(record.status == "incomplete" for record in self.records)
        return "There is no result yet." if is_waiting else "No method gave a result."

    def _estimates(self, record: Record) -> Iterator[Paragraph]:
        if record is not self.headline:
            yield Paragraph(
                Text("**There is a result for each {one}, in the table below.**", one=[*record.scope][-1])
            )
            return
        intervals = describe.main_intervals(record)
        for index, interval in enumerate(intervals[:_MOST_IN_ANSWER]):
            yield self._estimate(
                record, interval, tables.standard_uncertainty(record, index), len(intervals) > 1
            )
        if len(intervals) > _MOST_IN_ANSWER:
            yield Paragraph(f"The table has all {len(intervals)} parameters.")

    def _estimate(
        self, record: Record, interval: Interval, u: float | None, is_one_of_several: bool
    ) -> Paragraph:
        value, unit = estimate_text(interval), self.unit_of(record, interval.name)
        joint = ("joint " if interval.simultaneous else "separate ") if is_one_of_several else ""
        rest = f"{percent(record.level)} {joint}interval" + (f" {limits(interval)}" if value else "")
        if unit and " " in value and not value.startswith("("):
            value = f"({value})"
        text = Text(
            "{name} **{value}**; {rest}",
            name=interval.name,
            value=Text.joined([value or limits(interval), unit or ""]),
            rest=rest + (f"; u = {rounded(u, u)}" if u else ""),
        )
        numbers = {name: json.dumps(getattr(interval, name)) for name in ("estimate", "lower", "upper")}
        return Paragraph(text, "result", {"method": record.method, "name": interval.name, **numbers})

    def results(self) -> list[Block]:
        """The table of all methods' intervals, and a sentence on whether they agree."""
        is_alone = len(self.records) == 1 and len(self.records[0].intervals) <= _MOST_IN_ANSWER
        table = tables.results(self._section, self._section.headline_first, every=is_alone)
        blocks: list[Block] = [] if table is None else [table]
        if agreement := findings.agreement(self._section):
            text = Text("**{verdict}** {why}", verdict=agreement.verdict, why=" ".join(agreement.sentences))
            blocks.append(Paragraph(text))
        return blocks
