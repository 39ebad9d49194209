"""Travelling standards: a row is its artefact's value, plus that artefact's drift, plus its lab's bias, plus an error.

Every estimate is a linear function of the rows, and is kept as its coefficients a, so that its variance is a'Va.

The fit is by generalised least squares under sum w d = 0 for the biases d, where w is the inverse variance of a
lab's weighted mean of its own rows. With one artefact, of drift b, and t* = sum w t / sum w (Zhang, Liu, Sedransk
and Strawderman 2004):

    D = x - b (t - t*) - x_ref      u(D)^2 = u^2 - u_ref^2 + (t - t*)^2 u(b)^2
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, group_codes
from metroconf.plugin import NotApplicable, listing

Index = NDArray[np.intp]

_EXCLUDED_ROWS = 'Rows whose "include" is false do not count. Those of a lab that is excluded by its name do.'


@dataclass(frozen=True)
class Loops:
    """One comparison. Each matrix has a column for each row of the whole study."""

    rows: Index
    #: For each bias: its label, its rows, and its weight in the reference value.
    labels: list[str]
    members: list[Index]
    weights: Array
    artefacts: list[str]
    artefact_of: Index
    #: That of `values`.
    time: float
    biases: Array
    values: Array
    drifts: Array
    #: The weighted mean of the labs' own means. Added to the biases, it gives results that can be weighted.
    level: Array
    #: What is left of each row that serves, and its degrees of freedom.
    residuals: Array
    dof: int

    def shifted(self, by: Array) -> "Loops":
        """With this function of the rows added to every bias, and taken from the artefacts' values."""
        return replace(self, biases=self.biases + by, values=self.values - by, level=self.level - by)


def least_squares(X: Array, V: Array) -> Array:
    """The matrix that takes results of covariance V to the generalised least-squares estimate."""
    u = np.sqrt(np.diag(V))
    # Householder's reflections keep their accuracy if the heavy rows come first, and stay apart from the light ones.
    order = np.argsort(-u, kind="stable")
    whiten = np.linalg.inv(np.linalg.cholesky((V / u / u[:, None])[np.ix_(order, order)]))[::-1] / u[order]
    whiten = whiten[:, np.argsort(order)]
    Q, R = np.linalg.qr(whiten @ X)
    G = np.linalg.solve(R, Q.T @ whiten)
    return 2 * G - G @ X @ G


def mean_weights(V: Array) -> Array:
    return least_squares(np.ones((len(V), 1)), V)[0]


def chi_square(residuals: Array, V: Array) -> float:
    u = np.sqrt(np.diag(V))
    return float(residuals / u @ np.linalg.solve(V / u / u[:, None], residuals / u))


def fit_loops(
    rows: Index,
    labs: list[str],
    counts: NDArray[np.bool_],
    serves: NDArray[np.bool_],
    artefacts: list[str],
    t: Array | None,
    time: float | None,
    V: Array,
    where: str = "",
) -> Loops:
    """The arguments up to `t` are for `rows`. A row `counts` in the reference value, and `serves` in the fit."""
    (labels, lab_of), (names, artefact_of) = group_codes(labs), group_codes(artefacts)
    order = sorted(range(len(names)), key=names.__getitem__)
    names, artefact_of = [names[i] for i in order], np.argsort(order)[artefact_of]
    # A row that does not serve has a bias of its own, which takes up all that it could say.
    biases, bias_of = group_codes(np.where(serves, lab_of, -1 - np.arange(len(rows))).tolist())
    of_bias, of_artefact = np.eye(len(biases))[bias_of], np.eye(len(names))[artefact_of]
    _require_joined(of_bias.T @ of_artefact > 0, names, where)
    own, means = V[np.ix_(rows, rows)], np.zeros((len(labels), len(rows)))
    members = [np.flatnonzero(lab_of == lab) for lab in range(len(labels))]
    for lab, its in enumerate(members):
        means[lab, its] = mean_weights(own[np.ix_(its, its)])
    weights = counts[[its[0] for its in members]] / np.einsum("ij,ij->i", means @ own, means)
    weights /= weights.sum()
    X, middle = np.hstack([of_bias, of_artefact[:, 1:]]), 0.0 if t is None else float(weights @ means @ t)
    if t is not None:
        span = float(np.ptp(t[serves])) or 1.0
        X = np.hstack([X, of_artefact * (t - middle)[:, None] / span])
        _require_repeats(X, names, where)
    G = np.zeros((X.shape[1], len(V)))
    G[:, rows] = least_squares(X, own)
    # Its coefficients in the rest are rounding, which a wild value would magnify.
    G[np.ix_(X[serves].any(axis=0), rows[~serves])] = 0
    effects, offsets, slopes = np.split(G, [len(biases), len(biases) + len(names) - 1])
    effects = means @ of_bias @ effects
    drifts = np.zeros((len(names), len(V))) if t is None else slopes / span
    time = middle if time is None else time
    values = weights @ effects + np.vstack([np.zeros(len(V)), offsets]) + (time - middle) * drifts
    picked = np.eye(len(V))[rows]
    return Loops(
        rows=rows,
        labels=list(labels),
        members=[rows[its] for its in members],
        weights=weights,
        artefacts=names,
        artefact_of=artefact_of,
        time=time,
        biases=effects - weights @ effects,
        values=values,
        drifts=drifts,
        level=weights @ means @ picked,
        residuals=(picked - X @ G)[serves],
        dof=len(rows) - X.shape[1],
    )


def _require_joined(measured: NDArray[np.bool_], artefacts: list[str], where: str) -> None:
    """`measured` says which lab has measured which artefact."""
    reached = np.arange(len(artefacts)) == 0
    for _ in artefacts:
        reached = measured[measured[:, reached].any(axis=1)].any(axis=0)
    if not reached.all():
        sides = [
            listing(name for name, r in zip(artefacts, reached, strict=True) if r == side) for side in (1, 0)
        ]
        raise NotApplicable(
            f"The loops{where} are not joined: no lab has measured both artefact {sides[0]} and artefact "
            f"{sides[1]}, so a difference between the artefacts cannot be told from one between the labs. Add "
            "the rows of a lab that measured both, such as the pilot, or analyse each loop by itself. "
            + _EXCLUDED_ROWS
        )


def _require_repeats(X: Array, artefacts: list[str], where: str) -> None:
    """The last columns of X are the artefacts' drifts."""
    sizes, directions = np.linalg.eigh(X.T @ X)
    free = np.abs(directions[-len(artefacts) :, sizes < 1e-12 * sizes[-1]]).sum(axis=1) > 1e-6
    if free.any():
        which = listing(name for name, is_free in zip(artefacts, free, strict=True) if is_free)
        raise NotApplicable(
            f"No repeat determines the drift{f' of artefact {which}' if which else ''}{where}: it needs a lab that "
            "measured it on two dates. Add the pilot's repeats, or set drift=none. " + _EXCLUDED_ROWS
        )
