"""``metroconf albert plan``."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import metroconf
from metroconf.numerics import Array
from metroconf.plugin import InputError, Method, Problem, Result
from metroconf_albert._planning import Plan, plan
from metroconf_albert._wording import refusals

_PROBABILITIES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_STAND_IN = "planned_value"


def _design(path: Path | None, model: str | None) -> Array | None:
    """The design matrix as `metroconf run` would build it, though the table need not hold values yet."""
    terms = (model or "~ 1").rpartition("~")[2].strip()
    if path is None:
        if terms != "1":
            raise InputError(
                "--model needs --design: a table of its covariates, in the order of measurement."
            )
        return None
    if model is None:
        raise InputError("--design needs --model, such as 'y ~ x'.")
    study = metroconf.read(path)
    rows = study.sizes["observation"]
    # Twice over, since a design may have no more points than parameters, and a fit needs more.
    study = study.isel(observation=np.tile(np.arange(rows), 2))
    study[_STAND_IN] = ("observation", np.zeros(2 * rows))
    designs = []

    def keep(problem: Problem, _: object) -> Result:
        designs.append(problem.linear.X[: len(problem.linear.X) // 2])
        return Result(status="incomplete", reason="Nothing has been measured.")

    metroconf.run(study, Method(name="design", summary="", run=keep), model=f"{_STAND_IN} ~ {terms}")
    if len(designs) != 1:
        raise InputError(f"{path} holds several measurands; a plan takes the design of one.")
    return designs[0]


def plan_text(
    sigma: float,
    level: float,
    model: str | None,
    design: Path | None,
    format_: str,
    options: Mapping[str, Any],
) -> str:
    X = _design(design, model)
    with refusals():
        found = plan(X, sigma=sigma, level=level, **options)
    rule = options.get("rule", "calibrated")
    if format_ == "json":
        return _json(found, {"size": options["size"], "sigma": sigma, "level": level, "rule": rule})
    digits = max(2, round(-np.log10(1 - level)))
    lines = [
        f"Size {options['size']:g}, sigma {sigma:g}, level {100 * level:.10g} %, {rule} rule",
        "",
        f"Coverage: {100 * found.coverage:.{digits}f} % (exact for independent normal errors)",
        f"Readings: {found.mean_n:.1f} on average, with a standard deviation of {found.sd_n:.1f}",
        f"A known sigma would need {found.known_sigma_n}.",
        "",
        "chance   stopped by reading",
        *(f"{100 * p:4.0f} %   {found.quantile(p)}" for p in _PROBABILITIES),
    ]
    if 1 - found.coverage > 1.001 * (1 - level):
        remedy = "Use --rule calibrated" if rule == "printed" else "Visit the design's points in turn"
        lines += ["", f"! The coverage is below the level. {remedy}, or raise --min-observations."]
    return "\n".join(lines)


def _json(found: Plan, request: Mapping[str, Any]) -> str:
    figures = {name: getattr(found, name) for name in ("coverage", "mean_n", "sd_n", "known_sigma_n")}
    columns = {
        name: getattr(found, name).tolist()
        for name in ("n", "probability", "coverage_lower", "coverage_upper")
    }
    quantiles = [{"probability": p, "n": found.quantile(p)} for p in _PROBABILITIES]
    distribution = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return json.dumps({**request, **figures, "quantiles": quantiles, "distribution": distribution}, indent=1)
