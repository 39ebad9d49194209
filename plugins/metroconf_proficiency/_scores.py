"""Each participant's scores and verdict (ISO 13528, clause 9)."""

from typing import Any

import numpy as np

from metroconf.numerics import Array
from metroconf_proficiency._participants import Participants

_K_OF_ASSIGNED = 2


def _score(D: Array, scale: Array | float, rounding: Array) -> Array:
    """One that is 1, 2 or 3 in decimal is made that, whichever way the arithmetic has rounded it."""
    score = D / scale
    whole = np.round(score)
    is_on_limit = np.isin(np.abs(whole), (1, 2, 3)) & (
        np.abs(score - whole) <= np.minimum(rounding / scale, 1e-3)
    )
    return np.where(is_on_limit, whole, score)


def _verdicts(name: str, score: Array) -> Array:
    size = np.abs(score)
    conditions = [np.isnan(size), size >= (1 if name == "En" else 3), size > 2]
    words = np.array(["not scored", "action", "warning", "acceptable"], dtype=object)
    return words[np.select(conditions, [0, 1, 2], 3)]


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
    rounding = 16 * np.finfo(float).eps * (np.abs(labs.value) + abs(assigned))
    scores = {
        "z": _score(D, sigma, rounding),
        "z_prime": _score(D, np.hypot(sigma, u), rounding),
        "zeta": _score(D, np.hypot(labs.u, u), rounding),
        "En": _score(D, np.hypot(labs.U, _K_OF_ASSIGNED * u), rounding),
    }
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
        "verdict": _verdicts(verdict_by, scores[verdict_by]),
        "remark": ["; ".join(dict.fromkeys(own)) if own else "" for own in remarks],
    }
