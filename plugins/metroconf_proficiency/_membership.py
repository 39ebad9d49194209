"""Which peer group each participant is in."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import group_codes
from metroconf.plugin import NotApplicable, Problem, Reported
from metroconf_proficiency._estimators import Index
from metroconf_proficiency._rows import texts_of

NONE, SEVERAL = -1, -2
#: Participants that answer so have no method in common.
_NO_GROUP = {"other", "others", "unknown", "n/a", "n.a.", "notstated", "notspecified"}


def _key(name: str) -> str:
    """Without case, spaces, and hyphens between letters; empty for what names no group."""
    text = unicodedata.normalize("NFKC", name).casefold()
    key = re.sub(r"\s|(?<=[^\W\d_])\s*[-‐–_]\s*(?=[^\W\d_])", "", text)
    return key if key not in _NO_GROUP and re.search(r"\w", key) else ""


@dataclass(frozen=True)
class Membership:
    #: Each group's commonest spelling.
    names: list[str]
    #: For each participant, in the order of the scores: its group's number, NONE or SEVERAL.
    of_lab: Index
    of_row: Index
    is_respelled: bool

    @classmethod
    def of(cls, problem: Problem, rows: Reported, column: str) -> Self:
        texts = texts_of(problem, rows, column, "groups")
        spellings: dict[str, list[str]] = {}
        for text, _ in sorted(Counter(texts).items(), key=lambda item: (-item[1], item[0])):
            if key := _key(text):
                spellings.setdefault(key, []).append(text)
        groups = [spellings[key] for key in sorted(spellings)]
        numbers = {text: number for number, own in enumerate(groups) for text in own}
        named = np.array([numbers.get(text, NONE) for text in texts])
        labels, lab = group_codes(rows.lab.tolist())
        telling = _giving_the_result(rows, lab) & (named != NONE)
        lowest, highest = np.full(len(labels), len(groups)), np.full(len(labels), NONE)
        np.minimum.at(lowest, lab[telling], named[telling])
        np.maximum.at(highest, lab[telling], named[telling])
        of_lab = np.where(lowest < highest, SEVERAL, highest)
        if (several := (of_lab == SEVERAL).sum()) > len(labels) / 2:
            raise NotApplicable(
                f'{several} of the {len(labels)} participants have results under several labels of "{column}", so '
                "these are no peer groups. If they are samples or analytes, give them as measurands."
            )
        return cls([own[0] for own in groups], of_lab, of_lab[lab], any(len(own) > 1 for own in groups))


def _giving_the_result(rows: Reported, lab: Index) -> NDArray[np.bool_]:
    """As in `Participants`, a row that is empty, excluded or a limit counts only where there is no better one."""
    is_limit = rows.limit != ""
    rank = np.where(is_limit | ~np.isnan(rows.value), 1 + 2 * rows.included + ~is_limit, 0)
    best = np.zeros(lab.max() + 1, dtype=rank.dtype)
    np.maximum.at(best, lab, rank)
    return rank == best[lab]
