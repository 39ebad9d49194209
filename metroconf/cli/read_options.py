"""The flags that say how to read a file, shared by every command that takes DATA."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from metroconf.cli.paths import at_home

Command = TypeVar("Command", bound=Callable[..., Any])


def _roles(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for pair in pairs:
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not equals:
            raise click.BadParameter(f'found "{pair}"; write it as {parameter.metavar}, with an equals sign.')
        if roles.setdefault(role, name) != name:
            raise click.BadParameter(f'the role "{role}" is given twice; one column takes each role.')
    return roles


_OPTIONS = (
    click.option(
        "--column",
        "columns",
        metavar="ROLE=NAME",
        multiple=True,
        callback=_roles,
        help="Give a column a role: value, u, dof, lab, run, replicate, measurand, unit, include, "
        "U, k, variance, sd, n, u_shared or doe. An empty NAME removes the role, and measurand=A,B takes several "
        "columns. Repeatable.",
    ),
    click.option("--k", type=float, metavar="K", help="Coverage factor of the expanded uncertainties U."),
    click.option("--unit", metavar="UNIT", help="Unit of the values, where the file states none."),
    click.option("--pool", is_flag=True, help="Analyse together what looks like several quantities."),
    click.option("--exclude", metavar="LAB", multiple=True, help="Keep a lab out of the fit. Repeatable."),
    click.option("--range", metavar="A5:H27", help="Where the table is; A5:H takes all rows from 5."),
    click.option("--skip", type=int, default=0, metavar="N", help="Pass over the first N rows."),
    click.option(
        "--sheet",
        metavar="NAME",
        multiple=True,
        help="Sheet of a workbook: name, number or pattern. Repeatable.",
    ),
    click.option(
        "--sheet-as",
        type=click.Choice(["measurand", "lab", "run"]),
        help="What each of several sheets is.  [default: measurand]",
    ),
    click.option(
        "--cell",
        metavar="ROLE=B2",
        multiple=True,
        callback=_roles,
        help="A role that one cell of each file or sheet gives. Repeatable.",
    ),
    click.option("--encoding", metavar="NAME", help="Encoding of a text file, such as cp1250."),
    click.option("--delimiter", metavar="CHAR", help="Separator of cells: a character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark; settles 1,234."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Settles 01/02/2024."),
    click.option("--header", metavar="A,B,C", help="Column names for a file with no header."),
    click.option(
        "--replicates",
        metavar="A,B,C",
        help="Columns that hold replicates of the value, or a pattern such as 'rep*'.",
    ),
    click.option("--labs", metavar="A,B,C", help="Columns that each hold a lab's values, or a pattern."),
    click.option(
        "--missing", metavar="TEXT", multiple=True, help="A further mark of a missing value. Repeatable."
    ),
    click.option("--censored", type=click.Choice(["drop", "half", "limit"]), help="What to do with <0.05."),
    click.option(
        "--plus-minus", type=click.Choice(["u", "U"]), help="What follows the sign in 10.1 +/- 0.2."
    ),
    click.option("--asymmetric", type=click.Choice(["larger", "mean"]), help="What to take of u+ and u-."),
    click.option(
        "--correlation",
        type=at_home,
        metavar="FILE",
        help="Correlations between labs: a matrix, or rows of lab, other, r.",
    ),
    click.option(
        "--covariance", type=at_home, metavar="FILE", help="Covariances between labs, laid out likewise."
    ),
)


def read_options(command: Command) -> Command:
    """Add the flags; the command receives them under the names of the fields of `ReadOptions`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
