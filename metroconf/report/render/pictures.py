"""A document's pictures as bytes. One that cannot be drawn costs nothing else."""

from collections.abc import Callable
from functools import cached_property
from html import escape
from itertools import chain
from typing import Literal

from metroconf.report.model.blocks import SKETCH_FONT, SKETCH_WIDTH, Figure, Label, Sketch, Stroke
from metroconf.report.plots.glyphs import Speller
from metroconf.text import printable

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


class _Kept(Figure):
    @cached_property
    def svg(self) -> tuple[bytes, str]:
        """With its caption."""
        from metroconf.report.plots.drawing import render
        from metroconf.report.plots.export import raw_svg

        figure, caption = render(self)
        return raw_svg(figure), caption


def kept(figure: Figure) -> _Kept:
    """The same, but drawn only once for all files that show it as SVG."""
    return figure if isinstance(figure, _Kept) else _Kept(figure.name, figure.title, figure.draw)


def drawn(
    picture: Figure | Sketch,
    format_: Literal["html", "svg", "png"],
    prefix: str,
    remarks: list[str],
    spell: Speller | None = None,
) -> tuple[bytes, str]:
    """The picture and its caption; or nothing, and why. In ``html`` it is an element whose ids start with `prefix`.

    A character that no font has is shown by its code point: by `spell`, and always in ``png``.
    """
    if isinstance(picture, Sketch) and format_ != "png":
        return _sketch_svg(picture, format_ == "svg", spell or str).encode(), picture.caption
    from metroconf.report.plots.drawing import CannotDraw, render
    from metroconf.report.plots.export import file_bytes, inline_svg, lacking, page_png, respell, svg_file
    from metroconf.report.plots.sketches import as_figure

    try:
        own = spell or Speller(lacking)
        title = own(printable(picture.title)) if spell else picture.title
        if isinstance(picture, Figure) and format_ != "png":
            raw, caption = kept(picture).svg
            if format_ == "html":
                return inline_svg(raw, prefix, title).encode(), caption
            if not spell or spell(raw.decode()) == raw.decode():
                return svg_file(raw, title), caption
        figure, caption = render(as_figure(picture) if isinstance(picture, Sketch) else picture)
        respell(figure, own)
        content = page_png(figure) if format_ == "png" else file_bytes(figure, format_, title)
        remarks += [] if spell else own.remarks("a picture")
        return content, caption
    except CannotDraw as error:
        remarks.append(f'The picture "{picture.title}" could not be drawn: {error}')
        return b"", f"This picture could not be drawn: {error}"


def _sketch_svg(sketch: Sketch, is_file: bool, spell: Callable[[str], str]) -> str:
    namespace = ' xmlns="http://www.w3.org/2000/svg"' if is_file else ""
    marks = "".join(
        _label(mark, spell) if isinstance(mark, Label) else _stroke(mark) for mark in sketch.marks
    )
    return (
        f'<svg{namespace} role="img" viewBox="0 0 {SKETCH_WIDTH} {sketch.height:.1f}" font-size="{SKETCH_FONT}">'
        f"<title>{escape(spell(printable(sketch.title)))}</title>{marks}</svg>"
    )


def _label(label: Label, spell: Callable[[str], str]) -> str:
    place = f'x="{label.x:.1f}" y="{label.y + 0.35 * SKETCH_FONT:.1f}" text-anchor="{_ANCHORS[label.align]}"'
    return f"<text {place}>{escape(spell(printable(label.text)))}</text>"


def _stroke(stroke: Stroke) -> str:
    # One format for all points takes half the time of one for each.
    points = (" %.1f,%.1f" * len(stroke.points) % tuple(chain.from_iterable(stroke.points)))[1:]
    colour = escape(stroke.colour)
    if stroke.filled:
        return f'<polygon points="{points}" fill="{colour}"/>'
    return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{stroke.width:g}"/>'
