"""Jackknife, bootstrap and sandwich regions for linear models. Plain functions are in `arrays`."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_resampling._methods import METHODS

    return METHODS
