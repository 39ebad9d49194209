"""Maximum likelihood for mu and t = tau^2, with each lab's true variance theta unknown (Vangel and Rukhin 1999).

With d = x - mu and v = u^2, a lab adds to the deviance

    log(theta + t) + d^2 / (theta + t) + nu (log(theta / v) + v / theta - 1).

Its best theta is a root of a cubic. What is left has several minima, so many starts are compared.
"""

from typing import NamedTuple

import numpy as np

from metroconf.numerics import Array, normal_quantile
from metroconf_bayes._sample import Sample

_TAU_LEVELS, _MOST_CENTRES, _SHARP_STARTS = 6, 16, 3


def _largest_root(b: Array, c: Array, d: Array) -> Array:
    """Of z^3 + b z^2 + c z + d. It keeps its digits if no other root is far larger in size."""
    q, r = b * b / 9 - c / 3, b * (b * b / 27 - c / 6) + d / 2
    excess, size = r * r - q * q * q, np.sqrt(np.abs(q)) + 1e-100
    three = 2 * size * np.cos(np.arccos(np.clip(-r / (size * size * size), -1, 1)) / 3)
    a = -np.copysign(np.cbrt(np.abs(r) + np.sqrt(np.abs(excess))) + 1e-100, r)
    return np.where(excess < 0, three, a + q / a) - b / 3


def _labs_deviance(squares: Array, t: Array, v: Array, dof: Array) -> tuple[Array, Array]:
    """Each lab's least deviance, and the theta that gives it. The labs are along the last axis."""
    theta = np.broadcast_to(v, squares.shape).copy()
    penalty = np.zeros(squares.shape)
    if (free := np.isfinite(dof)).any():
        own, nu = v[..., free], dof[free]
        s, e = t / own, squares[..., free] / own
        # theta / v solves a z^3 + b z^2 + c z + d = 0. The reversed cubic keeps the digits of the least root.
        a, b, c, d = nu + 1, s - e + nu * (2 * s - 1), nu * s * (s - 2), -nu * np.maximum(s, 1e-20) ** 2
        low, high = nu / a, np.maximum((e + nu) / a, 1)
        large = np.clip(_largest_root(b / a, c / a, d / a), low, high)
        small = 1 / np.clip(_largest_root(c / d, b / d, a / d), 1 / high, 1 / low)
        z = np.stack([large, small])
        costs = nu * (np.log(z) + 1 / z - 1)
        first, second = np.log(z + s) + e / (z + s) + costs
        theta[..., free] = own * np.where(first <= second, large, small)
        penalty[..., free] = np.where(first <= second, *costs)
    return np.log(theta + t) + squares / (theta + t) + penalty, theta


class Maxima(NamedTuple):
    """By data set and start, the highest first; `theta` has the labs along a further axis."""

    mu: Array
    t: Array
    deviance: Array
    theta: Array

    @property
    def weights(self) -> Array:
        """Of the labs at the highest maximum. Their sum is the inverse of the variance of mu."""
        return 1 / (self.theta[:, 0] + self.t[:, :1])

    @property
    def u(self) -> Array:
        return self.weights.sum(axis=1) ** -0.5

    def limits(self, level: float) -> Array:
        """Shape (2, draws)."""
        return self.mu[:, 0] + np.outer([-1, 1], normal_quantile((1 + level) / 2) * self.u)


def _starts(sample: Sample) -> tuple[Array, Array]:
    """The best centre for each of several tau; and several for tau = 0, where each lab can have a sharp peak."""
    x, v, n = sample.x, sample.u**2, sample.size
    centres = x
    if n > 2 * _MOST_CENTRES:
        precise = np.take_along_axis(x, np.argsort(v, axis=1, kind="stable")[:, :_MOST_CENTRES], axis=1)
        centres = np.hstack([precise, np.quantile(x, np.linspace(0, 1, _MOST_CENTRES), axis=1).T])
    least = np.minimum(np.median(np.abs(x), axis=1) + 0.1, 1) / 2
    levels = np.vstack([0 * least, np.geomspace(least, sample.reach / 1.9, _TAU_LEVELS) ** 2]).T
    squares = np.repeat((centres[:, None, :, None] - x[:, None, None]) ** 2, levels.shape[1], axis=1)
    deviance = _labs_deviance(squares, levels[..., None, None], v[:, None, None], sample.dof)[0].sum(axis=3)
    sharp = np.argsort(deviance[:, 0], axis=1, kind="stable")[:, :_SHARP_STARTS]
    mu = np.take_along_axis(centres, np.hstack([sharp, deviance[:, 1:].argmin(axis=2)]), axis=1)
    return mu, np.hstack([np.zeros(sharp.shape), levels[:, 1:]])


