"""The standard result record. The JSON Schema in schemas/ is generated from these models."""

import math
import warnings
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from metroconf.results import frames
from metroconf.results.base import Matrix, Model, Sentence, Table, Vector
from metroconf.results.naming import method_label, naming_columns, section_of
from metroconf.results.pictures import Picture
from metroconf.results.regions import Box, Ellipsoid

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Status = Literal["ok", "incomplete", "not_applicable", "failed"]
Guarantee = Literal["exact", "conservative", "worst-case", "asymptotic", "approximate"]

#: The standard codes of warnings that speak against a method's assumptions, unless it names others.
DOUBTS = ("inconsistent", "group-effects", "serial-correlation")
#: Of the host's checks of a model. Its warnings contradict the guarantee of every method that does not allow for them.
LACK_OF_FIT, X_IGNORED = "lack-of-fit", "x-uncertainty-ignored"
#: The host's own warnings that no guarantee survives.
UNSOUND = ("zero-width", "contradictory-result")

GUARANTEES: dict[str, str] = {
    "exact": "covers at exactly the stated level if its assumptions hold",
    "conservative": "proved to cover at least at the stated level if its assumptions hold",
    "worst-case": "holds its level in the worst case that a numerical search found, if its assumptions hold",
    "asymptotic": "reaches its level only in a limit, and may fall short on these data",
    "approximate": "has no guarantee of its level",
}


class Interval(Model):
    """Limits for one quantity; None is an unbounded limit."""

    name: str
    estimate: float | None
    lower: float | None
    upper: float | None
    simultaneous: bool = Field(description="Whether it holds jointly with the record's other such intervals.")

    @field_validator("lower", "upper", mode="before")
    @classmethod
    def _unbounded(cls, limit: Any, info: Any) -> Any:
        return None if limit == (-math.inf if info.field_name == "lower" else math.inf) else limit

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError(f'the lower limit of "{self.name}" is above its upper limit')
        return self


class Notice(Model):
    """A warning that is kept with the result: a stable code for programs, a sentence for people."""

    code: str
    message: Sentence


class Provenance(Model):
    """Where a record came from. Nothing else in a record depends on time, path or machine."""

    versions: dict[str, str] = Field(description="Of the host, Python and the numerical libraries.")
    plugin: str = Field(description="The distribution that supplied the method.")
    plugin_version: str
    citation: str
    study_sha256: str
    model: str
    options_given: list[str] = Field(description="The options that were set, not left at their defaults.")
    seed: int
    time: str = Field(description="UTC, in ISO 8601.")


# The published field "schema" has the name of a deprecated method of pydantic's base class.
warnings.filterwarnings("ignore", 'Field name "schema" in "Record"', UserWarning)


