"""Reading an archive. Whatever is read is first checked against its hash."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import h5py
import xarray as xr
from pydantic import BaseModel, ValidationError

from metroconf.archive import layout
from metroconf.archive.hdf5 import Damaged, TreeReader, member
from metroconf.hashing import Branch, Leaf
from metroconf.readers.hdf5_guard import refuse_unsafe
from metroconf.readers.table import Source
from metroconf.results.analysis import Analysis, Coverage, Request
from metroconf.results.record import Record
from metroconf.study import schema
from metroconf.study.stored import from_stored

Parsed = TypeVar("Parsed", bound=BaseModel)


def is_archive(path: Path) -> bool:
    """Whether the file says it is one; a file that cannot be opened is left to the readers to explain."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return layout.claims_to_be_archive(file)
    except (OSError, RuntimeError, KeyError):
        return False


@contextmanager
def reading(path: Path) -> Iterator["Contents"]:
    """Raises InputError for a file that is no archive or is unsafe, and Damaged for one that has decayed."""
    with layout.opened(path) as file:
        size = file.id.get_filesize()
        # Nothing in an archive is compressed, so its data cannot be larger than the file.
        refuse_unsafe(file, str(path), size)
        yield Contents(file, str(path), size)


class Contents:
    def __init__(self, file: h5py.File, name: str, size: int) -> None:
        self.file, self._name, self._size = file, name, size
        self._studies: dict[int, tuple[xr.Dataset, str]] = {}

    def count(self, section: str) -> int:
        return len(member(self.file, section))

    def node(self, parent: h5py.Group, name: str) -> Leaf | Branch:
        return TreeReader(self._name, self._size).read(parent, name)

    def entry(self, section: str, number: int) -> Branch:
        node = self.node(member(self.file, section), layout.entry_name(number))
        if not isinstance(node, Branch):
            raise Damaged(_path(section, number), "is not a group")
        return node

    def study(self, number: int) -> xr.Dataset:
        return self._study(number)[0]

    def _study(self, number: int) -> tuple[xr.Dataset, str]:
        if number not in self._studies:
            entry = self.entry(layout.STUDIES, number)
            with _well_formed(_path(layout.STUDIES, number)):
                study = from_stored(entry)
                if study[schema.SOURCE_ROW].dims != (schema.DIMENSION,):
                    raise ValueError("its rows are not numbered")
                self._studies[number] = study, entry.sha256
        return self._studies[number]

    def sources(self, number: int) -> tuple[Source, ...]:
        entry = self.entry(layout.SOURCES, number)
        with _well_formed(_path(layout.SOURCES, number)):
            leaves = [_leaf(entry, name) for name in sorted(entry.children, key=int)]
            return tuple(Source(leaf.attrs["name"], leaf.values.tobytes()) for leaf in leaves)

    def analysis(self, number: int, entry: Branch | None = None) -> Analysis:
        entry, path = entry or self.entry(layout.ANALYSES, number), _path(layout.ANALYSES, number)
        with _well_formed(path):
            study, study_hash = self._study(int(entry.attrs["study"].rpartition("/")[2]))
        with _well_formed(f"{path}/request"):
            request = Request.model_validate_json(_leaf(entry, "request").values.item())
        simulated = request.command == "simulate"
        records = [] if simulated else _parsed(entry, "records", Record, path)
        coverage = _parsed(entry, "coverage", Coverage, path) if simulated else []
        items: list[Record | Coverage] = [*records, *coverage]
        if any(item.provenance.study_sha256 != study_hash for item in items):
            raise Damaged(path, f"was not made from {entry.attrs['study']}: the study's SHA-256 differs")
        return Analysis(study, request, records, coverage, number)

    def analyses(self) -> list[Analysis]:
        return [self.analysis(number) for number in range(1, self.count(layout.ANALYSES) + 1)]


def _path(section: str, number: int) -> str:
    return f"/{section}/{layout.entry_name(number)}"


def _leaf(entry: Branch, name: str) -> Leaf:
    leaf = entry.children[name]
    if not isinstance(leaf, Leaf):
        raise TypeError(f"{name} is a group")
    return leaf


def _parsed(entry: Branch, name: str, model: type[Parsed], path: str) -> list[Parsed]:
    with _well_formed(f"{path}/{name}"):
        items: list[Any] = json.loads(_leaf(entry, name).values.item())
        return [model.model_validate(item) for item in items]


@contextmanager
def _well_formed(path: str) -> Iterator[None]:
    """Content with a matching hash can still be nonsense, since anyone can compute a hash."""
    try:
        yield
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise Damaged(path, f"does not follow the schema ({place}: {problem['msg']})") from None
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise Damaged(path, f"does not follow the format ({type(error).__name__}: {error})") from None
