"""The order of a scheme's rounds."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from graphlib import CycleError, TopologicalSorter

from metroconf.plugin import InputError, listing


def iso_date(text: str) -> str:
    """Empty for any other form, in which day and month cannot be told apart."""
    try:
        return date.fromisoformat(text[:10]).isoformat()
    except ValueError:
        return ""


def evident_order(names: Sequence[str], dates: Mapping[str, str]) -> tuple[list[str], str] | None:
    """By the dates, if all have one; or else by the names' numbers. Also says which."""
    numbered = _by_numbers(names)
    if all(dates.get(name) for name in names):
        return sorted(numbered or names, key=dates.__getitem__), "by their dates"
    return (numbered, "by the numbers in their names") if numbered else None


def _by_numbers(names: Sequence[str]) -> list[str] | None:
    """Only if the names differ in nothing but one number, a year, or both: 01/25 may come before or after 02/24."""
    if len({re.sub(r"[0-9]+", "0", name.casefold()) for name in names}) != 1:
        return None
    numbers = zip(*(map(int, re.findall(r"[0-9]{1,15}", name)) for name in names), strict=False)
    varying = [column for column in numbers if len(set(column)) > 1]
    years = [column for column in varying if all(1900 <= number < 2200 for number in column)]
    others = [column for column in varying if column not in years]
    if len(others) > 1 or not varying:
        return None
    return [name for *_, name in sorted(zip(*years, *others, names, strict=True))]


def given_order(names: Sequence[str], pairs: Iterable[Collection[str]]) -> list[str]:
    """As they first appear, but with the first of each pair before the second."""
    graph = TopologicalSorter[str](dict.fromkeys(names, ()))
    for first, second in pairs:
        if first != second:
            graph.add(second, first)
    try:
        graph.prepare()
    except CycleError as error:
        raise InputError(
            f"the rounds {listing(error.args[1][1:])} are given in different orders. Give each round a date, "
            "such as 2025-03-31."
        ) from None
    order: list[str] = []
    ready: set[str] = set()
    while graph.is_active():
        ready.update(graph.get_ready())
        order.append(min(ready, key=names.index))
        ready.remove(order[-1])
        graph.done(order[-1])
    return order