def _steps(d: Array, t: Array, theta: Array, v: Array, dof: Array) -> tuple[Array, Array, Array]:
    """Newton's, or Fisher's where the deviance is not convex: in mu, in t, and the fall that they promise."""
    w = 1 / (theta + t[:, None])
    pull = d * w
    slope_mu, slope_t = -2 * pull.sum(axis=1), (w - pull**2).sum(axis=1)
    cross, bend = 2 * pull * w, w * (2 * pull**2 - w)
    free = np.isfinite(dof)
    # How theta follows mu and t.
    stiffness = bend + np.where(free, dof, 0) * (2 * v / theta - 1) / theta**2
    give = np.divide(1, stiffness, out=np.zeros_like(w), where=free & (stiffness > 0))
    mm, mt, tt = (
        terms.sum(axis=1)
        for terms in (2 * w - cross**2 * give, cross * (1 - bend * give), bend * (1 - bend * give))
    )
    is_held = (t == 0) & (slope_t >= 0)
    is_convex = ~is_held & (mm > 0) & (mm * tt > mt**2)
    mm = np.where(is_convex | (is_held & (mm > 0)), mm, 2 * w.sum(axis=1))
    mt, tt = np.where(is_convex, mt, 0), np.where(is_convex, tt, (w**2).sum(axis=1))
    step_t = np.where(is_held, 0, np.maximum((mt * slope_mu - mm * slope_t) / (mm * tt - mt**2), -t))
    step_mu = -(slope_mu + mt * step_t) / mm
    return step_mu, step_t, -(slope_mu * step_mu + slope_t * step_t)


def maxima(sample: Sample) -> Maxima:
    mu, t = _starts(sample)
    shape, mu, t = mu.shape, mu.ravel(), t.ravel()
    x, v = (np.repeat(column, shape[1], axis=0) for column in (sample.x, sample.u**2))
    terms, theta = _labs_deviance((x - mu[:, None]) ** 2, t[:, None], v, sample.dof)
    deviance, length, live = terms.sum(axis=1), np.ones(len(mu)), np.arange(len(mu))
    for _ in range(500):
        step_mu, step_t, promise = _steps(x[live] - mu[live, None], t[live], theta[live], v[live], sample.dof)
        new_mu, new_t = mu[live] + length[live] * step_mu, t[live] + length[live] * step_t
        terms, new_theta = _labs_deviance(
            (x[live] - new_mu[:, None]) ** 2, new_t[:, None], v[live], sample.dof
        )
        is_better = terms.sum(axis=1) <= deviance[live] + 1e-14 * np.abs(terms).sum(axis=1)
        moved = live[is_better]
        mu[moved], t[moved], theta[moved] = new_mu[is_better], new_t[is_better], new_theta[is_better]
        deviance[moved] = terms[is_better].sum(axis=1)
        is_going = length[live] * promise > 1e-13
        length[live] = np.where(is_better, np.minimum(2 * length[live], 1), length[live] / 4)
        if not (live := live[is_going]).size:
            break
    # Of two equally high maxima, rounding must not choose.
    heights = (deviance.reshape(shape) - deviance.reshape(shape).min(axis=1, keepdims=True)).round(7)
    order = np.lexsort((mu.reshape(shape), heights)) + shape[1] * np.arange(shape[0])[:, None]
    return Maxima(mu[order], t[order], deviance[order], theta[order])


def log_likelihood(sample: Sample, deviance: Array) -> Array:
    """For one data set: that of the single readings, of which a lab with nu degrees of freedom has nu + 1."""
    free, unit = np.isfinite(sample.dof), sample.unit[0]
    nu, v = sample.dof[free], (unit * sample.u[0, free]) ** 2
    constant = sample.size * np.log(2 * np.pi * unit**2) + np.sum(
        nu * (np.log(2 * np.pi * v) + 1) + (nu + 1) * np.log(nu + 1)
    )
    return -(deviance + constant) / 2
