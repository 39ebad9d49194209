"""All rows of a measurand as they were reported, for a method that scores every participant."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.response import Response
from metroconf.problem.row_names import RowNames
from metroconf.problem.views import Labels
from metroconf.study import schema


@dataclass(frozen=True)
class Reported:
    """A measurand's rows as reported, with those that are excluded or that lack a value or an uncertainty.

    Attributes
    ----------
    lab : array of str
        ``row 5`` where no lab is named.
    value, u, k : array
        NaN where there is none. A u that was worked out from the scatter of replicates is no stated one.
        k is the stated expanded uncertainty over u.
    included : array of bool
    limit : array of str
        Such as ``<0.05``, where `value` is what ``--censored`` put in its place; otherwise empty.
    transformation : str
        Such as ``log(value)``, where `value` and `u` are not those of the file; otherwise empty.
    observation : array of int
        Each row's position in the study, as in `LinearView`.
    """

    lab: Labels
    value: Array
    u: Array
    k: Array
    included: NDArray[np.bool_]
    limit: Labels
    transformation: str
    observation: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))

    @classmethod
    def _of(cls, columns: Columns, response: Response, rows: NDArray[np.intp]) -> Self:
        def stating(role: str) -> list[str]:
            return [key for key, attrs in columns.attrs.items() if attrs.get(schema.STATES) == role]

        names, nothing = RowNames(columns.values, rows), np.full(len(rows), np.nan)
        labs = columns.values["lab"][rows] if "lab" in columns.values else [""] * len(rows)
        u = nothing if response.u is None or stating("sd") else response.u[rows]
        own = {"limit", *(f"limit of {columns.name(key)}" for key in response.keys)}
        limits = (columns.values[key][rows] for key in stating("limit") if columns.name(key) in own)
        return cls(
            np.array([lab or names(row) for lab, row in zip(labs, rows, strict=True)], dtype=object),
            response.y[rows],
            np.where(u > 0, u, np.nan),
            _coverage_factors(columns, response)[rows],
            columns.include[rows],
            next(limits, np.full(len(rows), "", dtype=object)),
            "" if response.is_column else response.name,
            rows.copy(),
        )


def _coverage_factors(columns: Columns, response: Response) -> Array:
    """The stated U over the u that is used."""

    def stating(role: str, owner: str | None) -> str | None:
        found = (
            k for k, a in columns.attrs.items() if (a.get(schema.STATES), a.get(schema.OF)) == (role, owner)
        )
        return next((key for key in found if columns.values[key].dtype.kind == "f"), None)

    with np.errstate(all="ignore"):
        for key in response.keys:
            if (own := columns.owned_uncertainties(key)) and (U := stating("U", columns.name(key))):
                _, relative, divisor = columns.attrs[own[0]].get(schema.DERIVED, "").partition("|value|")
                scale = np.abs(columns.numbers(key)) / float(divisor.strip(" /") or 1) if relative else 1
                return columns.values[U] * scale / columns.numbers(own[0])
        if "u" not in columns.attrs:
            return np.full(columns.size, np.nan)
        owner = columns.attrs["u"].get(schema.OF)
        U, k = stating("U", owner), stating("k", owner) or stating("k", None)
        u = stating("u", owner) or ("u" if schema.DERIVED not in columns.attrs["u"] else None)
        if U and u and columns.attrs[U].get(schema.UNIT) == columns.attrs[u].get(schema.UNIT):
            return columns.values[U] / columns.values[u]
    return columns.values[k] if k else np.full(columns.size, np.nan)
