"""Documents as one self-contained HTML file, which runs no script and fetches nothing."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import count

from metroconf._version import __version__
from metroconf.report.model import blocks as model
from metroconf.report.model.fitting import pieces
from metroconf.report.model.text import spans_of
from metroconf.text import printable

FOOTER = (
    f"Made by metroconf {__version__}. Uncertainties have two significant digits, and set the digits of their "
    "values (JCGM 100:2008, 7.2.6)."
)
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
_SHORT_TABLE = 16


def html_file(documents: Sequence[model.Document], remarks: list[str]) -> bytes:
    writer = Writer(remarks)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="metroconf {__version__}">',
        f"<title>{escape(printable(documents[0].title))}</title>",
        f"<style>\n{files(__package__).joinpath('report.css').read_text(encoding='utf-8')}</style>",
        "</head>\n<body>\n<main>",
        *_contents(documents),
    ]
    for number, document in enumerate(documents, 1):
        lines += [
            f'<article id="chapter-{number}">',
            *_header(document),
            *writer.blocks(document.blocks),
            "</article>",
        ]
    return "\n".join([*lines, f"<footer>{FOOTER}</footer>\n</main>\n</body>\n</html>\n"]).encode()


def _text(text: str) -> str:
    parts = []
    for span in spans_of(text):
        own = f"<{span.style}>{escape(span.text)}</{span.style}>" if span.style else escape(span.text)
        parts.append(f"<strong>{own}</strong>" if span.bold else own)
    return "".join(parts)


def _attributes(classes: Iterable[str] = (), data: Mapping[str, object] | None = None, **named: str) -> str:
    pairs = {"class": " ".join(filter(None, classes)), **named}
    pairs = {name: text for name, text in pairs.items() if text}
    for name, value in (data or {}).items():
        if name.replace("-", "").replace("_", "").isalnum():
            pairs[f"data-{name}"] = "null" if value is None else str(value)
    return "".join(f' {name}="{escape(printable(text))}"' for name, text in pairs.items())


def _contents(documents: Sequence[model.Document]) -> Iterator[str]:
    if len(documents) > 1:
        yield '<nav aria-label="Chapters">\n<p class="tag">Chapters, newest first</p>\n<ol>'
        for number, own in enumerate(documents, 1):
            facts = _text("; ".join(own.facts.values()))
            yield f'<li><a href="#chapter-{number}">{_text(own.title)}</a>: {facts}</li>'
        yield "</ol>\n</nav>"


def _header(document: model.Document) -> Iterator[str]:
    yield "<header>"
    if logo := document.logo:
        kind = "png" if logo.startswith(b"\x89PNG") else "jpeg"
        yield f'<img class="logo" alt="Logo" src="data:image/{kind};base64,{base64.b64encode(logo).decode()}"/>'
    yield f'<p class="tag">{_text(document.status)}</p>\n<h1>{_text(document.title)}</h1>\n<dl class="facts">'
    for name, text in document.facts.items():
        yield f"<div><dt>{_text(name)}</dt><dd>{_text(text)}</dd></div>"
    yield "</dl>\n</header>"


class Writer:
    """Numbers the figures and tables of one file, unless it is a fragment."""

    def __init__(self, remarks: list[str], is_fragment: bool = False) -> None:
        self._remarks, self._is_fragment = remarks, is_fragment
        self._figures, self._tables = count(1), count(1)

    def blocks(self, blocks: Iterable[model.Block]) -> Iterator[str]:
        return (line for block in blocks for line in self._block(block))

    def _block(self, block: model.Block) -> Iterator[str]:
        match block:
            case model.Heading():
                tag = "h2" if block.level == 1 else "h3"
                yield f"<{tag}{_attributes(id=block.anchor)}>{_text(block.text)}</{tag}>"
            case model.Paragraph(style="code"):
                # Lines break between the words, and never at the hyphen of a flag.
                words = (f"<span>{escape(printable(word))}</span>" for word in block.text.split(" "))
                yield f"<pre>{' '.join(words)}</pre>"
            case model.Paragraph():
                style = "" if block.style == "plain" else block.style
                yield f"<p{_attributes([style], block.data)}>{_text(block.text)}</p>"
            case model.Equation():
                yield f'<p class="equation">{_text(block.text)}</p>'
            case model.Items():
                tag = "ol" if block.numbered else "ul"
                yield from (f"<{tag}>", *(f"<li>{_text(text)}</li>" for text in block.texts), f"</{tag}>")
            case model.Facts():
                pairs = (
                    f"<dt>{_text(name)}</dt><dd>{_text(text)}</dd>" for name, text in block.entries.items()
                )
                yield from ('<dl class="terms">', *pairs, "</dl>")
            case model.Outcome():
                yield f"<div{_attributes(['answer', 'bad' if block.bad else ''])}>"
                yield from (*self.blocks(block.blocks), "</div>")
            case model.Table():
                for piece in [block] if self._is_fragment else pieces(block):
                    yield from self._table(piece)
            case model.Figure() | model.Sketch() if not self._is_fragment:
                number = next(self._figures)
                yield from figure_element(block, f"figure-{number}", f"Figure {number}. ", self._remarks)

    def _table(self, table: model.Table) -> Iterator[str]:
        numeric = model.numeric_columns(table)
        classes = ["short" if len(table.rows) <= _SHORT_TABLE else ""]
        yield f'<div class="sheet"><table{_attributes(data={"table": table.name})}{_attributes(classes)}>'
        if table.caption:
            number = "" if self._is_fragment else f"Table {next(self._tables)}. "
            yield f"<caption>{number}{_text(table.caption)}</caption>"
        if table.rows:
            headers = (
                f"<th{_attributes(['n' if is_numeric else ''], scope='col')}>{_text(header)}</th>"
                for header, is_numeric in zip(table.headers, numeric, strict=True)
            )
            yield f"<thead><tr>{''.join(headers)}</tr></thead>\n<tbody>"
            for row in table.rows:
                yield f"<tr{_attributes([row.style], row.data)}>{''.join(map(_cell, row.cells, numeric))}</tr>"
            yield "</tbody>"
        yield "</table>"
        if table.note:
            yield f'<p class="note">{_text(table.note)}</p>'
        yield "</div>"


def figure_element(
    figure: model.Figure | model.Sketch, prefix: str, number: str, remarks: list[str]
) -> Iterator[str]:
    from metroconf.report.render.pictures import drawn

    svg, caption = drawn(figure, "html", prefix, remarks)
    yield f"<figure{_attributes(['' if svg else 'missing'], {'plot': figure.name})}>\n{svg.decode()}"
    yield f"<figcaption><strong>{number}{_text(figure.title)}.</strong> {_text(caption)}</figcaption>"
    yield "</figure>"


def _cell(cell: model.Cell, in_numeric_column: bool) -> str:
    text = f"<a{_attributes(href=f'#{cell.link}')}>{_text(cell.text)}</a>" if cell.link else _text(cell.text)
    classes = ["n" if in_numeric_column else "", "flag" if cell.flagged else ""]
    return f"<td{_attributes(classes, cell.numbers)}>{text}</td>"
