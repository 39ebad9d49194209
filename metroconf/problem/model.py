"""The right side of a model applied to a study's columns: the design matrix, and the covariate of a curve."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import InputError
from metroconf.findings import Finding
from metroconf.numerics import Array
from metroconf.problem.columns import Columns
from metroconf.problem.curve import Abscissa
from metroconf.problem.formula import Formula
from metroconf.problem.response import Response, evaluated
from metroconf.problem.within_points import within_points
from metroconf.results.record import Notice
from metroconf.study import schema
from metroconf.study.dataset import alike_but_for_case

MAX_PARAMETERS = 1000


def parameter_names(formula: Formula, levels: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """The names of the design's columns, given the levels that each factor contributes."""
    names = [] if not formula.intercept else ["intercept"] if formula.terms else ["mean"]
    for term in formula.terms:
        if term.is_factor:
            names += [f"{term.columns[0]}={level}" for level in levels[term.text]]
        else:
            names.append(term.parameter)
    return tuple(names)


class Terms:
    """The right side of a model, on every row of a study."""

    def __init__(self, columns: Columns, formula: Formula) -> None:
        self.formula, self._columns = formula, columns
        self.keys = {name: columns.find(name) for name in formula.columns}
        self._values: list[NDArray[Any]] = []
        #: For each column, the rows that lack it.
        self.missing: dict[str, NDArray[np.bool_]] = {}
        self.notices: list[Notice] = []
        for term in formula.terms:
            if term.is_factor:
                key = self.keys[term.columns[0]]
                self._values.append(columns.labels(key))
                self.missing[key] = self._values[-1] == ""
                if alike := alike_but_for_case(self._values[-1].tolist()):
                    message = f"Levels of {term.text} that only letter case tells apart: {alike}."
                    self.notices.append(Notice(code="label-case", message=message))
                continue
            numbers = {name: columns.numbers(self.keys[name]) for name in term.columns}
            self._values.append(evaluated(columns, term, numbers))
            self.missing |= {self.keys[name]: np.isnan(column) for name, column in numbers.items()}
            if re.search(r"-\s*1$", term.text) and not re.search(r"[\^*/eE]\s*-\s*1$", term.text):
                message = f'"{term.text}" is read as a subtraction. For no intercept, write y ~ 0 + x.'
                self.notices.append(Notice(code="model-reading", message=message))
        self.notices += _unused_in_covariate(columns, self.covariate)
        counted = {self.keys[name] for term in formula.terms if not term.is_factor for name in term.columns}
        for key in sorted(filter(columns.is_date, counted)):
            origin = np.datetime_as_string(columns.first_date(key), "auto")
            message = (
                f'"{columns.header(key)}" counts days from {origin}, the earliest date of the included rows.'
            )
            self.notices.append(Notice(code="date-origin", message=message))

    @property
    def covariate(self) -> str | None:
        """The variable along which the model is a curve, if there is one."""
        if len(set(self.keys.values())) != 1 or any(term.is_factor for term in self.formula.terms):
            return None
        return next(iter(self.keys.values()))

    def along(self, rows: NDArray[np.intp], response: Response, between: Array | None) -> Abscissa | None:
        """The covariate on these rows, if the model is a curve in one."""
        if (key := self.covariate) is None:
            return None
        columns, name = self._columns, next(iter(self.keys))
        u = None if (stated := columns.own_uncertainty(key)) is None else stated[rows]
        correlation = None
        if u is not None and response.u is not None:
            # A covariance is stated for the measured column, of which the response may be a falling function.
            signed = (response.u / response.slope)[rows]
            correlation = within_points(columns, rows, (key, response.measured), u * signed)
        return Abscissa(
            name=name,
            unit=columns.attrs[key].get(schema.UNIT) or "",
            x=columns.numbers(key)[rows],
            u=u,
            correlation=correlation,
            between=between,
            origin=columns.first_date(key) if columns.is_date(key) else None,
            _formula=self.formula,
        )

    def design(self, rows: NDArray[np.intp], fitted: NDArray[np.intp]) -> tuple[Array, tuple[str, ...]]:
        """The design on `rows`, with the factor levels of the `fitted` rows; NaN for any other level."""
        blocks = [np.ones((len(rows), 1))] if self.formula.intercept else []
        has_constant = self.formula.intercept
        levels: dict[str, list[str]] = {}
        for term, values in zip(self.formula.terms, self._values, strict=True):
            if not term.is_factor:
                blocks.append(values[rows, None])
                continue
            present = sorted(set(values[fitted]))
            if len(present) > MAX_PARAMETERS:
                raise InputError(f'"{term.text}" has {len(present)} levels; the limit is {MAX_PARAMETERS}.')
            position = {level: i for i, level in enumerate(present)}
            codes = np.array([position.get(level, -1) for level in values[rows]], dtype=int)[:, None]
            first = int(has_constant)
            blocks.append(np.where(codes < 0, np.nan, codes == np.arange(first, len(present))))
            levels[term.text], has_constant = present[first:], True
        return np.hstack(blocks), parameter_names(self.formula, levels)


def _unused_in_covariate(columns: Columns, key: str | None) -> list[Notice]:
    """Such as a standard deviation of readings, without their number."""
    if key is None or columns.owned_uncertainties(key):
        return []
    name = columns.name(key)
    said = (
        '"{name}" is taken as exact, though "{header}" speaks of its uncertainty. If that is its standard '
        'uncertainty, head the column "u({name})". If it is the standard deviation of readings, give their '
        'number in a column "n({name})".'
    )
    return [
        Notice(code="x-uncertainty-unused", message=Finding(said, name=name, header=columns.header(own)))
        for own, attrs in columns.attrs.items()
        if attrs.get(schema.OF) == name
    ][:1]
