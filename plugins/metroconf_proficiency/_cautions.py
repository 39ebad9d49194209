"""What speaks against judging the participants by their own results.

The rules are given in benchmarks/rounds.md, with their measured false alarms.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from metroconf.numerics import Array, algorithm_a
from metroconf.plugin import Notice, listing
from metroconf_proficiency._estimators import made, q_scale
from metroconf_proficiency._participants import Participants

_SMALL_ROUND, _FAR_ABOVE = 12, 5
_REFERENCE = re.compile(
    r"\b(ref(lab|val|value)?|r[eé]f[eé]r[eê]n[cstz]\w*|riferimento|expert[eos]?(lab)?|assigned\w*|certified"
    r"|target|true|sollwert|consensus|crm|kcrv|x ?(pt|ref))\b"
)


def cautions(labs: Participants, rule: str, s: float, is_consensus: bool) -> Iterator[Notice]:
    """`s` is the standard deviation that `rule` has found."""
    y = labs.means[0]
    if len(y) < _SMALL_ROUND:
        message = (
            f"With {len(y)} results, fewer than {_SMALL_ROUND}, the round is too small for its z scores to "
            "mean much: each result pulls the figures that it is judged by. A reference value and a set sigma_pt "
            "avoid that."
        )
        yield Notice(code="small-round", message=message)
    # Beside a MADe that near ties have made small, the Q method is the better of the two.
    if is_pulled(y, s) and not (rule == "q-hampel" and made(y)):
        message = (
            f"The standard deviation by {rule} is {s:.3g}, though most results lie within "
            f"{_scatter(y):.2g} of {np.median(y):.6g}. Results far from the "
            "rest, as in a wrong unit, have pulled it, and the scores may mislead. The provider should correct "
            f"such results, or {_sounder_choice(y) if is_consensus else 'set sigma_pt'}."
        )
        yield Notice(code="consensus-pulled", message=message)
    if groups := two_groups(y):
        low, high = (f"{len(group)} around {_middle(group, s)}" for group in groups)
        message = (
            f"The results have two peaks, {low} and {high}, as from two methods or two units. One consensus suits "
            "neither. The provider should score each group by itself, or give a reference value and set sigma_pt."
        )
        yield Notice(code="two-peaks", message=message)
    entering = np.array(labs.labels)[labs.counts].tolist()
    named = [lab for lab in entering if _names_a_reference(lab)]
    # Where most are called so, it is only how the participants are coded.
    if 0 < len(named) <= len(entering) / 2:
        message = (
            f"The consensus includes {listing(named)}, whose name suggests that it is no ordinary participant. If "
            "it gives the value to be assigned, the provider should name it with the option reference."
        )
        yield Notice(code="reference-in-consensus", message=message)


def _scatter(y: Array) -> float:
    """The MADe. Where ties make that 0, the Q method, but at most the tied value: no step of rounding is larger."""
    return float(made(y)) or min(q_scale(y, np.arange(len(y))), abs(np.median(y)) or np.inf)


def is_pulled(y: Array, s: float) -> bool:
    return bool(s > _FAR_ABOVE * _scatter(y) > 0)


def q_method_helps(y: Array) -> bool:
    s = q_scale(y, np.arange(len(y)))
    return s > 0 and not is_pulled(y, s)


def _sounder_choice(y: Array) -> str:
    if q_method_helps(y):
        return "take assigned=q-hampel"
    return "take assigned=median" if made(y) else "take assigned=median and set sigma_pt"


def two_groups(y: Array) -> list[Array]:
    """The results below and above the cut that leaves least scatter within them, if they are two peaks."""
    x, s = algorithm_a(y)
    y = np.sort(y[np.abs(y - x) <= 3 * s])
    p, counts = len(y), np.sort(np.unique(y, return_counts=True)[1])
    # Coarse rounding makes peaks of its own.
    if p < 6 or counts[-2:].sum() > p / 2:
        return []
    below = np.arange(1, p)
    between = np.cumsum(y - y.mean())[:-1] ** 2 / (below * (p - below))
    low, high = np.split(y, [below[between.argmax()]])
    within = np.sqrt((len(low) * low.var() + len(high) * high.var()) / (p - 2))
    # In a large round, normal results are 2.65 apart and uniform ones 3.46. The term in p allows for chance.
    is_apart = high.mean() - low.mean() > (3.6 + 30 / p) * within
    return [low, high] if is_apart and min(len(low), len(high)) >= max(3, p / 4) else []


def _middle(group: Array, s: float) -> str:
    """With digits enough to tell it from the other group's."""
    mean = group.mean()
    return f"{mean:.{3 + int(np.log10(max(1, abs(mean) / (s or np.inf))))}g}"


@lru_cache(maxsize=2**17)  # every measurand asks of the same names
def _names_a_reference(lab: str) -> bool:
    words = re.sub(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])", " ", lab)
    return bool(_REFERENCE.search(words.casefold()))
