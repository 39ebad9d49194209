"""What a reader takes and returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Source:
    """A file's name, without its folder, and its bytes."""

    name: str
    content: bytes


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about the files. Each field is a keyword of `metroconf.read`, and a flag."""

    columns: Mapping[str, str] = field(default_factory=dict)
    k: float | None = None
    unit: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    header: Sequence[str] = ()
    replicates: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Table:
    """Columns of cells under their headers, before any has a role.

    Attributes
    ----------
    headers : sequence of str
    columns : sequence
        For each header, its cells: text as typed, numbers, booleans, dates, or None.
    rows : sequence of int, optional
        Each row's number as the user sees it in the file; by default 1, 2, 3 and so on.
    notes : sequence of str
        What the reader decided, to be shown to the user.
    """

    headers: Sequence[str]
    columns: Sequence[Sequence[Any]]
    rows: Sequence[int] | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Reader:
    """A file format. ``accepts(source)`` recognises it, and ``read(source, options)`` may raise InputError."""

    name: str
    accepts: Callable[[Source], bool]
    read: Callable[[Source, ReadOptions], Table]
