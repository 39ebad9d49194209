"""The distribution of a symmetric lab effect, of standard deviation tau, plus a normal error."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, ndtr

from metroconf.numerics import Array

_ROOT_2, _ROOT_2_PI = math.sqrt(2), math.sqrt(2 * math.pi)


class Symmetric(NamedTuple):
    """Each function takes a distance d, tau and sigma, which are broadcast against each other."""

    #: With a last argument that is added to it; up to a constant.
    log_density: Callable[[Array, Array, Array, Array], Array]
    #: The probability beyond d, and the density there.
    tail: Callable[[Array, Array, Array], tuple[Array, Array]]


def exp_in_place(logs: Array) -> Array:
    """Results that would be subnormal take a hundred times as long, so they are kept just above that."""
    return np.exp(np.maximum(logs, -600 if logs.itemsize == 8 else -60, out=logs), out=logs)


def log_sum(logs: Array) -> Array:
    """Over the first axis, overwriting the terms. SciPy's logsumexp takes several times as long."""
    if len(logs) == 1:
        return logs[0]
    largest = logs.max(axis=0)
    logs -= largest
    return largest + np.log(exp_in_place(logs).sum(axis=0))


def _normal_log_density(d: Array, tau: Array, sigma: Array, log_weight: Array) -> Array:
    variance = tau**2 + sigma**2
    logs = d**2 * (-0.5 / variance)
    logs += log_weight - np.log(variance) / 2
    return logs


def _normal_tail(d: Array, tau: Array, sigma: Array) -> tuple[Array, Array]:
    sd = np.sqrt(tau**2 + sigma**2)
    z = d / sd
    return ndtr(-z), exp_in_place(z * z / -2) / (_ROOT_2_PI * sd)


def _laplace_parts(d: Array, tau: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """E, 2 A(|d|) exp(-E) and 2 A(-|d|) exp(-E), where A(d) = exp(sigma^2 / tau^2 - d / b) Phi(d / sigma - sigma / b).

    Here b = tau / sqrt(2), and the density is (A(d) + A(-d)) / (2 b). In this form nothing overflows or cancels.
    """
    ratio, z = sigma / tau, np.abs(d) / (_ROOT_2 * sigma)
    gap = ratio - z
    is_far = gap < 0
    fading = exp_in_place(-(np.minimum(gap, 0) ** 2))
    near = fading * erfcx(np.abs(gap))
    return (
        np.where(is_far, ratio * (gap - z), -z * z),
        np.where(is_far, 2 - near, near),
        fading * erfcx(ratio + z),
    )


def _laplace_log_density(d: Array, tau: Array, sigma: Array, log_weight: Array) -> Array:
    exponent, toward, away = _laplace_parts(d, tau, sigma)
    return exponent + np.log(toward + away) + (log_weight - np.log(tau))


def _laplace_tail(d: Array, tau: Array, sigma: Array) -> tuple[Array, Array]:
    exponent, toward, away = _laplace_parts(d, tau, sigma)
    factor = exp_in_place(exponent) / 4
    return ndtr(-d / sigma) + np.sign(d) * factor * (toward - away), factor * (toward + away) * _ROOT_2 / tau


NORMAL = Symmetric(_normal_log_density, _normal_tail)
SYMMETRIC = {"normal": NORMAL, "laplace": Symmetric(_laplace_log_density, _laplace_tail)}
