"""The column that says how the errors of a point's two coordinates go together: cov_xy, r(T, R), correlation."""

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import Refusal, listing
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.study import schema
from metroconf.text import spelling

_COVARIANCES = ("cov", "covariance")
_CORRELATIONS = ("corr", "correlation")
# By themselves these may be a radius or a density.
_SYMBOLS = ("r", "rho", "ρ")
# Printed covariances are rounded, so a correlation of 1 can come out a little larger.
_ROUNDING = 1e-3


def stating(columns: Columns, pair: tuple[str, str]) -> dict[str, bool]:
    """The columns that are headed so, each with whether it is a covariance."""
    a, b = (spelling(columns.name(key)) for key in pair)
    words = {
        word + subject: word in _COVARIANCES
        for word in (*_COVARIANCES, *_CORRELATIONS, *_SYMBOLS)
        for subject in (a + b, b + a, "xy", "yx", "xy" if word in _SYMBOLS else "")
    }
    return {
        key: words[word]
        for key in schema.free_columns(columns.study)
        for word in (spelling(columns.header(key)), spelling(columns.name(key)))
        if word in words and key not in pair
    }


def within_points(
    columns: Columns, rows: NDArray[np.intp], pair: tuple[str, str], product: Array
) -> Array | None:
    """Each row's correlation of the `pair` of columns, the `product` of whose uncertainties gives it its sign.

    An empty cell is zero.
    """
    found = stating(columns, pair)
    if not found:
        return None
    if len(found) > 1:
        raise Refusal(
            "{file}: the columns {headers} each state how the errors of a point go together. Keep one of them.",
            file=columns.source,
            headers=listing(f'"{columns.header(key)}"' for key in found),
        )
    ((key, is_covariance),) = found.items()
    stated = columns.numbers(key)[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        r = stated / product if is_covariance else np.where(product < 0, -stated, stated)
    r[np.isnan(r)] = 0
    if (wrong := np.flatnonzero(np.abs(r) > 1 + _ROUNDING)).size:
        raise Refusal(
            "{at}: found {found}; {rule}.",
            at=columns.place(int(rows[wrong[0]]), key),
            found=f"{stated[wrong[0]]:g}",
            rule="a covariance cannot be larger than the product of the two standard uncertainties"
            if is_covariance
            else "a correlation coefficient lies between -1 and 1",
        )
    return np.clip(r, -1, 1)
