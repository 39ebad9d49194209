"""What the host checks of every model with a numeric covariate, whichever method fits it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from metroconf.errors import InputError, listing
from metroconf.host.discovery import installed
from metroconf.host.method import Method
from metroconf.problem.consistency import Consistency
from metroconf.problem.curve import FittedCurve
from metroconf.problem.f_tests import SIGNIFICANCE, FTest
from metroconf.problem.formula import Formula, parse_formula
from metroconf.problem.lack_of_fit import Allowance, shape_tests
from metroconf.problem.linearised import Linearised, error_ratio, linearised, whitened
from metroconf.problem.model import Terms
from metroconf.problem.problem import Context, Part, Problem
from metroconf.problem.selection import Selection, select
from metroconf.problem.views import LinearView
from metroconf.problem.wider_models import Step, further_terms, rewritten, widened
from metroconf.results.record import LACK_OF_FIT, X_IGNORED, Notice, Record

#: At this factor on the error, an interval of 95 % covers about 94 %.
_MATTERS = 1.05
_MOST_STEPS = 3


@dataclass(frozen=True)
class FitChecks:
    """What the warnings ``lack-of-fit`` and ``x-uncertainty-ignored`` rest on.

    Attributes
    ----------
    tests : sequence
        Of the shape. Each has `against` (``repeats``, ``one term`` or ``two terms``), `F`, `dof`, `p_value`,
        `cautious_p` and `fails`, and as text is its figures. It fails if the cautious p is below `significance`.
    allowances : mapping
        For ``lab``, ``run``, ``replicate`` or ``setting``: whether the tests give each such group its own ``curves`` or
        ``offsets``, or take their ``means``.
    advice : str
        If a test fails, a sentence that names a model to try.
    consistency : Consistency or None
        Of the best fit by the stated uncertainties, those of covariates too.
    uncertain : sequence of str
        The headers of the covariates that have an uncertainty which the method does not use.
    error_ratio : float
        By what factor that uncertainty raises the error of least squares.
    """

    tests: Sequence[FTest] = ()
    allowances: Mapping[str, Allowance] = field(default_factory=dict)
    advice: str = ""
    consistency: Consistency | None = None
    uncertain: Sequence[str] = ()
    error_ratio: float = 1.0
    significance: float = SIGNIFICANCE

    @property
    def failed(self) -> FTest | None:
        return next((test for test in self.tests if test.fails), None)

    @property
    def ignores_x(self) -> bool:
        return bool(self.uncertain) and self.error_ratio > _MATTERS


#: All methods share a measurand's view, so its checks are made once.
_KNOWN: WeakKeyDictionary[LinearView, FitChecks] = WeakKeyDictionary()


def fit_checks(problem: Problem, record: Record) -> FitChecks:
    """The host's checks of the model for one response, or of the record's own function."""
    found = _checks(problem._context, problem._parts[0], record)
    entry = installed().methods.get(record.method)
    is_warned = any(notice.code == X_IGNORED for notice in record.warnings)
    ignores = is_warned or (entry is not None and X_IGNORED not in entry.method.allows_for)
    return found if ignores else replace(found, uncertain=())


def fit_warnings(problem: Problem, record: Record, method: Method) -> list[Notice]:
    """No guarantee survives these. A record of several responses has those of each."""
    parts = [part for part in problem._parts if part.scope.items() <= record.scope.items()] or problem._parts
    notices = []
    for part in parts:
        found = _checks(problem._context, part, record)
        if found.ignores_x:
            notices.append(Notice(code=X_IGNORED, message=_about_x(found, part.selection.view)))
        if found.failed:
            subject = "function" if record.function else "model"
            of = f" of {part.name}" if len(parts) > 1 else ""
            said = f"The {subject} does not fit the data{of}: {found.failed}. Its intervals do not hold."
            notices.append(Notice(code=LACK_OF_FIT, message=f"{said} {found.advice}"))
    return [notice for notice in notices if notice.code not in method.allows_for]


def _about_x(found: FitChecks, view: LinearView) -> str:
    named = listing(f'"{header}"' for header in found.uncertain)
    ratio = found.error_ratio
    size = (
        f"up to {ratio:.{2 if ratio < 2 else 1 if ratio < 10 else 0}f} times as large"
        if ratio < 1e3
        else "far larger"
    )
    able = [name for name, own in installed().methods.items() if X_IGNORED in own.method.allows_for]
    advice = f" Use a method that allows for it: {listing(able)}." if able and view.along is not None else ""
    return (
        f"The stated uncertainty of {named} is not used, though it makes the error of a least-squares fit {size}. "
        f"The estimates can be biased, and their intervals too narrow.{advice}"
    )


def _checks(context: Context, part: Part, record: Record) -> FitChecks:
    selection, formula = part.selection, context.terms.formula
    view, uncertain = selection.view, selection.uncertain
    if selection.defect or all(term.is_factor for term in formula.terms):
        return FitChecks()
    if view not in _KNOWN:
        found, fit = _tested(formula, selection)
        if uncertain is not None:
            ratio = error_ratio(view, uncertain, fit.estimate)
            found = replace(found, uncertain=uncertain.headers, error_ratio=ratio)
        _KNOWN[view] = replace(found, advice=_advice(context, part, found, fit) if found.failed else "")
    of_model = _KNOWN[view]
    if not record.function or (curve := FittedCurve.of(record, view.along, view.parameters)) is None:
        return of_model
    try:
        found = _tested(formula, selection, curve)[0]
    except ValueError:  # at its estimate, the function has no value or a parameter has no effect
        found = FitChecks()
    advice = (of_model.advice or f'The model "{formula.text}" passes this test.') if found.failed else ""
    return replace(found, advice=advice, uncertain=of_model.uncertain, error_ratio=of_model.error_ratio)


def _steps(formula: Formula, selection: Selection, fit: Linearised, most: int) -> list[Step]:
    view, uncertain = selection.view, selection.uncertain
    X = view.X if uncertain is None or fit.x is None else uncertain.design(fit.x)
    return further_terms(formula, view, X, fit, most)


def _tested(
    formula: Formula, selection: Selection, curve: FittedCurve | None = None
) -> tuple[FitChecks, Linearised]:
    view = selection.view
    fit = linearised(view, selection.uncertain, curve)
    consistency = _consistency(view, fit)
    typical = np.median(np.abs(fit.residuals / fit.effective_u))
    if fit.x is not None and consistency and consistency.fails and typical > 1:
        # Most points miss the curve. That would be blamed on x, and the adjusted points would hide the shape.
        dark = (consistency.chi2 - consistency.dof) / ((1 - fit.design.leverage) / fit.effective_u**2).sum()
        fit = linearised(view, selection.uncertain, curve, dark)
    tests, allowances = shape_tests(view, fit, [step.columns for step in _steps(formula, selection, fit, 2)])
    return FitChecks(tests, allowances, consistency=consistency), fit


def _consistency(view: LinearView, fit: Linearised) -> Consistency | None:
    if view.u is None:
        return None
    e, basis = fit.residuals / fit.effective_u, fit.design.basis
    if fit.correlation is not None:
        columns = whitened(np.column_stack([e, basis]), fit.correlation)
        e, basis = columns[:, 0], np.linalg.qr(columns[:, 1:])[0]
    e = e - basis @ (basis.T @ e)
    return Consistency(float(e @ e), len(e) - basis.shape[1])


def _advice(context: Context, part: Part, found: FitChecks, fit: Linearised) -> str:
    """Each wider model is read and tested as it would be if the user gave it."""
    formula, columns = context.terms.formula, context.columns
    steps, better = _steps(formula, part.selection, fit, _MOST_STEPS), []
    improved = [test.against for test in found.tests if test.fails]
    for count in range(1, len(steps) + 1):
        with suppress(InputError):
            wider = parse_formula(widened(formula, steps[:count]))
            selection = select(columns, Terms(columns, wider), part.response, part.rows)
            if selection.defect:
                break
            again = _tested(wider, selection)[0]
            if again.tests and min(test.p_value for test in again.tests) >= SIGNIFICANCE:
                return f'Try the model "{wider.text}", which passes this test.'
            if "one term" in improved or ("two terms" in improved and count > 1):
                better.append(wider.text)
    if better:
        return f'Try the model "{better[0]}", which fits better.'
    if improved != ["repeats"]:
        return "A further power fits better. To add one, centre the covariate, as in (x - 1000)."
    named = (f"factor({name if name.isidentifier() else f'`{name}`'})" for name in formula.columns)
    return (
        f'No further power mends this. The model "{rewritten(formula, list(named))}" gives each setting its own '
        "value. If repeated readings share an error, give their mean as one point."
    )
