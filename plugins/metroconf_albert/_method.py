"""The method as the host sees it. This is imported at every start, so the mathematics is imported late."""

from typing import Any, Literal

from pydantic import Field, field_validator

from metroconf.plugin import Conditions, Conformance, Method, Options, Problem, Result, Trial


class AlbertOptions(Options):
    size: float = Field(
        gt=0, description="The size d of the region; for one quantity, the half-width of its interval."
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
        None, description="A value to test, with one number for each quantity in the region."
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


def _run(problem: Problem, options: AlbertOptions) -> Result:
    from metroconf_albert._adapter import analyse

    return analyse(problem, options)


def _experiment(problem: Problem, options: AlbertOptions, conditions: Conditions) -> list[Trial]:
    from metroconf_albert._adapter import trial

    return [trial(problem, options, conditions)]


ASSUMPTIONS = (
    "The rows are in time order, and measuring would have gone on until the rule stopped.",
    "Errors are independent and normal, with one common variance; stated uncertainties are not used.",
    "The size and the order of the design were chosen without looking at the values.",
)

ALBERT = Method(
    name="albert",
    summary="Measure until the region has the size asked for",
    citation="Albert, A. (1966). Fixed size confidence ellipsoids for linear regression parameters. "
    "Ann. Math. Statist. 37, 1602-1630.",
    assumptions=ASSUMPTIONS,
    options=AlbertOptions,
    run=_run,
    experiment=_experiment,
    default=True,
    position=40,
    conformance=Conformance(ordered=True, options=lambda sigma: {"size": 0.4 * sigma}),
)
