"""Albert (1966): measure until the confidence region has the size asked for."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    import click

    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_albert._method import ALBERT

    return [ALBERT]


@hookimpl
def metroconf_commands() -> "list[click.Command]":
    from metroconf_albert._commands import albert

    return [albert]
