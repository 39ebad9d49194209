"""The precision experiment as the host sees it.

Without runs, the estimates are those of ISO 5725-2, and the mean is that of all readings. The limits of s_R are
widened to hold the estimate and to reach the upper limit of s_r. In unbalanced data, the mean's Student interval is
widened to hold that of the average of lab means. For robust estimates, the degrees of freedom are reduced by each
algorithm's efficiency under normal errors.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from metroconf.numerics import Array, Replicates, one_way_components, slices
from metroconf.plugin import (
    Conditions,
    Conformance,
    Interval,
    Layer,
    Method,
    NotApplicable,
    Notice,
    Options,
    Outcomes,
    Picture,
    Problem,
    Result,
    Trial,
    mandel_table,
)

_FEWEST_FOR_ROBUST = 5
_BY_LEVEL: dict[str, Any] = {
    "repeatability_sd": "limit",
    "intermediate_sd": "marked",
    "reproducibility_sd": "plain",
}
_ASSUMPTIONS = (
    "The labs are a random sample, and their offsets are normal.",
    "Replicates are independent and normal, with the same variance in every lab.",
    "Each interval holds by itself, not jointly with the others.",
)


class PrecisionOptions(Options):
    robust: bool = Field(
        False,
        title="Robust estimates, which limit the effect of outlying labs (ISO 5725-5)",
        description="Limit the effect of outlying labs, by Algorithms A and S (ISO 5725-5).",
    )


def _cells(problem: Problem) -> tuple[list[str], Replicates]:
    view = problem.linear
    if not view.is_common_mean:
        raise NotApplicable("It takes no model but the common mean; give each material as a measurand.")
    if summaries := _summaries(problem):
        return summaries
    labs = problem.labs()
    if labs.replicates is None:
        marked = " Rows that each state a u count as replicates only with a replicate or run column."
        raise NotApplicable(
            "It needs at least two labs with replicates: single readings, or a mean, sd and n for each lab."
            + (marked if view.u is not None else "")
        )
    return labs.labels[: len(labs.replicates.n)], labs.replicates


def _summaries(problem: Problem) -> tuple[list[str], Replicates] | None:
    """From each lab's mean, sd and n. Any other u holds more than repeatability, and will not serve."""
    view = problem.linear
    if view.u is None or view.dof is None or not np.isfinite(view.dof).all():
        return None
    study = problem.study
    if study["dof"].attrs.get("derived") != "n - 1":
        return None
    labs = view.groups("row" if view.lab is None else "lab")
    if len(labs) < len(view.y):
        raise NotApplicable("It needs one mean, sd and n for each lab, and some labs have several.")
    stated = {
        column.attrs["states"]: view.covariates[column.attrs.get("header", name)]
        for name, column in study.data_vars.items()
        if column.attrs.get("states") in ("sd", "n")
    }
    # Where a lab has one reading or no spread, its u and dof were pooled from the other labs.
    n = stated.get("n", view.dof + 1).astype(np.intp)
    spread = stated["sd"] > 0 if "sd" in stated else True
    squares = np.where(spread, n * (n - 1) * view.u**2, 0.0)
    return labs.labels, Replicates(n[:, None], view.y[:1], view.y[:, None] - view.y[0], squares[:, None])


@dataclass(frozen=True)
class _Layout:
    """`cells` are the labs; or, where runs have readings of their own, the runs, with their labs' numbers."""

    labs: list[str]
    #: All readings of each lab.
    of_labs: Replicates
    cells: Replicates
    lab_of: NDArray[np.intp] | None = None
    runs: Sequence[str] = ()
    warnings: Sequence[Notice] = ()

    @property
    def quantities(self) -> list[str]:
        always = ["repeatability_sd", "reproducibility_sd", "mean"]
        return always if self.lab_of is None else [*always, "intermediate_sd"]


