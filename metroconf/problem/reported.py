"""All rows of a measurand as they were reported, for a method that scores every participant."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.model import Response
from metroconf.problem.row_names import RowNames
from metroconf.problem.views import Labels
from metroconf.study import schema


@dataclass(frozen=True)
class Reported:
    """In the study's order, with the rows that are excluded or that lack a value or an uncertainty.

    Attributes
    ----------
    lab : array of str
        ``row 5`` where no lab is named.
    value, u, k : array
        NaN where there is none. A u that was worked out from the scatter of replicates is no stated one.
    included : array of bool
    limit : array of str
        Such as ``<0.05``, where `value` is what ``--censored`` put in its place; otherwise empty.
    """

    lab: Labels
    value: Array
    u: Array
    k: Array
    included: NDArray[np.bool_]
    limit: Labels

    @classmethod
    def _of(cls, columns: Columns, response: Response, rows: NDArray[np.intp]) -> Self:
        def stating(role: str) -> list[str]:
            return [key for key, attrs in columns.attrs.items() if attrs.get(schema.STATES) == role]

        names, nothing = RowNames(columns.values, rows), np.full(len(rows), np.nan)
        labs = columns.values["lab"][rows] if "lab" in columns.values else [""] * len(rows)
        u = nothing if response.u is None or stating("sd") else response.u[rows]
        k = next(
            (columns.values[key][rows] for key in stating("k") if schema.OF not in columns.attrs[key]),
            nothing,
        )
        own = {"limit", *(f"limit of {columns.name(key)}" for key in response.keys)}
        limits = (columns.values[key][rows] for key in stating("limit") if columns.name(key) in own)
        return cls(
            np.array([lab or names(row) for lab, row in zip(labs, rows, strict=True)], dtype=object),
            response.y[rows],
            np.where(u > 0, u, np.nan),
            k if k.dtype.kind == "f" else nothing,
            columns.include[rows],
            next(limits, np.full(len(rows), "", dtype=object)),
        )
