import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def labs():
    """Made-up values on a line, from six labs with one to five rows."""
    return pd.DataFrame(
        {
            "lab": np.repeat(list("ABCDEF"), [2, 3, 5, 4, 1, 3]),
            "x": [1.0, 4, 0, 2, 7, 1, 2, 3, 5, 9, 2, 4, 6, 8, 5, 0, 3, 10],
            "y": np.array([31, 64, 12, 35, 81, 39, 46, 62, 77, 123, 36, 61, 75, 99, 74, 26, 53, 129]) / 10,
            "u": np.array([20, 30, 50, 40, 60, 30, 30, 20, 40, 70, 50, 25, 35, 45, 30, 60, 20, 80]) / 100,
        }
    )


@pytest.fixture(
    params=[
        "jackknife",
        "hinkley",
        "horn-horn-duncan",
        "sandwich",
        "weighted-bootstrap:resamples=500",
        "cluster:by=row",
        "wild-bootstrap:by=row:multipliers=webb:resamples=199",
    ]
)
def row_method(request):
    """Each method, set so that it works on a few independent rows."""
    return request.param
