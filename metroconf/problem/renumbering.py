"""Records with their rows and repeated results named as they are today, so that there is one naming."""

import re
from functools import cached_property
from typing import TypeVar

import numpy as np

from metroconf.problem.plan import Plan
from metroconf.problem.row_names import date_column
from metroconf.results import format1
from metroconf.results.analysis import Coverage
from metroconf.results.record import Record
from metroconf.text import with_texts

Item = TypeVar("Item", bound=Record | Coverage)


class Renumbering:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @cached_property
    def _names(self) -> dict[int, str]:
        """By position in the study. A number that the user typed, as in "Lab #4", stays."""
        columns = self._plan.context.columns
        texts = {text for column in columns.values.values() if column.dtype == object for text in column.flat}
        typed = set(re.findall(r"#\d+", " ".join([*texts, *map(columns.header, columns.attrs)])))
        return {
            row: name(np.intp(row))
            for part in self._plan.parts
            if (name := part.selection.view._names)
            for row in part.rows.tolist()
            if f"#{row + 1}" not in typed
        }

    @cached_property
    def _dated(self) -> dict[str, str]:
        """``A (row 4)`` as ``A (2012-01-09)``. Measurands that stand side by side share their rows and dates."""
        if date_column(self._plan.context.columns.values) is None:
            return {}
        views = [part.selection.view for part in self._plan.parts]
        return {
            f"{lab} ({view._row_name(i)})": f"{lab} ({view._repeat_names(view.observation[i])})"
            for view in [*views, *(view.excluded for view in views)]
            if view is not None and view.lab is not None
            for i, lab in enumerate(view.lab)
        }

    def _text(self, text: str) -> str:
        text = format1.renumbered(text, lambda row: self._names.get(row))
        return self._dated.get(text, text)

    def __call__(self, item: Item) -> Item:
        fields = ("scope", "details", "tables") if isinstance(item, Record) else ("scope",)
        changed = {field: with_texts(getattr(item, field), self._text, keys=False) for field in fields}
        return item.model_copy(update=changed)  # type: ignore[return-value]
