"""Reading an archive. Whatever is read is first checked against its hash."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import h5py
import xarray as xr
from pydantic import BaseModel, ValidationError

from metroconf.archive import layout
from metroconf.archive.columns import RECORDS, TABLES, restore_tables
from metroconf.archive.compression import MAX_EXPANSION
from metroconf.archive.hdf5 import Damaged, TreeReader, member, text_attribute
from metroconf.errors import InputError
from metroconf.hashing import Branch, Leaf
from metroconf.ingest.formats.hdf5_guard import refuse_unsafe
from metroconf.ingest.reader import Source
from metroconf.results.analysis import Analysis, Coverage, Request
from metroconf.results.record import Record
from metroconf.study import schema
from metroconf.study.stored import from_stored

Parsed = TypeVar("Parsed", bound=BaseModel)


def is_archive(path: Path) -> bool:
    """Whether the file says it is one; a file that cannot be opened is left to the readers to explain."""
    try:
        with layout.for_reading(path) as file:
            return layout.claims_to_be_archive(file)
    except (OSError, RuntimeError, KeyError):
        return False


@contextmanager
def reading(path: Path) -> Iterator["Contents"]:
    """Raises InputError for a file that is no archive or is unsafe, and Damaged for one that has decayed."""
    with layout.opened(path) as file:
        size = file.id.get_filesize()
        refuse_unsafe(file, str(path), MAX_EXPANSION * size)
        yield Contents(file, str(path), size)


class Contents:
    def __init__(self, file: h5py.File, name: str, size: int) -> None:
        self.file, self._name, self._size = file, name, size
        self._studies: dict[int, tuple[xr.Dataset, str]] = {}

    def count(self, section: str) -> int:
        return len(member(self.file, section))

    def node(
        self, parent: h5py.Group, name: str, unread: Callable[[str], bool] | None = None
    ) -> Leaf | Branch:
        return TreeReader(self._name, self._size, unread).read(parent, name)

    def entry(self, section: str, number: int, unread: Callable[[str], bool] | None = None) -> Branch:
        node = self.node(member(self.file, section), layout.entry_name(number), unread)
        if not isinstance(node, Branch):
            raise Damaged(_path(section, number), "is not a group")
        return node

    def study(self, number: int) -> xr.Dataset:
        return self._study(number)[0]

    def _study(self, number: int) -> tuple[xr.Dataset, str]:
        if number not in self._studies:
            entry = self.entry(layout.STUDIES, number)
            self._studies[number] = _study(entry, _path(layout.STUDIES, number)), entry.sha256
        return self._studies[number]

    def sources(self, number: int) -> tuple[Source, ...]:
        return _sources(self.entry(layout.SOURCES, number), _path(layout.SOURCES, number))

    def analysis(self, number: int, entry: Branch | None = None, without: Collection[str] = ()) -> Analysis:
        """`without` names tables of the records that are not needed. Where they are long, they are left out."""
        path = _path(layout.ANALYSES, number)
        # The table of intervals repeats the records for other programs, and is slow to read.
        unread = {f"{path}/intervals", *(f"{path}/{TABLES}/{name}" for name in without)}
        entry = entry or self.entry(layout.ANALYSES, number, lambda own: own.partition(".")[0] in unread)
        with _well_formed(path):
            study, study_hash = self._study(int(entry.attrs["study"].rpartition("/")[2]))
        request = _request(entry, path)
        simulated = request.command == "simulate"
        records = [] if simulated else _parsed(entry, RECORDS, Record, path)
        coverage = _parsed(entry, "coverage", Coverage, path) if simulated else []
        items: list[Record | Coverage] = [*records, *coverage]
        if any(item.provenance.study_sha256 != study_hash for item in items):
            raise Damaged(path, f"was not made from {entry.attrs['study']}: the study's SHA-256 differs")
        with _well_formed(f"{path}/{layout.INPUTS}"):
            entries = {name: _branch(_branch(entry, layout.INPUTS), name) for name in request.inputs}
        inputs = {name: _input(own, f"{path}/{layout.INPUTS}/{name}") for name, own in entries.items()}
        return Analysis(study, request, records, coverage, number, inputs)

    def last_of_kind(self, study: int, kind: str) -> Analysis | None:
        """Among the analyses of one study."""
        for number in reversed(self.numbers(layout.ANALYSES)):
            stored = member(member(self.file, layout.ANALYSES), layout.entry_name(number))
            is_own = text_attribute(stored, "study") == _path(layout.STUDIES, study)
            if is_own and (analysis := self.analysis(number)).request.kind == kind:
                return analysis
        return None

    def numbers(self, section: str, chosen: Sequence[int] = ()) -> Sequence[int]:
        """The chosen entries, which must exist; all of them, if none is chosen."""
        present = range(1, self.count(section) + 1)
        if absent := [number for number in chosen if number not in present]:
            held = f"they are numbered 1 to {len(present)}" if present else "it holds none"
            kind = "analysis" if section == layout.ANALYSES else "study"
            raise InputError(f"{self._name} has no {kind} {absent[0]}; {held}.")
        return sorted(set(chosen)) or present


def read_archive(path: Path, chosen: Sequence[int] = ()) -> tuple[dict[int, xr.Dataset], list[Analysis]]:
    """The studies by number, and the analyses. Choosing some gets them out of an archive that is damaged elsewhere."""
    with layout.damage_as_error(path), reading(path) as contents:
        analyses = [contents.analysis(number) for number in contents.numbers(layout.ANALYSES, chosen)]
        numbers = list(contents._studies) if chosen else contents.numbers(layout.STUDIES)
        return {number: contents.study(number) for number in numbers}, analyses


def _path(section: str, number: int) -> str:
    return f"/{section}/{layout.entry_name(number)}"


def _study(entry: Branch, path: str) -> xr.Dataset:
    with _well_formed(path):
        study = from_stored(entry)
        if study[schema.SOURCE_ROW].dims != (schema.DIMENSION,):
            raise ValueError("its rows are not numbered")
        return study


def _sources(entry: Branch, path: str) -> tuple[Source, ...]:
    with _well_formed(path):
        leaves = [_leaf(entry, name) for name in sorted(entry.children, key=int)]
        return tuple(Source(leaf.attrs["name"], leaf.values.tobytes()) for leaf in leaves)


def _request(entry: Branch, path: str) -> Request:
    with _well_formed(f"{path}/request"):
        return Request.model_validate_json(_leaf(entry, "request").values.item())


def _input(entry: Branch, path: str) -> Analysis:
    with _well_formed(path):
        stored, files = _branch(entry, "study"), _branch(entry, "sources")
    records = _parsed(entry, RECORDS, Record, path)
    if any(record.provenance.study_sha256 != stored.sha256 for record in records):
        raise Damaged(path, "was not made from its study: the study's SHA-256 differs")
    study, sources = _study(stored, f"{path}/study"), _sources(files, f"{path}/sources")
    return Analysis(study, _request(entry, path), records, sources=sources)


def _branch(entry: Branch, name: str) -> Branch:
    branch = entry.children[name]
    if not isinstance(branch, Branch):
        raise TypeError(f"{name} is not a group")
    return branch


def _leaf(entry: Branch, name: str) -> Leaf:
    leaf = entry.children[name]
    if not isinstance(leaf, Leaf):
        raise TypeError(f"{name} is a group")
    return leaf


def _parsed(entry: Branch, name: str, model: type[Parsed], path: str) -> list[Parsed]:
    with _well_formed(f"{path}/{name}"):
        items: list[Any] = json.loads(_leaf(entry, name).values.item())
        if TABLES in entry.children:
            with _well_formed(f"{path}/{TABLES}"):
                restore_tables(items, _branch(entry, TABLES))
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
