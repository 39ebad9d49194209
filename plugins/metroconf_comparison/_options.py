"""The methods' options."""

from typing import Annotated, Literal

from pydantic import Field

from metroconf.plugin import LabOptions, Options

ARTEFACT = "artefact"

_Significance = Annotated[
    float,
    Field(
        ge=1e-6,
        le=0.2,
        title="Significance level",
        description="The significance level of the chi-square test.",
    ),
]


class MedianOptions(LabOptions):
    resamples: int | None = Field(
        None,
        ge=1000,
        title="Monte Carlo trials",
        description="Monte Carlo trials. By default four million divided by the number of results.",
    )


class SubsetOptions(LabOptions):
    significance: _Significance = 0.05


class CutoffOptions(LabOptions):
    transfer: float = Field(
        0.0,
        ge=0,
        title="Standard uncertainty of the transfer",
        description="A standard uncertainty of transfer, added to every result.",
    )
    dark: Literal["if-inconsistent", "never"] = Field(
        "if-inconsistent",
        title="Add a dark uncertainty",
        json_schema_extra={"words": {"if-inconsistent": "if the chi-square test fails"}},
        description="Whether a Paule-Mandel variance is added when the chi-square test fails.",
    )
    significance: _Significance = 0.05


class CirculationOptions(Options):
    date: str = Field(
        "date",
        title="Column of dates",
        description="The column of dates, or of times as numbers. A drift is per day, or per unit of those numbers.",
    )
    artefact: str = Field(
        ARTEFACT,
        title="Column that names the artefact",
        json_schema_extra={"words": {"none": "none: there is only one"}},
        description="The column that names the travelling standard; none if there is only one.",
    )
    drift: Literal["linear", "none"] = Field(
        "linear",
        title="Drift of the artefacts",
        json_schema_extra={"words": {"linear": "linear in time"}},
        description="How each artefact changes with time.",
    )
    reference_date: str | float | None = Field(
        None,
        title="Date of the reference value",
        description="The date of the reference value, as 2024-06-30. By default the weighted mean of the dates. "
        "It changes no degree of equivalence.",
    )
    instability: float = Field(
        0.0,
        ge=0,
        title="Standard uncertainty from instability",
        description="A standard uncertainty for the artefacts' instability, added to every row.",
    )


class LinkOptions(CirculationOptions):
    drift: Literal["linear", "none"] = Field(
        "none",
        title="Drift of the artefacts",
        json_schema_extra={"words": {"linear": "linear in time"}},
        description="How each artefact changes with time.",
    )
    comparison: str = Field(
        "comparison",
        title="Column that names the comparison",
        description="The column that names each row's comparison.",
    )
    parent: str | int = Field(
        title="The comparison to link to", description="The comparison whose reference value stands."
    )
    correlation: Annotated[float, Field(gt=-1, lt=1)] | Literal["stated"] = Field(
        title="Correlation of a lab's results in two comparisons",
        json_schema_extra={"words": {"stated": "from the shared uncertainty in the file"}},
        description="Between a lab's results in two comparisons; or stated, to take it from the column u_shared.",
    )
    rule: Literal["gls", "differences"] = Field(
        "gls",
        title="Rule for the link",
        json_schema_extra={
            "words": {
                "gls": "generalised least squares",
                "differences": "mean of the linking labs' differences",
            }
        },
        description="gls: least squares with the reference value held fixed. differences: the weighted mean of "
        "the linking labs' differences.",
    )
