"""Calibration: a curve with its uncertainty, the tests of its shape, and values read from it."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Kind, Method


@hookimpl
def metroconf_kinds() -> "list[Kind]":
    from metroconf_calibration._kind import KIND

    return [KIND]


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_calibration._method import METHOD

    return [METHOD]
