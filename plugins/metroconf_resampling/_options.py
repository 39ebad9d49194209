"""The options of the methods."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from metroconf.plugin import Options
from metroconf_resampling._refitting import DEFAULT_RESAMPLES
from metroconf_resampling._sandwich import Kind
from metroconf_resampling._wild import DEFAULT_WILD_RESAMPLES, Multipliers

_MOST_RESAMPLES = 10**7
_CLUSTERS = "What errs independently: lab, run, row, or the header of a column of labels. "


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


class WeightOptions(Options):
    weights: Literal["stated", "equal"] = Field(
        "stated",
        title="Weights",
        json_schema_extra={"words": {"stated": "from the stated uncertainties"}},
        description="The weights of the fit: stated (1/u^2; equal where there is no u), or equal.",
    )


class SandwichOptions(WeightOptions):
    kind: Annotated[Kind, BeforeValidator(_upper)] = Field(
        "HC3",
        title="Estimator",
        description="The factor on each squared residual, with h its leverage: "
        "1 (HC0), p/(p - r) (HC1), 1/(1 - h) (HC2) or 1/(1 - h)^2 (HC3).",
    )


class BootstrapOptions(WeightOptions):
    resamples: int = Field(
        DEFAULT_RESAMPLES,
        ge=100,
        le=_MOST_RESAMPLES,
        description="How many resamples to draw. If no more than this exist, all are listed instead.",
    )


class JackknifeOptions(BootstrapOptions):
    retain: int | None = Field(
        None,
        ge=1,
        title="Rows in each subset",
        description="How many rows each subset keeps; by default all but one.",
    )


class ClusterOptions(WeightOptions):
    by: str = Field(
        "auto",
        title="What errs independently",
        json_schema_extra={
            "words": {"auto": "automatic", "lab": "each lab", "run": "each run", "row": "each row"}
        },
        description=_CLUSTERS + "auto takes labs, or runs where only those are many enough.",
    )


class WildOptions(WeightOptions):
    by: str = Field(
        "auto",
        title="What errs independently",
        json_schema_extra={
            "words": {"auto": "automatic", "lab": "each lab", "run": "each run", "row": "each row"}
        },
        description=_CLUSTERS + "auto takes labs or runs as cluster does, and rows where there are none.",
    )
    multipliers: Multipliers = Field(
        "rademacher",
        title="Multipliers",
        json_schema_extra={"words": {"rademacher": "Rademacher's", "webb": "Webb's"}},
        description="Of the residuals: rademacher (a random sign), or webb (six values, for few clusters).",
    )
    resamples: int = Field(
        DEFAULT_WILD_RESAMPLES,
        ge=19,
        le=_MOST_RESAMPLES,
        description="How many resamples to draw. If no more than this differ, all are listed instead.",
    )
