"""The manual as a site: ``sphinx-build -W -c docs . site``. The README is its first page."""

import re
import shutil
from pathlib import Path

from metroconf import __version__

project, release = "metroconf", __version__
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "schemas/*.md", "benchmarks/*.md", "examples/*.md"]
exclude_patterns = [".*", "site"]
myst_heading_anchors = 4

html_theme = "furo"
html_title = f"metroconf {release}"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False


def add_contents(app, name, source):
    """The sidebar is made from the README's table of pages, one part for each row."""
    if name == root_doc:
        for part, links in re.findall(
            r"^\| (.+?) \| (\[.*) \|$", source[0].partition("## Manual")[2], re.MULTILINE
        ):
            pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    from pygments.lexers import TextLexer

    app.add_lexer("output", TextLexer)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
