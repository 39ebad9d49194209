"""What the user must be told about the rows of a fit, whichever method fits them."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import InputError, listing
from metroconf.problem.columns import Columns
from metroconf.problem.response import Response
from metroconf.problem.views import LinearView
from metroconf.results.record import Notice


def cautions(columns: Columns, response: Response, view: LinearView) -> Iterable[Notice]:
    """Raises InputError if rounding has spoilt the values."""
    yield from _resolution(columns, response, view.observation)
    yield from _unlabelled(columns, view.observation)
    yield from _about_labs(view)
    yield from _relative_uncertainties(view)


def _resolution(columns: Columns, response: Response, rows: NDArray[np.intp]) -> Iterable[Notice]:
    """A value with more than some 15 digits was rounded on reading, by an amount that must not matter."""
    for key in response.keys if rows.size > 1 else ():
        # The u of a function of columns is in another unit than they are.
        u = response.u if response.is_column else columns.values.get("u")
        values = columns.values[key][rows]
        if values.dtype.kind != "f":
            continue
        coarse = 100 * np.spacing(np.abs(values).min())
        cause = "double precision holds about 15 digits. Subtract a nominal value in the file."
        # The median, since one lab that claims far less uncertainty than all others is no reason to refuse.
        if u is not None and np.median(u[rows]) < coarse:
            raise InputError(
                f'{columns.place(int(rows[0]))}, column "{columns.header(key)}": the values were rounded by '
                f"as much as 1 % of their uncertainty or more, since {cause}"
            )
        if u is None and 0 < np.ptp(values) < coarse:
            message = (
                f'The values of "{columns.header(key)}" differ by little more than their rounding: {cause}'
            )
            yield Notice(code="digits-lost", message=message)


def _unlabelled(columns: Columns, rows: NDArray[np.intp]) -> Iterable[Notice]:
    for role in ("lab", "run", "replicate"):
        blank = rows[columns.values[role][rows] == ""] if role in columns.values else rows[:0]
        if 0 < blank.size < rows.size:
            named = listing(columns.describe(row) for row in blank)
            message = f"No {role} is named in {named}; each such row counts as a {role} of its own."
            yield Notice(code="label-missing", message=message)


def _about_labs(view: LinearView) -> Iterable[Notice]:
    p, r = view.X.shape
    counts = Counter([] if view.lab is None else view.lab.tolist())
    repeated = [lab for lab, count in counts.items() if count > 1]
    if repeated and view._rows_are_results and not view._states_shared:
        message = (
            f"More than one row, each with its own uncertainty, belongs to lab {listing(repeated)}. "
            "They are kept as separate results, though results from one lab are seldom independent."
        )
        yield Notice(code="duplicate-lab", message=message)
    if view.is_common_mean and (len(counts) == 2 or p == 2):
        two = "labs" if len(counts) == 2 else "values"
        message = (
            f"Two {two} say very little about how far {two} disagree: expect a wide or a fragile interval."
        )
        yield Notice(code="few-labs", message=message)
    elif p == r + 1:
        message = (
            f"{p} rows for {r} parameters leave one degree of freedom: expect a wide or a fragile region."
        )
        yield Notice(code="few-rows", message=message)


def _relative_uncertainties(view: LinearView) -> Iterable[Notice]:
    """A u that is a percentage of the reported value gives low results more weight, which biases the mean."""
    if not view.is_common_mean or view.u is None or len(view.y) < 4 or not view.y.all():
        return
    size = np.log(np.abs(view.y))
    # The bias is about std(size) * sqrt(p) times the half-width of an interval.
    if np.std(size) * np.sqrt(len(size)) > 0.15 and np.std(np.log(view.u) - size) < 0.5 * np.std(size):
        message = (
            "The uncertainties are nearly in proportion to the values, so weighting by them favours results "
            "nearer zero and biases the mean, whatever the method. Use equal weights, or analyse log(value)."
        )
        yield Notice(code="u-follows-value", message=message)
