"""What a method is given: part of a study, a model, a level and a seed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, NotApplicable, finding_of
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.covariates import UncertainCovariates
from metroconf.problem.labs import LabResults, OneFor, rejected_rows
from metroconf.problem.model import Terms
from metroconf.problem.pairing import side_by_side
from metroconf.problem.response import Response
from metroconf.problem.selection import Selection, has_role, left_out
from metroconf.problem.unknowns import Unknowns
from metroconf.problem.views import LinearView, MultivariateView
from metroconf.results.record import Notice
from metroconf.study import schema
from metroconf.study.covariance import is_positive_definite

if TYPE_CHECKING:
    from metroconf.problem.reported import Reported

Progress = Callable[[str, float, float], None]


def no_progress(description: str, done: float, total: float) -> None:
    """Discard a report of progress."""


@dataclass(frozen=True)
class Context:
    """What all problems of one analysis share."""

    columns: Columns
    terms: Terms
    level: float
    seed: int
    progress: Progress
    notices: tuple[Notice, ...]
    #: The coverage factor of degrees of equivalence, if one was asked for.
    doe_k: float | None = None
    simulated: bool = False
    measurands: frozenset[str] = frozenset()
    inputs: Mapping[str, xr.Dataset] = field(default_factory=dict)
    #: What is to be read from each part's curve, by the items of its scope.
    unknowns: Mapping[Any, Unknowns] = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """One response of one measurand."""

    scope: Mapping[str, str]
    unit: str | None
    rows: NDArray[np.intp]
    response: Response
    selection: Selection
    #: Those of the study's warnings that concern it.
    notices: tuple[Notice, ...] = ()

    @property
    def name(self) -> str:
        return self.scope.get("response") or self.scope.get("measurand") or self.response.name

    def with_values(self, y: Array, u: Array | None = None, x: Array | None = None) -> "Part":
        """With other measured values, and perhaps uncertainties or covariates, as a simulation draws them."""
        view, uncertain, defect = self.selection.view, self.selection.uncertain, self.selection.defect
        if x is not None and uncertain is not None:
            view = uncertain.observed(x)
            if not np.isfinite(view.X).all():
                defect = "a covariate was drawn at which the model has no value."
        view = replace(view, y=np.array(y), u=view.u if u is None else np.array(u))
        uncertain = uncertain and replace(uncertain, view=view, x=uncertain.x if x is None else x)
        return replace(self, selection=replace(self.selection, view=view, defect=defect, uncertain=uncertain))


class Problem:
    """One measurand of a study, or several for a method that takes them together. The host makes these.

    Attributes
    ----------
    level : float
    seed : int
    model : str
    scope : mapping
        Such as ``{"measurand": "Pb"}``; empty for the whole study.
    measurands : set of str
        All that the analysis has, for an option that names them.
    unit : str or None
        Of the measured values, if they have one in common.
    simulated : bool
        Whether the values are one draw of a simulation. Only the region then counts, and tables may be skipped.
    """

    def __init__(self, context: Context, parts: Sequence[Part], scope: Mapping[str, str]) -> None:
        self._context, self._parts = context, tuple(parts)
        self.level, self.seed, self.model = context.level, context.seed, context.terms.formula.text
        self.simulated, self.measurands = context.simulated, context.measurands
        self.scope: Mapping[str, str] = MappingProxyType(dict(scope))
        units = {part.unit for part in parts}
        self.unit = units.pop() if len(units) == 1 else None

    @property
    def linear(self) -> LinearView:
        """The linear model. Raises NotApplicable if there are too few rows, or several responses."""
        if len(self._parts) > 1:
            raise NotApplicable("It takes one response at a time, and there are several.")
        selection = self._parts[0].selection
        if selection.defect:
            raise NotApplicable(selection.defect[0].upper() + selection.defect[1:])
        return selection.view

    def labs(self, one_for: OneFor = "auto", *, replicate_correlation: float = 0.0) -> LabResults:
        """The results that a consensus is made from, and those that are only compared with it.

        Parameters
        ----------
        one_for : {"auto", "lab", "row"}
            ``auto`` reduces each lab's replicates to their mean, in a common mean of several labs. Rows that
            each state a u count as replicates only beside a replicate or run column.
        replicate_correlation : float
            Between a lab's replicates, where each states a u and the study has no `u_shared`.
        """
        if one_for not in get_args(OneFor) or not 0 <= replicate_correlation <= 1:
            raise ValueError("one_for must be auto, lab or row, and replicate_correlation from 0 to 1")
        doe_k, rejected = self._context.doe_k, rejected_rows(self._context.columns)
        return LabResults(self.linear, one_for, replicate_correlation, self._doe, self.level, doe_k, rejected)

    @cached_property
    def reported(self) -> "Reported":
        """Every row, also those that `linear` leaves out. Raises NotApplicable if there are several responses."""
        from metroconf.problem.reported import Reported

        if len(self._parts) > 1:
            raise NotApplicable("It takes one response at a time, and there are several.")
        return Reported._of(self._context.columns, self._parts[0].response, self._parts[0].rows)

    def column(self, name: str, *, as_text: bool = True) -> NDArray[Any] | None:
        """A column, found as a model finds it, for the results of ``labs("row")``; None if there is none.

        Text is empty where it is missing. Otherwise it is dates or numbers; raises NotApplicable if it is neither.
        """
        columns, view = self._context.columns, self.linear
        if not columns.named_by([name]):
            return None
        rows = np.concatenate([own.observation for own in (view, view.excluded) if own is not None])
        try:
            key = columns.find(name)
            if as_text:
                return columns.labels(key)[rows]
            return (columns.values[key] if columns.is_date(key) else columns.numbers(key))[rows]
        except InputError as error:
            raise NotApplicable(finding_of(error)) from None

    @property
    def _uncertain(self) -> UncertainCovariates | None:
        return self._parts[0].selection.uncertain

    @property
    def _doe(self) -> NDArray[np.bool_] | None:
        columns = self._context.columns
        return columns.values[schema.DOE] if has_role(columns, schema.DOE) else None

    @property
    def correlated(self) -> bool:
        """Whether the study states a correlation between any of these rows, the excluded ones among them."""
        return any(part.selection.view._whole_correlation is not None for part in self._parts)

    @property
    def _is_covarying(self) -> bool:
        """Whether a further input states covariances between the responses."""
        return self._parts[0].response.measured in self._context.columns.between

    @property
    def _is_singular(self) -> bool:
        correlation = self._parts[0].selection.view.correlation
        return self._is_covarying and correlation is not None and not is_positive_definite(correlation)

    @property
    def parts(self) -> dict[str, "Problem"]:
        """One problem for each response or measurand, by name."""
        return {part.name: Problem(self._context, [part], part.scope) for part in self._parts}

    @cached_property
    def multivariate(self) -> MultivariateView:
        """The responses side by side. Raises NotApplicable if measurands cannot be paired."""
        return side_by_side(self._parts)

    @property
    def study(self) -> xr.Dataset:
        """A copy of this problem's rows of the study, with the excluded and incomplete ones."""
        rows = self._rows()
        study = self._context.columns.study.isel({schema.DIMENSION: rows})
        for part in self._parts:
            if part.response.is_column and study[part.response.keys[0]].dtype.kind == "f":
                view = part.selection.view  # in a simulation it holds the drawn values
                places = np.searchsorted(rows, view.observation)
                study[part.response.keys[0]].values[places] = view.y
                if self.simulated and view.u is not None and "u" in study:
                    study["u"].values[places] = view.u
                for key in part.selection.uncertain.keys if part.selection.uncertain else ():
                    if (drawn := view.covariates.get(self._context.columns.header(key))) is not None:
                        study[key].values[places] = drawn
        return study

    @property
    def inputs(self) -> dict[str, xr.Dataset]:
        """The whole studies of those further inputs that have no method of their own. Do not write to their arrays."""
        return {name: study.copy() for name, study in self._context.inputs.items()}

    def rng(self) -> np.random.Generator:
        """A new generator from the seed: the same numbers at every call."""
        return np.random.default_rng(self.seed)

    def progress(self, description: str, done: float, total: float) -> None:
        """Report on long work. It is cheap, and shows nothing during the first second."""
        self._context.progress(description, done, total)

    def _rows(self) -> NDArray[np.intp]:
        return np.unique(np.concatenate([part.rows for part in self._parts]))

    def _notices(self, scope: Mapping[str, str]) -> list[Notice]:
        """The host's warnings about the data, which every record with this scope carries."""
        for part in self._parts:
            if part.scope.items() <= scope.items():
                return [*part.notices, *part.selection.notices]
        columns, rows = self._context.columns, self._rows()
        used = np.concatenate([part.selection.view.observation for part in self._parts])
        unused = np.setdiff1d(rows[columns.include[rows]], used)
        own = (n for part in self._parts for n in part.selection.notices if n.code != "rows-left-out")
        shared = dict.fromkeys([*(n for part in self._parts for n in part.notices), *own])
        return [*shared, *left_out(columns, unused, "usable value")]

    def _with_values(self, y: Array, seed: int, u: Array | None = None, x: Array | None = None) -> "Problem":
        context = replace(self._context, seed=seed, progress=no_progress, simulated=True)
        return Problem(context, [self._parts[0].with_values(y, u, x)], self.scope)
