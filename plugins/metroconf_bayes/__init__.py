"""Hierarchical Bayes without Markov chains, and the other methods of the NIST Consensus Builder and Decision Tree."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_bayes._methods import METHODS

    return list(METHODS)
