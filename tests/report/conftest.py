"""Methods that the host has never heard of, and a reader for the pages made from their records."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import metroconf
from documents import html_of
from metroconf.host.discovery import installed
from metroconf.plugin import Ellipsoid, Method, Result


@dataclass
class Node:
    tag: str
    attrs: dict
    children: list = field(default_factory=list)

    @property
    def text(self):
        return "".join(child if isinstance(child, str) else child.text for child in self.children)

    def walk(self):
        for child in self.children:
            if isinstance(child, Node):
                yield child
                yield from child.walk()

    def find(self, tag, **attrs):
        wanted = {name.rstrip("_").replace("_", "-"): value for name, value in attrs.items()}
        return [node for node in self.walk() if node.tag == tag and wanted.items() <= node.attrs.items()]

    def texts(self, tag, **attrs):
        return [node.text for node in self.find(tag, **attrs)]

    @property
    def plots(self):
        return [figure.attrs["data-plot"] for figure in self.find("figure") if figure.find("svg")]


class Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Node("", {})]

    def handle_starttag(self, tag, attrs):
        node = Node(tag, dict(attrs))
        self.open[-1].children.append(node)
        if tag != "meta":
            self.open.append(node)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


@pytest.fixture
def general(monkeypatch):
    """No kind of study is installed."""
    monkeypatch.setattr(installed(), "kinds", {})


@pytest.fixture(scope="session")
def parse():
    def parsed(text):
        reader = Reader()
        reader.feed(text)
        (root,) = reader.open
        return root

    return parsed


@pytest.fixture(scope="session")
def page(parse):
    """The parsed report of some results, oldest first."""
    return lambda *results: parse(html_of(*results))


@pytest.fixture
def words(page, monkeypatch):
    """The same without pictures, which take nearly all the time."""
    monkeypatch.setattr("metroconf.report.render.pictures.drawn", lambda *arguments: (b"", ""))
    return page


@pytest.fixture
def captions_only(monkeypatch):
    """Pictures are made and get their captions, but are not laid out and saved, which is the slow part."""
    monkeypatch.setattr("metroconf.report.plots.export.raw_svg", lambda figure: b"<svg></svg>")


@pytest.fixture(scope="session")
def method():
    """Plain least squares with a region `width` standard errors wide. Other arguments replace its result's."""

    def make(name="plain", width=2.0, shift=0.0, **changes):
        def run(problem, options):
            view = problem.linear
            inverse = np.linalg.pinv(view.X)
            estimate = inverse @ view.y
            covariance = np.var(view.y - view.X @ estimate, ddof=len(estimate)) * inverse @ inverse.T
            region = Ellipsoid(estimate + shift, width**2 * covariance)
            return Result(
                **{"guarantee": "approximate", "covariance": covariance, "region": region} | changes
            )

        return Method(
            name=name, summary="A test", run=run, citation=f"On {name} (2020).", assumptions=["Normal."]
        )

    return make


@pytest.fixture(scope="session")
def labs():
    """Mean 12, with a standard error of sqrt(2.5 / 5) = 0.7071."""
    names = ["<b>A</b>", "$x^{$", "_A", "Česko", '計量 id="a" & url(#b)']
    return pd.DataFrame({"lab": names, "value": [10.0, 11, 12, 13, 14], "u": 0.5, "unit": "ng/g"})


@pytest.fixture(scope="session")
def line(labs):
    x = np.tile([1.0, 2, 4, 8], 5)
    noise = np.random.default_rng(1).normal(size=20)
    return pd.DataFrame({"lab": np.repeat(labs["lab"].tolist(), 4), "x": x, "y": 3 + 2 * x + noise})


@pytest.fixture(scope="session")
def standard_tables(labs):
    names, D = labs["lab"].tolist(), labs["value"].to_numpy() - 12
    pairs = [(i, j) for i in range(5) for j in range(5) if i != j]
    return {
        "equivalence": {
            "lab": names,
            "included": [True] * 5,
            "D": D,
            "u": [0.6] * 5,
            "U": [1.2] * 5,
            "En": D / 1.2,
        },
        "bilateral": [
            {"lab": names[i], "other": names[j], "D": D[i] - D[j], "U": 1.4, "En": (D[i] - D[j]) / 1.4}
            for i, j in pairs
        ],
        "mandel": {
            "lab": names,
            "h": D / 1.58,
            "k": [1, 1, None, 2, 1],
            "h_critical": [1.57] * 5,
            "k_critical": [1.6] * 5,
        },
        "sensitivity": [
            {"option": "doubt", "value": value, "name": "mean", "lower": 12 - half, "upper": 12 + half}
            for value, half in ((1, 1.0), (2, 1.3), (None, 1.4))
        ],
        "worst_case": {"label": names, "share": [0.5, 0.3, 0.2, 0, 0]},
        "groups": {"label": names, "name": ["mean"] * 5, "estimate": D + 12},
        "path": {"n": [3, 4, 5], "statistic": [3.0, 2.5, 2.0], "boundary": [None, 1.0, 2.1]},
    }


@pytest.fixture(scope="session")
def rich(labs, method, standard_tables):
    """A common mean by two third-party methods, of which one has every standard table."""
    return metroconf.run(labs, [method(tables=standard_tables), method("wide", width=5)])


@pytest.fixture(scope="session")
def rich_report(rich, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(installed(), "kinds", {})
        rich.report(path)
    return path
