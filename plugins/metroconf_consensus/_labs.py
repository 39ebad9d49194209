"""From a study's rows to the results that are fitted: one for each lab, where labs have replicates."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from metroconf.numerics import Array, group_codes
from metroconf.plugin import LinearView, Notice, listing
from metroconf_consensus._replicates import Cells, Layout


def name_labs(labs: Iterable[str]) -> str:
    names = list(labs)
    return f"lab{'s' * (len(names) > 1)} {listing(names)}"


def has_replicates(view: LinearView) -> bool:
    """Whether rows of one lab are repeats of one measurement, in a common mean of several labs.

    Rows with a u each are separate results, unless a replicate or run column says otherwise.
    """
    if not view.is_common_mean or view.lab is None:
        return False
    repeats = view.u is None or view.replicate is not None or view.run is not None
    return repeats and 1 < len(set(view.lab)) < len(view.lab)


def lay_out(view: LinearView) -> tuple[list[str], Layout]:
    names, codes = group_codes(view.label(row) for row in range(len(view.y)))
    return names, Layout(codes)


class Results:
    """The results of a study: the `fitted` ones first, then the excluded.

    Attributes
    ----------
    y : array
        The values less `origin`, which keeps the digits of means of replicates under a large offset.
    v : array
        Their variances; all 1 unless `has_u`.
    cells : Cells or None
        The included labs' replicates.
    """

    def __init__(self, view: LinearView, correlation: float) -> None:
        self.view, self._correlation = view, correlation
        self._views = [view] if view.excluded is None else [view, view.excluded]
        self._layouts = [lay_out(part) for part in self._views] if has_replicates(view) else []
        self.cells: Cells | None = None
        self.origin, self.has_u = 0.0, view.u is not None
        if self._layouts:
            self.cells = self._layouts[0][1].cells(view.y[:, None])
            self.origin, self.has_u = float(view.y[0]), self.has_u or bool(self.cells.pooled[0] > 0)
        values = [self.reduce(part.y[:, None], index)[:2] for index, part in enumerate(self._views)]
        self.y, self.v = (np.concatenate(column)[:, 0] for column in zip(*values, strict=True))
        self.fitted = len(values[0][0])
        self.X = (
            np.ones((len(self.y), 1)) if self._layouts else np.concatenate([part.X for part in self._views])
        )

    def reduce(self, y: Array, part: int = 0) -> tuple[Array, Array, float]:
        """Results, variances and origin for values (rows, draws) of the included (0) or excluded (1) rows."""
        u = self._views[part].u
        if self.cells is None:
            return y, np.ones((len(y), 1)) if u is None else u[:, None] ** 2, 0.0
        layout = self._layouts[part][1]
        if u is not None:
            return *layout.weighted(y - self.origin, u, self._correlation), self.origin
        cells = layout.cells(y, np.array([self.origin]))
        if not self.has_u:
            return cells.mean, np.ones(cells.n.shape), self.origin
        return cells.mean, cells.variance_of_mean((self.cells if part else cells).pooled), self.origin

    @property
    def weights_are_known(self) -> bool:
        """Not so where they come from replicates, or from uncertainties with finite degrees of freedom."""
        if self.view.dof is None:
            return self.cells is None
        return not np.isfinite(self.view.dof).any()

    @property
    def typical_dof(self) -> float:
        """The median degrees of freedom of the fitted results' uncertainties."""
        if self.view.dof is not None:
            return float(np.median(self.view.dof))
        return np.inf if self.cells is None or not self.has_u else float(np.median(self.cells.n - 1))

    @cached_property
    def labels(self) -> list[str]:
        """A distinct name for each result."""
        if self._layouts:
            included = self._layouts[0][0]
            beside, taken = self._layouts[1][0] if self._layouts[1:] else [], set(included)
            return [*included, *(f"{lab} (excluded)" if lab in taken else lab for lab in beside)]
        rows = [(part.label(i), place) for part in self._views for i, place in enumerate(part.observation)]
        counts = Counter(lab for lab, _ in rows)
        return [lab if counts[lab] == 1 else f"{lab} (#{place + 1})" for lab, place in rows]

    def notices(self) -> Iterator[Notice]:
        if self.cells is None:
            return
        if self.view.u is not None:
            if self._correlation == 0:
                message = (
                    "Each lab's replicates are averaged as independent, which shrinks their stated u. "
                    "If it is mostly common to them, set replicate_correlation=1."
                )
                yield Notice(code="replicates-averaged", message=message)
        elif self.has_u and (flat := np.flatnonzero(self.cells.squares[:, 0] == 0)).size:
            message = (
                f"One value or no spread in {name_labs(self.labels[i] for i in flat)}: "
                "the pooled standard deviation of all labs is used there."
            )
            yield Notice(code="pooled-uncertainty", message=message)
