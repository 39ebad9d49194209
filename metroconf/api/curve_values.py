"""What `at` and `inverse` are given, as the texts that a request stores and a command repeats."""

import numbers
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, TypeAlias

from metroconf.errors import Refusal
from metroconf.findings import option

_Value: TypeAlias = float | str | date
Values: TypeAlias = _Value | Iterable[_Value | Sequence[_Value]]


def _is_several(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0


def _text(item: Any) -> str:
    if _is_several(item):
        return ",".join(map(_text, item))
    if isinstance(item, numbers.Real) and not isinstance(item, bool):
        return str(item) if isinstance(item, numbers.Integral) else repr(float(item))
    # A file of options gives a pair in brackets, and a date in quotation marks.
    return str(item).strip().strip("[]").replace('"', "")


def as_texts(keyword: str, given: Values | None) -> list[str]:
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], numbers.Real):
        raise Refusal(
            "{option}: {pair} could be two values, or one with its uncertainty. Give [{a}, {b}] for the first, "
            "and [({a}, {b})] for the second.",
            option=option(keyword),
            pair=repr(given),
            a=given[0],
            b=given[1],
        )
    items: Any = given if _is_several(given) else [] if given is None else [given]
    return list(map(_text, items))
