"""Checking the matrices V_i of Lemma 1.4, and finding a value to start from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from metroconf.numerics import Array
from metroconf.plugin import InputError
from metroconf_kubacek._linalg import SINGULAR, is_definite


def checked_matrices(V: Array, names: Sequence[str]) -> tuple[Array, Array]:
    """The V_i divided by their largest entries, and those entries."""
    sizes = np.abs(V).max(axis=(1, 2))
    for matrix, size, name in zip(V, sizes, names, strict=True):
        if size == 0:
            raise InputError(f'The variance component "{name}" is zero on the elements used. Drop it.')
        if np.abs(matrix - matrix.T).max() > SINGULAR * size:
            raise InputError(f'The matrix of the variance component "{name}" is not symmetric.')
    scaled = V / sizes[:, None, None]
    flat = scaled.reshape(len(V), -1)
    gram = flat @ flat.T
    if not is_definite(gram):
        dependent = next(i for i in range(len(V)) if not is_definite(gram[: i + 1, : i + 1]))
        raise InputError(
            f'The variance component "{names[dependent]}" is a combination of those before it, '
            "so the data cannot tell them apart. Drop it."
        )
    return scaled, sizes


def nearest_to_identity(V: Array) -> tuple[Array, bool]:
    """The components whose covariance is nearest to the identity, and whether it is the identity."""
    flat, identity = V.reshape(len(V), -1), np.eye(V.shape[1]).ravel()
    theta = np.linalg.solve(flat @ flat.T, flat @ identity).astype(float)
    return theta, bool(np.abs(theta @ flat - identity).max() < np.sqrt(SINGULAR))


def starting_value(V: Array, sizes: Array, start: ArrayLike | None) -> Array:
    """Components of the scaled V_i with a positive definite covariance. Only their ratios matter."""
    if start is not None:
        theta = np.asarray(start, dtype=float)
        if theta.shape != (len(V),) or not np.isfinite(theta).all():
            raise InputError(f"start needs {len(V)} finite numbers, one for each variance component.")
        theta = theta * sizes
        if not is_definite(np.tensordot(theta, V, 1)):
            raise InputError(
                "start does not give a positive definite covariance. Leave it out, or change it."
            )
        return theta / np.abs(theta).max()
    theta = nearest_to_identity(V)[0]
    if is_definite(np.tensordot(theta, V, 1)):
        return theta
    theta = (np.linalg.eigvalsh(V)[:, 0] > -SINGULAR * V.shape[1]).astype(float)
    if is_definite(np.tensordot(theta, V, 1)):
        return theta
    raise InputError(
        'No positive definite covariance was found among these variance components. Add "identity", '
        "or give a start that has one."
    )
