"""Seeded random designs, and a much larger search for variances under which a region covers too seldom.

The search has three parts. The plugin's own runs with four times its effort. Its climber then runs from
random starts, of kinds that the plugin does not use, until `effort` times the plugin's evaluations are spent.
Last, SciPy's L-BFGS-B climbs the miss probability at the fixed t2, computed by `oracle` from eigenvalues, from
further random starts and from the best points so far. The oracle alone judges the result.
"""

import numpy as np
from scipy.optimize import minimize

from metroconf.numerics import WeightedDesign
from metroconf_rukhin._ascent import Points, ascend
from metroconf_rukhin._inversion import make_rule
from metroconf_rukhin._residual import ResidualForm
from metroconf_rukhin._search import search
from metroconf_rukhin._space import Space
from metroconf_rukhin.arrays import worst_case
from rukhin import oracle


def random_design(seed):
    """1 to 4 parameters, up to 40 rows, weights over up to four decades; a third have repeated x."""
    rng = np.random.default_rng([2010, seed])
    r = 1 + seed % 4
    while True:
        p = int(rng.integers(r + 1, 41))
        x = [rng.uniform(-1, 1, (p, 3)), rng.normal(size=(p, 3)), rng.exponential(size=(p, 3))][
            rng.integers(3)
        ]
        if seed % 3 == 0:
            x = x[rng.integers(min(p, max(r + 1, p // 3)), size=p)]
        X = (
            oracle.polynomial(x[:, 0], r - 1)
            if rng.random() < 0.5
            else np.column_stack([np.ones(p), x])[:, :r]
        )
        weights = 10 ** (rng.choice([0, 0.3, 1, 2, 3, 4]) * rng.random(p))
        if np.linalg.matrix_rank(X) == r and WeightedDesign(X, weights).one_minus_leverage.min() > 1e-7:
            return X, weights


def random_starts(basis, count, rng):
    """Values of d: spread over decades, on a random subset, or peaked about one or two random directions."""
    p, r = basis.shape
    starts = np.empty((count, p))
    for start in starts:
        kind, size = rng.integers(4), int(np.exp(rng.uniform(np.log(2), np.log(p + 1))))
        along = ((basis @ rng.normal(size=(r, rng.integers(1, 3)))) ** 2).sum(axis=1)
        if kind == 0:
            start[:] = np.exp(rng.normal(0, rng.uniform(0.5, 4), p))
        elif kind == 1:
            start[:] = rng.uniform(0.2, 1, p) * (rng.permutation(p) < size)
        elif kind == 2:
            start[:] = (along / along.max()) ** rng.uniform(0.3, 4)
        else:
            noisy = along * np.exp(rng.normal(0, rng.uniform(0, 1), p))
            start[:] = rng.uniform(0.3, 1, p) * (noisy >= np.sort(noisy)[-size])
    return starts / starts.max(axis=1, keepdims=True)


class CountingSpace(Space):
    evaluations = 0

    def tail(self, rho, t2, rule):
        self.evaluations += len(rho)
        return super().tail(rho, t2, rule)


def _plugin_candidates(X, weights, level, mistrust, effort, rng):
    space = CountingSpace(ResidualForm(WeightedDesign(X, weights)), np.ones(len(X)), None)
    search(space, 1 - level, [mistrust])
    budget = (1 + effort) * space.evaluations
    found = [search(space, 1 - level, [mistrust], effort=4).witnesses[0].d]
    lower, upper = space.bounds(mistrust, 1 - level)
    rule = make_rule(*X.shape, 1 - level, 5)
    while space.evaluations < budget:
        rho = np.empty((24, len(X)))
        rho[:, space.unit] = random_starts(space.basis, 24, rng)
        rho = np.clip(rho, lower, upper)
        start = Points(np.zeros(24, dtype=int), rho, space.guess(rho), rho)
        bounds = lower[None], upper[None]
        ends = ascend(space, start, bounds, 1 - level, rule, tolerance=np.array([1e-5]), steps=40)
        found.append(space.variances(ends.rho[ends.log_t2.argmax()]))
    return found


def _independent_climb(form, d, least):
    def objective(sd):
        values, vectors = np.linalg.eigh(form * sd * sd[:, None])
        probability, change = oracle.imhof(values, step=0.35)
        return -probability, -2 * (vectors**2 @ change) / sd

    start = np.clip(np.sqrt(d / d.max()), least, 1)
    options = {"maxfun": 40, "ftol": 1e-7}
    return minimize(objective, start, jac=True, bounds=[(least, 1)] * len(d), options=options).x ** 2


def shortfall(X, weights, *, seed, level=0.95, mistrust=np.inf, effort=20, climbs=12):
    """By how many points the least coverage found is below the level."""
    rng = np.random.default_rng(seed)
    t2 = worst_case(X, weights=weights, level=level, mistrust=mistrust).t2

    def miss(d):
        return oracle.miss(X, weights, t2, d / weights)

    found = sorted(_plugin_candidates(X, weights, level, mistrust, effort, rng), key=miss, reverse=True)
    numerator, denominator = oracle.forms(X, weights)
    form = (numerator - t2 * denominator) / np.sqrt(weights * weights[:, None])
    least = max(mistrust**-2, 1e-5)
    basis = np.linalg.qr(X * np.sqrt(weights)[:, None]).Q
    starts = sorted(np.maximum(random_starts(basis, 3 * climbs, rng), least**2), key=miss, reverse=True)
    found += [_independent_climb(form, d, least) for d in [*found[:2], *starts[:climbs]]]
    return 100 * (max(map(miss, found)) - (1 - level))
