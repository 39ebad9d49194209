"""The tables whose meaning the host knows, and what they must hold."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from metroconf.results.pictures import Layer, Picture

if TYPE_CHECKING:
    from metroconf.results.record import Record

EQUIVALENCE, BILATERAL = "equivalence", "bilateral"
#: A proficiency round's table, the detail that goes with it, and the verdicts that are shown apart.
SCORES, SIGMA_PT = "scores", "sigma_pt"
ACCEPTABLE, WARNING, ACTION = "acceptable", "warning", "action"
#: The host's own: the result with each lab left out in turn.
LEAVE_ONE_OUT = "leave_one_out"
#: Between the names in a cell of that table. No name holds it, since runs of spaces are read as one.
BETWEEN_NAMES = ";  "
#: The warning on a record whose standard table breaks its schema.
INVALID = "invalid-table"
#: A column of `equivalence`: what D is measured from, where that is not the estimate but comes from the other labs.
OTHERS = "others"
#: Another: which of several linked comparisons a result is from.
COMPARISON = "comparison"
#: The host's own: the curve at given x, and the x of given readings; each with its column of what was given.
PREDICTIONS, INVERSE = "predictions", "inverse"
GIVEN = {INVERSE: "reading", PREDICTIONS: "x"}
#: What their column `remark` may say, and the code of the warning that explains each.
FLAT, UNDEFINED, NO_VALUE, SEVERAL = "flat curve", "undefined", "no value", "several values"
OUTSIDE, OPEN, PIECES, NO_BAND = "extrapolated", "unbounded", "in pieces", "no interval"
REMARKS = {
    FLAT: "flat-curve",
    UNDEFINED: "no-value",
    NO_VALUE: "no-value",
    SEVERAL: "several-values",
    OUTSIDE: "extrapolated",
    OPEN: "value-unbounded",
    PIECES: "value-in-pieces",
    NO_BAND: "no-band",
}
#: The codes of all warnings about those two tables.
ABOUT_VALUES = (
    *REMARKS.values(),
    *(
        "no-curve",
        "reading-exact",
        "readings-left-out",
        "readings-repeated",
        "readings-shared",
        "model-scale",
        "reading-without-tau",
    ),
)
#: The columns that name labs.
NAMES = {EQUIVALENCE: ("lab",), BILATERAL: ("lab", "other")}
_REQUIRED = ("D", "U")
_NUMBERS = ("value", "D", "En", "lower", "upper")
_UNCERTAINTIES = ("u_value", "u", "U", "k")
# Tables may have been rounded for print.
_SLACK = 0.011

_CRITICAL = "critical value at {level}"
#: The picture of the table that `mandel_table` makes.
MANDEL = Picture(
    name="mandel",
    title="Mandel's h and k",
    caption="By {method}: h compares each lab's mean with the rest, and k its scatter.",
    table="mandel",
    x="lab",
    x_label="lab",
    layers=[
        Layer(
            kind="bars", y="h", lower="-h_critical", upper="h_critical", axis="Mandel's h", label=_CRITICAL
        ),
        Layer(kind="bars", y="k", upper="k_critical", axis="Mandel's k", label=_CRITICAL),
    ],
    in_terminal="Mandel",
    position=60,
)

Rows = Sequence[Mapping[str, Any]]


def holds_scores(record: "Record") -> bool:
    """Whether a record has an assigned value, `sigma_pt` and the standard table `scores`."""
    rows, sigma = record.tables.get(SCORES), record.details.get(SIGMA_PT)
    if not record.estimate or not rows or not isinstance(sigma, int | float) or sigma <= 0:
        return False
    kinds = {"lab": str, "verdict": str, "value": float | None, "z": float | None}
    try:
        found = [(kind, set(map(type, map(itemgetter(name), rows)))) for name, kind in kinds.items()]
    except KeyError:
        return False
    fits = all(issubclass(own, kind) for kind, types in found for own in types)
    return fits and any(row["z"] is not None for row in rows)


def values_read(tables: Mapping[str, Rows]) -> dict[str, Rows]:
    """Those of the tables `inverse` and `predictions` that are the host's: a plugin may have its own by these names."""
    return {
        name: rows
        for name, given in GIVEN.items()
        if (rows := tables.get(name)) and {f"u_{given}", "remark", "contradicted"} <= rows[0].keys()
    }


def discrepant(rows: Rows) -> list[str]:
    """The labs of a table `equivalence` with |En| > 1."""
    return [str(row["lab"]) for row in rows if row["D"] is not None and row["U"] and abs(row["D"]) > row["U"]]


def first_fault(name: str, rows: Rows, is_lab: Callable[[str], bool] = lambda lab: True) -> str | None:
    """How a standard table breaks its schema, if it does."""
    seen = set()
    for row in rows:
        if lacking := [column for column in (*NAMES[name], *_REQUIRED) if column not in row]:
            return f'it has no column "{lacking[0]}"'
        labs = tuple(str(row[column]) for column in NAMES[name])
        if strangers := [lab for lab in labs if not is_lab(lab)]:
            return f'"{strangers[0]}" is no lab, run or row of the study'
        if fault := next(_faults(row), None):
            return f"{fault} for {' and '.join(labs)}"
        # Under a model, plugins of format 1 give a lab one row for each of its points.
        if name == BILATERAL and labs in seen:
            return f"the pair {' and '.join(labs)} has several rows"
        seen.add(labs)
    return None


def _faults(row: Mapping[str, Any]) -> Iterator[str]:
    for column in (*_NUMBERS, *_UNCERTAINTIES):
        value = row.get(column)
        if isinstance(value, str | bool):
            yield f"{column} is not a number"
        elif column in _UNCERTAINTIES and value is not None and value < 0:
            yield f"{column} is negative"
    if not isinstance(row.get("included", True), bool):
        yield "included is neither true nor false"
    D, U, En, lower, upper = (row.get(column) for column in ("D", "U", "En", "lower", "upper"))
    if D is not None and ((lower is not None and lower > D) or (upper is not None and upper < D)):
        yield "D lies outside its limits"
    if D is not None and U and En is not None and abs(En * U - D) > _SLACK * max(U, abs(D)):
        yield "En is not D / U"


def coverage_factor(rows: Rows) -> float | None:
    """The k that all rows state, if they do."""
    factors = {row.get("k") for row in rows}
    k = factors.pop() if len(factors) == 1 else None
    return k if isinstance(k, int | float) else None
