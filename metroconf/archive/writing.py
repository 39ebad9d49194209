"""Appending to an archive. HDF5 works on an image in memory, so it never meets a full disk or a kill."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

import h5py
import xarray as xr

from metroconf.archive import layout, seal
from metroconf.archive.compression import MAX_EXPANSION
from metroconf.archive.hdf5 import (
    HASH,
    Damaged,
    TreeReader,
    member,
    text_attribute,
    write_attributes,
    write_node,
)
from metroconf.archive.locking import beside, cannot_write, locked
from metroconf.errors import InputError
from metroconf.hashing import Branch, Leaf
from metroconf.ingest.formats.hdf5_guard import refuse_links, refuse_unsafe
from metroconf.ingest.reader import Source
from metroconf.replacing import replace_file
from metroconf.results.analysis import Analysis
from metroconf.results.schemas import MODELS, published
from metroconf.study.stored import stored_form


def _check_path(path: Path) -> None:
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise layout.not_an_archive(path)
    # A rename would replace a read-only file without complaint.
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError(f"{path} is read-only, and was left as it is.")
    if not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} is read-only.")


def _check_file(file: h5py.File, path: Path) -> None:
    """Only a file that is as its last writer left it is added to, or a new checksum would hide its decay.

    The checksum also spares a look at every object. Anyone can forge it, so whatever a write touches is
    checked besides; the rest is copied unread.
    """
    name = str(path)
    refuse_links(file, name, deep=False)
    if not seal.holds_on_disk(file, path):
        refuse_unsafe(file, name, MAX_EXPANSION * file.id.get_filesize())
        raise seal.broken()
    for section in layout.SECTIONS:
        if not isinstance(group := member(file, section), h5py.Group):
            raise Damaged(group.name, "is not a group")
        refuse_links(group, name, deep=False)


def check_target(path: Path) -> None:
    """Refuse a path that could not be appended to."""
    _check_path(path)
    if path.exists():
        with layout.damage_as_error(path), layout.opened(path) as file:
            _check_file(file, path)


def append(
    path: Path, study: xr.Dataset, sources: Sequence[Source], analysis: Analysis | None
) -> tuple[int, int]:
    """Store the study, unless it is there, and any analysis. Returns the numbers of both; 0 for no analysis."""
    _check_path(path)
    target = path.resolve()
    with locked(target), layout.damage_as_error(path):
        check_target(path)
        existing = target.exists()
        try:
            image = io.BytesIO(target.read_bytes() if existing else b"")
        except OSError as error:
            raise cannot_write(path, error) from None
        size = image.seek(0, io.SEEK_END)
        with layout.opened(path, image) if existing else _new_archive(image) as file:
            _upgrade(file)
            numbers = _Appender(file, str(path), size).add(study, sources, analysis)
            start = seal.position(file)
        seal.write(image.getbuffer(), start)
        try:
            # Under the lock the copy can have a fixed name, so each write removes what a killed one left.
            replace_file(target, image.getbuffer(), beside(target, "partial"))
        except OSError as error:
            raise cannot_write(target, error) from None
    return numbers


def _new_archive(image: io.BytesIO) -> h5py.File:
    file = h5py.File(image, "w", libver=layout.LIBVER, track_order=True)
    write_attributes(file, {"format": layout.FORMAT})
    seal.reserve(file)
    for section in layout.SECTIONS:
        write_attributes(file.create_group(section, track_order=True), {HASH: layout.chained("", "")})
    return file


def _upgrade(file: h5py.File) -> None:
    """Give the file this format's number and description. The entries that it has are valid as they stand."""
    if file.attrs.get("format_version") != layout.VERSION:
        file.attrs["format_version"] = layout.VERSION
        if layout.README in file:
            del file[layout.README]
        write_node(file, layout.README, Leaf.of_text(published("archive.md")))


class _Appender:
    def __init__(self, file: h5py.File, name: str, size: int) -> None:
        self._file, self._name, self._size = file, name, size

    def add(self, study: xr.Dataset, sources: Sequence[Source], analysis: Analysis | None) -> tuple[int, int]:
        stored, files = stored_form(study), layout.sources_entry(sources)
        for own in [analysis, *analysis.inputs.values()] if analysis else ():
            digest = (stored if own is analysis else stored_form(own.study)).sha256
            if any(item.provenance.study_sha256 != digest for item in own.records or own.coverage):
                raise InputError(
                    f"The study has changed since it was analysed. {self._name} was left as it is."
                )
        # An import must end up as the last study, which is the one that is read by default.
        candidates = self._matching(layout.STUDIES, stored, only_last=analysis is None)
        number = next((n for n in candidates if not sources or self._holds(layout.SOURCES, n, files)), 0)
        if not number:
            number = self._push(layout.STUDIES, stored)
            if self._push(layout.SOURCES, files) != number:
                raise Damaged(f"/{layout.SOURCES}", "does not have one entry for each study")
        if analysis is None:
            return number, 0
        schemas = Branch({name: Leaf.of_text(published(name)) for name in [*MODELS, "study.md"]})
        known = self._matching(layout.SCHEMAS, schemas) or [self._push(layout.SCHEMAS, schemas)]
        entry = layout.analysis_entry(analysis, layout.entry_name(number), layout.entry_name(known[0]))
        return number, self._push(layout.ANALYSES, entry)

    def _matching(self, section: str, node: Branch, only_last: bool = False) -> list[int]:
        count = len(member(self._file, section))
        numbers = range(count, 0, -1)[: 1 if only_last else None]
        return [number for number in numbers if self._holds(section, number, node)]

    def _holds(self, section: str, number: int, node: Branch) -> bool:
        group, name = member(self._file, section), layout.entry_name(number)
        if text_attribute(member(group, name), HASH) != node.sha256:
            return False
        refuse_links(group[name], self._name)
        # New work must not come to rest on a copy that has decayed.
        return TreeReader(self._name, self._size).read(group, name).sha256 == node.sha256

    def _push(self, section: str, node: Branch) -> int:
        group = member(self._file, section)
        number = len(group) + 1
        if layout.entry_name(number) in group:
            raise Damaged(group.name, "has lost an entry")
        write_node(group, layout.entry_name(number), node)
        write_attributes(group, {HASH: layout.chained(text_attribute(group, HASH), node.sha256)})
        return number
