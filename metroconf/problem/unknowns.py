"""The values that are to be read from a curve, and how they are typed."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import Refusal
from metroconf.findings import option
from metroconf.numerics import Array

DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Given:
    """Values with their standard uncertainties, which are NaN where none is stated. Dates count days."""

    value: Array
    u: Array
    dof: Array
    sample: NDArray[np.object_]

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.append(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)))


@dataclass(frozen=True)
class Unknowns:
    """For one curve: values of its covariate, and readings of its response."""

    at: Given
    inverse: Given
    #: The samples whose replicates were averaged, and those that have several rows all the same.
    averaged: Sequence[str] = ()
    repeated: Sequence[str] = ()
    #: The rows of the table that have neither.
    empty: Sequence[str] = ()
    #: Whether readings that name no measurand are read from several curves.
    is_shared: bool = False


def _number(text: str) -> float:
    if not math.isfinite(number := float(text.replace("−", "-"))) or "_" in text:
        raise ValueError(text)
    return number


def _days(text: str, origin: np.datetime64) -> float:
    if not re.match(r"\d{4}-\d\d-\d\d", text) or (moment := datetime.fromisoformat(text)).tzinfo:
        raise ValueError(text)
    return float((np.datetime64(moment) - origin) / DAY)


def typed(keyword: str, texts: Iterable[str], origin: np.datetime64 | None = None) -> Given:
    """From texts such as ``10.5`` and ``10.5,0.2``; with an origin, ``2025-03-01``."""
    pairs = []
    for text in texts:
        first, comma, second = (part.strip() for part in text.partition(","))
        try:
            value = _number(first) if origin is None else _days(first, origin)
            pairs.append((value, _number(second) if comma else math.nan))
        except ValueError:
            raise Refusal(
                '{option}: found "{text}"; give one {what}, and after a comma its standard uncertainty if it has '
                "one, as in {example}. The decimal mark is a point.",
                option=option(keyword),
                text=text,
                what="number" if origin is None else "date",
                example="10.5,0.2" if origin is None else "2025-03-01 or, with days, 2025-03-01,0.5",
            ) from None
        if pairs[-1][1] < 0:
            said = '{option}: found "{text}"; the uncertainty after the comma cannot be negative.'
            raise Refusal(said, option=option(keyword), text=text)
    values, u = np.array(pairs, dtype=float).reshape(-1, 2).T
    return Given(values, u, np.full(len(u), np.inf), np.full(len(u), "", dtype=object))
