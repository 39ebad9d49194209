"""Analyses regrouped for a reader: a chapter for each study and model, a section for each measurand."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import xarray as xr

from metroconf.errors import InputError, finding_of
from metroconf.problem.curve import FittedCurve
from metroconf.problem.plan import COMMON_MEAN, Plan
from metroconf.problem.problem import Context, Part
from metroconf.problem.renumbering import Renumbering
from metroconf.problem.views import LinearView
from metroconf.report.content.describe import has_standard_table
from metroconf.report.content.voices import with_findings
from metroconf.results.analysis import About, Analysis, Coverage
from metroconf.results.headline import headlines
from metroconf.results.naming import scope_text, section_of
from metroconf.results.record import Interval, Record
from metroconf.results.standard_tables import EQUIVALENCE
from metroconf.study import schema
from metroconf.study.row_pairs import covariances_among
from metroconf.study.stored import study_sha256

Item = TypeVar("Item", Record, Coverage)
Scope = tuple[tuple[str, str], ...]


def is_bounded(interval: Interval) -> bool:
    return interval.lower is not None and interval.upper is not None


@dataclass
class Section:
    """One measurand, or what methods say of several together; then there is no `part`."""

    scope: Scope
    title: str
    part: Part | None
    context: Context | None
    records: list[Record] = field(default_factory=list)
    coverage: list[Coverage] = field(default_factory=list)
    #: The result that leads, if there is one; and a method that was asked to lead but gave none.
    headline: Record | None = None
    failed_headline: Record | None = None

    @cached_property
    def answered(self) -> list[Record]:
        """The results that speak of the whole section."""
        return [r for r in self.records if r.status == "ok" and len(r.scope) == len(self.scope)]

    @cached_property
    def by_lab(self) -> dict[str, list[Record]]:
        """The records that speak of one lab, under their methods' labels."""
        methods: dict[str, list[Record]] = {}
        for record in self.records:
            if "lab" in record.scope:
                methods.setdefault(record.label, []).append(record)
        return methods

    @property
    def view(self) -> LinearView | None:
        return None if self.part is None else self.part.selection.view

    @cached_property
    def fits(self) -> list[Record]:
        """The results whose parameters are the model's. No other may be drawn against the data."""
        names = None if self.view is None else list(self.view.parameters)
        return [record for record in self.answered if record.parameters == names and not record.function]

    def curve_of(self, record: Record | None) -> FittedCurve | None:
        """None if the model is no curve, or the record does not estimate it."""
        view = self.view
        return FittedCurve.of(record, view.along, view.parameters) if record and view else None

    @cached_property
    def leading_fit(self) -> Record | None:
        """The fit that is drawn through the data: the headline, where that is one."""
        fits = [record for record in self.fits if record.estimate is not None]
        fits += [record for record in self.answered if record.function and self.curve_of(record)]
        fits.sort(key=lambda r: (r is not self.headline, r.region is None, r.contradicted))
        return next(iter(fits), None)

    @cached_property
    def by_precedence(self) -> list[Record]:
        """Where one method's table or picture stands for all, it is the headline's, or else the least warned of."""
        return sorted(self.records, key=lambda record: (record is not self.headline, len(record.warnings)))

    @property
    def headline_first(self) -> list[Record]:
        return sorted(self.records, key=lambda record: record is not self.headline)

    def with_table(self, name: str) -> list[Record]:
        """The records that have this standard table, as its schema has it; first the one that stands for all."""
        first = next((record for record in self.by_precedence if has_standard_table(record, name)), None)
        return sorted((r for r in self.records if has_standard_table(r, name)), key=lambda r: r is not first)

    def is_rival(self, label: str | None) -> bool:
        """Whether a method's findings refer to another reference value than the one that a comparison reports."""
        return self.headline is not None and label not in (None, self.headline.label) and self.is_comparison

    @cached_property
    def is_comparison(self) -> bool:
        return self.headline is not None and bool(self.with_table(EQUIVALENCE))

    def unit_of(self, record: Record, name: str) -> str | None:
        """A record's unit is that of the measured values, which a slope does not share."""
        if self.context is None or not self.context.terms.formula.terms:
            return record.unit
        if not record.unit or not any(record is fit for fit in self.fits):
            return None
        if name == "intercept":
            return record.unit
        terms, columns = self.context.terms, self.context.columns
        for term in terms.formula.terms:
            if term.is_factor and name.startswith(f"{term.columns[0]}="):
                return record.unit
            if term.is_column and not term.is_factor and name == term.columns[0]:
                key = terms.keys[name]
                per = "day" if columns.is_date(key) else columns.attrs[key].get(schema.UNIT)
                return f"{record.unit} per {per or f'unit of {name}'}"
        return None


