"""Words that the record and the commands share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from metroconf.numerics import Array
from metroconf.plugin import InputError
from metroconf_albert._sequential import State


@contextmanager
def refusals(hint: str = "") -> Iterator[None]:
    """Turn the mathematics' refusal of an argument into a message for the user."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"albert: {error}. {hint}".strip()) from None


def function_names(G: Array, parameters: Sequence[str]) -> list[str]:
    """Such as ``intercept + 20*x`` for each row."""

    def term(weight: float, name: str) -> str:
        size = "" if abs(weight) == 1 else f"{abs(weight):.15g}*"
        return f" {'-' if weight < 0 else '+'} {size}{name}"

    sums = ["".join(term(w, name) for w, name in zip(row, parameters, strict=True) if w) for row in G]
    return [text[3:] if text[1] == "+" else "-" + text[3:] for text in sums]


def outlook(state: State) -> str:
    """What is still needed, as a clause."""
    if state.stopped:
        return "the rule stops"
    if state.still_needed is None:
        return "the readings show no scatter yet" if state.sd == 0 else "it is too early for a forecast"
    count = f"{state.still_needed:,}" if state.still_needed < 1e9 else f"{state.still_needed:.2g}"
    return f"about {count} more {'is' if state.still_needed == 1 else 'are'} needed"
