"""The options of the two methods."""

import math
from typing import Any, ClassVar, Literal

from pydantic import Field, field_validator

from metroconf.plugin import Options

Weights = Literal["stated", "equal", "run-variance", "tuned"]
NamedForm = Literal["weights", "jackknife", "horn-horn-duncan", "best"]


class SharedOptions(Options):
    #: Whether to tune without searches, and to go without the table of sensitivity.
    is_hurried: ClassVar[bool] = False

    critical: Literal["worst-case", "asymptotic", "classical"] = Field(
        "worst-case",
        title="Critical value",
        json_schema_extra={"words": {"worst-case": "of the worst case"}},
        description="worst-case holds the level under the least favourable variances; asymptotic is the "
        "paper's value, right as the level goes to 1; classical trusts the weights.",
    )
    mistrust: float | None = Field(
        None,
        ge=1,
        title="Factor by which a stated u may be wrong",
        description="Each true standard deviation is within this factor of its stated one, up to a common "
        "scale. 1 trusts the stated ratios; none or inf sets no limit.",
    )

    @field_validator("mistrust", mode="before")
    @classmethod
    def _infinite(cls, value: Any) -> Any:
        words = ("inf", "+inf", "infinite", "infinity", "none")
        unlimited = value.strip().lower() in words if isinstance(value, str) else value == math.inf
        return None if unlimited else value

    @property
    def limit(self) -> float:
        return math.inf if self.mistrust is None else self.mistrust


class RegionOptions(SharedOptions):
    weights: Weights = Field(
        "stated",
        title="Weights",
        json_schema_extra={
            "words": {
                "stated": "from the stated uncertainties",
                "run-variance": "from the scatter of each run",
                "tuned": "tuned for the shortest interval",
            }
        },
        description="stated is 1/u^2 (equal without u); run-variance comes from each run's own fit (each lab's, "
        "without runs), and makes the level approximate; tuned is the power of 1/u^2 that gives the least"
        " expected volume.",
    )
    variances: Literal["observation", "run", "lab"] = Field(
        "observation",
        title="A true variance for each",
        json_schema_extra={"words": {"observation": "row"}},
        description="Whether each row, each run or each lab has a true variance of its own.",
    )
    residual_form: NamedForm | list[float] | list[list[float]] = Field(
        "weights",
        title="How residuals are summed",
        json_schema_extra={
            "words": {
                "weights": "with the weights",
                "jackknife": "as in the jackknife",
                "horn-horn-duncan": "Horn-Horn-Duncan",
                "best": "the best form",
            }
        },
        description="The matrix S that sums the residuals: weights, jackknife, horn-horn-duncan (one "
        "parameter), best (for error_covariance), or a matrix or its diagonal.",
    )
    error_covariance: list[float] | list[list[float]] | None = Field(
        None,
        title="Covariance of the errors",
        description="The covariance of the errors, or its diagonal, for the expected volume and for the best "
        "residual form. By default the stated variances.",
    )


class GroupOptions(SharedOptions):
    weights: Weights = Field(
        "equal",
        title="Weights",
        json_schema_extra={
            "words": {
                "stated": "from the stated uncertainties",
                "run-variance": "from the scatter of each run",
                "tuned": "tuned for the shortest interval",
            }
        },
        description="The weight of each group's estimate: equal; from its stated uncertainties; from its own "
        "residuals (run-variance); or tuned, the power of the stated weight that gives the shortest interval.",
    )
    residual_form: NamedForm = Field(
        "weights",
        title="How residuals are summed",
        json_schema_extra={
            "words": {
                "weights": "with the weights",
                "jackknife": "as in the jackknife",
                "horn-horn-duncan": "Horn-Horn-Duncan",
                "best": "the best form",
            }
        },
        description="How the groups' deviations are summed, as in rukhin.",
    )
