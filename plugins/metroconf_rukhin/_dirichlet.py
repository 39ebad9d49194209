"""Dirichlet averages, Section 3 of Rukhin (2010), in logarithms and for any number of arguments."""

import math

import numpy as np

from metroconf.numerics import Array

_STEP = 0.08


def log_normal_moment(power: float, values: Array) -> tuple[Array, Array]:
    """log E (sum values_i Z_i^2)^power for power > -1/2, and its derivatives in the log values.

    The last axis of `values` is summed over. The moment is Gamma(power + 1) 2^power / (2 pi i) times the
    integral of prod(1 - s values_i)^(-1/2) s^(-power - 1), here along a hyperbola through the saddle point.
    """
    largest = values.max(axis=-1, keepdims=True)
    ratios, order = values / largest, power + 1
    # The saddle equation is convex and increasing, so Newton's method descends to it from the right.
    saddle = np.full(largest.shape, 2 * order / (2 * order + 1))
    for _ in range(60):
        pull = ratios / (1 - saddle * ratios)
        total = pull.sum(axis=-1, keepdims=True)
        excess = saddle * total - 2 * order
        if np.abs(excess).max() < 1e-3 * math.sqrt(order):
            break
        saddle = saddle - excess / (total + saddle * (pull**2).sum(axis=-1, keepdims=True))
    width = 1 / np.sqrt((pull**2).sum(axis=-1, keepdims=True) / 2 + order / saddle**2)
    skew = (pull**3).sum(axis=-1, keepdims=True) - 2 * order / saddle**3
    lean = np.where(skew > 0, 0.4, -0.4)
    y = np.arange(0, 3 - math.log(width.min()) + min(34 / (power + 0.5), 300), _STEP)
    offset = width * (lean * (np.cosh(y) - 1) + 1j * np.sinh(y))
    factors = 1 - pull[..., None] * offset[..., None, :]
    terms = np.exp(-np.log(factors).sum(axis=-2) / 2 - order * np.log(1 + offset / saddle))
    terms *= width * (lean * np.sinh(y) + 1j * np.cosh(y))
    terms[..., 0] /= 2
    integral = terms.imag.sum(axis=-1, keepdims=True)
    at_saddle = -np.log1p(-saddle * ratios).sum(axis=-1, keepdims=True) / 2 - order * np.log(saddle)
    result = at_saddle + np.log(integral * _STEP / math.pi) + power * np.log(2 * largest) + math.lgamma(order)
    derivative = pull / 2 * ((terms * (saddle + offset))[..., None, :] / factors).imag.sum(axis=-1) / integral
    return result[..., 0], derivative


def log_dirichlet_average(power: float, values: Array) -> float:
    """log H_power(values) of (2.1), for any real power and positive values; zeros too if power > 0."""
    half = len(values) / 2
    if power == 0 or np.ptp(values) == 0:
        return power * math.log(values[0])
    if power > 0:
        moment = float(log_normal_moment(power, values[values > 0])[0])
        return moment + math.lgamma(half) - power * math.log(2) - math.lgamma(power + half)  # (3.1)
    if power <= -half:
        # Euler's transformation (Carlson 1977, Section 6.8)
        return log_dirichlet_average(-half - power, 1 / values) - float(np.log(values).sum()) / 2
    # In between, H is the mean of prod(1 - u + u values)^(-1/2) under a beta distribution for u.
    a, b, logs = -power, half + power, np.log(values)
    span = float(np.ptp(logs)) / 2 + math.log(2 + half) + 3
    step = 0.2 / math.sqrt(1 + min(a, b))
    v = np.arange(-span - math.log1p(40 / a) - 1, span + math.log1p(40 / b) + 1, step)
    below, above = np.exp(-span - v), np.exp(v - span)
    x = v - below + above - (logs.max() + logs.min()) / 2
    terms = a * x - np.logaddexp(0, x[:, None] + logs).sum(axis=1) / 2 + np.log(step * (1 + below + above))
    return float(np.logaddexp.reduce(terms)) + math.lgamma(half) - math.lgamma(a) - math.lgamma(b)
