"""The methods' options."""

from typing import Annotated, Literal

from pydantic import Field

from metroconf.plugin import LabOptions, Options

ARTEFACT = "artefact"

_Significance = Annotated[
    float, Field(ge=1e-6, le=0.2, description="The significance level of the chi-square test.")
]


class MedianOptions(LabOptions):
    resamples: int | None = Field(
        None,
        ge=1000,
        description="Monte Carlo trials. By default four million divided by the number of results.",
    )


class SubsetOptions(LabOptions):
    significance: _Significance = 0.05


class CutoffOptions(LabOptions):
    transfer: float = Field(
        0.0, ge=0, description="A standard uncertainty of transfer, added to every result."
    )
    dark: Literal["if-inconsistent", "never"] = Field(
        "if-inconsistent",
        description="Whether a Paule-Mandel variance is added when the chi-square test fails.",
    )
    significance: _Significance = 0.05


class CirculationOptions(Options):
    date: str = Field(
        "date",
        description="The column of dates, or of times as numbers. A drift is per day, or per unit of those numbers.",
    )
    artefact: str = Field(
        ARTEFACT, description="The column that names the travelling standard; none if there is only one."
    )
    drift: Literal["linear", "none"] = Field("linear", description="How each artefact changes with time.")
    reference_date: str | float | None = Field(
        None,
        description="The date of the reference value, as 2024-06-30. By default the weighted mean of the dates. "
        "It changes no degree of equivalence.",
    )
    instability: float = Field(
        0.0, ge=0, description="A standard uncertainty for the artefacts' instability, added to every row."
    )


class LinkOptions(CirculationOptions):
    drift: Literal["linear", "none"] = Field("none", description="How each artefact changes with time.")
    comparison: str = Field("comparison", description="The column that names each row's comparison.")
    parent: str | int = Field(description="The comparison whose reference value stands.")
    correlation: Annotated[float, Field(gt=-1, lt=1)] | Literal["stated"] = Field(
        description="Between a lab's results in two comparisons; or stated, to take it from the column u_shared."
    )
    rule: Literal["gls", "differences"] = Field(
        "gls",
        description="gls: least squares with the reference value held fixed. differences: the weighted mean of "
        "the linking labs' differences.",
    )
