"""A one-dimensional Dataset as netCDF's conventions store it, which is also the form that is hashed."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metroconf.hashing import Branch, Leaf
from metroconf.variables import variable

_SECONDS = "seconds since 1970-01-01 00:00:00"
_EPOCH = np.datetime64(0, "s")
#: The attribute that makes a branch a netCDF group, and names its dimension.
DIMENSION_ATTRIBUTE = "dimension"


def _encode(values: NDArray[Any], attrs: dict[str, str]) -> Leaf:
    kind = values.dtype.kind
    if kind == "b":
        return Leaf(values.astype(np.int8), attrs | {"dtype": "bool"})
    if kind == "M":
        seconds = (values - _EPOCH) / np.timedelta64(1, "s")
        return Leaf(seconds, attrs | {"units": _SECONDS, "calendar": "proleptic_gregorian"})
    if kind == "f":
        # Processors differ in the bits of the NaN that they make.
        return Leaf(np.where(np.isnan(values), np.nan, values).astype(np.float64), attrs)
    if kind in "iu":
        return Leaf(values.astype(np.int64), attrs)
    return Leaf(values.astype(object), attrs)


def _decode(leaf: Leaf) -> tuple[NDArray[Any], dict[str, str]]:
    attrs = dict(leaf.attrs)
    if attrs.pop("dtype", None) == "bool":
        return leaf.values.astype(bool), attrs
    if attrs.pop("units", None) == _SECONDS:
        attrs.pop("calendar", None)
        return _EPOCH + leaf.values.astype("timedelta64[s]"), attrs
    return leaf.values, attrs


def stored_form(dataset: xr.Dataset) -> Branch:
    (dimension,) = dataset.sizes
    children = {
        str(name): _encode(column.values, {key: str(text) for key, text in column.attrs.items()})
        for name, column in dataset.variables.items()
    }
    attrs = {key: str(text) for key, text in dataset.attrs.items()}
    attrs |= {DIMENSION_ATTRIBUTE: str(dimension), "column_order": json.dumps(list(dataset.data_vars))}
    if dataset.coords:
        attrs["coordinates"] = " ".join(sorted(map(str, dataset.coords)))
    return Branch(children, attrs)


def from_stored(branch: Branch) -> xr.Dataset:
    attrs = dict(branch.attrs)
    dimension = attrs.pop(DIMENSION_ATTRIBUTE)

    def variables(names: list[str]) -> dict[str, Any]:
        leaves = {name: branch.children[name] for name in names}
        return {
            name: variable(dimension, *_decode(leaf))
            for name, leaf in leaves.items()
            if isinstance(leaf, Leaf)
        }

    columns, coordinates = json.loads(attrs.pop("column_order")), attrs.pop("coordinates", "").split()
    return xr.Dataset(variables(columns), variables(coordinates), attrs)


def study_sha256(study: xr.Dataset) -> str:
    return stored_form(study).sha256
