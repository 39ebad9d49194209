"""The terms by which a model is widened: an intercept if it has none, and then the next powers."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array
from metroconf.problem.f_tests import basis_of, unit
from metroconf.problem.formula import Expression, Formula
from metroconf.problem.linearised import Linearised
from metroconf.problem.views import LinearView

_INTERCEPT = "1"


class Step(NamedTuple):
    """One further term for each covariate, as a model writes them, and columns that widen it as they do."""

    terms: list[str]
    columns: Array


def _first_terms(formula: Formula) -> list[Expression]:
    """The first that each numeric covariate has, such as x or log(x)."""
    terms = [term for term in formula.terms if not term.is_factor]
    first = {name: term for term in reversed(terms) for name in term.columns}
    return [term for term in terms if any(term is own for own in first.values())]


def _power(term: Expression, power: int) -> str:
    return f"{term.text}^{power}" if term.is_operand else f"({term.text})^{power}"


def _candidates(formula: Formula, view: LinearView, X: Array) -> Iterator[dict[str, Array]]:
    """Centring keeps the digits of the powers, and changes nothing once the lower ones are in the model."""
    yield {_INTERCEPT: np.ones(len(X))}
    terms = _first_terms(formula)
    t = X[:, [view.parameters.index(term.parameter) for term in terms]]
    t = t - t.mean(axis=0)
    t = t / np.maximum(np.abs(t).max(axis=0), np.finfo(float).tiny)
    raised = np.ones_like(t)
    for power in range(1, len(formula.terms) + 5):
        raised = raised * t
        yield {_power(term, power): column for term, column in zip(terms, raised.T, strict=True)}


def further_terms(formula: Formula, view: LinearView, X: Array, fit: Linearised, most: int) -> list[Step]:
    """The first steps that add something to the fit. `X` is the model's design at the fit's points."""

    def steps() -> Iterator[Step]:
        root, span = np.sqrt(fit.design.weights)[:, None], fit.design.basis
        for candidates in _candidates(formula, view, X):
            kept = {}
            for text, column in candidates.items():
                left = unit(root * column[:, None])
                for _ in range(2):
                    left = left - span @ (span.T @ left)
                if (added := basis_of(left)).size:
                    span, kept[text] = np.hstack([span, added]), (added / root)[:, 0]
            if kept:
                yield Step(list(kept), np.column_stack(list(kept.values())))

    return list(islice(steps(), most))


def rewritten(formula: Formula, terms: list[str]) -> str:
    """The model with the same response and these terms."""
    return f"{formula.response.text if formula.response else ''} ~ {' + '.join(terms)}".strip()


def widened(formula: Formula, steps: list[Step]) -> str:
    added = [text for step in steps for text in step.terms]
    origin = [] if formula.intercept or _INTERCEPT in added else ["0"]
    own = [term.text for term in formula.terms]
    return rewritten(formula, [*origin, *own, *(text for text in added if text != _INTERCEPT)])
