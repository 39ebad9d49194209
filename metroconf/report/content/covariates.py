"""The columns that a model is made from."""

from dataclasses import dataclass

import numpy as np

from metroconf.numerics import Array
from metroconf.report.content.chapters import Section
from metroconf.study import schema


@dataclass(frozen=True)
class Covariate:
    """A column on the right side of a model.

    Attributes
    ----------
    name, unit : str
        The name is the one that the model uses.
    values : array or None
        In the rows that were fitted; None for a factor.
    origin : numpy.datetime64 or None
        For dates, the one from which `values` count days.
    """

    name: str
    unit: str
    values: Array | None
    origin: np.datetime64 | None


def covariates_of(section: Section) -> list[Covariate]:
    context, view = section.context, section.view
    if context is None or view is None:
        return []
    columns, terms = context.columns, context.terms
    factors = {terms.keys[term.columns[0]] for term in terms.formula.terms if term.is_factor}
    names = {key: name for name, key in terms.keys.items()}
    return [
        Covariate(
            name,
            columns.attrs[key].get(schema.UNIT) or "",
            None if key in factors else columns.numbers(key)[view.observation],
            columns.first_date(key) if columns.is_date(key) and key not in factors else None,
        )
        for key, name in names.items()
    ]
