"""The uncertainty between units, from a one-way analysis of variance."""

from typing import Any

import numpy as np
from scipy.special import fdtrc

from metroconf.numerics import Replicates, group_codes, mean_squares
from metroconf.plugin import Layer, Notice, Picture, Problem
from metroconf_certification._method import CertificationOptions
from metroconf_certification._readings import Readings, Term, Unusable, labels_of, name_of
from metroconf_certification._words import ITEMS

_FEWEST_ADVISED = 10


def _analysis(cells: Replicates) -> dict[str, Any]:
    """`s_bb_min` is what the repeatability could hide (Linsinger and others, 2001)."""
    between, within, n0 = mean_squares(cells)
    ms_between, ms_within = float(between[0]), float(within[0])
    if not ms_between and not ms_within:
        raise Unusable("has only equal readings, so that rounding hides any difference between the units")
    return {
        "n0": n0,
        "ms_between": ms_between,
        "ms_within": ms_within,
        "p_value": fdtrc(len(cells.n) - 1, cells.dof, ms_between / ms_within) if ms_within else 0.0,
        "s_bb": (max(ms_between - ms_within, 0) / n0) ** 0.5,
        "s_bb_min": (ms_within / n0) ** 0.5 * (2 / cells.dof) ** 0.25,
    }


def between_units(problem: Problem, options: CertificationOptions, labs: Term) -> Term:
    readings = Readings.of(problem, "homogeneity")
    if (column := readings.find(options.item, ITEMS)) is None:
        raise Unusable(
            "has no column that names the units, such as item or bottle. Name it with the option item"
        )
    readings.require_filled(column)
    labels = labels_of(column)
    items, codes = group_codes(labels)
    if not 1 < len(items) < len(codes):
        raise Unusable("needs at least two units, and repeated readings of at least one")
    cells = Replicates.of(codes, readings.y[:, None])
    found, means = _analysis(cells), cells.origin + cells.mean[:, 0]
    mean = float(means.mean())
    scale, warnings = readings.scale(mean, labs, problem.unit, options.budget)
    if len(items) < _FEWEST_ADVISED:
        message = f"The homogeneity study has only {len(items)} units; at least {_FEWEST_ADVISED} are usual."
        warnings.append(Notice(code="homogeneity-few-units", message=message))
    axis = readings.axis
    picture = Picture(
        name="homogeneity",
        title="The homogeneity study",
        caption="The readings of each unit, with their mean. The line is the mean of the units.",
        table="homogeneity",
        x="item",
        x_label=name_of(column),
        layers=[
            Layer(kind="points", y="value", style="limit", label="reading", axis=axis),
            Layer(kind="points", y="item_mean", label="mean of a unit", axis=axis),
            Layer(kind="line", y=mean, style="limit", axis=axis),
        ],
    )
    return Term(
        u=scale * max(found["s_bb"], found["s_bb_min"]),
        dof=len(items) - 1 if found["s_bb"] > found["s_bb_min"] else cells.dof,
        details={"items": len(items), "readings": len(codes), "mean": mean, "unit": readings.unit, **found},
        tables={"homogeneity": {"item": labels, "value": readings.y, "item_mean": np.take(means, codes)}},
        pictures=[picture],
        warnings=[*readings.warnings, *warnings],
    )
