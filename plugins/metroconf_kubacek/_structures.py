"""The paper's three estimators, each for a stack of data sets at once.

A data set is its mean vector and its `spread`: S, or only the variances where the covariance is diagonal.

With m replicates of mean Y, and P the inverse of the estimated covariance (S, its diagonal, or sum theta_i V_i):

    estimate      C = inv(X'PX),   b = C X'P Y,   v = Y - X b
    Lemma 1.1     T = C (1 + m / (m - 1) v'Pv)             unstructured: exact, printed
    Theorem 2.1   T = C (1 + v'Pv)                         unstructured: asymptotic, calibrated
    Theorem 2.2   T = C + 2 C X'P diag(v^2) P X C          diagonal
    Theorem 2.3   T = C + 2 J inv(K) J'                    components
                  J = C X'P (V_1 P v, ..., V_p P v),   K_ij = tr(P V_i P V_j)
    Lemma 1.4     theta = inv(K) (tr(P V_i P S))_i, applied twice from the start

In the diagonal structure, an element with m_i replicates has the weight m_i / s_i^2. An indefinite step of Lemma
1.4 is drawn back towards the previous covariance, rescaled to the data, until every direction has a tenth of that
variance; the bootstrap does the same.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf_kubacek._linalg import invert, quadratic, times

# An indefinite estimate is drawn back until no direction has less than this share of its previous variance.
_LEAST_SHARE = 0.1


class Fits(NamedTuple):
    """One fit for each data set; NaN where the covariance is singular."""

    estimate: Array
    T: Array
    #: v' P v
    misfit: Array
    #: Of one replicate, in the form of the spread.
    covariance: Array
    #: Variance components, and whether they had to be drawn back to keep the covariance definite.
    theta: Array | None = None
    adjusted: NDArray[np.bool_] | None = None


class Structure(ABC):
    """A design X, the number of replicates m, and what is known of the covariance."""

    def __init__(self, X: Array, m: int) -> None:
        self.X, self.m = X, m
        self.n, self.k = X.shape

    @property
    def size(self) -> int:
        """The numbers in the largest array of one fit."""
        return self.n**2

    @abstractmethod
    def fit(self, mean: Array, spread: Array) -> Fits:
        """The estimate and T of each data set."""

    def root(self, covariance: Array) -> Array:
        return np.asarray(np.linalg.cholesky(covariance), dtype=float)

    def resample(self, roots: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Means and spreads of `count` normal data sets around zero for each root, at a cost free of m."""
        n, rank, stack = self.n, min(self.n, self.m - 1), (len(roots), count)
        # Bartlett's factor of a Wishart matrix, with the errors of the mean as a last column.
        factor = np.zeros((*stack, n, rank + 1))
        rows, columns = np.tril_indices(n, -1, rank)
        steps = np.arange(rank)
        factor[..., rows, columns] = rng.standard_normal((*stack, len(rows)))
        factor[..., steps, steps] = np.sqrt(rng.chisquare(self.m - 1 - steps, (*stack, rank)))
        factor[..., rank] = rng.standard_normal((*stack, n))
        factor = (roots[:, None] @ factor).reshape(-1, n, rank + 1)
        return factor[..., rank] / np.sqrt(self.m), _products(factor[..., :rank]) / (self.m - 1)

    def summarise(self, root: Array, noise: Array) -> tuple[Array, Array]:
        """Means and spreads of data sets made from standard errors of shape (draws, n, m)."""
        values = root @ noise
        mean = values.mean(axis=2)
        return mean, _products(values - mean[..., None]) / (self.m - 1)

    def _weighted(self, mean: Array, P: Array) -> tuple[Array, Array, Array, Array]:
        """The estimate, C, the residuals v, and P X."""
        PX = (P.reshape(-1, self.n) @ self.X).reshape(-1, self.n, self.k)
        C = invert(self.X.T @ PX)[0]
        estimate = times(C, np.einsum("bik,bi->bk", PX, mean))
        return estimate, C, mean - estimate @ self.X.T, PX


class Unstructured(Structure):
    """Theorem 2.1; or Lemma 1.1, whose T has the factor m / (m - 1) on the misfit."""

    def __init__(self, X: Array, m: int, *, lemma: bool) -> None:
        super().__init__(X, m)
        self._factor = m / (m - 1) if lemma else 1.0

    def fit(self, mean: Array, spread: Array) -> Fits:
        P = invert(spread)[0]
        estimate, C, v, _ = self._weighted(mean, P)
        misfit = quadratic(P, v)
        return Fits(estimate, C * (1 + self._factor * misfit)[:, None, None], misfit, spread)


