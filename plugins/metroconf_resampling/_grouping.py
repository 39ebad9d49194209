"""Which rows of a study belong together."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from metroconf.numerics import group_codes
from metroconf.plugin import LinearView, NotApplicable
from metroconf_resampling._scheme import Index


@dataclass(frozen=True)
class Grouping:
    #: row, lab, run or a column's header.
    by: str
    codes: Index

    @property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def noun(self) -> str:
        """What one cluster is called in a message."""
        return self.by if self.by in ("row", "lab", "run") else "cluster"

    @property
    def has_several_rows_each(self) -> bool:
        """Whether most rows have company: a lab or two with a single row do not change the kind of study."""
        return bool(2 * (np.bincount(self.codes) == 1).sum() < len(self.codes))

    def suits(self, view: LinearView) -> bool:
        """Whether the clusters have several rows each, and leave a joint region two degrees of freedom."""
        return self.has_several_rows_each and self.count >= view.X.shape[1] + 2

    def describe(self, view: LinearView, cluster: int) -> str:
        row = int(np.argmax(self.codes == cluster))
        if self.by == "lab":
            return f"lab {view.label(row)}"
        return view.describe(row) if self.by == "row" else f"the {self.noun} of {view.describe(row)}"


def _labelled(by: str, labels: Sequence[Hashable]) -> Grouping:
    return Grouping(by, group_codes(labels)[1])


def _candidates(view: LinearView) -> list[Grouping]:
    found = [] if view.lab is None else [_labelled("lab", view.lab.tolist())]
    if view.run is not None:
        # Labs number their runs independently.
        runs = view.run.tolist() if view.lab is None else list(zip(view.lab, view.run, strict=True))
        found.append(_labelled("run", runs))
    return found


def natural_grouping(view: LinearView) -> Grouping | None:
    """Labs or else runs, preferring those that suit; None unless there are at least two of either."""
    several = [grouping for grouping in _candidates(view) if grouping.count > 1]
    return next((grouping for grouping in several if grouping.suits(view)), several[0] if several else None)


def by_row(view: LinearView) -> Grouping:
    return Grouping("row", np.arange(len(view.y)))


def named_grouping(view: LinearView, by: str) -> Grouping:
    """The clusters that the user asked for."""
    if by == "row":
        return by_row(view)
    roles = {grouping.by: grouping for grouping in _candidates(view)}
    if by in roles:
        grouping = roles[by]
    elif by in view.covariates:
        labels = view.covariates[by].tolist()
        for row, label in enumerate(labels):
            if label is None or label == "" or label != label:
                raise NotApplicable(
                    f'Every row needs a cluster, and "{by}" is empty in {view.describe(row)}.'
                )
        grouping = _labelled(by, labels)
    else:
        known = ", ".join(["auto", "row", *roles, *list(view.covariates)[:20]])
        raise NotApplicable(f'There is no "{by}" to cluster by. Choose from: {known}.')
    if grouping.count < 2:
        raise NotApplicable(f'It needs at least two clusters, and all rows have the same "{by}".')
    return grouping
