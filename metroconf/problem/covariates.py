"""The covariates of a model that have a stated uncertainty, and the design at other values of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.formula import Expression
from metroconf.problem.model import Terms
from metroconf.problem.views import LinearView

_STEP = 1e-20


@dataclass(frozen=True, eq=False)
class UncertainCovariates:
    """k covariates on the p rows of a view. A row that states no uncertainty counts as exact."""

    view: LinearView
    keys: tuple[str, ...]
    headers: tuple[str, ...]
    #: Both of shape (k, p).
    x: Array
    u: Array
    #: Of each row's errors in the covariate and in the response; zero unless the model is a curve.
    correlation: Array
    #: Of the covariate's errors between rows, where a curve states it.
    between: Array | None
    #: The columns of the design that are arithmetic, by position.
    _terms: dict[int, Expression]
    #: By the names that those terms use: the covariate's number, or else its exact values.
    _sources: dict[str, int | Array]

    @classmethod
    def of(cls, columns: Columns, terms: Terms, view: LinearView) -> "UncertainCovariates | None":
        rows = view.observation
        arithmetic = [term for term in terms.formula.terms if not term.is_factor]
        named = {name: terms.keys[name] for term in arithmetic for name in term.columns}
        stated = {
            key: np.nan_to_num(u[rows])
            for key in named.values()
            if (u := columns.own_uncertainty(key)) is not None
        }
        keys = tuple(key for key, u in stated.items() if u.any())
        if not keys:
            return None
        within, between = (view.along.correlation, view.along.between) if view.along else (None, None)
        return cls(
            view,
            keys,
            tuple(map(columns.header, keys)),
            np.array([columns.numbers(key)[rows] for key in keys]),
            np.array([stated[key] for key in keys]),
            np.zeros(len(rows)) if within is None else within,
            None if between is None else between[: len(rows), : len(rows)],
            {view.parameters.index(term.parameter): term for term in arithmetic},
            {n: keys.index(key) if key in keys else columns.numbers(key)[rows] for n, key in named.items()},
        )

    def design(self, x: NDArray[Any]) -> NDArray[Any]:
        """Not finite where a term is undefined."""
        values = {name: x[at] if isinstance(at, int) else at for name, at in self._sources.items()}
        X = self.view.X.astype(x.dtype)
        for column, term in self._terms.items():
            X[:, column] = term.evaluate(values)
        return X

    def shifts(self, x: Array) -> Array:
        """How far one standard uncertainty of each covariate moves the design at x, to first order: (k, p, r)."""
        steps = [x + 1j * _STEP * self.u * one[:, None] for one in np.eye(len(self.keys))]
        return np.nan_to_num([self.design(step).imag / _STEP for step in steps], posinf=0, neginf=0)

    def observed(self, x: Array) -> LinearView:
        """The view as it would be had these values been read."""
        view, covariates = self.view, dict(self.view.covariates)
        for header, old, new in zip(self.headers, self.x, x, strict=True):
            if header in covariates and covariates[header].dtype.kind == "M":
                covariates[header] = covariates[header] + ((new - old) * 86400e6).astype("m8[us]")
            elif header in covariates:
                covariates[header] = np.array(new)
        along = view.along and replace(view.along, x=np.array(x[0]))
        return replace(view, X=self.design(x), along=along, covariates=covariates)
