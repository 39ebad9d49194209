"""PDF files, read back with pypdf."""

import getpass
import io
import re
import socket
from functools import partial
from unittest import mock

import pytest
import typst
from PIL import Image
from pypdf import PdfReader

import metroconf
from metroconf.document import (
    Cell,
    Document,
    Facts,
    Figure,
    Heading,
    Items,
    Label,
    Outcome,
    Paragraph,
    Row,
    Sketch,
    Table,
    Text,
    number,
)
from metroconf.report.model.blocks import Blank
from metroconf.report.plots import export
from metroconf.report.render.html import html_file
from metroconf.report.render.pdf import pdf_file
from metroconf.report.render.pictures import drawn

# It is private, so the test does not depend on the installed fonts.
PRIVATE = "\ue000"


def read(*blocks, remarks=None, title="Title", **head):
    content = pdf_file([Document(title, blocks, **head)], [] if remarks is None else remarks)
    return PdfReader(io.BytesIO(content))


def text_in(reader):
    return "\n".join(page.extract_text() for page in reader.pages)


def squeezed(text):
    return "".join(text.split())


def sketch(text):
    return Sketch("sketch", "A sketch", "Its caption.", 30, [Label(5, 10, text)])


def figure(text):
    def draw(canvas):
        (ax,) = canvas.panels(1)
        ax.set_yticks([0.5], [f"tick {text}"])
        ax.set_xlabel(f"axis {text}")
        return "Drawn."

    return Figure("figure", "A figure", draw)


@pytest.fixture
def no_installed_fonts(monkeypatch):
    monkeypatch.setattr(typst, "Fonts", partial(typst.Fonts, include_system_fonts=False))


def test_the_file_is_marked_as_pdf_a_and_names_only_its_title_and_maker():
    content = pdf_file([Document("Lead in wine", [Heading("Results"), Heading("Lead", 2)])], [])
    reader = PdfReader(io.BytesIO(content))
    marks = reader.root_object["/Metadata"].get_data().decode()
    assert "<pdfaid:part>2<" in marks and "<pdfaid:conformance>B<" in marks
    assert reader.metadata.title == "Lead in wine" and reader.metadata.author is None
    assert f"metroconf {metroconf.__version__}".encode() in content
    words = re.findall(r"[\w.-]+", f"{marks} {reader.metadata}")
    assert not {getpass.getuser(), socket.gethostname()} & set(words)
    title, (results, (lead,)) = reader.outline
    assert [title.title, results.title, lead.title] == ["Lead in wine", "Results", "Lead"]


def test_tables_and_figures_are_numbered_as_in_html():
    wide = Table("wide", [f"Column{i}" for i in range(24)], [Row([number("1.25")] * 24)], "Wide")
    bare = Table("bare", ["x"], [Row([Cell("y")])])
    blocks = [wide, sketch("label"), bare, Table("none", ["x"], [], "Empty"), Blank("Protocol")]
    documents = [Document("New", blocks), Document("Old", blocks)]
    text = text_in(PdfReader(io.BytesIO(pdf_file(documents, []))))
    numbered = partial(re.findall, r"(?:Table|Figure) \d+\. \w+")
    assert numbered(text) == numbered(html_file(documents, []).decode()) and len(numbered(text)) == 6
    assert text.count("Column23") == text.count("label") == 2 and "Protocol" not in text


def test_a_long_table_repeats_its_header_and_keeps_rows_together():
    rows = [
        Row(
            [Cell(f"Lab{i // 7}"), number(f"−{i}.50 ± 0.25"), Cell("many words " * (20 if i == 3 else 1))],
            style="continued" if i % 7 else "",
        )
        for i in range(140)
    ]
    pages = [page.extract_text() for page in read(Table("t", ["Participant", "Value", "Why"], rows)).pages]
    assert len(pages) == 3
    for place, page in enumerate(pages, 1):
        assert "Participant" in page and page.endswith(f"{place} / 3")
        assert len(re.findall(r"Lab\d", page)) % 7 == 0
    assert re.findall(r"−(\d+)\.50 ± 0\.25", "".join(pages)) == [str(i) for i in range(140)]


def test_numbers_too_wide_for_the_page_are_set_smaller_and_not_wrapped():
    long = " ± ".join(["1.23456789012345678901234567890"] * 3)
    table = Table("t", ["a", "b"], [Row([number(long), number(long, x=1)])])
    assert text_in(read(table)).count(long) == 2


