"""A reference laboratory: its rows give the assigned value, and are no participant's."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from metroconf.plugin import NotApplicable, Problem, Reported, Result
from metroconf_proficiency._options import OTHERS, ProficiencyOptions, setting
from metroconf_proficiency._participants import Participants
from metroconf_proficiency._rows import part_of

_SUPPLIED = "The assigned value is a reference value."


@dataclass(frozen=True)
class Referred:
    """The participants' rows, and the options with the laboratory's figures as a supplied reference value."""

    rows: Reported
    options: ProficiencyOptions
    #: Empty unless the laboratory gives this measurand's assigned value.
    origin: str = ""

    @classmethod
    def of(cls, problem: Problem, options: ProficiencyOptions) -> Self:
        rows = problem.reported
        if not options.reference:
            return cls(rows, options)
        is_own = rows.lab == options.reference
        others = part_of(rows, ~is_own)
        if is_own.all():
            raise NotApplicable("Only the reference laboratory has a result.")
        if _has_own_entry(problem, options):
            return cls(others, options)
        lab = Participants.of(part_of(rows, is_own)) if is_own.any() else None
        if lab is None or not lab.is_scored[0]:
            raise NotApplicable(_lacking(options.reference, rows))
        u = setting(problem, options, "u_assigned", required=False)
        origin = _origin(int(lab.n[0]), states_u=bool(lab.u[0] > 0), is_replaced=u is not None)
        if u is None and lab.u[0] > 0:
            u = float(lab.u[0])
        figures = {"assigned": float(lab.value[0]), "u_assigned": u}
        return cls(others, options.model_copy(update=figures), origin)

    def credited(self, result: Result) -> Result:
        if not self.origin:
            return result
        said = [self.origin if text == _SUPPLIED else text for text in result.assumptions or ()]
        details = {**result.details, "reference_lab": self.options.reference}
        return replace(result, assumptions=said, details=details)


def _has_own_entry(problem: Problem, options: ProficiencyOptions) -> bool:
    """Only an entry by name counts. One for all others would hide a mistyped name of the laboratory."""
    if options.assigned == ProficiencyOptions.model_fields["assigned"].default:
        return False
    if not isinstance(options.assigned, dict) or OTHERS in options.assigned:
        raise NotApplicable(
            "Both a reference laboratory and another assigned value are given. Leave the option assigned out, or "
            "give it by measurand, only for those that the laboratory is not to give."
        )
    return setting(problem, options, "assigned", required=False) is not None


def _lacking(name: str, rows: Reported) -> str:
    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    if near := [lab for lab in np.unique(rows.lab) if lab != name and plain(lab) == plain(name)]:
        return f'There is no laboratory "{name}", but there is "{near[0]}". Correct the option reference.'
    what = "only a limit" if (rows.limit[rows.lab == name] != "").any() else "no result"
    return (
        f'The reference laboratory "{name}" has {what}. Check its name in the option reference, or give this '
        "measurand an entry in the option assigned."
    )


def _origin(n: int, *, states_u: bool, is_replaced: bool) -> str:
    what = "the result of" if n == 1 else f"the mean of {n} results of"
    said = f"The assigned value is {what} the reference laboratory"
    if is_replaced:
        return f"{said}, with an uncertainty that the provider has set."
    if states_u:
        return f"{said}, with {'its uncertainty' if n == 1 else 'the mean of their uncertainties'}."
    return f"{said}."
