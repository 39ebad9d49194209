"""Proficiency tests after ISO 13528: assigned values and scores, and the checks on the test items."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_proficiency._methods import METHODS

    return list(METHODS)