def _layout(problem: Problem) -> _Layout:
    view, (labs, cells) = problem.linear, _cells(problem)
    if view.run is None or view.lab is None or len(runs := view.groups("run")) == len(labs):
        return _Layout(labs, cells, cells)
    if len(runs) == len(view.y):
        message = (
            "No run has two readings, so the repeatability includes the scatter between runs: it is an "
            "intermediate precision."
        )
        return _Layout(labs, cells, cells, warnings=[Notice(code="runs-pooled", message=message)])
    lab_of = view.groups("lab").codes[np.unique(runs.codes, return_index=True)[1]]
    return _Layout(labs, cells, Replicates.of(runs.codes, view.y[:, None]), lab_of, runs.labels)


def _intervals(layout: _Layout, is_robust: bool, level: float) -> Array:
    """Shape (3, quantities, draws): the estimates, and their lower and upper limits."""
    plain = None if is_robust else np.array(one_way_components(layout.of_labs, level)[:3])[:, [1, 2, 0]]
    if layout.lab_of is None and plain is not None:
        return plain
    from metroconf_precision._levels import levels

    found = levels(layout.cells, layout.lab_of, is_robust, level)
    mean = np.array([found.mean, found.mean - found.half_width, found.mean + found.half_width])
    if plain is not None:
        mean = np.array([plain[0, 2], np.minimum(plain[1, 2], mean[1]), np.maximum(plain[2, 2], mean[2])])
    each = np.array([found.sd, found.lower, found.upper])
    return np.concatenate([each[:, [0, -1]], mean[:, None], each[:, 1:-1]], axis=1)


def _tests(layout: _Layout, level: float) -> tuple[dict[str, Any], Picture, list[Any], list[Notice]]:
    """Mandel's table and picture, and the tests for outliers. With runs, a lab's replicates are its runs' means."""
    from metroconf_precision._outliers import cochran, grubbs

    cells = layout.cells
    rows: list[dict[str, Any]] = []
    if layout.lab_of is not None:
        rows += cochran("Cochran, within runs", layout.runs, cells)
        cells = replace(Replicates.of(layout.lab_of, cells.mean, np.zeros(1)), origin=cells.origin)
    table, picture, warnings = mandel_table(layout.labs, cells, level)
    rows += cochran("Cochran, between runs" if rows else "Cochran", layout.labs, cells)
    return table, picture, [*rows, *grubbs(layout.labs, np.nan_to_num(table["h"]))], warnings


def _differences(sd: Mapping[str, float]) -> dict[str, float]:
    """The components between labs and between runs."""
    r, R, both = sd["repeatability_sd"], sd["reproducibility_sd"], sd.get("intermediate_sd")
    if both is None:
        return {"between_lab_sd": math.sqrt((R - r) * (R + r))}
    return {
        "between_lab_sd": math.sqrt((R - both) * (R + both)),
        "between_run_sd": math.sqrt((both - r) * (both + r)),
    }


def _run(problem: Problem, options: PrecisionOptions) -> Result:
    from metroconf_precision._outliers import notices

    layout = _layout(problem)
    if options.robust and len(layout.labs) < _FEWEST_FOR_ROBUST:
        raise NotApplicable(
            f"Among fewer than {_FEWEST_FOR_ROBUST} labs, Algorithm A cannot limit the effect of any."
        )
    found = dict(
        zip(
            layout.quantities,
            _intervals(layout, options.robust, problem.level)[..., 0].T.tolist(),
            strict=True,
        )
    )
    value = {name: figures[0] for name, figures in found.items()}
    table, picture, tests, warnings = _tests(layout, problem.level)
    warnings += [*notices(tests, options.robust), *layout.warnings]
    if value["repeatability_sd"] == 0:
        message = (
            "So many labs' replicates are equal that the robust repeatability is 0: it is hidden by rounding."
            if layout.cells.squares.any()
            else "No lab's replicates differ, so the repeatability is hidden by rounding."
        )
        warnings.append(Notice(code="no-residual", message=f"{message} Record more digits."))
    deviations = [name for name in _BY_LEVEL if name in value]
    level = {"labs": len(layout.labs), "mean": value["mean"]} | {name: value[name] for name in deviations}
    level |= {
        name.replace("_sd", "_percent"): 100 * value[name] / (abs(value["mean"]) or np.nan)
        for name in deviations
    }
    assumptions = list(_ASSUMPTIONS)
    if layout.lab_of is not None:
        assumptions.append("Runs have normal offsets of their own, of one variance in every lab.")
    return Result(
        guarantee="approximate",
        assumptions=assumptions,
        parameters=layout.quantities[:2],
        estimate=[value[name] for name in layout.quantities[:2]],
        intervals=[
            Interval(name=n, estimate=x, lower=low, upper=high, simultaneous=False)
            for n, (x, low, high) in found.items()
        ],
        details={
            **_differences(value),
            # Both standards round 1.96 sqrt(2) to 2.8, whatever the level of the intervals.
            "repeatability_limit": 2.8 * value["repeatability_sd"],
            "reproducibility_limit": 2.8 * value["reproducibility_sd"],
            "repeatability_dof": layout.cells.dof,
            "labs": len(layout.labs),
        },
        tables={"mandel": table, "outliers": tests, "level": [level]},
        pictures=[picture, _against_level(deviations)],
        warnings=warnings,
    )


