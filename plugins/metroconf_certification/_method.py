"""The method as the host sees it. Its mathematics is imported when it runs."""

from typing import Annotated, Literal

from pydantic import Field

from metroconf.plugin import Method, Options, late
from metroconf_certification._words import FAULTS


class CertificationOptions(Options):
    shelf_life: float | None = Field(
        default=None,
        gt=0,
        le=1200,
        title="Shelf life, in months",
        description="The shelf life in months: how long the certified values are to hold.",
    )
    storage_temperature: float | str | None = Field(
        default=None,
        title="Storage temperature",
        json_schema_extra={"words": {"": "the lowest in the stability study"}},
        description="The storage temperature, if the stability study has several. By default the lowest.",
    )
    k: Annotated[float, Field(ge=1, le=20)] | Literal["student"] | None = Field(
        default=None,
        title="Coverage factor k",
        json_schema_extra={"words": {"": "2, for a level of 95 %", "student": "Student's t"}},
        description="The coverage factor: a number, or student for Student's t. By default 2, at a level of 95 %.",
    )
    budget: Literal["relative", "absolute"] = Field(
        default="relative",
        title="Homogeneity and stability count",
        json_schema_extra={
            "words": {"relative": "relative to their study's mean", "absolute": "in the unit of the values"}
        },
        description="Whether homogeneity and stability count relative to their own study's mean. Choose absolute "
        "for a scale whose zero is a convention, such as pH or delta values.",
    )
    consensus: str | None = Field(
        default=None,
        title="The certified value is the",
        json_schema_extra={"words": {"": "mean of the labs' means"}, "names": "method"},
        description="The method that gives the value and its uncertainty, such as paule-mandel. By default the "
        "mean of the labs' means.",
    )
    item: str | None = Field(
        default=None,
        title="Column that names the units of the batch",
        json_schema_extra={"names": "input-column"},
        description="The column of the homogeneity study that names the units.",
    )
    time: str | None = Field(
        default=None,
        title="Column of times or dates",
        json_schema_extra={"names": "input-column"},
        description="The column of the stability study with times or dates.",
    )
    temperature: str | None = Field(
        default=None,
        title="Column of temperatures",
        json_schema_extra={"names": "input-column"},
        description="Its column with the storage temperatures; empty to use none.",
    )


METHOD = Method(
    name="certification",
    summary="A reference material's certified value, with homogeneity and stability in its uncertainty",
    citation="Follows ISO Guide 35:2017, Reference materials: guidance for characterization and assessment of "
    "homogeneity and stability.",
    assumptions=(
        "The labs are independent, and share no bias.",
        "The units of the homogeneity study are a random sample of the batch.",
        "The readings of the stability study are independent, and any change is linear in time.",
    ),
    run=late("metroconf_certification._budget:result"),
    options=CertificationOptions,
    column_options=("item", "time", "temperature"),
    rows="one-result",
    contradicted_by=tuple(FAULTS),
    allows_for=("duplicate-lab", "no-uncertainty", "rows-left-out", "u-follows-value", "few-labs"),
    position=130,
)
