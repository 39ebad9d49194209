"""One measurand's readings in the homogeneity or the stability study, and what they add to the budget."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.plugin import Notice, Picture, Problem, listing

#: A study whose mean differs from the certified value by more than this factor may be of something else.
_ALIKE = 1.25
#: Numbers within this many standard deviations of the labs' means are not told apart.
_NEAR = 3
_LEFT_OUT = {"homogeneity": "homogeneity-rows-left-out", "stability": "stability-rows-left-out"}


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
    # CO is not Co, where the results have both.
    others = set(problem.measurands) - {own}
    found = [name for name in known if name.casefold() == own.casefold() and name not in others]
    if len(known) == len(problem.measurands) == 1 and "" in (own, *known):
        found = known
    if found[1:]:
        raise Unusable(f"spells this measurand in several ways: {listing(found)}")
    if not found:
        if known == [""]:
            raise Unusable("names no measurand, and the results have several")
        if not own:
            raise Unusable("has several measurands, and the results name none")
        raise Unusable(f"has readings only of {listing(filter(None, known))}")
    return np.asarray(names == found[0])


def _strays(problem: Problem, study: xr.Dataset, own: NDArray[np.bool_]) -> list[str]:
    """The measurands of its other rows that the results lack. One may be this measurand, misspelt."""
    if "measurand" not in study or "response" in problem.scope:
        return []
    known = {name.casefold() for name in problem.measurands}
    names = dict.fromkeys(np.array(labels_of(study["measurand"]))[~own].tolist())
    return [f'"{name}"' for name in names if name.casefold() not in known]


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
        matched = _rows_of(problem, study)
        rows = matched & (study["include"].values if "include" in study else True)
        usable = rows & np.isfinite(study["value"].values)
        if not usable.any():
            raise Unusable("has no usable reading")
        said = []
        if lost := int(rows.sum() - usable.sum()):
            said.append(f"Rows of the {name} study that have no value are left out: {lost} of {rows.sum()}.")
        if strays := _strays(problem, study, matched):
            said.append(
                f"Rows of the {name} study are not used where the results lack their measurand: {listing(strays)}."
            )
        study = study.isel(observation=np.flatnonzero(usable))
        # A column "unit" is the values' if it has only one entry; otherwise it names the bottles.
        headed = [study["unit"]] if "unit" in study else _columns(study, ["unit"])
        units = {text for own in headed for text in labels_of(own) if text}
        if len(units) > 1 and any(re.search(r"%|[^\W\d]/", text) for text in units):
            raise Unusable(f"has readings in several units of measurement: {listing(sorted(units))}")
        unit = units.pop() if len(units) == 1 else study["value"].attrs.get("unit", "")
        return cls(name, study, unit, [Notice(code=_LEFT_OUT[name], message=text) for text in said])

    @property
    def axis(self) -> str:
        return f"value / ({self.unit})" if self.unit else "value"

    @property
    def y(self) -> Array:
        return np.asarray(self.study["value"].values, dtype=float)

    def find(self, given: str | None, usual: Sequence[str]) -> xr.DataArray | None:
        """Where several columns could be meant, the warnings say which is taken."""
        found = _columns(self.study, [given] if given else usual)
        found = [own for own in found if len(set(labels_of(own))) > 1] or found[:1]
        if given and not found:
            raise Unusable(f'has no column "{given}"')
        if others := [f'"{name_of(own)}"' for own in found[1:]]:
            message = (
                f'The {self.name} study is analysed by "{name_of(found[0])}", and not by {listing(others)}.'
            )
            self.warnings.append(Notice(code=f"{self.name}-column", message=message))
        return found[0] if found else None

    def require_filled(self, column: xr.DataArray) -> None:
        if empty := [row for row, text in enumerate(labels_of(column)) if not text]:
            rows = listing(map(str, self.study["source_row"].values[empty]))
            raise Unusable(f'has no "{name_of(column)}" in {"rows" if empty[1:] else "row"} {rows}')

    def scale(self, mean: float, labs: Term, unit: str | None, budget: str) -> tuple[float, list[Notice]]:
        """What takes an uncertainty of this study, whose mean is given, to one of the certified value.

        The two must be alike, unless their stated units explain the difference. Near zero no unit does.
        """
        value, near = labs.details["certified_value"], _NEAR * labs.details["sd_of_means"]
        other_unit = unit and self.unit and unit != self.unit
        is_alike = mean * value > 0 and 1 / _ALIKE <= value / mean <= _ALIKE
        own, theirs = (f"{x:.4g} {text or ''}".strip() for x, text in ((mean, self.unit), (value, unit)))
        means = f"has the mean {own}, and the labs' value is {theirs}"
        advice = "For a value near zero, or a scale such as pH, set budget=absolute"
        if budget == "absolute":
            if other_unit:
                raise Unusable(f"is in {self.unit}, and the results are in {unit}")
            scale, is_sound, advice = 1.0, is_alike or abs(mean - value) <= near, "Give both in one unit"
        elif mean * value > 0:
            scale, is_sound = value / mean, is_alike or (bool(other_unit) and abs(value) > near)
        else:
            raise Unusable(f"{means}, so a relative uncertainty has no meaning. {advice}")
        message = (
            f"The {self.name} study {means}. No stated units explain this, so its uncertainty may not apply "
            f"to that value. {advice}."
        )
        return scale, [] if is_sound else [Notice(code=f"{self.name}-level", message=message)]