class Diagonal(Structure):
    """Theorem 2.2, where element i may have its own number of replicates; m is the largest."""

    def __init__(self, X: Array, counts: NDArray[np.intp]) -> None:
        super().__init__(X, int(counts.max()))
        self.counts = counts
        self._share = counts / self.m
        # With the rows' outer products at hand, X' W X for a whole stack is one matrix product.
        self._outer = np.einsum("ij,ik->ijk", X, X).reshape(self.n, -1) if self.k <= 32 else None

    @property
    def size(self) -> int:
        return self.n * self.k if self._outer is None else max(4 * self.n, self.k**2)

    def fit(self, mean: Array, spread: Array) -> Fits:
        weights = self._share / spread
        C = invert(self._gram(weights))[0]
        estimate = times(C, (weights * mean) @ self.X)
        v = mean - estimate @ self.X.T
        pull = weights * v
        T = C + C @ self._gram(pull * pull * (2 / self._share)) @ C
        return Fits(estimate, T, np.einsum("bi,bi->b", pull, v), spread)

    def _gram(self, weights: Array) -> Array:
        if self._outer is None:
            return (self.X.T * weights[:, None]) @ self.X
        return (weights @ self._outer).reshape(-1, self.k, self.k)

    def root(self, covariance: Array) -> Array:
        return np.sqrt(covariance)

    def resample(self, roots: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        shape, half_dof = (len(roots), count, self.n), (self.counts - 1) / 2
        mean = rng.standard_normal(shape) * (roots / np.sqrt(self.counts))[:, None]
        spread = rng.standard_gamma(half_dof, shape) * (roots**2 / half_dof)[:, None]
        return mean.reshape(-1, self.n), spread.reshape(-1, self.n)

    def summarise(self, root: Array, noise: Array) -> tuple[Array, Array]:
        present = np.arange(self.m) < self.counts[:, None]
        mean = (noise * present).sum(axis=2) / self.counts
        deviations = (noise - mean[..., None]) * present
        return mean * root, np.einsum("bij,bij->bi", deviations, deviations) * root**2 / (self.counts - 1)


class Components(Structure):
    """Lemma 1.4 and Theorem 2.3. The V_i are independent, and `start` gives a definite covariance."""

    def __init__(self, X: Array, m: int, V: Array, start: Array) -> None:
        super().__init__(X, m)
        self.V, self._start, self._p = V, start[None], len(V)
        self._flat = V.reshape(self._p, -1)
        self._beside = np.concatenate(list(V), axis=1)
        self._first_P = invert(self._covariance(self._start))[0]
        # The first step is linear in S, with the same coefficients for every data set.
        sandwiches = (self._first_P @ V @ self._first_P).reshape(self._p, -1)
        self._first_step = (self._inverse_K(self._first_P)[0] @ sandwiches).T

    @property
    def size(self) -> int:
        return self._p * self.n**2

    def fit(self, mean: Array, spread: Array) -> Fits:
        theta = spread.reshape(len(spread), -1) @ self._first_step
        theta, P, first_adjusted = self._definite(theta, self._start)
        traces = (P @ spread @ P).reshape(len(P), -1) @ self._flat.T
        theta, P, adjusted = self._definite(times(self._inverse_K(P), traces), theta)

        estimate, C, v, PX = self._weighted(mean, P)
        Pv = times(P, v)
        Jt = (Pv @ self._beside).reshape(-1, self._p, self.n) @ PX @ C
        T = C + 2 * _transposed(Jt) @ self._inverse_K(P) @ Jt
        misfit = np.einsum("bi,bi->b", Pv, v)
        return Fits(estimate, T, misfit, self._covariance(theta), theta, first_adjusted | adjusted)

    def _covariance(self, theta: Array) -> Array:
        return (theta @ self._flat).reshape(-1, self.n, self.n)

    def _inverse_K(self, P: Array) -> Array:
        n, p = self.n, self._p
        PV = (P.reshape(-1, n) @ self._beside).reshape(-1, n, p, n)
        left = PV.transpose(0, 2, 1, 3).reshape(-1, p, n * n)
        right = PV.transpose(0, 3, 1, 2).reshape(-1, n * n, p)
        return invert(left @ right)[0]

    def _definite(self, theta: Array, previous: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
        """The components, drawn back towards the previous ones where need be; P; and where that was."""
        P, definite = invert(self._covariance(theta))
        adjusted = ~definite & np.isfinite(theta).all(axis=1)
        if adjusted.any():
            anchor = np.broadcast_to(previous, theta.shape)[adjusted]
            whiten = np.linalg.inv(np.linalg.cholesky(self._covariance(anchor)))
            roots = np.linalg.eigvalsh(whiten @ self._covariance(theta[adjusted]) @ _transposed(whiten))
            # The mean root is tr(P S) / n > 0. It gives the previous covariance the scale of the data.
            scale = roots.mean(axis=1, keepdims=True)
            step = (1 - _LEAST_SHARE) / np.maximum(1 - roots[:, :1] / scale, 1)
            theta[adjusted] = step * theta[adjusted] + (1 - step) * scale * anchor
            P[adjusted] = invert(self._covariance(theta[adjusted]))[0]
        theta[np.isnan(P[:, 0, 0])] = np.nan
        return theta, P, adjusted


def _transposed(matrices: Array) -> Array:
    # A copy, since NumPy multiplies stacks of contiguous matrices several times faster.
    return np.ascontiguousarray(matrices.swapaxes(1, 2))


def _products(factors: Array) -> Array:
    return factors @ _transposed(factors)