@dataclass
class Chapter:
    """The analyses, oldest first, that share a study, a model, responses and a level."""

    analyses: list[Analysis]
    sections: list[Section]
    #: Why the data cannot be set beside the results, if they cannot.
    trouble: str | None
    #: False for a workbook, which then does not wait for matplotlib.
    with_pictures: bool = True

    @property
    def study(self) -> xr.Dataset:
        return self.analyses[0].study

    @property
    def source(self) -> str:
        return str(self.study.attrs.get(schema.SOURCE) or "")

    @property
    def about(self) -> About:
        """As the newest analysis that has it says."""
        return next((own.request.about for own in reversed(self.analyses) if own.request.about), About())

    @property
    def in_force(self) -> list[Analysis]:
        """Without the analyses that ran a leading method only with other options. Their inputs were judged by those."""
        leading = [section.headline for section in self.sections if section.headline]
        methods, identities = {own.method for own in leading}, set(map(_identity, leading))
        ran = ({_identity(r) for r in own.records if r.method in methods} for own in self.analyses)
        return [own for own, found in zip(self.analyses, ran, strict=True) if not found or found & identities]

    @property
    def items(self) -> list[Record | Coverage]:
        records = [record for section in self.sections for record in section.records]
        return [*records, *(row for section in self.sections for row in section.coverage)]


def chapters_of(analyses: Sequence[Analysis], with_pictures: bool = True) -> list[Chapter]:
    """From analyses that are oldest first, chapters that are newest first."""
    groups: dict[object, list[Analysis]] = {}
    for analysis in analyses:
        request, items = analysis.request, analysis.records or analysis.coverage
        study = items[0].provenance.study_sha256 if items else id(analysis.study)
        covariances = covariances_among({name: own.study for name, own in analysis.inputs.items()})
        data = study, frozenset(map(study_sha256, covariances.values()))
        key = data, (request.model or COMMON_MEAN).strip(), tuple(request.responses), request.level
        groups[key] = [*groups.pop(key, []), with_findings(analysis)]
    return [_chapter(group, with_pictures) for group in reversed(groups.values())]


def _newest(items: Sequence[Item]) -> list[Item]:
    """A repeated result replaces the older one in its place, so that a second run keeps the headline."""
    return list({_identity(item): item for item in items}.values())


def _identity(item: Record | Coverage) -> str:
    key = [item.method, item.options, item.scope, item.scenario if isinstance(item, Coverage) else None]
    return json.dumps(key, sort_keys=True)


def _headlines(analyses: Sequence[Analysis]) -> dict[Scope, Record]:
    """That of the newest analysis that asked for one or for a kind; else the oldest's, so it does not wander."""
    if all(record.headline is None for analysis in analyses for record in analysis.records):
        records = _newest([record for analysis in analyses for record in analysis.records])
        return {section_of(record.scope): record for record in headlines(records)}
    found: dict[Scope, Record] = {}
    for analysis in analyses:
        for record in headlines(analysis.records):
            earlier = found.get(section_of(record.scope))
            if (
                earlier is None
                or earlier.status != "ok"
                or analysis.request.headline
                or analysis.request.kind
            ):
                found[section_of(record.scope)] = record
    return found


def _chapter(analyses: list[Analysis], with_pictures: bool) -> Chapter:
    request = analyses[0].request
    records = _newest([record for analysis in analyses for record in analysis.records])
    coverage = _newest([row for analysis in analyses for row in analysis.coverage])
    context, parts, trouble = None, {}, None
    try:
        inputs = {name: own.study for name, own in analyses[0].inputs.items() if not own.request.methods}
        plan = Plan(analyses[0].study, model=request.model, responses=request.responses, inputs=inputs)
        parts, context = {section_of(part.scope): part for part in plan.parts}, plan.context
        today = Renumbering(plan)
        records = [today(record) if record.headline is None else record for record in records]
    except InputError as error:
        trouble = finding_of(error) if records or coverage else None
    used = dict.fromkeys([section_of(r.scope) for r in records] + [section_of(r.scope) for r in coverage])
    scopes = [scope for scope in parts if scope in used or not used] + [s for s in used if s not in parts]
    alone = len(scopes) == 1 and len(parts) <= 1
    sections = {s: Section(s, _title(s, alone), parts.get(s), context) for s in scopes}
    for record in records:
        sections[section_of(record.scope)].records.append(record)
    for scope, chosen in _headlines(analyses).items():
        section = sections[scope]
        newest = next(
            r for r in section.records if r.method == chosen.method and _identity(r) == _identity(chosen)
        )
        if newest.status == "ok":
            section.headline = newest
        else:
            section.failed_headline = newest
    for row in coverage:
        sections[section_of(row.scope)].coverage.append(row)
    return Chapter(analyses, list(sections.values()), trouble, with_pictures)


def _title(scope: Scope, alone: bool) -> str:
    if not scope:
        return "" if alone else "All measurands together"
    return scope[0][1] + "".join(f", {scope_text(dict([pair]))}" for pair in scope[1:])
