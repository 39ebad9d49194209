"""The weights u^(-2g) that give the least expected volume. Any g holds the level."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from metroconf.numerics import Array
from metroconf_rukhin._plan import Plan, Settings, is_constant, log_volume
from metroconf_rukhin._remembering import remembered
from metroconf_rukhin._search import silent

_FINEST = 1 / 64


def power_weights(variances: Array, power: float) -> Array:
    """u^(-2 power), the largest being 1."""
    return np.maximum((variances.min() / variances) ** power, 1e-300)


def _volume(plan: Plan, t2: float) -> float:
    moment = plan.form.log_moment(plan.covariance, plan.parameters / 2)
    if moment is None:
        # With so many rows the residual form hardly varies about its mean.
        moment = -plan.parameters / 2 * math.log(plan.variance_scale(1.0))
    return round(log_volume(plan.design, t2, moment), 8)


def _plan(X: Array, settings: Settings, power: float) -> Plan:
    return Plan(
        X, power_weights(settings.stated, power), replace(settings, with_ladder=False, progress=silent)
    )


def tuned_power(X: Array, settings: Settings, is_hurried: bool) -> float:
    question = "power", X, replace(settings, progress=silent), is_hurried
    return remembered(question, lambda: _quickly(X, settings) if is_hurried else _on_grid(X, settings))


def _on_grid(X: Array, settings: Settings) -> float:
    """g to the nearest 1/64, from a grid that is made finer round its best point."""
    if is_constant(settings.stated) or settings.critical == "classical":
        return 1.0
    volumes: dict[float, float] = {}

    def try_power(power: float) -> None:
        if 0 <= power <= 1 and power not in volumes:
            plan = _plan(X, settings, power)
            volumes[power] = _volume(plan, plan.t2)
            settings.progress(len(volumes) / 15)

    for eighth in range(8, -1, -1):
        try_power(eighth / 8)
    for step in (1 / 16, 1 / 32, _FINEST):
        centre = min(volumes, key=volumes.__getitem__)
        try_power(centre + step)
        try_power(centre - step)
    return min(volumes, key=volumes.__getitem__)


def _quickly(X: Array, settings: Settings) -> float:
    """For a common mean, a g that is as good to 0.1 % of the length, in a tenth of the time."""
    if X.shape[1] > 1 or is_constant(settings.stated):
        return _on_grid(X, settings)

    @cache
    def volume(power: float) -> float:
        return _volume(plan := _plan(X, settings, power), plan.quick_t2) if 0 <= power <= 1 else math.inf

    # The stated weights often lie in a valley of their own.
    centre, step = min((0.25, 1.0), key=volume), 1 / 8
    while step >= _FINEST:
        better = next((c for c in (centre - step, centre + step) if volume(c) < volume(centre)), None)
        centre, step = (centre, step / 2) if better is None else (better, step)
    return centre