def test_a_command_can_be_copied():
    words = ["metroconf", "run", "'office file.csv'", *["--exclude-from", "fluff", "a--b"] * 12]
    assert " ".join(words) in " ".join(text_in(read(Paragraph(" ".join(words), "code"))).split())


@pytest.mark.parametrize(
    "name", ['#panic("x") *a* _b_ $c$ @d <e> `f` \\ // g', "</svg></w:t><b>&amp;", "ВНИИМ Ελλάς", "W" * 200]
)
def test_names_stay_text_and_stay_on_the_page(name, no_installed_fonts):
    remarks = []
    reader = read(
        Heading(name, anchor="here"),
        Outcome([Paragraph(Text("**{name}**", name=name), "result"), Facts({"Term": name})]),
        Items([name]),
        Paragraph(name, "code"),
        Table("t", [name, "x"], [Row([Cell(name, link="here"), Cell("1", link="nowhere")])], name),
        sketch(name[:45]),
        title=name,
        facts={"Pilot": name},
        remarks=remarks,
    )
    text = squeezed(re.sub(r"\d / \d$", "", text_in(reader), flags=re.MULTILINE))
    assert text.count(squeezed(name)) == 10 + (len(name) <= 45) and not remarks
    # A word that ran off the page would be on one line.
    assert "W" * 110 not in text_in(reader).replace(" ", "")


@pytest.mark.parametrize("style", ["", "headline", "excluded"])
def test_a_name_written_from_right_to_left_loses_no_letter(style, no_installed_fonts):
    name = "مختبر שלום"
    text = text_in(read(Table("t", ["Lab"], [Row([Cell(name)], style=style)])))
    assert set(name) <= set(text)


def test_a_character_that_no_font_has_is_spelt_out_and_warned_of(no_installed_fonts):
    remarks = []
    table = Table("t", ["Lab"], [Row([Cell("cell 中")])])
    text = text_in(read(Paragraph("words 中 é"), table, sketch("label 中"), figure("中"), remarks=remarks))
    for place in ("words", "cell", "label", "tick", "axis"):
        assert f"{place} [U+4E2D]" in text
    assert "é" in text
    (remark,) = remarks
    assert "U+4E2D (CJK UNIFIED IDEOGRAPH-4E2D)" in remark


def test_an_installed_font_is_used_for_chinese():
    if not any(re.search("CJK|WenQuanYi|YaHei", family) for family in typst.Fonts().families()):
        pytest.skip("no Chinese font is installed")
    remarks = []
    assert text_in(read(Paragraph("中国"), sketch("中国"), remarks=remarks)).count("中国") == 2
    assert not remarks


def test_a_png_picture_spells_out_such_a_character_too():
    remarks = []
    assert drawn(figure(PRIVATE), "png", "", remarks) == drawn(figure("[U+E000]"), "png", "", [])
    assert "U+E000" in remarks[0]


def test_the_logo_is_shown_and_a_broken_one_is_refused_in_words():
    Image.new("RGB", (30, 20), "teal").save(logo := io.BytesIO(), "png")
    assert [own.image.size for own in read(logo=logo.getvalue()).pages[0].images] == [(30, 20)]
    with pytest.raises(metroconf.InputError, match=r"The PDF file could not be made: .*image"):
        read(logo=logo.getvalue()[:30])


def test_text_goes_on_past_a_tall_picture_unless_that_opens_a_section():
    lines, tall = [Paragraph("Before.")] * 20, Sketch("tall", "Tall", "", 600, [])
    first, second = (page.extract_text() for page in read(*lines, tall, Paragraph("After.")).pages)
    assert "After." in first and "Figure 1" in second
    _, second = (
        page.extract_text() for page in read(*lines, Heading("Part"), tall, Paragraph("After.")).pages
    )
    assert re.search("Part.*Figure 1.*After", second, re.DOTALL)


def test_several_reports_draw_each_picture_once_and_are_as_if_written_alone(cli, table, tmp_path):
    command = ["run", table("value|1|2|4"), "-m", "least-squares"]
    with mock.patch.object(export, "raw_svg", wraps=export.raw_svg) as saving:
        assert cli(*command, "--report", tmp_path / "a.pdf", "--report", tmp_path / "a.html").exit_code == 0
    assert cli(*command, "--report", tmp_path / "b.html").exit_code == 0
    shared, alone = (
        re.findall("<figure.*?</figure>", (tmp_path / name).read_text("utf-8"), re.DOTALL)
        for name in ("a.html", "b.html")
    )
    assert shared == alone
    assert saving.call_count == len(alone) > 0
