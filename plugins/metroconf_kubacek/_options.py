"""The method's options and assumptions."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from metroconf.plugin import Options

ASSUMPTIONS = (
    "Replicates are independent, normal, and alike in mean and covariance.",
    "The means follow the model exactly: no lab, run or point has a bias of its own.",
    "Only the replicates' scatter is used, not stated uncertainties.",
)
Matrix = list[list[float]]
NAMED_MATRIX = re.compile(r"identity|ones|(?P<kind>same|each|adjacent|proportional|slope)\((?P<column>.+)\)")
_NAMES = "identity, ones, same(COLUMN), each(COLUMN), adjacent(COLUMN), proportional(COLUMN), slope(COLUMN)"


class KubacekOptions(Options):
    structure: Literal["auto", "unstructured", "diagonal", "components"] = Field(
        "auto",
        description="What is known of the covariance of one replicate. auto: components if some are given; "
        "else unstructured with more replicates than elements; else diagonal.",
    )
    critical: Literal["auto", "exact", "calibrated", "asymptotic", "printed"] = Field(
        "auto",
        description="The limit. auto: exact for an unstructured covariance, else calibrated by a parametric "
        "bootstrap. asymptotic and printed (Lemma 1.1's degrees of freedom) are the paper's, and cover less.",
    )
    components: Annotated[list[str | Matrix], Field(min_length=1)] | None = Field(
        None,
        description="The matrices V_i that make up the covariance. identity: noise of one size. ones: an offset "
        "shared by a whole replicate. same(COLUMN): an offset for each level of the column, anew in each "
        "replicate. each(COLUMN): a variance for each level, in place of identity. adjacent(COLUMN): "
        "correlation of neighbours. proportional(COLUMN): noise in proportion to it. slope(COLUMN): a "
        "gain error shared by a replicate. COLUMN is lab, run, response, or a column that is the same in "
        "every replicate. A matrix may also be a JSON array, with the elements in the order of the file, "
        "response by response.",
    )
    start: list[float] | None = Field(
        None, description="Starting values of the variance components; by default those nearest the identity."
    )
    G: Matrix | list[float] | None = Field(
        None, description="The region is for G b: one row, as 1,10, or several, as [[1,0],[1,10]]."
    )
    resamples: Annotated[int, Field(ge=19, le=10_000_000)] | None = Field(
        None, description="Of the bootstrap; by default 9999, and more at levels above 0.99."
    )

    @field_validator("components")
    @classmethod
    def _known_matrices(cls, components: list[str | Matrix] | None) -> list[str | Matrix] | None:
        for item in components or ():
            if isinstance(item, str) and not NAMED_MATRIX.fullmatch(item):
                raise ValueError(f'"{item}" is none of {_NAMES}')
            if not isinstance(item, str) and (not item or any(len(row) != len(item) for row in item)):
                raise ValueError("each array must be a square matrix")
        return components

    @field_validator("G")
    @classmethod
    def _rectangular(cls, G: list[Any] | None) -> list[Any] | None:
        if G is not None and len({len(row) if isinstance(row, list) else 1 for row in G}) != 1:
            raise ValueError("it needs rows of equal length")
        return G

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.structure == "components" and self.components is None:
            raise ValueError("structure=components needs the option components, such as identity,ones")
        if self.components is not None and self.structure not in ("auto", "components"):
            raise ValueError(f"components cannot be given with structure={self.structure}")
        if self.start is not None and self.components is None:
            raise ValueError("start has no meaning without components")
        if self.critical in ("exact", "printed") and (self.components or self.structure == "diagonal"):
            raise ValueError(f"critical={self.critical} exists only for structure=unstructured")
        return self
