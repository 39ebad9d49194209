"""Figures as bytes that depend on neither the time nor the user's settings."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.etree import ElementTree

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, Formatter, FuncFormatter

from metroconf.report.plots.canvas import font_families, own_style
from metroconf.report.plots.drawing import contained
from metroconf.report.plots.labels import label
from metroconf.text import printable

_OUTPUT: dict[str, Any] = {"svg.fonttype": "none", "svg.hashsalt": "metroconf", "pdf.fonttype": 42}
_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": dict.fromkeys(["CreationDate"]),
    "png": {},
}
# None of these is wider than DejaVu Sans, for which the layout is measured.
_FONTS = "'Helvetica Neue',Arial,'Liberation Sans','DejaVu Sans',sans-serif"
# Matplotlib before 3.10 writes the weight, size and family as one property.
_FONT_SHORTHAND = re.compile(r"font: (?:(\d+) )?([\d.]+px)[^;]*")
_FONT_FAMILY = re.compile(r"font-family:[^;]*;? ?")
_LONG_DECIMAL = re.compile(r"(\.\d\d)\d+")
_REFERENCE = re.compile(r"(?<=^#).+|(?<=url\(#)[^)]+")
_LONGEST = 34


def _saved(figure: Figure, format_: str, dpi: int = 300, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with own_style(_OUTPUT):
        figure.savefig(buffer, format=format_, dpi=dpi, metadata=_METADATA[format_], **options)
    return buffer.getvalue()


def file_bytes(figure: Figure, format_: str, title: str) -> bytes:
    if format_ == "svg":
        return svg_file(raw_svg(figure), title)
    with contained():
        return _saved(figure, format_)


def raw_svg(figure: Figure) -> bytes:
    """As matplotlib writes it."""
    with contained():
        return _saved(figure, "svg")


def svg_file(raw: bytes, title: str) -> bytes:
    with contained():
        root = _svg(raw, "plot", title)
        root.set("xmlns", "http://www.w3.org/2000/svg")
        return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def page_png(figure: Figure) -> bytes:
    """For a Word file. It takes 1.25 times as long as SVG; at 300 dots per inch it would take 1.7 times."""
    with contained():
        return _saved(figure, "png", 200, pil_kwargs={"compress_level": 3})


def inline_svg(raw: bytes, prefix: str, title: str) -> str:
    """An element for an HTML page. Its ids all start with the prefix."""
    with contained():
        return ElementTree.tostring(_svg(raw, prefix, title), encoding="unicode")


def _svg(raw: bytes, prefix: str, title: str) -> ElementTree.Element:
    root = ElementTree.fromstring(raw)
    ids: dict[str, str] = {}

    def renamed(match: re.Match[str]) -> str:
        return ids.setdefault(match[0], f"{prefix}-{len(ids)}")

    for element in root.iter():
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        if element.tag not in ("text", "tspan"):
            element.text = None
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        for name, value in element.attrib.items():
            if name in ("href", "clip-path"):
                element.set(name, _REFERENCE.sub(renamed, value))
            elif name in ("d", "x", "y"):
                element.set(name, " ".join(_LONG_DECIMAL.sub(r"\1", value).split()))
            elif name == "style":
                spelt = _FONT_SHORTHAND.sub(lambda m: f"font-weight: {m[1] or 400}; font-size: {m[2]}", value)
                element.set(name, _FONT_FAMILY.sub("", spelt))
    for element in root.iter():
        if (old := element.attrib.pop("id", None)) in ids:
            element.set("id", ids[old])
        # Matplotlib's style sheet would apply to the whole page; the root's style replaces it.
        element[:] = [child for child in element if child.tag not in ("style", "metadata")]
    heading = ElementTree.Element("title", id=f"{prefix}-title")
    heading.text = printable(title)
    root.insert(0, heading)
    root.attrib |= {"role": "img", "aria-labelledby": f"{prefix}-title"}
    root.set("style", f"font-family:{_FONTS};stroke-linejoin:round;white-space:pre")
    return root


def lacking(letters: set[str]) -> set[str]:
    """Those that would come out as a box in a format that draws its own letters."""
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in font_families()]
    return {letter for letter in letters if not any(font.get_char_index(ord(letter)) for font in fonts)}


def lacks_glyphs(figure: Figure) -> bool:
    return bool(lacking({c for text in figure.findobj(Text) for c in text.get_text() if not c.isascii()}))


def respell(figure: Figure, spell: Callable[[str], str]) -> None:
    """Changes each text of the figure. A line that grows too long by it loses its middle."""

    def changed(text: str) -> str:
        lines = ((line, spell(line)) for line in text.split("\n"))
        return "\n".join(new if new == old else label(new, max(len(old), _LONGEST)) for old, new in lines)

    def tick(formatter: Formatter, x: float, place: int | None) -> str:
        return changed(formatter(x, place))

    with contained(), own_style():
        for axis in figure.findobj(Axis):
            # The labels of ticks are made anew whenever the figure is drawn.
            if isinstance(formatter := axis.get_major_formatter(), FixedFormatter | FuncFormatter):
                axis.set_major_formatter(partial(tick, formatter))
        for text in figure.findobj(Text):
            text.set_text(changed(text.get_text()))
