"""From a model to its region, with the checks that the data allow.

The covariance is G T G' / m, enlarged for the cost of estimating the weights: by (m - 1) / (m - 1 - n + k) with
Lemma 1.1, which makes it unbiased, and by the bootstrap's own ratio when calibrated. The lack of fit, m v'Pv, has
Hotelling's test if the covariance is unstructured, and else the bootstrap's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metroconf.numerics import Array
from metroconf.plugin import Ellipsoid, InputError, Notice
from metroconf_kubacek import _cautions
from metroconf_kubacek._limits import Progress, Resampled, bootstrap, rank_at, resamples_for
from metroconf_kubacek._model import Model, Unsuitable
from metroconf_kubacek._structures import Fits

_DEFAULT_RESAMPLES = 9999
_MOST_RESAMPLES = 10_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """Kubáček's region for G b: the x with m (estimate - x)' inv(G T G') (estimate - x) <= limit.

    Attributes
    ----------
    estimate, covariance : array, shapes (r,) and (r, r)
        Of G b.
    region : metroconf.Ellipsoid
    T : array, shape (k, k)
        The paper's matrix, for b.
    limit : float
    structure, critical : str
        Those that were used.
    dof : int or None
        The second degrees of freedom of F, for the exact and printed limits.
    residuals : array, shape (n,)
        v, the mean vector less its fit.
    variance_components : array or None
        One for each V_i.
    lack_of_fit, lack_of_fit_p : float or None
        m v' P v, and the chance of one as large if the model holds. None where n = k.
    warnings : tuple of Notice
    """

    estimate: Array
    covariance: Array
    region: Ellipsoid
    T: Array
    limit: float
    structure: str
    critical: str
    dof: int | None
    residuals: Array
    variance_components: Array | None
    lack_of_fit: float | None
    lack_of_fit_p: float | None
    warnings: tuple[Notice, ...]


def fit_once(model: Model) -> Fits:
    fits = model.structure.fit(model.mean[None], model.spread[None])
    if not np.isfinite(fits.T).all():
        raise Unsuitable("The estimated covariance is singular. Choose fewer variance components.")
    return fits


def analyse(
    model: Model,
    *,
    resamples: int | None,
    rng: np.random.Generator,
    labels: Sequence[str],
    progress: Progress | None = None,
) -> Analysis:
    fits = fit_once(model)
    resampled = None
    if model.critical == "calibrated" or model.name != "unstructured":
        count = _count(model, resamples)
        found = bootstrap(model.structure, fits.covariance, model.H, count, rng, progress)
        resampled = Resampled(*(figures[0] for figures in found))
    limit = _limit(model, resampled)

    to_G = model.G @ model.to_parameters
    shape = _congruent(to_G, fits.T[0]) / model.m
    estimate = model.G @ model.origin + to_G @ fits.estimate[0]
    residuals = (model.mean - model.structure.X @ fits.estimate[0]) * model.scale
    misfit = model.m * float(fits.misfit[0]) if model.n > model.k else None
    p = None if misfit is None else _lack_of_fit_p(model, misfit, resampled)
    warnings = [
        # Once the model is contradicted, the finer points of its calibration are only noise.
        *(
            list(_cautions.about_fit(model, p, residuals, labels))
            or _cautions.about_replicates(model, labels)
        ),
        *_cautions.about_limit(model, limit, resampled),
        *_cautions.about_components(fits),
    ]
    return Analysis(
        estimate=estimate,
        covariance=shape * _understatement(model, resampled),
        region=Ellipsoid(estimate, shape * limit),
        T=_congruent(model.to_parameters, fits.T[0]),
        limit=limit,
        structure=model.name,
        critical=model.critical,
        dof=model.dof,
        residuals=residuals,
        variance_components=None if fits.theta is None else fits.theta[0] / model.sizes * model.scale[0] ** 2,
        lack_of_fit=misfit,
        lack_of_fit_p=p,
        warnings=tuple(warnings),
    )


def _congruent(M: Array, T: Array) -> Array:
    product = M @ T @ M.T
    return (product + product.T) / 2


def _count(model: Model, resamples: int | None) -> int:
    calibrated = model.critical == "calibrated"
    least = resamples_for(model.level, 1) if calibrated else 1
    if least > _MOST_RESAMPLES:
        raise InputError(f"A limit cannot be calibrated at the level {model.level}: choose a lower one.")
    if resamples is None:
        wanted = resamples_for(model.level, 100) if calibrated else 0
        return min(max(_DEFAULT_RESAMPLES, wanted), _MOST_RESAMPLES)
    if not least <= resamples <= _MOST_RESAMPLES:
        raise InputError(f"At the level {model.level}, resamples must be from {least} to {_MOST_RESAMPLES}.")
    return resamples


def _limit(model: Model, resampled: Resampled | None) -> float:
    if model.critical != "calibrated" or resampled is None:
        return model.formula_limit()
    found = resampled.statistic
    limit = float(np.sort(found)[max(rank_at(model.level, len(found)), 1) - 1])
    if not np.isfinite(limit):
        raise Unsuitable(
            "The covariance is too nearly singular to calibrate a limit. Choose a simpler structure."
        )
    return limit


def _understatement(model: Model, resampled: Resampled | None) -> float:
    """By how much G T G' / m falls short of the estimate's covariance; the paper's limit ignores it."""
    if model.lemma:
        return (model.m - 1) / (model.m - 1 - (model.n - model.k))
    if model.critical == "asymptotic" or resampled is None or model.n == model.k:
        return 1.0
    fitted = np.isfinite(resampled.statistic)
    return float(resampled.squared_error[fitted].sum() / resampled.stated_variance[fitted].sum())


def _lack_of_fit_p(model: Model, misfit: float, resampled: Resampled | None) -> float:
    if model.name == "unstructured" or resampled is None:
        from scipy.special import fdtrc

        # Hotelling's test that the n - k contrasts orthogonal to X have mean zero.
        m, surplus = model.m, model.n - model.k
        return float(fdtrc(surplus, m - surplus, max(misfit, 0.0) * (m - surplus) / ((m - 1) * surplus)))
    smaller = int((model.m * resampled.misfit < misfit).sum())
    return 1 - smaller / (len(resampled.misfit) + 1)
