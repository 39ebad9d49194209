"""Some of a measurand's rows, and a further column of them."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.plugin import NotApplicable, Problem, Reported, listing


def part_of(rows: Reported, which: NDArray[Any]) -> Reported:
    columns = {field.name: getattr(rows, field.name) for field in fields(rows)}
    parts: dict[str, Any] = {name: own[which] for name, own in columns.items() if isinstance(own, np.ndarray)}
    return replace(rows, **parts)


def texts_of(problem: Problem, rows: Reported, name: str, option: str) -> list[str]:
    """Empty where a cell is. Unlike `Problem.column`, it has the rows without a value or an uncertainty too."""
    study = problem.study
    columns = {str(own.attrs.get("header", key)): own for key, own in study.data_vars.items()}
    found = [own for header, own in columns.items() if header == name] or [
        own
        for header, own in columns.items()
        if name.strip().casefold() in (header.casefold(), str(own.attrs.get("name", own.name)).casefold())
    ]
    if len(found) != 1:
        headers = listing(f'"{header}"' for header, own in columns.items() if "header" in own.attrs)
        raise NotApplicable(
            f'There is {"more than one" if found else "no"} column "{name}". The columns are {headers}: name one '
            f"with the option {option}."
        )
    cells = found[0].values[np.searchsorted(np.sort(problem.reported.observation), rows.observation)]
    if cells.dtype.kind == "f":
        return ["" if np.isnan(x) else f"{x:.15g}" for x in cells.tolist()]
    return ["" if cell is None else str(cell) for cell in cells.tolist()]
