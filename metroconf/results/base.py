"""What all parts of a record share: they are frozen, finite, and take NumPy values."""

import math
from collections.abc import Mapping
from itertools import repeat
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, WrapValidator

from metroconf.findings import Finding


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        json_schema_serialization_defaults_required=True,
    )


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


#: A finding stays one, so that its options can be spelled for each reader.
Sentence = Annotated[
    str, WrapValidator(lambda text, check: text if isinstance(text, Finding) else check(text))
]
Cell = str | bool | int | float | None
Vector = Annotated[list[float], BeforeValidator(_listed)]
Matrix = Annotated[list[Vector], BeforeValidator(_listed)]
CELL_TYPES = frozenset({str, bool, int, float, type(None)})
_ALWAYS_PLAIN = CELL_TYPES - {float}


class CheckedRows(list[dict[str, Cell]]):
    """Rows whose cells are known to be valid. A record takes them as a plain list, without a look at each."""

    @classmethod
    def of(cls, columns: Mapping[str, list[Cell]]) -> Self:
        # Copies have their keys already, and filling them is a third faster than building each row.
        count = len(next(iter(columns.values()), ()))
        rows = cls(map(dict.copy, repeat(dict.fromkeys(columns), count)))
        for name, cells in columns.items():
            for row, cell in zip(rows, cells, strict=True):
                row[name] = cell
        return rows


Table = Annotated[
    list[dict[str, Cell]],
    WrapValidator(lambda rows, check: list(rows) if isinstance(rows, CheckedRows) else check(rows)),
]


def plain(value: Any) -> Any:
    """The value in strict JSON's types; NaN and infinities become None."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value, np.array(None))).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(value if _ALWAYS_PLAIN.issuperset(map(type, value)) else map(plain, value))
    raise TypeError(f"a {type(value).__name__} cannot be stored in a record")
