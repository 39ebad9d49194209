"""The reference values of key comparisons: the committees' rules, travelling standards, and linking."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_comparison._methods import METHODS

    return list(METHODS)
