"""One measurand's readings in the homogeneity or the stability study, and what they add to the budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.plugin import InputError, Notice, Picture, Problem, listing
from metroconf_certification._words import ITEMS, TIMES

#: A study whose mean differs from the certified value by more than this factor may be of something else.
_ALIKE = 1.25


class Unusable(Exception):
    """Why a study gives no uncertainty. It completes a sentence that starts with the study's name."""


@dataclass(frozen=True)
class Term:
    """One term of the budget, in the unit of the certified value. `u` is None where it is not known."""

    u: float | None = None
    dof: float = np.inf
    details: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)
    pictures: Sequence[Picture] = ()
    warnings: Sequence[Notice] = ()


def name_of(column: xr.DataArray) -> str:
    return str(column.attrs.get("name") or column.attrs.get("header") or column.name)


def _columns(study: xr.Dataset, names: Sequence[str]) -> list[xr.DataArray]:
    """Those of these names, in their order. One that was read as the values' unit names no bottles."""
    keys = {
        str(text).casefold(): key
        for key, own in study.data_vars.items()
        if key not in ("value", "unit", "measurand")
        for text in (name_of(own), own.attrs.get("header"))
    }
    return [study[key] for key in dict.fromkeys(keys.get(name.casefold()) for name in names) if key]


def labels_of(column: xr.DataArray) -> list[str]:
    """Empty where a cell is."""
    cells = column.values.tolist()
    return ["" if x is None or x != x else f"{x:.15g}" if isinstance(x, float) else str(x) for x in cells]


def refuse_other_studies(study: xr.Dataset) -> None:
    if "lab" not in study:
        other = _columns(study, (*ITEMS, *TIMES))
        seen = (
            f' By its column "{name_of(other[0])}", it is a study of homogeneity or stability.'
            if other
            else ""
        )
        raise InputError(
            f"{study.attrs.get('source') or 'The table'}: a certified value needs the results of labs, and no column "
            f"names labs.{seen}"
        )


def _by_column(problem: Problem, study: xr.Dataset) -> xr.Dataset:
    """A study that has a column for each measurand, as if it held only this one."""
    own = problem.scope.get("response") or problem.scope.get("measurand", "")
    found = [column for column in study.data_vars.values() if name_of(column) == own]
    if len(found) != 1:
        raise Unusable(f'has no column "{own}" or "value"' if own else 'has no column "value"')
    if found[0].dtype.kind != "f":
        raise Unusable(f'has cells under "{own}" that are not numbers')
    name = ", ".join(problem.scope.values())
    names = [f"{text}, {own}" for text in labels_of(study["measurand"])] if "measurand" in study else None
    return study.assign(value=found[0], measurand=("observation", names or [name] * len(found[0])))


def _rows_of(problem: Problem, study: xr.Dataset) -> NDArray[np.bool_]:
    """A study that names no measurand, or results that name none, match only if each side has one."""
    names = np.array(
        labels_of(study["measurand"]) if "measurand" in study else [""] * study.sizes["observation"]
    )
    own, known = ", ".join(problem.scope.values()), list(dict.fromkeys(names.tolist()))
    alike = [name for name in known if name.casefold() == own.casefold()]
    # CO is not Co, where the results have both.
    found = [own] if own in known else [name for name in alike if name not in problem.measurands]
    if len(known) == len(problem.measurands) == 1 and "" in (own, *known):
        found = known
    if len(found) != 1:
        if known == [""]:
            raise Unusable("names no measurand, and the results have several")
        if not own:
            raise Unusable("has several measurands, and the results name none")
        raise Unusable(f"has readings only of {listing(filter(None, known))}")
    return np.asarray(names == found[0])


@dataclass(frozen=True)
class Readings:
    """Those that are included and have a value."""

    name: str
    study: xr.Dataset
    unit: str
    warnings: list[Notice]

    @classmethod
    def of(cls, problem: Problem, name: str) -> Self:
        if (study := problem.inputs.get(name)) is None:
            raise Unusable("was not given")
        study = study if "value" in study else _by_column(problem, study)
        rows = _rows_of(problem, study) & (study["include"].values if "include" in study else True)
        usable = rows & np.isfinite(study["value"].values)
        if not usable.any():
            raise Unusable("has no usable reading")
        lost = int(rows.sum() - usable.sum())
        message = f"Rows of the {name} study that have no value are left out: {lost} of {rows.sum()}."
        study = study.isel(observation=np.flatnonzero(usable))
        # A column "unit" is the values' if it has only one entry; otherwise it names the bottles.
        headed = [study["unit"]] if "unit" in study else _columns(study, ["unit"])
        units = {text for own in headed for text in labels_of(own) if text}
        unit = units.pop() if len(units) == 1 else study["value"].attrs.get("unit", "")
        return cls(name, study, unit, [Notice(code=f"{name}-rows-left-out", message=message)] if lost else [])

    @property
    def axis(self) -> str:
        return f"value / ({self.unit})" if self.unit else "value"

    @property
    def y(self) -> Array:
        return np.asarray(self.study["value"].values, dtype=float)

    def find(self, given: str | None, usual: Sequence[str]) -> xr.DataArray | None:
        """Where several columns could be meant, the warnings say which is taken."""
        found = _columns(self.study, [given] if given else usual)
        if given and not found:
            raise Unusable(f'has no column "{given}"')
        if others := [f'"{name_of(own)}"' for own in found[1:] if len(set(labels_of(own))) > 1]:
            message = (
                f'The {self.name} study is analysed by "{name_of(found[0])}", and not by {listing(others)}.'
            )
            self.warnings.append(Notice(code=f"{self.name}-column", message=message))
        return found[0] if found else None

    def require_filled(self, column: xr.DataArray) -> None:
        if empty := [row for row, text in enumerate(labels_of(column)) if not text]:
            rows = listing(map(str, self.study["source_row"].values[empty]))
            raise Unusable(f'has no "{name_of(column)}" in {"rows" if empty[1:] else "row"} {rows}')

    def scale(self, mean: float, value: float, unit: str | None, budget: str) -> tuple[float, list[Notice]]:
        """What takes an uncertainty of this study, whose mean is given, to one of the certified value."""
        if budget == "absolute":
            if unit and self.unit and unit != self.unit:
                raise Unusable(f"is in {self.unit}, and the results are in {unit}")
            return 1.0, []
        advice = "If the zero of the scale is a convention, set budget=absolute"
        if not mean * value > 0:
            raise Unusable(
                f"has the mean {mean:.4g}, so nothing relative to it applies to the value {value:.4g}. {advice}"
            )
        if 1 / _ALIKE <= value / mean <= _ALIKE:
            return value / mean, []
        own, theirs = (f"{x:.4g} {text or ''}".strip() for x, text in ((mean, self.unit), (value, unit)))
        message = (
            f"The mean of the {self.name} study is {own}, and the certified value {theirs}. Its uncertainty counts "
            f"relative to that mean, which is right only if the two differ by a factor, such as a unit. {advice}."
        )
        return value / mean, [Notice(code=f"{self.name}-level", message=message)]
