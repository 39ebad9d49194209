"""The flags that say how to read a file, shared by every command that takes DATA."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def _roles(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for pair in pairs:
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not equals:
            raise click.BadParameter(f'found "{pair}"; write ROLE=NAME, as in value=mass.')
        if roles.setdefault(role, name) != name:
            raise click.BadParameter(f'the role "{role}" is given twice; one column takes each role.')
    return roles


def _names(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",")) if text else ()


_OPTIONS = (
    click.option(
        "--column",
        "columns",
        metavar="ROLE=NAME",
        multiple=True,
        callback=_roles,
        help="Give a column a role: value, u, dof, lab, run, replicate, measurand, unit, include, "
        "U, k, variance, sd or n. An empty NAME removes the role. Repeatable.",
    ),
    click.option("--k", type=float, metavar="K", help="Coverage factor of the expanded uncertainties U."),
    click.option("--unit", metavar="UNIT", help="Unit of the values, where the file states none."),
    click.option("--sheet", metavar="NAME", help="Sheet of a workbook, by name or by number from 1."),
    click.option("--encoding", metavar="NAME", help="Encoding of a text file, such as cp1250."),
    click.option("--delimiter", metavar="CHAR", help="Separator of cells: a character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark; settles 1,234."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Settles 01/02/2024."),
    click.option(
        "--header", metavar="A,B,C", callback=_names, help="Column names for a file with no header."
    ),
    click.option(
        "--replicates",
        metavar="A,B,C",
        callback=_names,
        help="Columns that hold replicates of the value, or a pattern such as 'rep*'.",
    ),
)


def read_options(command: Command) -> Command:
    """Add the flags; the command receives them under the names of the fields of `ReadOptions`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
