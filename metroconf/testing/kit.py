"""Running all checks on a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from metroconf.host.choice import find_entry, split_specification
from metroconf.host.discovery import PLUGIN_ERRORS, describe_error, installed
from metroconf.host.method import Method
from metroconf.testing import behaviour, correlation, coverage, exclusion, invariance, tables
from metroconf.testing.bench import Bench, Fault, NothingToCheck

_CHECKS: dict[str, Callable[[Bench], str]] = {
    "valid-records": behaviour.valid_records,
    "input-untouched": behaviour.input_untouched,
    "same-seed": behaviour.same_seed,
    "unit": invariance.unit,
    "offset": invariance.offset,
    "row-order": invariance.row_order,
    "labels": invariance.labels,
    "excluded-rows": exclusion.excluded_rows,
    "degenerate-studies": behaviour.degenerate_studies,
    "tables": tables.standard_tables,
    "pictures": tables.pictures,
    "batch-agrees": coverage.batch_agrees,
    "archive-round-trip": behaviour.archive_round_trip,
    "guarantee": coverage.guarantee,
    "correlation": correlation.handles_correlation,
}


@dataclass(frozen=True)
class Check:
    """The outcome of one check, with what was found or why it was skipped."""

    name: str
    outcome: Literal["passed", "failed", "skipped"]
    message: str


def run_checks(method: str | Method, *, options: Mapping[str, Any] | None = None) -> list[Check]:
    """Run every check that suits what a method declares.

    Parameters
    ----------
    method : str or Method
        The name of an installed method, or one that is not installed yet.
    options : mapping, optional
        Options to run it with, beyond those of its `Conformance`.

    Raises
    ------
    InputError
        For an unknown method or option.

    Notes
    -----
    Of seven simulated studies, from a common mean to a long sequence, the kit uses the first three to which the
    method applies. Its simulations stop once their verdict is settled. Each check passes as follows.

    valid-records
        No run fails, and the estimate and intervals agree with the region.
    input-untouched, same-seed
        The method changes neither the problem nor its arrays, and a second run is identical.
    unit, offset, row-order, labels
        The parameters' intervals follow the change to 1e-5 of their length; for the row order of a `randomised`
        method, to 15 %.
    excluded-rows
        Excluded rows with blunders change no number, but for further rows in tables.
    degenerate-studies
        Equal values, two rows, a tiny uncertainty, leverage 1 and gaps give a result, a warning or a reason: no
        exception, and no zero width.
    tables
        Degrees of equivalence follow their schema, have the right sign, follow unit, offset and row order, and
        mark an excluded lab. Over up to 50 data sets drawn as the first study states, each median U is between
        half and four times what the scatter of its D calls for.
    pictures
        Each of the method's own can be drawn.
    batch-agrees
        The batch form gives the limits that `run` gives.
    archive-round-trip
        The record reads back, and its stored options give the same numbers.
    guarantee
        In the declared scenarios, coverage is within four standard errors of the level if ``exact``, not below
        that if ``conservative`` or ``worst-case``, and otherwise at least 60 %.
    correlation
        If it declares `handles_correlation`: on correlated labs, and on a line and replicates with `u_shared`, the
        batch form agrees, the guarantee holds, and U has its size. Between correlated labs, the interval and
        each table's U respond.
    """
    inline: dict[str, Any] = {}
    if isinstance(method, str):
        name, inline = split_specification(method)
        method = find_entry(installed(), installed().methods, name).method
    bench = Bench(method, {**(options or {}), **inline})
    _ = bench.baselines  # a mistyped option is the caller's error, and no finding about the method
    return [_outcome(name, check, bench) for name, check in _CHECKS.items()]


def _outcome(name: str, check: Callable[[Bench], str], bench: Bench) -> Check:
    try:
        return Check(name, "passed", check(bench))
    except NothingToCheck as reason:
        return Check(name, "skipped", str(reason))
    except Fault as fault:
        return Check(name, "failed", str(fault))
    except PLUGIN_ERRORS as error:
        return Check(name, "failed", describe_error(error))


def check_method(method: str | Method, *, options: Mapping[str, Any] | None = None) -> None:
    """For pytest: as `run_checks`, but raises AssertionError naming each check that failed."""
    __tracebackhide__ = True
    if failed := [check for check in run_checks(method, options=options) if check.outcome == "failed"]:
        raise AssertionError("\n".join(f"{check.name}: {check.message}" for check in failed))
