"""The options of the methods."""

from typing import Literal

from pydantic import Field

from metroconf.plugin import LabOptions


class BayesOptions(LabOptions):
    effects: Literal["normal", "laplace", "skew-t"] = Field(
        default="normal",
        title="Distribution of the labs' biases",
        json_schema_extra={"words": {"laplace": "Laplace", "skew-t": "skewed Student's t"}},
        description="The distribution of the labs' biases. laplace allows for outliers, and skew-t for outliers "
        "on one side.",
    )
    tau_scale: float | None = Field(
        default=None,
        gt=0,
        title="Prior median of tau",
        description="The prior median of tau, in the unit of the values. By default 1.4826 times their median "
        "absolute deviation.",
    )
    sigma_scale: float | None = Field(
        default=None,
        gt=0,
        title="Prior median of a lab's standard deviation",
        description="The prior median of the true standard deviation of a lab that states degrees of freedom. "
        "By default the median u; for skew-t that prior is flat.",
    )
    fineness: int = Field(
        default=1,
        ge=1,
        le=2,
        title="Fineness of the grids",
        description="2 checks the result on grids that are twice as fine.",
    )


class TreeOptions(LabOptions):
    symmetry_significance: float = Field(
        default=0.05,
        gt=0,
        le=0.2,
        title="Significance level of the test of symmetry",
        description="The P-value below which the values are taken to lean to one side. The Decision Tree's "
        "script has 0.05, and its manual of 2024 has 0.01.",
    )


class PoolOptions(LabOptions):
    weights: str | None = Field(
        default=None,
        title="Column of weights",
        description="The header of a column with each lab's weight. By default the weights are equal.",
    )


class MedianOptions(LabOptions):
    resamples: int | None = Field(
        default=None,
        ge=100,
        le=10**7,
        description="By default 20,000; fewer beyond 500 labs, and in a simulation.",
    )
