"""Trees of arrays in HDF5, with their hashes. Written through h5py, since xarray slows with every group."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from metroconf.archive.compression import MAX_EXPANSION, write_array
from metroconf.errors import InputError
from metroconf.hashing import Branch, Leaf, Unread
from metroconf.ingest.formats.hdf5_guard import MAX_DECLARED_BYTES, declared_bytes
from metroconf.study.stored import DIMENSION_ATTRIBUTE

HASH = "sha256"
_DIMENSION_ONLY = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's own marker
_BOOKKEEPING = {HASH, "_Encoding", "DIMENSION_LIST"}
_MAX_DEPTH = 5  # an analysis, its inputs, one of them, its study, and that study's correlations


class Damaged(Exception):
    """An object is missing, malformed, or no longer has the hash that was stored with it."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(f"{path} {cause}")


def _text(text: str) -> NDArray[Any]:
    # Fixed-length, since HDF5 keeps variable-length strings in a heap that has no checksum.
    encoded = text.encode()
    return np.array(encoded, dtype=h5py.string_dtype("utf-8", max(1, len(encoded))))


def write_attributes(item: h5py.HLObject, attrs: Mapping[str, str]) -> None:
    for name, text in attrs.items():
        item.attrs[name] = _text(text)


def text_attribute(item: h5py.HLObject, name: str) -> str:
    attrs = item.attrs
    if (
        name not in attrs
        or (dtype := (attribute := attrs.get_id(name)).dtype).kind != "S"
        or attribute.shape != ()
    ):
        raise Damaged(item.name, f'lacks the text attribute "{name}"')
    attribute.read(text := np.zeros((), dtype))
    return text.item().decode()


def _characters(name: str, texts: NDArray[Any]) -> NDArray[Any]:
    """Text as netCDF's character matrix. Widths are powers of 4, so that columns share dimensions."""
    encoded = [text.encode() for text in texts.tolist()]
    longest, width = max(map(len, encoded), default=0), 4
    while width < longest:
        width *= 4
    if width * len(encoded) > MAX_DECLARED_BYTES // 2:
        raise InputError(
            f'Column "{name}" has a cell of {longest:,} bytes, and an archive pads all {len(encoded):,} rows '
            "to the longest. Shorten that cell, or remove the column."
        )
    return np.array(encoded, dtype=f"S{width}").view("S1").reshape(len(encoded), width)


def _dimension(group: h5py.Group, name: str, size: int) -> h5py.Dataset:
    if name not in group:
        write_array(group, name, np.zeros(size, dtype=np.int8)).make_scale(f"{_DIMENSION_ONLY}{size:10d}")
    return group[name]


def write_node(parent: h5py.Group, name: str, node: Leaf | Branch, dimension: str | None = None) -> None:
    if isinstance(node, Branch):
        item = parent.create_group(name, track_order=True)
        for child_name, child in node.children.items():
            assert not isinstance(child, Unread)
            write_node(item, child_name, child, node.attrs.get(DIMENSION_ATTRIBUTE))
    elif node.values.dtype != object:
        item = write_array(parent, name, node.values)
    elif node.values.ndim == 0:
        item = parent.create_dataset(name, data=_text(node.values.item()))
    else:
        item = write_array(parent, name, _characters(name, node.values))
        write_attributes(item, {"_Encoding": "utf-8"})
    if dimension is not None and isinstance(node, Leaf):
        for axis, size in enumerate(item.shape):
            item.dims[axis].attach_scale(_dimension(parent, f"__bytes{size}" if axis else dimension, size))
    write_attributes(item, {**node.attrs, HASH: node.sha256})


def member(group: h5py.Group, name: str) -> Any:
    if not isinstance(group, h5py.Group) or name not in group:
        raise Damaged(f"{group.name.rstrip('/')}/{name}", "is missing")
    return group[name]


class TreeReader:
    """Reads nodes and checks every hash. It reads no more bytes for one entry than the whole file can hold.

    Of a member whose path is `unread`, only the stored hash is taken.
    """

    def __init__(self, name: str, file_size: int, unread: Callable[[str], bool] | None = None) -> None:
        self._name, self._budget, self._unread = name, MAX_EXPANSION * file_size, unread

    def read(self, parent: h5py.Group, name: str, depth: int = _MAX_DEPTH) -> Leaf | Branch:
        path = f"{parent.name.rstrip('/')}/{name}"
        try:
            item = member(parent, name)
            attrs = {key: text_attribute(item, key) for key in item.attrs if key not in _BOOKKEEPING}
            if isinstance(item, h5py.Dataset):
                node: Leaf | Branch = Leaf(self._values(item), attrs)
            elif isinstance(item, h5py.Group) and depth > 0:
                names = [child for child in item if not self._is_dimension(item, child)]
                node = Branch({child: self._child(item, child, depth - 1) for child in names}, attrs)
            else:
                raise Damaged(path, "is no part of an archive")
            if node.sha256 != text_attribute(item, HASH):
                raise Damaged(path, "has changed since it was written: its SHA-256 differs")
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError, TypeError, AttributeError) as error:
            raise Damaged(path, f"cannot be read ({error})") from None
        return node

    def _child(self, group: h5py.Group, name: str, depth: int) -> Leaf | Branch | Unread:
        return (
            Unread(text_attribute(group[name], HASH))
            if self._unread and self._unread(f"{group.name}/{name}")
            else self.read(group, name, depth)
        )

    def _is_dimension(self, group: h5py.Group, name: str) -> bool:
        if DIMENSION_ATTRIBUTE not in group.attrs:
            return False
        if name != text_attribute(group, DIMENSION_ATTRIBUTE) and not name.startswith("__bytes"):
            return False
        if self._values(group[name]).any():
            raise Damaged(group[name].name, "has changed since it was written: a dimension holds only zeros")
        return True

    def _values(self, dataset: h5py.Dataset) -> NDArray[Any]:
        self._budget -= max(1, declared_bytes(dataset.id, dataset.name.encode(), self._name))
        if self._budget < 0 or dataset.dtype.kind not in "fiuS":
            raise Damaged(dataset.name, "has a size or a type that no archive has")
        values = dataset[...]
        if values.dtype.kind != "S":
            return values
        if values.ndim == 0:
            return np.array(values.item().decode(), dtype=object)
        rows = values.view(f"S{values.shape[1]}").ravel() if values.ndim == 2 else values
        # Labels repeat, and each is decoded and held once.
        return np.array(list(map(cache(bytes.decode), rows.tolist())), dtype=object)
