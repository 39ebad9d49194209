"""From a study to each lab's sample: which responses, which rows, and what is taken out of them.

A model with covariates is fitted to each lab and response; the degrees of freedom are the rows less its rank in
that lab.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.plugin import LinearView, MultivariateView, NotApplicable, Problem, listing
from metroconf_anderson._extreme_roots import MOST_RESPONSES
from metroconf_anderson._options import Coefficients, SharedOptions
from metroconf_anderson._scatter import MeanModel, Scatter, residual_factor

Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Sample:
    """One lab's complete rows of some of the responses. `lab` is None in a study without labs."""

    lab: str | None
    rows: Index
    columns: Index
    incomplete: Index
    values: Array
    model: MeanModel

    @cached_property
    def scatter(self) -> Scatter:
        return Scatter(residual_factor(self.values, self.model), self.model.dof)

    @property
    def scope(self) -> dict[str, str]:
        return {} if self.lab is None else {"lab": self.lab}


class Labs:
    """The study, split by lab. Raises NotApplicable unless some lab has replicates of several responses."""

    def __init__(self, problem: Problem, options: SharedOptions) -> None:
        if len(problem.parts) < 2:
            raise NotApplicable(
                "It needs several responses, replicated in each lab: columns that are named as responses, or "
                "measurands with a replicate column."
            )
        self.view = view = problem.multivariate
        self._covariates, self._has_mean = _covariates(problem, view)
        self.has_covariates = self._covariates is not None
        self.rows: dict[str | None, Index] = {None: np.arange(len(view.Y))}
        if view.lab is not None:
            labs = view.groups("lab")
            self.rows = dict(zip(labs.labels, labs.rows(), strict=True))
        #: Each row's run, if any run has replicates. Runs of one row are just independent replicates.
        self.runs: Index | None = None
        if view.run is not None and len(runs := view.groups("run")) < len(view.Y):
            self.runs = runs.codes
        self.within_runs = self.runs is not None and options.within == "run"
        #: None for a lab that has no replicates to spare.
        self.samples = {lab: self.widest(lab, np.arange(len(view.responses))) for lab in self.rows}
        if not any(self.samples.values()):
            raise NotApplicable(self.too_few_rows("No lab has" if view.lab is not None else "There are not"))

    def too_few_rows(self, opening: str = "There are not") -> str:
        needed = "two in one run" if self.within_runs else "two"
        if self.has_covariates:
            needed = "more rows than the model has parameters"
        way_out = " Option within=lab takes a lab's runs together." if self.within_runs else ""
        return f"{opening} enough replicates to measure scatter: it needs {needed}.{way_out}"

    def pools_runs(self, lab: str | None) -> bool:
        """A lab whose runs have one row each has only its mean to scatter about, whatever other labs have."""
        rows = self.rows[lab]
        return self.within_runs and self.runs is not None and len(set(self.runs[rows])) < len(rows)

    def mean_model(self, rows: Index, by_run: bool) -> MeanModel:
        groups = np.zeros(len(rows), dtype=np.intp) if self._has_mean else None
        if by_run and self.runs is not None:
            groups = np.unique(self.runs[rows], return_inverse=True)[1]
        return MeanModel(len(rows), groups, None if self._covariates is None else self._covariates[rows])

    def sample(self, lab: str | None, columns: Index) -> Sample | None:
        """The lab's rows that have all of these responses; None if they leave no degree of freedom."""
        rows = self.rows[lab]
        values = self.view.Y[np.ix_(rows, columns)]
        gaps = np.isnan(values)
        complete = ~gaps.any(axis=1)
        if not columns.size or not complete.any():
            return None
        model = self.mean_model(rows[complete], self.pools_runs(lab))
        if model.dof < 1:
            return None
        return Sample(lab, rows[complete], columns, rows[~complete], values[complete], model)

    def widest(self, lab: str | None, columns: Index) -> Sample | None:
        """The sample of these responses, less those with the most gaps if otherwise there would be none."""
        counts = (~np.isnan(self.view.Y[np.ix_(self.rows[lab], columns)])).sum(axis=0)
        # Responses with equally many gaps go together, so that their order does not matter.
        for least in np.unique(counts):
            if sample := self.sample(lab, columns[counts >= least]):
                return sample
        return None

    def names(self, columns: Iterable[int]) -> list[str]:
        return [self.view.responses[column] for column in columns]

    def direction(self, option: str, given: Coefficients) -> Array:
        """An option's coefficients, one for each response."""
        responses = self.view.responses
        choices = f"The responses are: {listing(responses, 40)}."
        if isinstance(given, list):
            if len(given) != len(responses):
                raise NotApplicable(f"Its {option} has {len(given)} numbers, not {len(responses)}. {choices}")
            return np.array(given)
        if unknown := [name for name in given if name not in responses]:
            raise NotApplicable(f'Its {option} names "{unknown[0]}", which is no response. {choices}')
        return np.array([given.get(name, 0.0) for name in responses])

    def require_extreme_roots(self, bounds: str) -> None:
        if bounds in ("roy", "gnanadesikan") and len(self.view.responses) > MOST_RESPONSES:
            raise NotApplicable(
                f"bounds={bounds} takes at most {MOST_RESPONSES} responses; the default, any."
            )


def within(direction: Array | None, sample: Sample) -> Array | None:
    """The direction among the sample's responses; None if it involves another."""
    if direction is None or np.delete(direction, sample.columns).any():
        return None
    return direction[sample.columns]


def _covariates(problem: Problem, view: MultivariateView) -> tuple[Array | None, bool]:
    """The model's columns on the paired rows, if it is no common mean, and whether it has a constant.

    Paired measurands may each have their own covariates. All are taken out of every response, which keeps
    the residuals' Wishart distribution; equal columns cost a degree of freedom only once.
    """
    designs: list[LinearView] = []
    defects = []
    for name, part in problem.parts.items():
        try:
            designs.append(part.linear)
        except NotApplicable as defect:
            defects.append(f"The model cannot be fitted to {name}. {defect}")
    if designs and designs[0].is_common_mean:
        return None, True
    if defects:
        raise NotApplicable(defects[0])
    by_observation = {key: row for row, key in enumerate(view.observation.tolist())}
    by_labels = {key: row for row, key in enumerate(_labels(view))}
    blocks = []
    for design in designs:
        rows = [by_observation.get(key) for key in design.observation.tolist()]
        if None in rows:
            rows = [by_labels[key] for key in _labels(design)]
        block = np.full((len(view.Y), design.X.shape[1]), np.nan)
        block[np.array(rows)] = design.X
        blocks.append(block)
    return _merged(blocks), "intercept" in designs[0].parameters


def _labels(view: LinearView | MultivariateView) -> Iterable[tuple[str, ...]]:
    return zip(
        *(column for column in (view.lab, view.run, view.replicate) if column is not None), strict=True
    )


def _merged(blocks: Sequence[Array]) -> Array:
    """The responses' designs side by side, and as one where they agree on all the rows they share."""
    kept: list[Array] = []
    for block in blocks:
        for other in kept:
            if other.shape == block.shape and not (np.abs(other - block) > 0).any():
                np.copyto(other, block, where=np.isnan(other))
                break
        else:
            kept.append(block)
    return np.nan_to_num(np.hstack(kept))
