"""A measurand's rows as pictures need them: fitted and excluded together, in the study's order."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.problem.problem import Part
from metroconf.problem.views import Labels, LinearView


@dataclass(frozen=True)
class Points:
    y: Array
    u: Array | None
    X: Array
    included: NDArray[np.bool_]
    observation: NDArray[np.intp]
    #: What tells the points apart (lab, run, replicate or observation), and their labels in that role.
    role: str
    group: Labels | None
    view: LinearView

    @classmethod
    def of(cls, part: Part) -> Self:
        fitted = part.selection.view
        views = [fitted] if fitted.excluded is None else [fitted, fitted.excluded]
        order = np.argsort(np.concatenate([view.observation for view in views]))

        def joined(name: str, missing: object = None) -> Any:
            columns = [getattr(view, name) for view in views]
            if all(column is None for column in columns):
                return None
            filled = [
                np.full(len(v.y), missing) if c is None else c for v, c in zip(views, columns, strict=True)
            ]
            return np.concatenate(filled)[order]

        roles = ["lab", "run"] if fitted.is_common_mean else ["lab", "run", "replicate"]
        labelled = {role: labels for role in roles if (labels := joined(role, "")) is not None}
        role = next((role for role, labels in labelled.items() if len(set(labels)) > 1), "observation")
        y, u, X, observation = map(joined, ("y", "u", "X", "observation"))
        return cls(y, u, X, order < len(fitted.y), observation, role, labelled.get(role), fitted)

    def along(self, name: str) -> Array:
        """The points' `x`, its `u`, or the `correlation` within each; zero where that is not stated."""
        views = [view for view in (self.view, self.view.excluded) if view is not None]
        own = (getattr(view.along, name) for view in views)
        filled = [np.zeros(len(v.y)) if c is None else c for v, c in zip(views, own, strict=True)]
        return np.nan_to_num(np.concatenate(filled))[
            np.argsort(np.concatenate([v.observation for v in views]))
        ]

    @property
    def are_replicates(self) -> bool:
        """Whether labs or runs repeat, with no stated uncertainty to make each row a result of its own."""
        return self.u is None and self.group is not None and len(set(self.group)) < len(self.y)

    def names(self) -> list[str]:
        return (
            list(map(self.view._names or str, self.observation))
            if self.group is None
            else self.group.tolist()
        )

    def distinct_names(self) -> list[str]:
        """With the date, or else the row, where a lab has several."""
        counts = Counter(names := self.names())
        pairs = zip(names, self.observation, strict=True)
        return [
            name if counts[name] == 1 else f"{name} ({self.view._repeat_names(row)})" for name, row in pairs
        ]
