"""The matrices V_i that the option `components` names."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.plugin import InputError
from metroconf_kubacek._options import NAMED_MATRIX, Matrix
from metroconf_kubacek._vector import RESPONSE, Vector, value_codes, value_text

_MOST_ENTRIES = 20_000_000


def matrices(components: Sequence[str | Matrix], vector: Vector) -> tuple[Array, list[str]]:
    """The V_i on the elements that are used, and their names. Arrays are given for the whole vector."""
    names, found, elements = [], [], vector.whole_length
    for number, item in enumerate(components, 1):
        if not isinstance(item, str) and len(item) != elements:
            raise InputError(f"Array {number} of components has {len(item)} rows, for {elements} elements.")
        if len(vector.X) ** 2 > _MOST_ENTRIES:
            raise _too_large(vector)
        kept = np.ix_(vector.position, vector.position)
        for name, V in (
            _named(item, vector) if isinstance(item, str) else [(f"V{number}", np.array(item)[kept])]
        ):
            names.append(name)
            found.append(V)
            if len(found) * V.size > _MOST_ENTRIES:
                raise _too_large(vector)
    return np.array(found, dtype=float), names


def _too_large(vector: Vector) -> InputError:
    return InputError(f"These components are too many for {len(vector.X)} elements. Use structure=diagonal.")


def _named(text: str, vector: Vector) -> Iterator[tuple[str, NDArray[Any]]]:
    n, match = len(vector.X), NAMED_MATRIX.fullmatch(text)
    if match is None or match["kind"] is None:
        yield text, np.eye(n) if text == "identity" else np.ones((n, n))
        return
    kind, name = match["kind"], match["column"].strip(" `")
    column = _column(name, text, vector)
    if kind == "same":
        yield text, _same(column)
    elif kind == "each":
        codes = value_codes(column)
        for row in np.unique(codes, return_index=True)[1]:
            yield f"{name}={value_text(column[row])}", np.diag(codes == codes[row])
    elif column.dtype.kind not in ("fM" if kind == "adjacent" else "f") or np.isnan(column).any():
        raise InputError(f'The component {text} needs a number in "{name}" for every element.')
    elif kind == "adjacent":
        yield text, _adjacent(column, vector)
    else:
        yield text, np.diag(column**2) if kind == "proportional" else np.outer(column, column)


def _column(name: str, text: str, vector: Vector) -> NDArray[Any]:
    for known in sorted(vector.columns, key=lambda known: known != name):
        # A header may carry its unit, as in "load (kN)".
        if name.casefold() in (known.casefold(), known.split("(")[0].split("[")[0].strip().casefold()):
            return vector.columns[known]
    raise InputError(
        f'The component {text} needs a column "{name}" that is the same in every replicate. '
        f"Such columns are: {', '.join(vector.columns) or 'none'}."
    )


def _same(column: NDArray[Any]) -> NDArray[np.bool_]:
    codes = value_codes(column)
    return codes == codes[:, None]


def _adjacent(column: NDArray[Any], vector: Vector) -> NDArray[np.bool_]:
    """Ones for neighbours in the order of the column, within one lab, run and response."""
    together = np.ones((len(column), len(column)), dtype=bool)
    for role in {"lab", "run", RESPONSE} & set(vector.columns):
        together &= _same(vector.columns[role])
    rank = np.array(
        [len(np.unique(column[own & (column < x)])) for x, own in zip(column, together, strict=True)]
    )
    return together & (np.abs(rank - rank[:, None]) == 1)
