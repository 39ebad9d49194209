"""The options of the methods."""

from typing import Literal

from pydantic import Field

from metroconf.plugin import Options


class BayesOptions(Options):
    effects: Literal["normal", "laplace", "skew-t"] = Field(
        default="normal",
        description="The distribution of the labs' biases. laplace allows for outliers, and skew-t for outliers "
        "on one side.",
    )
    tau_scale: float | None = Field(
        default=None,
        gt=0,
        description="The prior median of tau, in the unit of the values. By default 1.4826 times their median "
        "absolute deviation.",
    )
    sigma_scale: float | None = Field(
        default=None,
        gt=0,
        description="The prior median of the true standard deviation of a lab that states degrees of freedom. "
        "By default the median u; for skew-t that prior is flat.",
    )
    fineness: int = Field(
        default=1, ge=1, le=2, description="2 checks the result on grids that are twice as fine."
    )


class PoolOptions(Options):
    weights: str | None = Field(
        default=None,
        description="The header of a column with each lab's weight. By default the weights are equal.",
    )


class MedianOptions(Options):
    resamples: int | None = Field(
        default=None,
        ge=100,
        le=10**7,
        description="By default 20,000; fewer beyond 500 labs, and in a simulation.",
    )
