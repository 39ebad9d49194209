"""The value that is certified, from the labs' results."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array, Replicates, group_codes, t_quantile
from metroconf.plugin import Layer, NotApplicable, Notice, Picture, Problem, listing, record_of
from metroconf_certification._readings import Term

#: Than Student's interval.
_WIDER = 1.25
_PICTURE = Picture(
    name="values",
    title="The characterisation",
    caption="Each laboratory's mean, with the standard deviation of its readings where it has several. "
    "If the budget has few degrees of freedom, the band can cover less than its nominal level.",
    table="labs",
    x="lab",
    measured="y",
    layers=[
        Layer(kind="result", label="value, with its nominal {level} interval", axis="value"),
        Layer(kind="points", y="mean", lower="lower", upper="upper", where={"included": True}, label="used"),
    ],
    position=10,
)
_LEFT_OUT = Layer(
    kind="points",
    y="mean",
    lower="lower",
    upper="upper",
    where={"included": False},
    label="left out",
    style="marked",
)


def _rows(lab: NDArray[Any], y: Array, included: bool) -> list[dict[str, Any]]:
    labs, codes = group_codes(lab.tolist())
    cells = Replicates.of(codes, y[:, None])
    n, means = cells.n[:, 0], cells.origin + cells.mean[:, 0]
    sds = np.sqrt(cells.squares[:, 0] / np.where(n > 1, n - 1, np.nan))
    return [
        {
            "lab": name,
            "n": size,
            "mean": mean,
            "sd": sd,
            "lower": mean - sd,
            "upper": mean + sd,
            "included": included,
        }
        for name, size, mean, sd in zip(labs, n.tolist(), means.tolist(), sds.tolist(), strict=True)
    ]


def _by_consensus(problem: Problem, method: str, labs: int) -> tuple[float, float, list[Notice]]:
    if method.partition(":")[0] == "certification":
        raise NotApplicable("The consensus must be another method, such as paule-mandel.")
    record = record_of(method, problem)
    if len(record.parameters) != 1 or not record.estimate or not record.covariance:
        raise NotApplicable(
            f'The method "{method}" gives no value with a standard uncertainty, which a budget needs.'
        )
    u, interval, doubt = record.covariance[0][0] ** 0.5, record.intervals[0], ""
    width = np.inf if interval.lower is None or interval.upper is None else interval.upper - interval.lower
    if record.contradicted_by:
        doubt = "The labs' results speak against what the consensus method assumes"
    elif width > _WIDER * 2 * t_quantile((1 + problem.level) / 2, labs - 1) * u:
        doubt = "The consensus method's own interval is much wider than its standard uncertainty suggests"
    doubts = (
        [Notice(code="consensus-in-doubt", message=f"{doubt}, so u_char may be too small.")] if doubt else []
    )
    return record.estimate[0], u, [*doubts, *record.warnings]


def _against_stated(codes: NDArray[np.intp], u: Array, u_char: float) -> list[Notice]:
    """Labs can agree by chance better than their own uncertainties allow."""
    n = np.bincount(codes)
    stated = float(np.linalg.norm(np.nan_to_num(u) / n[codes])) / len(n)
    message = (
        f"u_char = {u_char:.2g} comes from the scatter of the labs' means alone. Their stated uncertainties would "
        f"give {stated:.2g}, so it may be too small."
    )
    return [Notice(code="stated-u-larger", message=message)] if stated > u_char * (1 + 1e-9) else []


def characterised(problem: Problem, consensus: str | None) -> Term:
    view, reported = problem.linear, problem.reported
    if not view.is_common_mean or view.lab is None or reported.transformation:
        raise NotApplicable(
            "A certified value needs the results of labs, with a column that names them, and no model."
        )
    y, fitted = reported.value.copy(), np.searchsorted(reported.observation, view.observation)
    y[fitted] = view.y  # which a simulation draws
    has_value = np.isfinite(y)
    # Unlike a consensus method, the mean of means can use a result that states no uncertainty.
    used = np.isin(np.arange(len(y)), fitted) if consensus else reported.included & has_value
    labs, codes = group_codes(reported.lab[used].tolist())
    if len(labs) < 2:
        raise NotApplicable("A certified value needs the results of at least two labs.")
    cells = Replicates.of(codes, y[used, None])
    sd = float(cells.mean.std(ddof=1))
    if consensus:
        value, u, warnings = _by_consensus(problem, consensus, len(labs))
    else:
        value, u = float(cells.origin[0] + cells.mean.mean()), sd / len(labs) ** 0.5
        warnings = _against_stated(codes, reported.u[used], u)
        if empty := dict.fromkeys(reported.lab[reported.included & ~has_value].tolist()):
            warnings.append(
                Notice(code="rows-left-out", message=f"Left out, having no value: rows of {listing(empty)}.")
            )
    if u <= 4 * np.finfo(float).eps * np.abs(y[used]).max():
        raise NotApplicable("The labs' means are all equal, so their scatter gives no uncertainty.")
    rows, picture = _rows(reported.lab[used], y[used], True), _PICTURE
    if (out := has_value & ~used).any():
        names = np.array([f"{lab} (excluded)" if lab in labs else lab for lab in reported.lab[out]])
        rows += _rows(names, y[out], False)
        picture = picture.model_copy(update={"layers": [*picture.layers, _LEFT_OUT]})
    details = {"certified_value": value, "labs": len(labs), "sd_of_means": sd}
    return Term(u, len(labs) - 1, details, {"labs": rows}, [picture], warnings)
