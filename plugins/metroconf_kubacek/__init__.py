"""Kubáček's confidence regions for a vector that is measured several times."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_kubacek._method import KUBACEK

    return [KUBACEK]
