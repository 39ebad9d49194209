"""A study and a model, split into the problems that methods are given."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.errors import InputError, Refusal, listing
from metroconf.findings import Finding, as_finding
from metroconf.numerics import group_codes
from metroconf.problem.between_points import with_covariances
from metroconf.problem.columns import Columns
from metroconf.problem.formula import Formula, column_expression, parse_formula
from metroconf.problem.model import Terms
from metroconf.problem.problem import Context, Part, Problem, Progress, no_progress
from metroconf.problem.response import Response, bind_response
from metroconf.problem.selection import left_out, select
from metroconf.results.record import Notice
from metroconf.study import schema
from metroconf.study.dataset import free_name
from metroconf.study.remarks import warnings_of
from metroconf.study.row_pairs import covariances_among

COMMON_MEAN = "value ~ 1"


class Plan:
    """Raises InputError for anything wrong with the model or the columns that it uses."""

    def __init__(
        self,
        study: xr.Dataset,
        *,
        model: str | None = None,
        responses: Sequence[str] = (),
        level: float = 0.95,
        seed: int = 0,
        progress: Progress = no_progress,
        inputs: Mapping[str, xr.Dataset] | None = None,
    ) -> None:
        formula = parse_formula(COMMON_MEAN if model is None else model)
        columns = _with_u_of_covariate(Columns(study), formula)
        responses = _expanded(columns, responses) or (
            paired_responses(columns, formula) if wants_value(formula) else []
        )
        self.responses = _responses(columns, formula, responses)
        self._named_responses = bool(responses)
        terms = Terms(columns, formula)
        for response in self.responses:
            if response.is_column and response.keys[0] in terms.keys.values():
                raise InputError(f'Model "{formula.text}": "{response.name}" is on both sides.')
        inputs = inputs or {}
        if covariances := covariances_among(inputs):
            columns = with_covariances(columns, terms, self.responses, covariances.values())
            self.responses, terms = _responses(columns, formula, responses), Terms(columns, formula)
        self._measurands = _measurands(columns)
        nameless = self._measurands.pop("", np.empty(0, dtype=np.intp))
        notices = [Notice(code=warning.code, message=warning) for warning in warnings_of(study)]
        self._by_measurand: dict[str | None, list[Notice]] = {}
        for notice in notices:
            self._by_measurand.setdefault(as_finding(notice.message).scope.get("measurand"), []).append(
                notice
            )
        # Rows without a measurand may be anyone's.
        self._nameless = left_out(columns, nameless[columns.include[nameless]], "measurand")
        notices += self._nameless
        names = frozenset(filter(None, self._measurands)) or frozenset(r.name for r in self.responses)
        self.context = Context(
            columns, terms, level, seed, progress, tuple(notices), measurands=names, inputs=inputs
        )

    @cached_property
    def parts(self) -> list[Part]:
        return [
            self._part(measurand, rows, response)
            for measurand, rows in self._measurands.items()
            for response in self.responses
        ]

    def _part(self, measurand: str | None, rows: NDArray[np.intp], response: Response) -> Part:
        columns = self.context.columns
        scope = {} if measurand is None else {"measurand": measurand}
        if self._named_responses:
            scope["response" if scope else "measurand"] = response.name
        unit = response.unit
        if response.is_column and "unit" in columns.values:
            stated = columns.values["unit"][rows[columns.include[rows]]]
            unit = next(filter(None, stated), unit)
        about = [*self._by_measurand.get(None, ()), *self._by_measurand.get(measurand or "", ())]
        notices = (
            *(n for n in about if self._concerns(as_finding(n.message), rows, response)),
            *self._nameless,
        )
        return Part(scope, unit, rows, response, select(columns, self.context.terms, response, rows), notices)

    def _concerns(self, warning: Finding, rows: NDArray[np.intp], response: Response) -> bool:
        """A warning about another column, or about the rows of other measurands, does not."""
        columns = self.context.columns
        used = {response.name, *map(columns.name, (*response.keys, *self.context.terms.keys.values()))}
        if warning.scope.get("response", response.name) not in used:
            return False
        numbers = [place.row for place in warning.places if place.row is not None]
        if "measurand" in warning.scope or not numbers or len(self._measurands) == 1:
            return True
        own = {
            columns.place(row)[:2] for row in rows[np.isin(columns.values[schema.SOURCE_ROW][rows], numbers)]
        }
        return any(place[:2] in own for place in warning.places)

    def problems(self, together: str = "none") -> list[Problem]:
        if together != "none" and len(self.responses) > 1:
            groups = [list(parts) for _, parts in groupby(self.parts, key=lambda part: id(part.rows))]
            scopes = [{} if name is None else {"measurand": name} for name in self._measurands]
            return [Problem(self.context, parts, scope) for parts, scope in zip(groups, scopes, strict=True)]
        if together == "measurands" and len(self.parts) > 1:
            return [Problem(self.context, self.parts, {})]
        return [Problem(self.context, [part], part.scope) for part in self.parts]

    def require_fit(self) -> None:
        """Refuse a study in which no measurand can be fitted."""
        if all(part.selection.defect for part in self.parts):
            first = self.parts[0]
            where = "".join(f", {kind} {name}" for kind, name in first.scope.items())
            others = " No other measurand can be fitted either." if len(self.parts) > 1 else ""
            raise InputError(f"{self.context.columns.source}{where}: {first.selection.defect}{others}")


def _with_u_of_covariate(columns: Columns, formula: Formula) -> Columns:
    """A file's only uncertainty has the role u, though its header may say that it is the covariate's."""
    attrs = columns.attrs.get("u", {})
    has_response = "value" in columns.attrs or not wants_value(formula)
    owner = has_response and not schema.is_relative(attrs) and attrs.get(schema.OF)
    if not owner or {owner} != set(map(columns.name, columns.named_by(formula.columns))):
        return columns
    own = columns.study["u"].assign_attrs({schema.STANDARD_OF: owner})
    return Columns(columns.study.drop_vars("u").assign({free_name(f"u({owner})", columns.attrs): own}))


def wants_value(formula: Formula) -> bool:
    """Whether the model leaves it to the study to say what was measured."""
    left = formula.response
    return left is None or (left.is_column and left.columns == ("value",))


def paired_responses(columns: Columns, formula: Formula) -> list[str]:
    """Where no column is the value: those that each have their own uncertainty, unless they may be x and y."""
    if "value" in columns.values or "u" in columns.values:
        return []
    terms = {columns.find(name) for name in formula.columns}
    return [
        columns.header(key) for key in columns.attrs if key not in terms and columns.owned_uncertainties(key)
    ]


def _expanded(columns: Columns, names: Sequence[str]) -> list[str]:
    known = {text for key in columns.attrs for text in (columns.header(key), columns.name(key))}
    return [
        found
        for name in names
        for found in (columns.matching(name) if name not in known and set(name) & set("*?[") else ())
        or [name]
    ]


def _responses(columns: Columns, formula: Formula, names: Sequence[str]) -> list[Response]:
    left, means_value = formula.response, wants_value(formula)
    if names and not means_value:
        raise Refusal(
            'Model "{text}" names its own response, and so does {--responses}. Leave the model\'s left side '
            "empty, as in '~ x'.",
            text=formula.text,
        )
    if not names and means_value and "value" not in columns.values:
        raise Refusal(
            '{file}: no column is recognised as the measured "value". The columns are: {names}.\nName it with '
            "{--column:value=NAME}, or on the left of {--model}.",
            file=columns.source,
            names=listing(map(columns.header, columns.attrs), 20),
        )
    expressions = [column_expression(name) for name in names] or [left or column_expression("value")]
    find = columns.find if names else columns.find_response
    responses = [bind_response(columns, expression, find) for expression in expressions]
    if len({response.name for response in responses}) < len(responses):
        raise Refusal("{--responses} names a column twice: {names}.", names=listing(names, 20))
    if "u" in columns.values and sum(not columns.owned_uncertainties(r.keys[0]) for r in responses) > 1:
        raise Refusal(
            '{file}: one uncertainty column, "{header}", cannot belong to several responses. Give each '
            "measurand its own rows, or drop the role with {--column:u=}.",
            {"columns": {"u": ""}},
            file=columns.source,
            header=columns.header("u"),
        )
    return responses


def _measurands(columns: Columns) -> dict[str | None, NDArray[np.intp]]:
    if "measurand" not in columns.values or not columns.values["measurand"].astype(bool).any():
        return {None: np.arange(columns.size)}
    names, codes = group_codes(columns.values["measurand"].tolist())
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(names, groups, strict=True))
