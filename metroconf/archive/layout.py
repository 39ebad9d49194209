"""Format 3: where things are, and what each entry holds."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import h5py
import numpy as np

from metroconf.archive.columns import stored_records
from metroconf.archive.hdf5 import Damaged, text_attribute
from metroconf.errors import InputError
from metroconf.hashing import Branch, Leaf
from metroconf.ingest.reader import Source
from metroconf.results.analysis import Analysis, to_json
from metroconf.results.flat import interval_dataset
from metroconf.study.stored import stored_form

FORMAT = "metroconf.archive"
VERSION = 3
STUDIES, SOURCES, ANALYSES, SCHEMAS = SECTIONS = ("studies", "sources", "analyses", "schemas")
README, INPUTS = "README", "inputs"
# HDF5 1.8's format checksums all its metadata, and every HDF5 since 2008 reads it.
LIBVER = ("v108", "v108")
_INTERVAL_COLUMNS = [
    *("record", "method", "options", "measurand", "scope", "name", "estimate", "lower", "upper"),
    *("unit", "level", "simultaneous", "guarantee", "status"),
]
SIGNATURE = b"\x89HDF\r\n\x1a\n"


def entry_name(number: int) -> str:
    return f"{number:06d}"


def chained(chain: str, entry_hash: str) -> str:
    """A section's hash after one more entry, so that none can vanish or move unnoticed."""
    return hashlib.sha256((chain + entry_hash).encode()).hexdigest()


def sources_entry(sources: Sequence[Source]) -> Branch:
    return Branch(
        {
            str(number): Leaf(np.frombuffer(source.content, dtype=np.uint8), {"name": source.name})
            for number, source in enumerate(sources, 1)
        }
    )


def interval_table(analysis: Analysis) -> Branch:
    """`verify` makes this again from the records, so its columns are fixed for the format."""
    return stored_form(interval_dataset(analysis.records)[_INTERVAL_COLUMNS])


def _input_entry(analysis: Analysis) -> Branch:
    return Branch(
        {
            "study": stored_form(analysis.study),
            "sources": sources_entry(analysis.sources),
            "request": Leaf.of_text(analysis.request.model_dump_json()),
            **stored_records(analysis.records),
        }
    )


def analysis_entry(analysis: Analysis, study: str, schemas: str) -> Branch:
    children: dict[str, Leaf | Branch] = {"request": Leaf.of_text(analysis.request.model_dump_json())}
    if analysis.request.command == "simulate":
        children["coverage"] = Leaf.of_text(to_json(analysis.coverage, None))
    else:
        children |= stored_records(analysis.records)
        children["intervals"] = interval_table(analysis)
    if analysis.inputs:
        children[INPUTS] = Branch({name: _input_entry(own) for name, own in analysis.inputs.items()})
    return Branch(children, {"study": f"/{STUDIES}/{study}", "schemas": f"/{SCHEMAS}/{schemas}"})


def claims_to_be_archive(file: h5py.File) -> bool:
    try:
        return text_attribute(file, "format") == FORMAT
    except (Damaged, ValueError, AttributeError):
        return False


def not_an_archive(path: Path) -> InputError:
    return InputError(f"{path} is not a metroconf archive. It was left as it is; choose another file.")


@contextmanager
def for_reading(path: Path) -> Iterator[h5py.File]:
    """Through a Python file, which HDF5 neither locks nor matches with the files that this process has open.

    Writers never touch a file in place, so readers need no lock.
    """
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        yield file


@contextmanager
def opened(path: Path, image: IO[bytes] | None = None) -> Iterator[h5py.File]:
    """An archive of a known format: the file for reading, or its `image` in memory for writing."""
    try:
        with path.open("rb") as raw:
            if raw.read(len(SIGNATURE)) != SIGNATURE:
                raise not_an_archive(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    try:
        with for_reading(path) if image is None else h5py.File(image, "r+", libver=LIBVER) as file:
            if not claims_to_be_archive(file):
                raise not_an_archive(path)
            _check_version(file, path)
            yield file
    except (OSError, RuntimeError, KeyError) as error:
        raise Damaged("/", f"cannot be read ({error})") from None


def _check_version(file: h5py.File, path: Path) -> None:
    version = file.attrs.get("format_version")
    if not isinstance(version, np.integer) or version < 1:
        raise Damaged("/", 'lacks a valid "format_version"')
    if version > VERSION:
        raise InputError(
            f"{path} has archive format {version}, and this metroconf reads formats up to {VERSION}. "
            "Install a newer metroconf."
        )


@contextmanager
def damage_as_error(path: Path) -> Iterator[None]:
    try:
        yield
    except Damaged as damage:
        raise InputError(
            f"{path} is damaged: {damage}. `metroconf verify` lists all that is wrong, and "
            "`metroconf show` reads any one analysis that is intact."
        ) from None
