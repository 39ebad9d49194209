"""Pictures as data, so that a report can draw them when the method that made them is gone."""

from typing import Annotated, Literal

from pydantic import Field

from metroconf.results.base import Cell, Model

#: A column's name, perhaps with a minus sign in front; or one number for all rows.
Source = Annotated[str | float | None, Field(union_mode="left_to_right")]


class Layer(Model):
    """One kind of mark, drawn from the columns of one of the record's tables.

    ======  ===============================================================================================
    points  At `y`; with bars from `lower` to `upper`, and with `names` beside them, if these are given.
    line    Through `y`. A number for `y` gives a horizontal line, and for `x`, without `y`, a vertical one.
    band    Between `lower` and `upper`. A limit that is null or not given is unbounded.
    bars    From zero to `y`. `lower` and `upper` are critical values, and bars beyond them stand out.
    shares  Each name's share `y` of a whole, largest first. It fills the picture.
    result  The record's estimate and interval; `estimate` is the same without the interval.
    ======  ===============================================================================================
    """

    kind: Literal["points", "line", "band", "bars", "shares", "result", "estimate"]
    y: Source = None
    lower: Source = None
    upper: Source = None
    x: Source = Field(default=None, description="By default the picture's.")
    table: str | None = Field(default=None, description="By default the picture's.")
    where: dict[str, Cell] = Field(default={}, description="Only the rows that have these cells.")
    series: str | None = Field(default=None, description="A column that tells points or lines apart.")
    names: str | None = Field(default=None, description="A column of text to write beside points.")
    label: str = Field(default="", description="For the legend.")
    axis: str = Field(
        default="", description="The vertical axis's label. Each label gets a panel of its own."
    )
    style: Literal["plain", "limit", "marked"] = Field(default="plain", description="Of points and lines.")


class Picture(Model):
    """A chart of a record's tables. In its texts, {method} and {level} stand for the record's."""

    name: str = Field(pattern="^[a-z][a-z0-9-]*$", description="For `plot`, and for the names of files.")
    title: str
    caption: str = ""
    table: str
    x: str = Field(description="The column along the horizontal axis: numbers, or names.")
    layers: list[Layer] = Field(min_length=1)
    x_label: str = ""
    by: str | None = Field(
        default=None, description="A column that names the record's quantities: a panel each."
    )
    measured: Literal["x", "y", "both"] | None = Field(
        default=None,
        description="The axes that are in the unit of the measured values."
        " Of several panels, y speaks of those that show the estimate, or else of the first.",
    )
    x_scale: Literal["linear", "steps", "dates", "log"] = Field(
        default="linear",
        description="steps: a tick at each x, by logarithms; null is infinite. dates: text in ISO 8601. "
        "log: as for y_scale.",
    )
    y_scale: Literal["linear", "log"] = Field(
        default="linear", description="log: where the numbers are positive and span a factor of 20."
    )
    instead: str = Field(default="", description="A sentence that the page gives in place of the picture.")
    on_page: Literal["once", "always", "never"] = Field(
        default="once", description="once: of several methods' pictures of one name, the page has one."
    )
    in_terminal: str = Field(default="", description="A heading under which a terminal lists a few names' y.")
    across: bool = Field(
        default=False,
        description="Drawn once for all measurands of one unit, from their tables joined, with a column measurand.",
    )
    position: int = Field(default=45, description="The lowest comes first; degrees of equivalence have 50.")
