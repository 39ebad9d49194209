"""Results as the server holds them between requests."""

import pickle
from dataclasses import dataclass
from typing import Any, Self

import metroconf
from metroconf.plugin import Source


@dataclass(frozen=True)
class Kept:
    results: "metroconf.Results | metroconf.Simulation"
    #: The archive that was opened. Unless they are new, they are in it.
    archive: bytes | None
    is_new: bool
    #: Whatever the command that repeats them reads.
    files: list[Source]
    #: If they lack what only the documents show, the request that gives them whole.
    whole: dict[str, Any] | None = None
    #: If they are new and blind, the request that gives them whole and with names.
    named: dict[str, Any] | None = None

    def as_bytes(self) -> bytes:
        return pickle.dumps(self)

    @classmethod
    def of(cls, held: bytes) -> Self:
        """`held` comes from `as_bytes` by way of the server's memory, and never from a request."""
        return pickle.loads(held)
