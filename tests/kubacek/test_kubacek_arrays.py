"""The array functions: invariance, and refusals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from metroconf_kubacek.arrays import from_replicates, from_summary

X = np.column_stack([np.ones(4), np.arange(4.0)])
# On a binary grid, so that adding a large offset loses no digit of the data.
Y = np.round(np.random.default_rng(0).normal(size=(9, 4)) * 1024) / 1024
STRUCTURES = [{}, {"structure": "diagonal"}, {"components": [np.eye(4), np.ones((4, 4))]}]


@given(st.sampled_from(STRUCTURES), st.integers(-30, 30), st.sampled_from([0, 2**26]))
def test_unit_and_offset_change_nothing(options, power, offset):
    unit = 2.0 ** round(power * np.log2(10))
    plain = from_replicates(Y, X, resamples=99, **options)
    moved = from_replicates((Y + offset) * unit, X, resamples=99, **options)
    assert_allclose(moved.estimate / unit - [offset, 0], plain.estimate, rtol=1e-6)
    assert_allclose(np.array(moved.region.shape) / unit**2, plain.region.shape, rtol=1e-6)


@pytest.mark.parametrize("options", STRUCTURES)
def test_distant_origin_of_a_covariate_changes_nothing(options):
    near = from_replicates(Y, X, G=[1, 1.5], resamples=99, **options)
    far = from_replicates(Y, X + np.array([0, 1e7]), G=[1, 1e7 + 1.5], resamples=99, **options)
    assert_allclose(far.region.shape, near.region.shape, rtol=1e-6)


@pytest.mark.parametrize("options", STRUCTURES)
def test_summary_is_sufficient(options):
    whole = from_replicates(Y, X, resamples=99, **options)
    summary = from_summary(Y.mean(axis=0), np.cov(Y.T), 9, X, resamples=99, **options)
    assert_allclose(summary.region.shape, whole.region.shape)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mean": [1, np.nan]}, "finite"),
        ({"S": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"S": [[1, 1], [1, 1]]}, "singular"),
        ({"S": [[1, 0], [0, 0]]}, "positive diagonal"),
        ({"m": 2.5}, "whole number"),
        ({"m": 2, "structure": "unstructured"}, "more replicates than elements"),
        ({"X": np.ones(3)}, "one row for each"),
        ({"X": np.ones((2, 2))}, "rank-deficient"),
        ({"G": [[1, 1], [2, 2]]}, "independent"),
        ({"level": 95}, "0.95"),
        ({"critical": "exakt"}, "one of"),
        ({"components": [[[1, 1], [0, 1]]]}, "not symmetric"),
        ({"structure": "diagonal", "level": 0.999, "resamples": 99}, "from 999"),
    ],
)
def test_bad_arrays_are_refused(change, words):
    with pytest.raises(ValueError, match=words):
        from_summary(**{"mean": [1, 2], "S": np.eye(2), "m": 5, **change})
