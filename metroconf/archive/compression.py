"""Large arrays are deflated, but only so far: a reader can then refuse a small file that asks for much memory."""

import zlib
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

#: No dataset holds more than so many times the bytes that it takes in the file.
MAX_EXPANSION = 16
_LEAST_BYTES, _CHUNK_BYTES, _SAMPLE_BYTES = 2**15, 2**19, 2**16
_LEVEL = 1
_EMPTY_BLOCK = b"\x00\x00\x00\xff\xff"  # RFC 1951, 3.2.4


def write_array(parent: h5py.Group, name: str, values: NDArray[Any]) -> h5py.Dataset:
    if values.nbytes < _LEAST_BYTES:
        return parent.create_dataset(name, data=values)
    count = -(-values.nbytes // _CHUNK_BYTES)
    rows, shuffle = -(-len(values) // count), _gains_by_shuffling(values)
    shape = (rows, *values.shape[1:])
    dataset = parent.create_dataset(
        name, values.shape, values.dtype, chunks=shape, compression=_LEVEL, shuffle=shuffle
    )
    for start in range(0, len(values), rows):
        chunk, own = np.zeros(shape, values.dtype), values[start : start + rows]
        chunk[: len(own)] = own
        corner = (start, *[0] * (values.ndim - 1))
        dataset.id.write_direct_chunk(corner, _deflated(_shuffled(chunk) if shuffle else chunk.tobytes()))
    return dataset


def _gains_by_shuffling(values: NDArray[Any]) -> bool:
    """Counts do, and numbers that all differ. Rounded results do not, since they repeat whole."""
    if values.itemsize == 1:
        return False
    sample = values.ravel()[: _SAMPLE_BYTES // values.itemsize]
    return len(_deflated(_shuffled(sample))) < len(_deflated(sample.tobytes()))


def _shuffled(values: NDArray[Any]) -> bytes:
    """As HDF5's filter does it: the first byte of every number, then the second, and so on."""
    return values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()


def _deflated(content: bytes) -> bytes:
    """A stream that would be too short gets empty blocks after its two bytes of header."""
    stream = zlib.compress(content, _LEVEL)
    lacking = len(content) // MAX_EXPANSION + 1 - len(stream)
    return stream[:2] + _EMPTY_BLOCK * -(-lacking // len(_EMPTY_BLOCK)) + stream[2:]