class Record(Model):
    """What one method says about one measurand, lab or study."""

    schema: Literal["metroconf.result/1"] = "metroconf.result/1"  # type: ignore[assignment]
    method: str
    options: dict[str, JsonValue] = Field(description="With their defaults filled in.")
    level: float = Field(gt=0, lt=1)
    scope: dict[str, str] = Field(description="What the record speaks of; empty for the whole study.")
    status: Status
    reason: Sentence | None = Field(default=None, description="Why the status is not ok.")
    guarantee: Guarantee | None = None
    assumptions: list[str] = Field(default=[])
    parameters: list[str] = Field(default=[])
    estimate: Vector | None = None
    covariance: Matrix | None = Field(default=None, description="Of the estimate.")
    unit: str | None = Field(default=None, description="Of the measured values.")
    region: Annotated[Ellipsoid | Box, Field(discriminator="kind")] | None = None
    intervals: list[Interval] = Field(default=[], description="The parameters first, and in order.")
    details: dict[str, JsonValue] = Field(default={}, description="The method's own figures.")
    tables: dict[str, Table] = Field(default={}, description="Named tables, each a list of rows.")
    warnings: list[Notice] = Field(default=[])
    provenance: Provenance
    pictures: list[Picture] | None = Field(
        default=None, description="Null in format 1, and in some records of format 2."
    )
    contradicted_by: list[str] | None = Field(
        default=None,
        description="The codes of the warnings that speak against its assumptions. Null in format 1.",
    )
    headline: bool | None = Field(
        default=None, description="Whether it leads the results for its measurand. Null in format 1."
    )
    function: str | None = Field(
        default=None,
        description="The fitted curve, where it is not the model's: arithmetic on x and the parameters' names.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.parameters)
        if self.status != "ok":
            if not self.reason:
                raise ValueError(f"a result that is {self.status} needs a reason")
            if self.region is not None:
                raise ValueError(f"a result that is {self.status} cannot have a region")
        elif self.guarantee is None or not self.intervals:
            raise ValueError("a result needs a guarantee, and a region or intervals")
        if self.estimate is not None and len(self.estimate) != size:
            raise ValueError(f"the estimate has {len(self.estimate)} numbers for {size} parameters")
        if self.covariance is not None:
            if [len(row) for row in self.covariance] != [size] * size:
                raise ValueError(f"the covariance is not {size} by {size}")
            if any(self.covariance[i][i] < 0 for i in range(size)):
                raise ValueError("the covariance has a negative variance")
        if self.region is not None:
            sides = self.region.center if isinstance(self.region, Ellipsoid) else self.region.lower
            if len(sides) != size:
                raise ValueError(f"the region has {len(sides)} dimensions for {size} parameters")
        if self.intervals and [interval.name for interval in self.intervals[:size]] != self.parameters:
            raise ValueError("the intervals must start with the parameters, in order")
        return self

    @property
    def label(self) -> str:
        """The method's name with the options that were set, as tables and plots show it."""
        return method_label(self.method, self.options, self.provenance.options_given)

    @property
    def contradicted(self) -> bool:
        """Whether the data speak against the assumptions, so that `guarantee` cannot be relied on."""
        if self.contradicted_by is None:
            return any(notice.code in (*DOUBTS, *UNSOUND) for notice in self.warnings)
        return bool(self.contradicted_by)

    def to_pandas(self, table: str | None = None) -> "pd.DataFrame":
        """The intervals, or the named table, as a data frame."""
        return frames.frame(
            self._rows() if table is None else frames.headed([(self._head, self.tables)], table)
        )

    def to_xarray(self) -> "xr.Dataset":
        """The intervals along `interval`, and the covariance along `parameter` and `other_parameter`."""
        dataset = frames.interval_dataset(self._rows())
        if self.covariance is not None:
            dataset = dataset.assign_coords(parameter=self.parameters, other_parameter=self.parameters)
            dataset["covariance"] = (("parameter", "other_parameter"), self.covariance)
        return dataset

    @property
    def _head(self) -> frames.Row:
        return {"method": self.label, **self.scope}

    def _rows(self, number: int = 0, leads: bool = True) -> list[frames.Row]:
        """One for each interval, or one if there is none. Unbounded limits are infinite.

        `leads` is for a record that does not say whether it is the headline.
        """
        may_lead = self.status == "ok" and len(self.scope) == len(section_of(self.scope))
        shared = {
            "record": number,
            **naming_columns(self.method, self.options, self.provenance.options_given, self.scope),
            "unit": self.unit or "",
            "level": self.level,
            "guarantee": self.guarantee or "",
            "status": self.status,
            "reason": self.reason or "",
            "warnings": " ".join(dict.fromkeys(notice.code for notice in self.warnings)),
            "u": math.nan,
            "contradicted": self.contradicted,
            "headline": leads and may_lead if self.headline is None else self.headline,
        }
        own = [
            {
                "name": interval.name,
                "estimate": math.nan if interval.estimate is None else interval.estimate,
                "lower": -math.inf if interval.lower is None else interval.lower,
                "upper": math.inf if interval.upper is None else interval.upper,
                "simultaneous": interval.simultaneous,
            }
            for interval in self.intervals
        ] or [{"name": "", "estimate": math.nan, "lower": math.nan, "upper": math.nan, "simultaneous": False}]
        for index, covariances in enumerate(self.covariance or () if self.intervals else ()):
            own[index]["u"] = covariances[index] ** 0.5
        return [{column: (shared | row)[column] for column in frames.COLUMNS} for row in own]
