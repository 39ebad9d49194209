"""What a request asks of a study: the model, the responses, and the columns that its methods need."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import xarray as xr

from metroconf.errors import InputError
from metroconf.findings import Way
from metroconf.host.choice import Choice, choose, words_in
from metroconf.host.discovery import installed
from metroconf.ingest.purpose import Intent, Measured, Purpose
from metroconf.problem.formula import parse_formula
from metroconf.problem.plan import COMMON_MEAN, Plan, wants_value


@dataclass(frozen=True)
class Aim:
    model: str | None
    responses: Sequence[str]
    choices: Sequence[Choice] = ()
    scenarios: Sequence[str] = ()
    #: What the kind of study expects of a lab's rows.
    rows: str = "any"
    #: Of a further input, the columns that the methods of the results read in it.
    read: Collection[str] = ()
    #: Where the user has named no method, those of the kind. A way out of a refusal may take one.
    other_methods: Sequence[str] = ()

    def after(self, way: Way) -> "Aim":
        return replace(
            self,
            model=way.get("model", self.model),
            responses=way.get("responses", self.responses),
            choices=choose(installed(), way["methods"], {}) if "methods" in way else self.choices,
        )

    def methods_that_read(self, headers: Collection[str]) -> Iterator[tuple[str, str]]:
        """Each of the other methods that reads one of these columns without being told to, and that column."""
        for name in self.other_methods:
            with suppress(InputError):
                read = {own.casefold() for own in choose(installed(), [name], {})[0].columns()}
                yield from [(name, own) for own in headers if own.casefold() in read][:1]

    def plan(self, study: xr.Dataset) -> Plan:
        return Plan(study, model=self.model, responses=self.responses)

    @property
    def columns(self) -> Collection[str]:
        """Those that options name. A scenario may name one too, as in column:NAME."""
        of_scenarios = (text for text in self.scenarios if text.startswith("column:"))
        return set(words_in(list(of_scenarios))).union(
            self.read, *(choice.columns() for choice in self.choices)
        )

    @property
    def purpose(self) -> Purpose:
        formula = parse_formula(COMMON_MEAN if self.model is None else self.model)
        left = () if wants_value(formula) or formula.response is None else formula.response.columns
        return Purpose(
            responses=[*self.responses, *left],
            terms=formula.columns,
            of_options=self.columns,
            wants_value=wants_value(formula) and not self.responses,
            intent=self.intent,
        )

    def intent(self, study: xr.Dataset) -> Intent:
        plan = self.plan(study)
        several = len(plan.responses) > 1
        return Intent(
            responses=[
                Measured(own.y, own.u, {"response": own.name} if several else {}) for own in plan.responses
            ],
            measured={key for own in plan.responses for key in own.keys},
            terms=list(plan.context.terms.keys.values()),
            of_options=plan.context.columns.named_by(self.columns),
            rows={choice.method.rows for choice in self.choices if choice.reason == "named"}
            | ({self.rows} - {"any"}),
        )
