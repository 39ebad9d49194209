"""A method's options, with the names that the blind study has for labs, labels and measurands."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from metroconf.errors import Refusal
from metroconf.host.choice import Choice
from metroconf.lab_names import Names
from metroconf.problem.columns import Columns
from metroconf.report.text.catalogue import option_choices


@dataclass(frozen=True)
class Renaming:
    columns: Columns
    codes: Mapping[str, str]
    #: For each column of labels, the new ones by the old.
    labels: Mapping[str, Mapping[str, str]]
    names: Names

    def changes(self, choice: Choice) -> dict[str, Any]:
        """Those of the given options that hold a name, with their new values."""
        given = {option: value for option, value in choice.option_values().items() if option in choice.given}
        renamed = {option: self._value(choice, option, value) for option, value in given.items()}
        return {option: value for option, value in renamed.items() if value != given[option]}

    def typed(self, choices: Sequence[Choice], given: Mapping[str, Any]) -> dict[str, Any]:
        """Options as they were typed for some choices of one method, which alone can tell lab 1 from the number."""
        typed = self.names.hidden(dict(given), whole=False)
        for choice in choices:
            for option in given.keys() & self.changes(choice).keys():
                value = given[option]
                if isinstance(value, str) and not isinstance(choice.option_values()[option], str):
                    typed[option] = json.dumps(
                        self._value(choice, option, _parsed(value)), ensure_ascii=False
                    )
                else:
                    typed[option] = self._value(choice, option, value)
        return typed

    def without_names(self, method: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Options whose meaning is not known yet can stay only if they need no change."""
        if self.names.hidden(dict(given)) != given:
            raise Refusal(
                "{--blind}: an option of {method} may hold the name of a lab or a file. Set all the options that "
                "this method requires.",
                method=method,
            )
        return dict(given)

    def measurand(self, name: str) -> str:
        return self.labels.get("measurand", {}).get(name) or self.names.hidden(name, whole=False)

    def _value(self, choice: Choice, option: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {self._key(choice, key): self._value(choice, option, item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._value(choice, option, item) for item in value]
        # Neither interval z nor column A is a lab of that name.
        if not isinstance(value, str) or value in option_choices(
            choice.method.options.model_fields[option].annotation
        ):
            return value
        if option in (choice.method.column_options or ()):
            return self._unchanged(choice, value)
        if option in choice.method.lab_options and value in self.codes:
            return self.codes[value]
        return self._label(choice, value)

    def _key(self, choice: Choice, key: str) -> str:
        """A key is a measurand before all else. It may also be a response, or both, as in "soil, Pb"."""
        measurands = self.labels.get("measurand", {})
        if key in measurands:
            return measurands[key]
        measurand, _, response = key.rpartition(", ")
        if measurand and measurand in measurands:
            return f"{measurands[measurand]}, {self._unchanged(choice, response)}"
        if key in map(self.columns.name, self.columns.attrs):
            return self._unchanged(choice, key)
        return self._label(choice, key)

    def _label(self, choice: Choice, text: str) -> str:
        """The labels of a column that the options name come before the labs: parent 1 is not lab 1."""
        named = self.labels.keys() & self.columns.named_by(choice.columns())
        for labels in (
            *(self.labels[key] for key in sorted(named)),
            self.codes,
            self.labels.get("measurand", {}),
        ):
            if text in labels:
                return labels[text]
        return self._unchanged(choice, text)

    def _unchanged(self, choice: Choice, text: str) -> str:
        if self.names.occur_in(text):
            raise Refusal(
                '{--blind}: an option of {method} has "{text}", which holds the name of a lab or a file. If it '
                "means a lab, a label or a measurand, spell it as the data do. If it means a column, rename that.",
                method=choice.method.name,
                text=text,
            )
        return text


def _parsed(text: str) -> Any:
    """A list or a mapping, as it is typed on a command line."""
    try:
        return json.loads(text)
    except ValueError:
        return [item.strip() for item in text.split(",")]
