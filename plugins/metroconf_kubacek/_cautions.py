"""Warnings: where the data contradict the model, and what a limit costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from metroconf.numerics import Array, WeightedDesign
from metroconf.plugin import Notice
from metroconf_kubacek._limits import Resampled, unstructured_coverage
from metroconf_kubacek._model import Model
from metroconf_kubacek._structures import Fits

LACK_OF_FIT, CORRELATED = "lack-of-fit", "correlated-elements"
# A check speaks only when the model is plainly contradicted.
_PLAINLY = 0.01


def listing(items: Sequence[str], most: int = 6) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return "; ".join(items[:most]) + more


def _p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def about_fit(model: Model, p: float | None, residuals: Array, labels: Sequence[str]) -> Iterator[Notice]:
    if p is not None and p <= _PLAINLY:
        worst = int(np.argmax(np.abs(residuals) / model.scale * np.sqrt(model.summary.counts)))
        counts = model.summary.counts
        # The test takes the estimated variances as true, and then raises several times too many alarms.
        doubt = ", whose few replicates may exaggerate it" if counts[worst] <= 3 < counts.max() else ""
        yield Notice(
            code=LACK_OF_FIT,
            message=f"The means depart from the model by more than their replicates explain ({_p_text(p)}; "
            f"most of all {labels[worst]}{doubt}). The region allows for no such bias: do not rely on it.",
        )


def about_limit(model: Model, limit: float, resampled: Resampled | None) -> Iterator[Notice]:
    asymptotic = model.critical == "asymptotic"
    if not asymptotic and not (model.critical == "printed" and model.r > 1):
        return
    if resampled is None:
        coverage = unstructured_coverage(limit, model.m, model.r, model.n - model.k, lemma=model.lemma)
        cost = f"{100 * coverage:.1f} %"
    else:
        cost = f"about {100 * np.mean(resampled.statistic <= limit):.0f} %"
    cause = "The paper's asymptotic limit" if asymptotic else "With the printed degrees of freedom the region"
    better = "exact" if resampled is None else "calibrated"
    yield Notice(
        code="asymptotic-limit" if asymptotic else "printed-dof",
        message=f"{cause} covers {cost} on this design, for a stated {100 * model.level:g} %. "
        f"Prefer critical={better}.",
    )


def about_replicates(model: Model, labels: Sequence[str]) -> Iterator[Notice]:
    if model.critical == "exact" and model.dof is not None and model.dof <= 2:
        left = "one degree" if model.dof == 1 else "two degrees"
        message = f"{model.m} replicates leave only {left} of freedom, so the region is wide."
        yield Notice(code="few-replicates", message=message)
    if model.name == "unstructured":
        return
    counts = model.summary.counts
    if model.name == "diagonal" and model.n > model.k and (heaviest := _dominant(model)) is not None:
        yield Notice(
            code="dominant-element",
            message=f"Nearly all the weight goes to {labels[heaviest]}, on a variance from {counts[heaviest]} "
            "replicates. If its scatter is small by chance or by rounding, the region is far too narrow.",
        )
    elif model.critical == "calibrated" and (least := int(counts.min())) <= 3:
        few = [label for label, count in zip(labels, counts, strict=True) if count == least]
        where = f" ({listing(few, 3)})" if least < model.m else ""
        yield Notice(
            code="few-replicates",
            message=f"Variances from {least} replicates{where} calibrate poorly, so the region can fall "
            "several points short of its level, or ten with two replicates.",
        )


def _dominant(model: Model) -> int | None:
    """The element, if any, that a poorly known variance rather than the design lets decide its own fit."""
    counts = model.summary.counts
    design = model.structure.X
    leverage = WeightedDesign(design, counts).leverage
    unweighted = WeightedDesign(design, model.scale**2).leverage
    suspect = (leverage > 0.9) & (unweighted <= 0.5 + 1e-6) & (counts <= 5)
    return int(np.argmax(leverage * suspect)) if suspect.any() else None


def about_components(fits: Fits) -> Iterator[Notice]:
    if fits.adjusted is not None and fits.adjusted[0]:
        yield Notice(
            code="indefinite-covariance",
            message="The estimated variance components gave a covariance that is not positive definite, and "
            "were drawn back towards the start until it was. Fewer components may suit these data better.",
        )


def about_independence(Y: Array) -> Iterator[Notice]:
    """Whether the elements rise and fall together from one replicate to the next; Y may have gaps.

    Each element's deviations, scaled to length 1, point in independent directions if the covariance is
    diagonal. The squared length of their sum is referred to the beta distribution with its mean and variance.
    """
    from scipy.special import betaincc

    n = Y.shape[1]
    deviations = np.nan_to_num(Y - np.nanmean(Y, axis=0))
    total = (deviations / np.linalg.norm(deviations, axis=0)).sum(axis=1)
    patterns, copies = np.unique(np.isfinite(Y).T, axis=0, return_counts=True)
    present = patterns.astype(float)
    shared, own = present @ present.T, present.sum(axis=1)
    traces = shared * (1 - 1 / own - 1 / own[:, None]) + shared**2 / np.outer(own, own)
    weights = copies / (own - 1)
    variance = 2 * (weights @ traces @ weights - weights.sum())
    if own.max() < 3 or variance < 1e-9:
        return
    concentration = n**2 * (n - 1) / variance - 1
    p = float(betaincc(concentration / n, concentration * (1 - 1 / n), min(total @ total / n**2, 1.0)))
    if p <= _PLAINLY:
        yield Notice(
            code=CORRELATED,
            message=f"Values of one replicate rise and fall together ({_p_text(p)}), which a diagonal "
            "covariance ignores: do not rely on the region. Try components=identity,ones.",
        )
