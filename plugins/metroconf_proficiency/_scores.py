"""Each participant's scores and verdict (ISO 13528, clause 9)."""

from typing import Any

import numpy as np

from metroconf.numerics import Array
from metroconf_proficiency._participants import Participants

_K_OF_ASSIGNED = 2


def _verdicts(name: str, score: Array, slack: Array) -> Array:
    """A score that is 2 or 3 in decimal counts as that, whichever way the arithmetic has rounded it."""
    size = np.abs(score)
    is_action = size >= (1 if name == "En" else 3) * (1 - slack)
    conditions = [np.isnan(size), is_action, size > 2 * (1 + slack)]
    return np.select(conditions, ["not scored", "action", "warning"], "acceptable")


def score_table(
    labs: Participants,
    assigned: float,
    u: float,
    sigma: float,
    s: float,
    permitted: float | None,
    verdict_by: str,
) -> dict[str, Any]:
    """`u` is that of the assigned value, and `s` the robust standard deviation; each NaN if there is none."""
    D = np.where(labs.is_scored, labs.value - assigned, np.nan)
    scores = {
        "z": D / sigma,
        "z_prime": D / np.hypot(sigma, u),
        "zeta": D / np.hypot(labs.u, u),
        "En": D / np.hypot(labs.U, _K_OF_ASSIGNED * u),
    }
    rounding = 16 * np.finfo(float).eps * (np.abs(labs.value) + abs(assigned))
    verdicts = _verdicts(
        verdict_by, scores[verdict_by], rounding / np.maximum(np.abs(D), 1e3 * rounding + 1e-300)
    )
    remarks = [list(own) for own in labs.remarks]
    for flags, words in (
        (labs.u < u * (1 - 1e-12), "u is below that of the assigned value"),
        (labs.u > 1.5 * s, "u is above 1.5 s*"),
        (np.isnan(scores[verdict_by]), f"no uncertainty for {verdict_by}"),
    ):
        for index in np.flatnonzero(flags & labs.is_scored):
            remarks[index].append(words)
    return {
        "lab": labs.labels,
        "included": labs.counts,
        "n": labs.n,
        "value": labs.value,
        "u_value": labs.u,
        "D": D,
        "D_percent": 100 * D / (assigned or np.nan),
        **({"PA": 100 * D / permitted} if permitted else {}),
        **scores,
        "verdict": verdicts,
        "remark": ["; ".join(dict.fromkeys(own)) for own in remarks],
    }
