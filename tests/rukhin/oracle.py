"""Slow, plain formulas that share no code with the plugin."""

import numpy as np


def forms(X, weights, S=None):
    """The numerator and denominator of T, as matrices in the unweighted errors: (1.2) and (1.3) as printed."""
    Q = np.diag(weights)
    information = X.T @ Q @ X
    W = np.linalg.solve(information, X.T @ Q)
    residual = np.eye(len(X)) - X @ W
    return W.T @ information @ W, residual.T @ (Q if S is None else S) @ residual


def imhof(values, step=0.1):
    """P(sum values_i Z_i^2 > 0) by Imhof's (1961) formula, and its derivatives in the log values."""
    u = np.exp(np.arange(-32, 60, step))[:, None] * values / np.abs(values).max()
    angle = np.arctan(u).sum(axis=1) / 2
    size = np.exp(-np.log1p(u**2).sum(axis=1) / 4) * step / np.pi
    change = (np.cos(angle) * size) @ (u / (1 + u**2)) - (np.sin(angle) * size) @ (u**2 / (1 + u**2))
    return 0.5 + np.sin(angle) @ size, change / 2


def miss(X, weights, t2, variances, S=None):
    numerator, denominator = forms(X, weights, S)
    sd = np.sqrt(variances)
    return imhof(np.linalg.eigvalsh((numerator - t2 * denominator) * sd * sd[:, None]))[0]


def simulated_coverage(X, weights, t2, variances, draws, S=None):
    numerator, denominator = forms(X, weights, S)
    errors = np.random.default_rng(1).standard_normal((draws, len(X))) * np.sqrt(variances)
    return np.mean(np.einsum("ij,ij->i", errors @ (numerator - t2 * denominator), errors) <= 0)


def polynomial(x, degree):
    return np.vander(np.asarray(x, dtype=float), degree + 1, increasing=True)


#: Wu (1986), as in Section 6 of Rukhin's paper.
WU_X = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10])
WU = polynomial(WU_X, 2)
#: CCQM-K25, PCB 28 (Schantz and Wise 2004).
PCB_U = np.array([1.03, 0.69, 0.83, 0.29, 0.40, 0.38])
