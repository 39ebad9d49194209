"""The arrays that methods take from a study. All are read-only."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import NotApplicable
from metroconf.numerics import Array
from metroconf.problem import grouping
from metroconf.problem.curve import Abscissa
from metroconf.problem.grouping import Groups
from metroconf.results.record import Notice

Labels: TypeAlias = NDArray[np.object_]


def describe_row(source_row: int, lab: str | None) -> str:
    """A row as messages name it."""
    return f"row {source_row} (lab {lab})" if lab else f"row {source_row}"


def _locked(array: NDArray[Any]) -> NDArray[Any]:
    """All methods share these arrays, and a view of a read-only array cannot be made writeable again."""
    array.flags.writeable = False
    return array.view()


@dataclass(frozen=True, kw_only=True, eq=False)
class _Rows:
    lab: Labels | None
    run: Labels | None
    replicate: Labels | None
    observation: NDArray[np.intp]
    source_row: NDArray[np.int64]
    #: Takes a row's position in the study to its name.
    _names: Callable[[np.intp], str] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name, array in self._arrays().items():
            object.__setattr__(self, name, _locked(array))

    def _arrays(self) -> dict[str, NDArray[Any]]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def describe(self, index: int) -> str:
        """A row as a warning should name it: ``row 5 (lab NIST)``."""
        lab = None if self.lab is None or self.lab[index] == self._row_name(index) else self.lab[index]
        return describe_row(int(self.source_row[index]), lab)

    def label(self, index: int) -> str:
        """A row as a table should name it: its lab, or ``row 5`` where there are no labs."""
        return self._row_name(index) if self.lab is None else self.lab[index]

    def _row_name(self, index: int) -> str:
        return (
            f"row {self.source_row[index]}" if self._names is None else self._names(self.observation[index])
        )

    @property
    def _roles(self) -> list[str]:
        return [role for role in ("lab", "run", "replicate") if getattr(self, role) is not None]

    def _groups(self, by: str, *others: str) -> Groups:
        if by == "auto":
            candidates = (self._groups(role) for role in self._roles if role != "replicate")
            return next((groups for groups in candidates if len(groups) > 1), self._groups("row"))
        if by == "row":
            return Groups(by, np.arange(len(self.observation)), self._row_name)
        if by not in self._roles:
            known = ", ".join(["auto", "row", *self._roles, *others[:20]])
            raise NotApplicable(f'There is no "{by}" to group the rows by. Choose from: {known}.')
        if by == "run" and self.lab is not None and self.run is not None:
            return grouping.runs_within(self.lab.tolist(), self.run.tolist())
        return grouping.labelled(by, getattr(self, by).tolist())


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearView(_Rows):
    """y = X b + e on the p complete, included rows, in the study's order. X has full rank, and p > r.

    Attributes
    ----------
    y : array, shape (p,)
    X : array, shape (p, r)
    parameters : tuple of str
        The names of the columns of X: ``mean`` for a common mean, else ``intercept`` and the terms.
    u, dof : array or None
        Positive standard uncertainties, and their degrees of freedom (infinite where not stated).
    lab, run, replicate : array of str, or None
    observation, source_row : array of int
        Each row's position in the study, and its number in the file.
    covariates : mapping
        The columns that have no role and are no response, by header: numbers, dates or text.
    model_columns : tuple of str
        The headers of the columns that X is made from.
    correlation : array, shape (p, p), or None
        Of the rows' errors, whose covariance is this times ``outer(u, u)``. None where they are independent.
    along : Abscissa or None
        The covariate, where the model is a curve in one.
    excluded : LinearView or None
        The rows whose `include` is false and which have a value. Their u may be NaN.
    """

    y: Array
    X: Array
    parameters: tuple[str, ...]
    u: Array | None
    dof: Array | None
    covariates: Mapping[str, NDArray[Any]]
    model_columns: tuple[str, ...]
    excluded: "LinearView | None" = None
    correlation: Array | None = None
    along: Abscissa | None = None
    #: Of these rows followed by the excluded ones.
    _whole_correlation: Array | None = field(default=None, repr=False)
    #: Takes a row's position in the study to what tells it from its lab's other rows.
    _repeat_names: Callable[[np.intp], str] = field(default=str, repr=False)
    #: Whether the study says which part of u is common to a lab's rows.
    _states_shared: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        locked = {name: _locked(column) for name, column in self.covariates.items()}
        object.__setattr__(self, "covariates", MappingProxyType(locked))

    @property
    def is_common_mean(self) -> bool:
        """Whether the model is one constant."""
        return self.X.shape[1] == 1 and not self.model_columns

    @property
    def _rows_are_results(self) -> bool:
        """Whether each row is a result of its own, and no replicate, even where a lab has several."""
        return self.is_common_mean and self.u is not None and self.run is None and self.replicate is None

    def groups(self, by: str = "auto", *, join: bool = True) -> Groups:
        """The rows by ``lab``, ``run``, ``replicate``, ``row``, or a covariate's header.

        Runs are counted within labs. ``auto`` takes the labs; where there is only one lab or none, the runs;
        and failing those, the rows. With `join`, groups that the study states to be correlated are one.
        Raises NotApplicable if the study has no such column, or the column has gaps.
        """
        if by in self.covariates and by not in ("auto", "row", *self._roles):
            labels = self.covariates[by].tolist()
            for row, label in enumerate(labels):
                if label is None or label == "" or label != label:
                    raise NotApplicable(
                        f'Every row needs a group, and "{by}" is empty in {self.describe(row)}.'
                    )
            groups = grouping.labelled(by, labels)
        else:
            groups = self._groups(by, *self.covariates)
        return grouping.joined(groups, self.correlation) if join and self.correlation is not None else groups

    def independence_warnings(self, units: Groups | None = None, *, besides: str = "") -> list[Notice]:
        """What a method must say if it takes `units`, by default the rows, as independent of each other.

        There is a warning where a lab, a run or a replicated vector reaches over several units. `besides`
        names a role that the method does allow for.
        """
        units = self._groups("row") if units is None else units
        # The host has warned of a lab with several results. Replicate 1 of one lab is nothing to another's.
        exempt = {besides, "lab" if self._states_shared or self._rows_are_results else ""}
        for role in (role for role in self._roles if role not in exempt):
            shared = self._groups(role)
            if role == "replicate" and self._groups("auto").by != "row":
                break
            if len(shared) > 1 and grouping.splits(units, shared):
                noun = units.by if units.by in ("row", *self._roles) else "group"
                message = (
                    f"{noun.capitalize()}s of one {role} are taken as independent. "
                    f"If {role}s have offsets of their own, the region can be too small."
                )
                return [Notice(code="independence-assumed", message=message)]
        return []


@dataclass(frozen=True, kw_only=True, eq=False)
class MultivariateView(_Rows):
    """Several responses side by side, on the included rows that have at least one of them.

    Attributes
    ----------
    Y : array, shape (n, q)
        NaN where a value is missing. Measurands are paired into rows by lab, run and replicate.
    responses : tuple of str
    units : tuple of str or None
    lab, run, replicate, observation, source_row
        As in `LinearView`; of the first of the rows that were paired.
    """

    Y: Array
    responses: tuple[str, ...]
    units: tuple[str | None, ...]

    def groups(self, by: str = "auto") -> Groups:
        """The rows by ``lab``, ``run``, ``replicate`` or ``row``, as `LinearView.groups` has them."""
        return self._groups(by)
