"""A change of unit, offset, row order or labels must change no answer."""

import math
from collections.abc import Callable

from metroconf.api.results import Results
from metroconf.results.record import Record
from metroconf.testing.bench import Bench, Fault, NothingToCheck
from metroconf.testing.studies import Study

#: As shares of an interval's length.
ROUNDING = 1e-5
MONTE_CARLO = 0.15
_OFFSET = 1e7

Undo = Callable[[float, int], float]


def _by_scope(results: Results, labels: dict[str, str]) -> dict[tuple[tuple[str, str], ...], Record]:
    return {
        tuple((k, labels.get(v, v)) for k, v in sorted(record.scope.items())): record for record in results
    }


def _compare(bench: Bench, before: Results, study: Study, undo: Undo, tolerance: float = ROUNDING) -> None:
    """`undo` takes a number of the changed study, and its interval's position, back to the original."""
    after = _by_scope(bench.run(study), {})
    for scope, old in _by_scope(before, study.labels).items():
        new = after.get(scope)
        if new is None or new.status != old.status or len(new.parameters) != len(old.parameters):
            found = "no result" if new is None else f"{new.status} ({new.reason or new.parameters})"
            raise Fault(f"{study.name}: found {found}, where the original gave {old.status}")
        for i, (was, now) in enumerate(
            zip(old.intervals[: len(old.parameters) or 1], new.intervals, strict=False)
        ):
            known = [x for x in (was.lower, was.upper, was.estimate) if x is not None]
            size = max(known) - min(known) or abs(known[0]) if known else 0.0
            for part in ("estimate", "lower", "upper"):
                expected, value = getattr(was, part), getattr(now, part)
                value = None if value is None else undo(value, i)
                if expected is None or value is None:
                    agrees = expected is value
                else:
                    agrees = math.isclose(value, expected, rel_tol=0, abs_tol=tolerance * size)
                if not agrees:
                    raise Fault(
                        f'{study.name}: the {part} of "{was.name}" comes back as {value}, not {expected}'
                    )


def unit(bench: Bench) -> str:
    power = bench.method.conformance.unit_power
    for study, results in bench.answered:
        for factor in (1e-30, 1e30):
            _compare(bench, results, study.scaled(factor), lambda x, _, c=factor**power: x / c)  # type: ignore[misc]
    return "1e-30 and 1e30 times the data"


def offset(bench: Bench) -> str:
    moves = bench.method.conformance.follows_offset
    for study, results in bench.answered:
        # Under a model only the intercept moves; without one, every mean does.
        def undo(x: float, position: int, line: bool = study.model is not None) -> float:
            return x - _OFFSET if moves and not (line and position) else x

        _compare(bench, results, study.shifted(_OFFSET), undo)
    return f"{_OFFSET:g} added to the data"


def row_order(bench: Bench) -> str:
    declared = bench.method.conformance
    if declared.ordered:
        raise NothingToCheck("it declares that the order is part of the data")
    for study, results in bench.answered:
        _compare(
            bench, results, study.shuffled(), lambda x, _: x, MONTE_CARLO if declared.randomised else ROUNDING
        )
    return "rows shuffled, within Monte Carlo error" if declared.randomised else "rows shuffled"


def labels(bench: Bench) -> str:
    for study, results in bench.answered:
        _compare(bench, results, study.relabelled(), lambda x, _: x)
    return "labs and replicates renamed"
