"""A change of unit, offset, row order or labels must change no answer."""

from collections.abc import Callable
from functools import partial

from metroconf.api.results import Results
from metroconf.results.record import Interval, Record
from metroconf.testing.bench import Bench, Fault, NothingToCheck
from metroconf.testing.studies import Study

#: As shares of an interval's length.
ROUNDING = 1e-5
MONTE_CARLO = 0.15
OFFSET = 1e7

Undo = Callable[[int, float], float]


def _by_scope(results: Results, labels: dict[str, str]) -> dict[tuple[tuple[str, str], ...], Record]:
    return {
        tuple((k, labels.get(v, v)) for k, v in sorted(record.scope.items())): record for record in results
    }


def _interval_disagreement(
    was: Interval, now: Interval, undo: Callable[[float], float], tolerance: float
) -> str | None:
    known = [x for x in (was.lower, was.upper, was.estimate) if x is not None] or [0.0]
    size = max(known) - min(known) or abs(known[0])
    for part in ("estimate", "lower", "upper"):
        expected, value = getattr(was, part), getattr(now, part)
        value = None if value is None else undo(value)
        if value != expected and (None in (expected, value) or abs(value - expected) > tolerance * size):
            return f'the {part} of "{was.name}" comes back as {value}, not {expected}'
    return None


def disagreement(
    before: Results, after: Results, labels: dict[str, str], undo: Undo, tolerance: float
) -> str | None:
    """`undo` takes an interval's position and a number of the changed study back to the original."""
    changed = _by_scope(after, {})
    for scope, old in _by_scope(before, labels).items():
        new = changed.get(scope)
        if new is None or new.status != old.status or len(new.parameters) != len(old.parameters):
            found = "no result" if new is None else f"{new.status} ({new.reason or new.parameters})"
            return f"found {found}, where the original gave {old.status}"
        for i, (was, now) in enumerate(
            zip(old.intervals[: len(old.parameters) or 1], new.intervals, strict=False)
        ):
            if difference := _interval_disagreement(was, now, partial(undo, i), tolerance):
                return difference
    return None


def compare(bench: Bench, before: Results, study: Study, undo: Undo, tolerance: float = ROUNDING) -> None:
    if difference := disagreement(before, bench.results(study), study.labels, undo, tolerance):
        raise Fault(f"{study.name}: {difference}")


def same(position: int, x: float) -> float:
    return x


def _unscaled(factor: float, position: int, x: float) -> float:
    return x / factor


def _unshifted(study: Study, position: int, x: float) -> float:
    """Under a model only the intercept moves; without one, every mean does."""
    return x if study.model and position else x - OFFSET


def unit(bench: Bench) -> str:
    power = bench.method.conformance.unit_power
    for study, results in bench.answered:
        for factor in (1e-30, 1e30):
            compare(bench, results, study.scaled(factor), partial(_unscaled, factor**power))
    return "1e-30 and 1e30 times the data"


def offset(bench: Bench) -> str:
    moves = bench.method.conformance.follows_offset
    for study, results in bench.answered:
        compare(bench, results, study.shifted(OFFSET), partial(_unshifted, study) if moves else same)
    return f"{OFFSET:g} added to the data"


def row_order(bench: Bench) -> str:
    declared = bench.method.conformance
    if declared.ordered:
        raise NothingToCheck("it declares that the order is part of the data")
    for study, results in bench.answered:
        compare(bench, results, study.shuffled(), same, MONTE_CARLO if declared.randomised else ROUNDING)
    return "rows shuffled, within Monte Carlo error" if declared.randomised else "rows shuffled"


def labels(bench: Bench) -> str:
    for study, results in bench.answered:
        compare(bench, results, study.relabelled(), same)
    return "labs and replicates renamed"