def _against_level(deviations: Sequence[str]) -> Picture:
    return Picture(
        name="level",
        title="Precision against level",
        caption="The standard deviations at each level against its mean, by {method}.",
        table="level",
        x="mean",
        x_scale="log",
        y_scale="log",
        measured="both",
        across=True,
        layers=[
            Layer(
                kind="points",
                y=name,
                style=_BY_LEVEL[name],
                label=name.removesuffix("_sd"),
                names="measurand" if name == deviations[-1] else None,
                axis="standard deviation",
            )
            for name in deviations
        ],
    )


def _experiment(problem: Problem, options: PrecisionOptions, conditions: Conditions) -> Iterator[Trial]:
    layout = _layout(problem)
    if conditions.scenario not in ("stated", "equal", "heavy-tails"):
        raise NotApplicable("It draws its own labs and replicates, under stated, equal or heavy-tails.")
    value = dict(
        zip(layout.quantities, _intervals(layout, options.robust, problem.level)[0, :, 0], strict=True)
    )
    within, parts = value["repeatability_sd"], _differences(value)
    between = 0.0 if conditions.scenario == "equal" else parts["between_lab_sd"]
    of_runs = parts.get("between_run_sd", 0.0)
    if within == 0:
        raise NotApplicable("No lab's replicates differ, so there is no repeatability to draw from.")
    truth = (within, math.hypot(within, of_runs, between), 0.0, math.hypot(within, of_runs))
    cell = np.repeat(np.arange(len(layout.cells.n)), layout.cells.n[:, 0])
    lab = cell if layout.lab_of is None else layout.lab_of[cell]

    def drawn(generator: np.random.Generator, draws: int) -> _Layout:
        y = (between * conditions.noise(generator, (len(layout.labs), draws)))[lab]
        y += within * conditions.noise(generator, y.shape)
        if layout.lab_of is not None:
            y += of_runs * conditions.noise(generator, (len(layout.lab_of), draws))[cell]
        of_labs = Replicates.of(lab, y)
        return replace(
            layout, of_labs=of_labs, cells=of_labs if layout.lab_of is None else Replicates.of(cell, y)
        )

    def run(index: int, generator: np.random.Generator, draws: int) -> Outcomes:
        lower, upper = np.empty((2, draws))
        for some in slices(draws, len(cell)):
            limits = _intervals(drawn(generator, some.stop - some.start), options.robust, problem.level)
            lower[some], upper[some] = limits[1:, index]
        return Outcomes((lower <= truth[index]) & (truth[index] <= upper), upper - lower)

    return (Trial(partial(run, index), {"quantity": name}) for index, name in enumerate(layout.quantities))


PRECISION = Method(
    name="precision",
    summary="Repeatability and reproducibility, with the tests for outliers",
    citation="ISO 5725-2, -3 and -5; ASTM E691. Reproducibility interval: Graybill and Wang (1980), "
    "J. American Statistical Association 75, 869-873.",
    assumptions=_ASSUMPTIONS,
    options=PrecisionOptions,
    run=_run,
    experiment=_experiment,
    conformance=Conformance(follows_offset=False),
    contradicted_by=(),
    position=58,
)
