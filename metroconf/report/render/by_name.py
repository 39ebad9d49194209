"""One picture of an analysis, as `Results.plot` asks for it."""

from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metroconf.errors import InputError, unknown_name
from metroconf.report.content.chapters import Chapter, Section, chapters_of
from metroconf.report.model import blocks
from metroconf.report.outlines.documents import led_by
from metroconf.report.outlines.galleries import figures_of_kinds
from metroconf.report.plots.drawing import CannotDraw, Drawing, render
from metroconf.report.plots.gallery import drawings_across, drawings_of
from metroconf.results.analysis import Analysis


def _led_by(section: Section, label: str, of_kinds: list[blocks.Figure]) -> list[Drawing]:
    """The pictures as they would be with this method as the headline, and without those of other methods."""
    if not any(item.label == label and item.status != "not_applicable" for item in section.records):
        return []
    own = [record for record in section.records if record.label == label]
    led = led_by(section, label)
    alone = drawings_of(replace(led, records=own))
    first = [Drawing(d.name, d.title, d.draw) for d in of_kinds]
    if not any(fit.label == label for fit in (*led.fits, *filter(None, [led.leading_fit]))):
        return first + alone
    return (
        first + [d for d in drawings_of(led) if d.method is None] + [d for d in alone if d.method is not None]
    )


def _of_one_method(chapter: Chapter, label: str) -> Chapter:
    sections = [
        replace(
            led_by(own, label), records=[r for r in own.records if r.label == label], failed_headline=None
        )
        for own in chapter.sections
    ]
    return replace(chapter, sections=sections)


def plot(analysis: Analysis, name: str | None, label: str | None, ax: Axes | None) -> Figure:
    """The main picture, or the named one; among measurands, MEASURAND/NAME or the measurand alone."""
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax: found a {type(ax).__name__}; give one matplotlib Axes.")
    listed: dict[str, Drawing] = {}
    short: dict[str, Drawing] = {}
    chapter = chapters_of([analysis])[0]
    sections = chapter.sections
    each, across = figures_of_kinds(chapter if label is None else _of_one_method(chapter, label))
    for section, own in zip(sections, each, strict=True):
        for drawing in drawings_of(section, own) if label is None else _led_by(section, label, own):
            qualified = f"{section.title}/{drawing.name}" if section.scope else drawing.name
            listed[qualified if len(sections) > 1 else drawing.name] = drawing
            for alias in (drawing.name, qualified, section.title):
                short.setdefault(alias, drawing)
    listed |= {
        d.name: d for d in drawings_across(chapter, across) if label is None or d.method in (None, label)
    }
    if not listed:
        raise InputError(
            f"There is nothing to draw: {label or 'each method'} gave no result that has a picture."
        )
    chosen = next(iter(listed.values())) if name is None else listed.get(name) or short.get(name)
    if chosen is None:
        raise InputError((f"For {label}: " if label else "") + unknown_name("plot", str(name), listed))
    try:
        return render(chosen, ax)[0]
    except CannotDraw as error:
        raise InputError(f'The plot "{chosen.name}" could not be drawn: {error}') from error
