"""The checks on degrees of equivalence, and on a method's own pictures."""

import math
from collections.abc import Iterable
from functools import partial
from statistics import median
from typing import Any

from metroconf.api.results import Results
from metroconf.host.runner import run_method
from metroconf.numerics import normal_quantile
from metroconf.results.pictures import Picture
from metroconf.results.record import Record
from metroconf.results.standard_tables import BILATERAL, EQUIVALENCE, NAMES
from metroconf.simulation.truth import stated_truth
from metroconf.testing.behaviour import require_sound
from metroconf.testing.bench import LEVEL, SEED, Bench, Fault, NothingToCheck
from metroconf.testing.curtailing import side
from metroconf.testing.invariance import MONTE_CARLO, OFFSET, ROUNDING
from metroconf.testing.studies import Study

_EXCLUDED = "B"
#: These give the scatter of D to 10 %, so the limits below are seven standard errors or more from a right U.
_DRAWS = 50
#: Of U to what the scatter of D calls for. Allowing for dark uncertainty makes it larger with good reason.
_LEAST_RATIO, _MOST_RATIO = 0.5, 4.0


def _by_lab(name: str, results: Iterable[Record]) -> dict[tuple[str, ...], dict[str, Any]]:
    """The rows of the standard tables, by the one lab or the two that they speak of."""
    for record in results:
        require_sound(name, record)
    return {
        tuple(str(row[column]) for column in columns): row
        for record in results
        for table, columns in NAMES.items()
        for row in record.tables.get(table, [])
    }


def _check_signs(study: Study, rows: dict[tuple[str, ...], dict[str, Any]]) -> None:
    means = study.frame.groupby("lab")["value"].mean()
    low, high = str(means.idxmin()), str(means.idxmax())
    D = {labs: row["D"] for labs, row in rows.items() if row["D"] is not None}
    if D.get((high,), 1) <= D.get((low,), -1) or D.get((high, low), 1) <= 0 or D.get((low, high), -1) >= 0:
        raise Fault(
            f"{study.name}: lab {high} has the highest value and {low} the lowest, and D says otherwise. It is a "
            f"lab's value less the reference value, and in {BILATERAL} that of lab less that of other"
        )


def _check_follows(bench: Bench, rows: dict[tuple[str, ...], Any], changed: Study, factor: float) -> None:
    after = _by_lab(changed.name, bench.results(changed))
    tolerance = MONTE_CARLO if bench.method.conformance.randomised else ROUNDING
    for labs, row in rows.items():
        # A row that is named by its number has another after shuffling.
        if not set(labs) <= set(changed.frame["lab"]):
            continue
        for column in ("D", "U") if row["U"] and row["D"] is not None else ():
            value = after.get(labs, {}).get(column)
            if value is None or abs(value / factor - row[column]) > tolerance * 2 * row["U"]:
                found = None if value is None else value / factor
                raise Fault(
                    f"{changed.name}: {column} of {' and '.join(labs)} comes back as {found}, not {row[column]}"
                )


def check_sizes(bench: Bench, study: Study) -> None:
    """Each U against the scatter of its D, over data sets that are drawn as the study states."""
    job = bench.job(study)
    (choice,) = job.choices
    problem = job.problems(choice)[0]
    drawn: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    for done, values in enumerate(stated_truth(problem).draw(problem.rng(), _DRAWS), 1):
        draw = problem._with_values(values, SEED)
        draw.simulated = False  # or there would be no tables
        for labs, row in _by_lab(study.name, run_method(choice, draw, job.stamp)).items():
            if row["D"] is not None and row["U"] is not None:
                drawn.setdefault(labs, []).append((row["D"], row["U"]))
        sizes = {labs: _sizes(pairs) for labs, pairs in drawn.items() if len(pairs) == done}
        # A result that the fit passes through has a D of rounding alone.
        sizes = {labs: pair for labs, pair in sizes.items() if max(pair) >= ROUNDING * study.sigma}
        if sizes and all(_will_hold(*pair, done) for pair in sizes.values()):
            return
    for labs, (stated, needed) in sizes.items():
        if not _LEAST_RATIO * needed <= stated <= _MOST_RATIO * needed:
            raise Fault(
                f"{study.name}: U of {' and '.join(labs)} is typically {stated:.2g}, but over {_DRAWS} simulated "
                f"data sets the scatter of its D calls for {needed:.2g}"
            )


