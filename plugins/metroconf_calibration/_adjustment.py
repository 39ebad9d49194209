"""The curve that needs the least adjustment of the points, in both coordinates, to pass through them.

It is the Gauss-Newton method on the parameters and the adjusted x together (ISO/TS 28037, clauses 7 to 10), for many
data sets side by side. Points lie along the last axis but one, and draws along the last.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from metroconf.numerics import Array
from metroconf_calibration._errors import Errors

_MOST_STEPS = 500
# A step that stops shrinking below this size is rounding.
_ROUNDING = 1e-4


class Curve(Protocol):
    def at(self, x: Array, b: Array) -> tuple[Array, Array, Array]:
        """The value and the slope, shape (p, draws), and the derivatives J by the parameters, (r, p, draws)."""


@dataclass
class Adjustment:
    """Parameters, shape (r, draws); what is added to x, (p, draws); tau^2 and chi-square. NaN is a failure."""

    b: Array
    shift: Array
    tau2: Array
    chi2: Array

    def take(self, which: Any) -> "Adjustment":
        return Adjustment(*(own.take(which, axis=-1) for own in vars(self).values()))

    def put(self, which: Any, other: "Adjustment") -> None:
        for name, own in vars(self).items():
            own[..., which] = getattr(other, name)

    def towards(self, other: "Adjustment", share: Array) -> "Adjustment":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Adjustment(*(here + share * (there - here) for here, there in pairs))


def dot(a: Array, b: Array) -> Array:
    return np.einsum("pd,pd->d", a, b)


class Regression:
    """Least squares of z on the r columns A, by the modified Gram-Schmidt method, for all draws at once."""

    def __init__(self, A: Array, z: Array) -> None:
        r = len(A)
        #: Orthogonal columns, their squared lengths, and the matrix T with Q = A T.
        self._Q, self._squares = list(A), np.empty((r, z.shape[1]))
        self._T = np.repeat(np.eye(r)[:, :, None], z.shape[1], axis=2)
        self.coefficients, self.residuals = np.zeros(self._squares.shape), z
        for j in range(r):
            q = self._Q[j]
            self._squares[j] = dot(q, q)
            for k in range(j + 1, r):
                part = dot(q, self._Q[k]) / self._squares[j]
                self._Q[k] = self._Q[k] - part * q
                self._T[:, k] -= part * self._T[:, j]
            part = dot(q, self.residuals) / self._squares[j]
            self.residuals = self.residuals - part * q
            self.coefficients += part * self._T[:, j]
        self.chi2 = dot(self.residuals, self.residuals)

    def covariance(self) -> Array:
        """inv(A'A), shape (draws, r, r)."""
        return np.einsum("ikd,jkd->dij", self._T / self._squares, self._T)

    def estimator(self) -> Array:
        """inv(A'A) A', shape (r, p, draws)."""
        return np.einsum("ikd,kpd->ipd", self._T / self._squares, np.array(self._Q))


class Linearised(Regression):
    """The problem with the curve replaced by its tangents at the adjusted points."""

    def __init__(self, curve: Curve, errors: Errors, x: Array, y: Array, now: Adjustment) -> None:
        self.value, self.slope, J = curve.at(x + now.shift, now.b)
        self.whitening = errors.whitening(self.slope, now.tau2)
        self.before = self.whitening.forward(y - self.value + self.slope * now.shift)
        super().__init__(self.whitening.forward(J), self.before)


def adjust(
    curve: Curve, errors: Errors, x: Array, y: Array, start: Adjustment, tolerance: float, dark: bool = False
) -> Adjustment:
    """Iterate until a step is below `tolerance`, in standard uncertainties.

    With `dark`, tau^2 rises from 0 until chi-square is its degrees of freedom. A draw's steps are halved
    whenever one undoes most of the last, or leads to where the curve is undefined.
    """
    draws, dof = y.shape[1], len(y) - len(start.b)
    found = start.towards(start, np.full(draws, np.nan))
    active, now, last = np.arange(draws), start, start
    share, last_size, last_move = np.ones(draws), np.full(draws, np.inf), np.zeros((2, *y.shape))
    per_u = 1 / np.where(errors.u_x > 0, errors.u_x, np.inf)
    for _ in range(_MOST_STEPS):
        step = Linearised(curve, errors, x, y, now)
        multipliers = step.whitening.back(step.residuals)
        goal = Adjustment(
            now.b + step.coefficients, errors.shift_x(step.slope, multipliers), now.tau2, step.chi2
        )
        move = np.stack([step.before - step.residuals, (goal.shift - now.shift) * per_u])
        size = np.sqrt(np.einsum("kpd,kpd->d", move, move))
        if dark:
            # Newton's step on 1 / chi2, which is nearly linear in tau^2.
            decline = np.maximum(dot(multipliers, multipliers), np.finfo(float).tiny)
            goal.tau2 = np.maximum(now.tau2 + (step.chi2 / dof - 1) * step.chi2 / decline, 0)
            size += np.abs(goal.tau2 - now.tau2) * decline / dof
        stalled = (size < _ROUNDING) & (size >= last_size)
        done = (size < tolerance) | (stalled & (share < 1e-2))
        if done.any():
            found.put(active[done], goal.take(np.flatnonzero(done)))
        lost = ~np.isfinite(size)
        undone = np.einsum("kpd,kpd->d", move, last_move) < -0.5 * last_size**2
        share = np.where(lost | undone | stalled, share / 2, np.minimum(1.1 * share, 1))
        following = goal if (share == 1).all() else now.towards(goal, share)
        if (back := np.flatnonzero(lost)).size:
            following.put(back, last.towards(now, np.full(len(lost), 0.5)).take(back))
            now = now.take(np.arange(len(lost)))
            now.put(back, last.take(back))
        last, now, last_size, last_move = now, following, size, move
        going = np.flatnonzero(~done & (share > 1e-9))
        if not going.size:
            break
        if going.size < len(done):
            active, share, last_size = active[going], share[going], last_size[going]
            x, y, last_move = (own.take(going, axis=-1) for own in (x, y, last_move))
            now, last = now.take(going), last.take(going)
    return found
