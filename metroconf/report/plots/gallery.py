"""Which pictures a section has, the main one first."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from metroconf.report.content.across import across_measurands
from metroconf.report.content.chapters import Chapter, Section
from metroconf.report.content.describe import filled_in, pictures_of
from metroconf.report.model.blocks import Figure
from metroconf.report.plots import curve, intervals, labs, regions
from metroconf.report.plots.chart import draw_picture
from metroconf.report.plots.coverage import draw_coverage, measured
from metroconf.report.plots.drawing import Drawing
from metroconf.report.plots.points import Points
from metroconf.report.plots.values import draw_values
from metroconf.results.standard_tables import BILATERAL, EQUIVALENCE

_STANDARD = {
    EQUIVALENCE: ("Degrees of equivalence", labs.draw_equivalence),
    BILATERAL: ("Bilateral degrees of equivalence", labs.draw_bilateral),
}
_STANDARD_POSITION = 50


def drawings_of(section: Section, of_kind: Sequence[Figure] = ()) -> list[Drawing]:
    """A second picture of one kind, from another method, has a number after its name: bounds, bounds-2."""
    tabled = list(_of_tables(section))
    # A headline that does not take all values for one quantity says how they are to be drawn.
    own = [
        d for d in tabled if d.name == "values" and section.headline and d.method == section.headline.label
    ]
    pictures = [
        *(Drawing(d.name, d.title, d.draw) for d in of_kind),
        *(own or [*_of_data(section), *_of_results(section)]),
        *(d for d in tabled if d not in own),
    ]
    if measured(section):
        picture = Drawing("coverage", "Simulated coverage against size", partial(draw_coverage, section))
        pictures = [*pictures, picture] if section.records else [picture]
    return _numbered(pictures)


def drawings_across(chapter: Chapter, of_kind: Sequence[Figure] = ()) -> list[Drawing]:
    """Those that speak of several measurands."""
    pictures = [Drawing(d.name, d.title, d.draw) for d in of_kind]
    for own in across_measurands([record for section in chapter.sections for record in section.records]):
        for unit, count in Counter(record.unit for record in own.records).items():
            if count == 1:
                continue
            first = next(record for record in own.records if record.unit == unit)
            joined = first.model_copy(update={"tables": {own.picture.table: own.rows(unit)}})
            draw = partial(draw_picture, chapter.sections[0], joined, own.picture)
            title = filled_in(own.picture.title, first)
            pictures.append(Drawing(own.picture.name, title, draw, method=first.label))
    return _numbered(pictures)


def _numbered(pictures: list[Drawing]) -> list[Drawing]:
    seen: Counter[str] = Counter()
    named = []
    for picture in pictures:
        seen[picture.name] += 1
        named.append(
            replace(picture, name=f"{picture.name}-{n}") if (n := seen[picture.name]) > 1 else picture
        )
    return named


def _of_data(section: Section) -> Iterator[Drawing]:
    if (view := section.view) is None or not len(view.y):
        return
    if view.is_common_mean:
        title = "The values" + (
            f" and their {'mean' if view.lab is None else 'consensus'}" if section.fits else ""
        )
        yield Drawing("values", title, partial(draw_values, section))
        return
    if view.along:
        title = "The data and the fitted curve" if section.leading_fit else "The data"
        yield Drawing("curve", title, partial(curve.draw_curve, section))
    elif section.leading_fit:
        yield Drawing("residuals", "Residuals", partial(curve.draw_residuals, section))
    if role := curve.offset_role(section):
        yield Drawing("offsets", f"Residuals by {role}", partial(curve.draw_offsets, section))


def _of_results(section: Section) -> Iterator[Drawing]:
    for records in section.by_lab.values():
        ends = [(r.intervals[0].lower, r.intervals[0].upper) for r in records if r.status == "ok"]
        if any(pair != (None, None) for pair in ends):
            yield Drawing(
                "bounds", "Bounds by lab", partial(intervals.draw_bounds, records), method=records[0].label
            )
    if regions.with_regions(section):
        yield Drawing("regions", "Joint confidence regions", partial(regions.draw_regions, section))
    if intervals.quantities(section):
        yield Drawing("intervals", "Intervals", partial(intervals.draw_intervals, section))


def _of_tables(section: Section) -> Iterator[Drawing]:
    """The methods' own pictures and those of the standard tables. Of each name, the leading method's is first."""
    found: dict[str, list[Drawing]] = {}
    positions = dict.fromkeys(_STANDARD, _STANDARD_POSITION)
    for table, (title, draw) in _STANDARD.items():
        found[table] = [
            Drawing(table, title, partial(draw, record), on_page=not index, method=record.label)
            for index, record in enumerate(section.with_table(table))
        ]
    for record in section.by_precedence:
        for picture in pictures_of(record, lambda: _shows_means(section)):
            if picture.across:
                continue
            # The page puts the standard tables beside the pictures that have their names.
            name = f"own-{picture.name}" if picture.name in _STANDARD else picture.name
            same = found.setdefault(name, [])
            positions.setdefault(name, picture.position)
            on_page = picture.on_page == "always" or (picture.on_page == "once" and not same)
            title, instead = filled_in(picture.title, record), filled_in(picture.instead, record)
            draw_own = partial(draw_picture, section, record, picture)
            same.append(Drawing(name, title, draw_own, on_page, instead, record.label))
    for name in sorted(found, key=positions.__getitem__):
        yield from found[name]


def _shows_means(section: Section) -> bool:
    """Whether the main picture already has each group's own fit."""
    part = section.part
    return part is not None and part.selection.view.is_common_mean and Points.of(part).are_replicates
