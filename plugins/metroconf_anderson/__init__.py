"""Anderson's bounds on the scatter of several responses. The array functions are in `arrays`."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_anderson._methods import ANDERSON, ANDERSON_RATIO

    return [ANDERSON, ANDERSON_RATIO]
