"""xarray variables that hold exactly the array they were given."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import NDArray


def variable(dimension: str, values: NDArray[Any], attrs: Mapping[str, str] | None = None) -> xr.Variable:
    # Without fastpath, xarray lets pandas infer a type for text, and imports dask if that is installed.
    return xr.Variable((dimension,), values, dict(attrs or {}), fastpath=True)
