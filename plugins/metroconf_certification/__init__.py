"""Reference materials after ISO Guide 35: the certified value with its budget, and the certificate."""

from typing import TYPE_CHECKING

from metroconf.plugin import hookimpl

if TYPE_CHECKING:
    from metroconf.plugin import Kind, Method


@hookimpl
def metroconf_methods() -> "list[Method]":
    from metroconf_certification._method import METHOD

    return [METHOD]


@hookimpl
def metroconf_kinds() -> "list[Kind]":
    from metroconf_certification._kind import CERTIFICATION

    return [CERTIFICATION]
