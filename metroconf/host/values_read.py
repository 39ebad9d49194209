"""The tables `predictions` and `inverse`, which the host adds to the record of any method, and their warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from metroconf.errors import Refusal, listing
from metroconf.findings import option
from metroconf.host.further_input import READINGS
from metroconf.host.tables import table_rows
from metroconf.numerics import Array, WeightedDesign
from metroconf.problem.curve import FittedCurve
from metroconf.problem.plan import Plan
from metroconf.problem.problem import Part, Problem
from metroconf.problem.reading_off import Found, Scale, inverted, predicted
from metroconf.problem.readings import Readings
from metroconf.problem.unknowns import Given, Unknowns, typed
from metroconf.results import standard_tables as standard
from metroconf.results.analysis import Request
from metroconf.results.record import Notice, Record
from metroconf.results.rounding import rounded
from metroconf.results.standard_tables import GIVEN, INVERSE, PREDICTIONS

#: The number of pairs grows with the square.
_MOST_CORRELATED = 50
_MEANINGS = {
    standard.FLAT: "The curve cannot be told from a flat one, so a reading says little or nothing of {x}.",
    standard.UNDEFINED: "The curve gives no {y} at {given}.",
    standard.NO_VALUE: "No {x} gives {given}. The curve is followed until it turns or ends; if it turns within the "
    "calibrated range, {span}, it is read only there.",
    standard.SEVERAL: "More than one {x} gives {given}, so no value is stated{roots}. Calibrate a range in "
    "which the curve does not turn.",
    standard.OUTSIDE: "For {given}, the curve is read outside the calibrated range of {x}, {span}. Nothing shows "
    "that it holds there, and the uncertainty does not allow for that.",
    standard.OPEN: "For {given}, the interval has no limit on one side or on both. Do not rely on u there.",
    standard.PIECES: "For {given}, the possible values of {x} lie in separate pieces. The limits enclose them all.",
    standard.NO_BAND: "The method gives no band for the curve, so the values that are read from it have no interval.",
}


def unknowns_of(plan: Plan, request: Request, inputs: Mapping[str, xr.Dataset]) -> dict[Any, Unknowns]:
    """For each part, by the items of its scope. Raises InputError for what cannot be read from this model."""
    asked = [option(name) for name in ("at", "inverse") if getattr(request, name)]
    if not asked and READINGS not in inputs:
        return {}
    context, found = plan.context, {}
    if (along := plan.parts[0].selection.view.along) is None:
        said = (
            '{asked} needs a curve in one column of numbers or dates, and the model "{model}" is none. '
            "Give one with {--model}, such as 'y ~ x'."
        )
        raise Refusal(said, asked=[*asked, f'The input "{READINGS}"'][0], model=context.terms.formula.text)
    at, inverse = typed("at", request.at, along.origin), typed("inverse", request.inverse)
    table = (
        Readings(inputs[READINGS], context.columns, context.terms, plan.responses)
        if READINGS in inputs
        else None
    )
    has_measurands = len(plan.parts) > len(plan.responses)
    for part in plan.parts:
        own = Unknowns(at, inverse, is_shared=bool(request.inverse) and len(plan.parts) > 1)
        if table:
            rows = table.of(part.scope.get("measurand"), part.response, part.unit, along)
            is_shared = own.is_shared or (has_measurands and not table.names_measurands)
            own = replace(rows, at=at + rows.at, inverse=inverse + rows.inverse, is_shared=is_shared)
        found[tuple(part.scope.items())] = own
    return found


def with_values_read(record: Record, problem: Problem) -> Record:
    if not problem._context.unknowns or problem.simulated or record.status != "ok":
        return record
    part = next((own for own in problem._parts if own.scope.items() <= record.scope.items()), None)
    view = part.selection.view if part else None
    curve = FittedCurve.of(record, view.along, view.parameters) if view else None
    if part is None or curve is None:
        notice = Notice(
            code="no-curve", message="The method does not estimate the curve, so nothing is read from it."
        )
        return record.model_copy(update={"warnings": [*record.warnings, notice]})
    with np.errstate(all="ignore"):
        reader = _Reader.of(record, problem, part, curve)
        tables, notices = reader.read(problem._context.unknowns[tuple(part.scope.items())])
    own = {f"own_{name}" if name in tables else name: rows for name, rows in record.tables.items()}
    return record.model_copy(update={"tables": tables | own, "warnings": [*record.warnings, *notices]})


@dataclass(frozen=True)
class _Reader:
    record: Record
    part: Part
    curve: FittedCurve
    #: None where the model's left side cannot be turned back into the measured column.
    scale: Scale | None
    #: The name of what a reading is of.
    y: str

    @classmethod
    def of(cls, record: Record, problem: Problem, part: Part, curve: FittedCurve) -> "_Reader":
        response, context = part.response, problem._context
        left, scale = context.terms.formula.response, Scale() if response.is_column else None
        if left and not response.is_column and len(left.columns) == 1:
            scale = Scale.of(left, context.columns.numbers(response.keys[0])[part.selection.view.observation])
        return cls(
            record, part, curve, scale, context.columns.name(response.keys[0]) if scale else response.name
        )

    def read(self, unknowns: Unknowns) -> tuple[dict[str, Any], list[Notice]]:
        record, tables, notices = self.record, {}, []
        covariance = None if record.covariance is None else np.array(record.covariance)
        for name, given, read in (
            (INVERSE, unknowns.inverse, inverted),
            (PREDICTIONS, unknowns.at, predicted),
        ):
            if not len(given.value):
                continue
            found = read(self.curve, covariance, self.scale or Scale(), given, record.level)
            tables[name] = self._table(name, given, found)
            if covariance is not None and 1 < len(given.value) <= _MOST_CORRELATED:
                tables[f"{name}_covariance"] = _pairs(found, covariance)
            notices += [*self._remarks(name, given, found), *self._exact(name, given)]
        return tables, list(dict.fromkeys([*notices, *self._about_all(unknowns, tables)]))

    def _table(self, name: str, given: Given, found: Found) -> list[dict[str, Any]]:
        columns: dict[str, Any] = {"sample": given.sample} if given.sample.astype(bool).any() else {}
        columns |= {GIVEN[name]: given.value, f"u_{GIVEN[name]}": given.u}
        columns |= {"estimate": found.estimate, "u": found.u, "lower": found.lower, "upper": found.upper}
        if self.curve.along.origin is not None:
            columns["date"] = list(
                map(self.curve.along.written, given.value if name == PREDICTIONS else found.estimate)
            )
        if self.scale is None or self.scale.expression:
            columns["of"] = [self.y] * len(given.value)
        flags = zip(*(own.tolist() for own in found.remarks.values()), strict=True)
        columns["remark"] = [
            "; ".join(text for text, on in zip(found.remarks, row, strict=True) if on) for row in flags
        ]
        return table_rows(columns | {"contradicted": [self.record.contradicted] * len(given.value)})

    def _named(self, name: str, values: Array) -> str:
        along = self.curve.along
        texts = map(along.written, values) if name == PREDICTIONS else (f"{y:.12g}" for y in values.tolist())
        return f"{along.name if name == PREDICTIONS else self.y} = {listing(texts, 5)}"

    def _remarks(self, name: str, given: Given, found: Found) -> Iterator[Notice]:
        along = self.curve.along
        span = f"{along.written(along.x.min())} to {along.written(along.x.max())}"
        roots = "; ".join(
            f"{given.value[row]:.12g} comes from {' and '.join(along.written(x, 5) for x in own)}"
            for row, own in list(found.roots.items())[:3]
        )
        for remark, rows in found.remarks.items():
            if rows.any():
                named = self._named(name, given.value[rows])
                message = _MEANINGS[remark].format(
                    x=along.name, y=self.y, given=named, span=span, roots=f" ({roots})"
                )
                yield Notice(code=standard.REMARKS[remark], message=message)

    def _exact(self, name: str, given: Given) -> Iterator[Notice]:
        """An x is often meant to be exact, but hardly where those of the calibration were not."""
        view, bare, stated = self.part.selection.view, given.value[np.isnan(given.u)], self.curve.along.u
        if not len(bare) or (name == PREDICTIONS and (stated is None or not (stated > 0).any())):
            return
        if name == PREDICTIONS and stated is not None:
            size, what = float(np.median(stated[stated > 0])), "has a standard uncertainty of"
        elif view.u is not None:
            size, what = float(np.median(view.u)), "has a standard uncertainty of"
        else:
            residuals = WeightedDesign(view.X, np.ones(len(view.y))).fit(view.y).residuals
            size, what = (
                float(np.linalg.norm(residuals) / np.sqrt(len(view.y) - view.X.shape[1])),
                "scatters by",
            )
        if name == INVERSE and self.scale:
            size /= abs(self.scale.slope(bare[:1])[0])
        message = (
            f"No uncertainty is given for {self._named(name, bare)}, which is taken as exact: u and the interval are "
            f"those of the curve alone. One calibration point {what} about {rounded(size, size)}. A standard "
            "uncertainty can be given after a comma, or in a column beside the values."
        )
        yield Notice(code="reading-exact", message=message)

    def _about_all(self, unknowns: Unknowns, tables: Mapping[str, Any]) -> Iterator[Notice]:
        if unknowns.empty:
            message = f"Among the readings, these are empty and left out: {listing(unknowns.empty)}."
            yield Notice(code="readings-left-out", message=message)
        if not tables:
            return
        if unknowns.averaged:
            message = (
                f"The replicates of {listing(unknowns.averaged)} are averaged, and the uncertainty of each mean comes "
                "from their scatter alone. With few replicates, U = 2u covers too little; the interval allows for that."
            )
            yield Notice(code="readings-repeated", message=message)
        if unknowns.repeated:
            message = (
                f"Each of the readings of {listing(unknowns.repeated)} is read by itself. Readings of a sample are "
                'averaged only if a column "replicate" numbers them and they state no uncertainty.'
            )
            yield Notice(code="readings-repeated", message=message)
        if unknowns.is_shared:
            message = "Readings that name no measurand are read from the curve of every measurand."
            yield Notice(code="readings-shared", message=message)
        if self.scale is None:
            message = f'Readings and values are those of "{self.y}" as a whole, which does not lead back to one column.'
            yield Notice(code="model-scale", message=message)
        if isinstance(tau := self.record.details.get("tau"), float) and tau > 0:
            name, size = self.part.response.name, f"{rounded(tau, tau)} {self.part.unit or ''}".strip()
            message = (
                f"Values that are read from the curve allow for the dark uncertainty of the calibration points, {size} "
                f"in {name}, only as it affects the curve. If a new measurement has that scatter too, add it in "
                f"quadrature to the uncertainty of its {name}."
            )
            yield Notice(code="reading-without-tau", message=message)


def _pairs(found: Found, covariance: Array) -> list[dict[str, Any]]:
    """Rows count from 1. The readings themselves are taken as independent."""
    shared = found.sensitivity @ covariance @ found.sensitivity.T
    i, j = np.triu_indices(len(shared), 1)
    r = shared[i, j] / (found.u[i] * found.u[j])
    return table_rows({"row": i + 1, "other_row": j + 1, "covariance": shared[i, j], "r": r})
