"""Each kind's report as HTML, Word and PDF: the same deciding figures, and no code before the last appendix."""

import re
import shutil
import warnings
from html import unescape
from pathlib import Path

import docx
import pytest
from pypdf import PdfReader

import metroconf
from documents import code_words
from metroconf.document import estimate_text
from metroconf.host.discovery import installed
from metroconf.report.outlines.appendix import LAST_APPENDIX

ENDINGS = ("html", "docx", "pdf")
MANUAL = Path(__file__).parents[2] / "docs" / "how-to" / "kinds.md"


def extracted(path):
    if path.suffix == ".pdf":
        text = "\n".join(page.extract_text() for page in PdfReader(path).pages)
    elif path.suffix == ".docx":
        paragraphs = docx.Document(path).element.body.xpath(".//w:p")
        text = "\n".join("".join(own.xpath(".//w:t/text()")) for own in paragraphs)
    else:
        body = path.read_text("utf-8").partition("<main>")[2]
        text = unescape(re.sub(r"<[^>]+>", " ", re.sub(r"</?(sub|sup|strong|code)>", "", body)))
    return " ".join(text.split())


def reports(results, folder):
    """The text of each format, up to the last appendix."""
    texts = []
    for ending in ENDINGS:
        results.report(path := folder / f"report.{ending}")
        body, appendix, _ = extracted(path).rpartition(LAST_APPENDIX)
        assert appendix, ending
        texts.append(body)
    return texts


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("metroconf.report.outlines.documents._MOST_FIGURES", 0)
    warnings.filterwarnings("ignore", "To stay small")


def figures_of(kind, results):
    """From the records, rounded here."""
    record = results.headlines[0]
    if kind == "comparison":
        # Chi-square, the weighted mean and its u follow from the six values by hand.
        return ["68.2", "5 degrees of freedom", "33.30", "0.18"]
    if kind == "round":
        return [f"{row['z']:.2f}" for row in record.tables["scores"] if row["z"]] + [
            f"{record.details['robust_mean']:.2f}"
        ]
    if kind == "precision":
        return [f"{record.details[name]:.2g}" for name in ("repeatability_limit", "reproducibility_limit")]
    return [estimate_text(interval).split()[0] for interval in record.intervals]


CASES = {
    "comparison": ("pcb28.csv", {"methods": "least-squares"}),
    "round": ("round_simulated.csv", {}),
    "precision": ("replicates_simulated.csv", {}),
    "calibration": ("line_simulated.csv", {"methods": "least-squares", "model": "~ x"}),
}


@pytest.mark.parametrize("kind", CASES)
def test_all_formats_hold_the_deciding_figures(kind, examples, tmp_path, no_pictures):
    file, keywords = CASES[kind]
    results = metroconf.run(metroconf.read(examples / file, censored="drop"), kind=kind, **keywords)
    texts, figures = reports(results, tmp_path), figures_of(kind, results)
    for text in texts:
        assert [figure for figure in figures if figure not in text] == [] and code_words(text) == []
    html, *others = (set(re.findall(r"\d+\.\d+", text)) for text in texts)
    assert all(html <= own for own in others)


def test_the_kind_of_the_manual_gets_three_formats_and_its_archive_outlives_it(cli, install, table, tmp_path):
    (source,) = re.findall(r"^```python\n(.*?)^```$", MANUAL.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    assert len(source.splitlines()) < 100
    info = install("trueness", source)
    readings = table("measurand,value|Pb,10|Pb,11|Pb,12|Cd,4|Cd,5|Cd,6")
    certificate = table("measurand,value,u|Pb,9,0.1|Cd,5.2,0.1", "crm.csv")
    about = table('instrument = "ICP 7"|material = "Fish *muscle*"', "about.toml")
    paths, archive = [tmp_path / f"r.{ending}" for ending in ENDINGS], tmp_path / "a.h5"
    result = cli(
        *("run", readings, "--kind", "trueness", "--input", f"certificate={certificate}", "--about", about),
        *("--archive", archive, *(word for path in paths for word in ("--report", path))),
    )
    assert result.exit_code == 0 and result.stdout.startswith("A bias was found in Pb.")
    assert "Warning" not in result.stderr
    # Each mean has u = 1 / sqrt(3), so U = 2 sqrt(1/3 + 0.01) = 1.17.
    expected = ["Pb 2.0 1.2", "Cd -0.2 1.2", "ICP 7", "Fish *muscle*", "Beyond ±1", "arithmetic mean"]
    for text in map(extracted, paths):
        assert [words for words in expected if words not in text] == []

    shutil.rmtree(info)
    installed.cache_clear()
    result = cli("report", archive, "-o", paths[0])
    assert result.exit_code == 0 and '"trueness" is not installed' in result.stderr
    assert all(words in extracted(paths[0]) for words in ("11.0 ± 2.5", "Fish *muscle*", "5.2"))
    assert cli("verify", archive, "--recompute").exit_code == 0


def test_an_outline_that_fails_costs_only_its_layout(cli, install, examples, tmp_path):
    install(
        "faulty",
        """
        from metroconf.plugin import Kind, hookimpl

        @hookimpl
        def metroconf_kinds():
            yield Kind(name="odd", title="Odd", outline=lambda a: a.document(["text"]), outcome=lambda a: 1 / 0)
        """,
    )
    result = cli(
        "run", examples / "pcb28.csv", "--kind", "odd", "-m", "mean", "--report", tmp_path / "r.html"
    )
    assert "a str is no part of a document" in result.stderr and "ZeroDivisionError" in result.stdout
    assert "Analysis of measurements" in extracted(tmp_path / "r.html")
