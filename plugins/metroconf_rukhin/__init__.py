"""Rukhin's confidence regions, which hold their level when the stated uncertainties are wrong."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_rukhin._methods import METHODS

    return METHODS
