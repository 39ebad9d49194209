"""What the outline of a kind of study is given, and what it makes a document of."""

from typing import TYPE_CHECKING

from metroconf._lazy import lazy_names
from metroconf.report.model.blocks import (
    Block,
    Cell,
    Document,
    Equation,
    Facts,
    Figure,
    Heading,
    Items,
    Label,
    Outcome,
    Paragraph,
    Row,
    Sketch,
    Stroke,
    Table,
    number,
)
from metroconf.report.model.prose import prose
from metroconf.report.model.text import Text

if TYPE_CHECKING:
    from metroconf.report.content.covariates import Covariate
    from metroconf.report.outlines.analysed import Analysed
    from metroconf.report.outlines.measurand import Measurand
    from metroconf.report.plots.canvas import Canvas
    from metroconf.results.rounding import estimate_text, limits, percent, plus_minus, rounded, score_text
    from metroconf.results.standard_tables import holds_scores
else:
    # A kind's declaration imports `Text` in every run, and must not pay for these.
    __getattr__ = lazy_names(
        __name__,
        {
            "Analysed": "metroconf.report.outlines.analysed",
            "Canvas": "metroconf.report.plots.canvas",
            "Covariate": "metroconf.report.content.covariates",
            "Measurand": "metroconf.report.outlines.measurand",
            "holds_scores": "metroconf.results.standard_tables",
            **dict.fromkeys(
                ("estimate_text", "limits", "percent", "plus_minus", "rounded", "score_text"),
                "metroconf.results.rounding",
            ),
        },
    )

__all__ = [
    "Analysed",
    "Block",
    "Canvas",
    "Cell",
    "Covariate",
    "Document",
    "Equation",
    "Facts",
    "Figure",
    "Heading",
    "Items",
    "Label",
    "Measurand",
    "Outcome",
    "Paragraph",
    "Row",
    "Sketch",
    "Stroke",
    "Table",
    "Text",
    "estimate_text",
    "holds_scores",
    "limits",
    "number",
    "percent",
    "plus_minus",
    "prose",
    "rounded",
    "score_text",
]