def _sizes(pairs: list[tuple[float, float]]) -> tuple[float, float]:
    """The typical U, and the one that the scatter of D calls for."""
    D, U = zip(*pairs, strict=True)
    return median(U), normal_quantile((1 + LEVEL) / 2) * math.hypot(*D) / math.sqrt(len(D))


def _will_hold(stated: float, needed: float, done: int) -> bool:
    """At either limit, each scaled D squared has the mean 1 and the variance 2."""
    return stated > 0 and [
        side(done * (ratio * needed / stated) ** 2, done, _DRAWS, 1, 2)
        for ratio in (_LEAST_RATIO, _MOST_RATIO)
    ] == [-1, 1]


def check_responds(study: Study, results: Results, independent: Results) -> None:
    """`independent` is for the same values without the correlation."""
    rows, without = _by_lab(study.name, results), _by_lab(study.name, independent)
    for table, columns in NAMES.items():
        pairs = [
            (row["U"], without.get(labs, {}).get("U") or 0.0)
            for labs, row in rows.items()
            if len(labs) == len(columns) and row["U"]
        ]
        if pairs and all(math.isclose(*pair, rel_tol=ROUNDING) for pair in pairs):
            raise Fault(f"{study.name}: {table} has the same U as without the correlation")


def standard_tables(bench: Bench) -> str:
    checked: list[Study] = []
    for study, results in bench.answered:
        if not (rows := _by_lab(study.name, results)):
            continue
        checked.append(study)
        if "lab" not in study.frame:
            continue
        if study.model is None and not study.responses:
            _check_signs(study, rows)
        changes = [(study.scaled(1e-30), 1e-30), (study.shifted(OFFSET), 1.0)]
        if not bench.method.conformance.ordered:
            changes.append((study.shuffled(), 1.0))
        for changed, factor in changes:
            _check_follows(bench, rows, changed, factor)
        changed = study.without(_EXCLUDED)
        if _by_lab(changed.name, bench.run(changed)).get((_EXCLUDED,), {}).get("included") is True:
            raise Fault(f"{changed.name}: {EQUIVALENCE} says that it is included")
    if not checked:
        raise NothingToCheck("it gives no degrees of equivalence")
    for study in [study for study in checked if not study.responses][:1]:
        check_sizes(bench, study)
    return f"degrees of equivalence on {len(checked)} of the studies"


def pictures(bench: Bench) -> str:
    drawn: set[str] = set()
    for study, results in bench.baselines:
        for record in results:
            for picture in record.pictures or ():
                if picture.name not in drawn and not picture.instead:
                    drawn.add(picture.name)
                    _draw(study, results, record, picture)
    if not drawn:
        raise NothingToCheck("it has no picture of its own")
    return "drew " + ", ".join(sorted(drawn))


def _draw(study: Study, results: Results, record: Record, picture: Picture) -> None:
    from metroconf.report.content.across import Across
    from metroconf.report.content.chapters import chapters_of
    from metroconf.report.plots.chart import draw_picture
    from metroconf.report.plots.drawing import CannotDraw, Drawing, render

    section = next(s for s in chapters_of([results._analysis])[0].sections if record in s.records)
    if picture.across:
        record = record.model_copy(update={"tables": {picture.table: Across(picture, [record]).rows()}})
    try:
        render(Drawing(picture.name, picture.title, partial(draw_picture, section, record, picture)))
    except CannotDraw as error:
        raise Fault(f'{study.name}: the picture "{picture.name}" cannot be drawn: {error}') from None
