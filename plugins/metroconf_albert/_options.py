"""The method's options and assumptions."""

from typing import Any, Literal

from pydantic import Field, field_validator

from metroconf.plugin import Options

ASSUMPTIONS = (
    "The rows are in time order, and measuring would have gone on until the rule stopped.",
    "Errors are independent and normal, with one common variance; stated uncertainties are not used.",
    "The size and the order of the design were chosen without looking at the values.",
)


class AlbertOptions(Options):
    size: float = Field(
        gt=0,
        title="Size of the region that is wanted",
        description="The size d of the region; for one quantity, the half-width of its interval.",
    )
    shape: Literal["axis", "volume", "trace", "sphere"] = Field(
        "axis",
        description="What the size fixes: the longest semi-axis, the geometric mean of the semi-axes, "
        "the root of their sum of squares, or the radius of a sphere.",
    )
    G: list[list[float]] | None = Field(
        None, description="The region is for G b: one row, as 0,1 for a slope, or several, as [[1,0],[1,10]]."
    )
    null: list[float] | None = Field(
        None,
        description="A value to test, with one number for each quantity in the region. It is rejected if the region "
        "leaves it out. Except with shape=volume, the power is at least the coverage for values more than"
        " twice the size away.",
    )
    rule: Literal["calibrated", "printed"] = Field(
        "calibrated",
        description="The calibrated rule holds its level; the paper's printed one stops too early.",
    )
    min_observations: int | None = Field(
        None, ge=1, description="Do not stop before this many observations, even if the rule would allow it."
    )

    @field_validator("G", mode="before")
    @classmethod
    def _one_row(cls, value: Any) -> Any:
        return [value] if isinstance(value, list) and value and not isinstance(value[0], list) else value

    @field_validator("null", mode="before")
    @classmethod
    def _one_number(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value
