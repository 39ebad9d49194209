"""The rows of several responses or measurands, paired by what was measured together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from metroconf.errors import NotApplicable
from metroconf.findings import Finding
from metroconf.numerics import group_codes
from metroconf.problem.views import Labels, LinearView, MultivariateView

if TYPE_CHECKING:
    from metroconf.problem.problem import Part


def side_by_side(parts: Sequence["Part"]) -> MultivariateView:
    views = [part.selection.view for part in parts]
    observation = np.concatenate([view.observation for view in views])
    labels = {role: _joined(views, role) for role in ("lab", "run", "replicate")}
    if all(part.rows is parts[0].rows for part in parts):
        codes = np.unique(observation, return_inverse=True)[1]
    elif labels["replicate"] is None:
        raise NotApplicable(
            Finding(
                "The measurands cannot be paired: it needs a replicate column that says which were measured "
                "together, or one column for each response, named with {--responses}."
            )
        )
    else:
        keys = zip(*(column for column in labels.values() if column is not None), strict=True)
        codes = group_codes(keys)[1]
    first = np.unique(codes, return_index=True)[1]
    Y = np.full((len(first), len(views)), np.nan)
    pieces = np.split(codes, np.cumsum([len(view.y) for view in views])[:-1])
    for column, (view, rows) in enumerate(zip(views, pieces, strict=True)):
        if (twice := np.flatnonzero(np.bincount(rows)[rows] > 1)).size:
            raise NotApplicable(
                f"The measurands cannot be paired: {view.describe(twice[0])} shares its lab and replicate "
                f"with another row of {parts[column].name}."
            )
        Y[rows, column] = view.y
    kept = {role: None if column is None else column[first] for role, column in labels.items()}
    named = [(view._names, view.observation) for view in views]
    return MultivariateView(
        Y=Y,
        responses=tuple(part.name for part in parts),
        units=tuple(part.unit for part in parts),
        lab=kept["lab"],
        run=kept["run"],
        replicate=kept["replicate"],
        observation=observation[first],
        source_row=np.concatenate([view.source_row for view in views])[first],
        _names=lambda row: next(name(row) for name, rows in named if name and row in rows),
    )


def _joined(views: Sequence[LinearView], role: str) -> Labels | None:
    columns = [getattr(view, role) for view in views if len(view.y)]
    return None if not columns or any(column is None for column in columns) else np.concatenate(columns)
