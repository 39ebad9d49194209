"""Whether a result that was computed again agrees with the stored one, whatever its unit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from metroconf.results.analysis import Coverage
from metroconf.results.record import Record

#: Limits agree to this share of the interval's length.
LIMITS = 1e-6
#: Other figures agree to this share of the largest in their list or column; some are arguments of flat maxima.
FIGURES = 1e-4
# An estimate that is zero by symmetry comes out as rounding, which differs between processors.
_ROUNDING = 64 * math.ulp(1.0)


def _size(value: Any) -> float:
    if isinstance(value, list):
        return max(map(_size, value), default=0.0)
    return abs(value) if isinstance(value, float) else 0.0


def _differences(path: str, stored: Any, new: Any, slack: float | None = None) -> Iterator[str]:
    """A later release may add keys, so only the stored ones count."""
    if isinstance(stored, Mapping) and isinstance(new, Mapping):
        for key, value in stored.items():
            yield from _differences(f"{path}.{key}", value, new.get(key), slack)
    elif isinstance(stored, list) and isinstance(new, list) and len(stored) == len(new):
        slack = FIGURES * _size(stored) if slack is None else slack
        for i, pair in enumerate(zip(stored, new, strict=True)):
            yield from _differences(f"{path}[{i}]", *pair, slack or None)
    elif isinstance(stored, float) and isinstance(new, float | int):
        allowed = FIGURES * abs(stored) if slack is None else slack
        if abs(stored - new) > allowed + _ROUNDING * abs(stored):
            yield f"{path} is stored as {stored!r} and is now {new!r}"
    elif stored != new:
        yield f"{path} is stored as {str(stored)[:60]} and is now {str(new)[:60]}"


def _matrix_differences(path: str, stored: Any, new: Any) -> Iterator[str]:
    if stored is None or new is None or len(stored) != len(new):
        yield from _differences(path, stored, new)
        return
    for i, row in enumerate(stored):
        for j, value in enumerate(row):
            slack = 2 * LIMITS * math.sqrt(stored[i][i]) * math.sqrt(stored[j][j])
            yield from _differences(f"{path}[{i}][{j}]", value, new[i][j], slack)


def _columns(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    return {
        name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)
    }


def record_differences(stored: Record, new: Record) -> Iterator[str]:
    if new.status != stored.status:
        yield f"its status is stored as {stored.status} and is now {new.status} ({new.reason or 'no reason'})"
        return
    for name in ("guarantee", "parameters", "level", "unit"):
        yield from _differences(name, getattr(stored, name), getattr(new, name))
    if stored.parameters != new.parameters:
        return
    slacks: list[float | None] = []
    latest = {interval.name: interval.model_dump() for interval in new.intervals}
    for interval in stored.intervals:
        lower, upper = interval.lower, interval.upper
        slacks.append(None if lower is None or upper is None else LIMITS * (upper - lower))
        yield from _differences(
            f'interval "{interval.name}"', interval.model_dump(), latest.get(interval.name), slacks[-1]
        )
    old_region, new_region = (record.region.model_dump() if record.region else {} for record in (stored, new))
    yield from _differences("region.kind", old_region.get("kind"), new_region.get("kind"))
    vectors = [("estimate", stored.estimate, new.estimate)]
    vectors += [
        (f"region.{key}", old_region.get(key), new_region.get(key)) for key in ("center", "lower", "upper")
    ]
    for path, old, again in vectors:
        for i, value in enumerate(old or ()):
            yield from _differences(f"{path}[{i}]", value, again and again[i], slacks[i] if slacks else None)
    yield from _matrix_differences("region.shape", old_region.get("shape"), new_region.get("shape"))
    yield from _matrix_differences("covariance", stored.covariance, new.covariance)
    yield from _differences("details", stored.details, new.details)
    for name, rows in stored.tables.items():
        yield from _differences(f"tables.{name}", _columns(rows), _columns(new.tables.get(name, [])))


def coverage_differences(stored: Coverage, new: Coverage) -> Iterator[str]:
    # A draw on a region's very edge may fall on the other side on another processor.
    yield from _differences("coverage", stored.coverage, new.coverage, 1.5 / max(1, stored.draws))
    for name in ("status", "draws", "failures", "mean_volume"):
        yield from _differences(name, getattr(stored, name), getattr(new, name))
