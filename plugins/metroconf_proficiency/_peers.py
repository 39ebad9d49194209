"""Scores within peer groups: each large group is scored as a round of its own, and the rest against all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metroconf.plugin import NotApplicable, Notice, Problem, Reported, Result, listing
from metroconf_proficiency._membership import NONE, SEVERAL, Membership
from metroconf_proficiency._options import ProficiencyOptions, setting
from metroconf_proficiency._peer_words import (
    AGAINST_ALL,
    CAUTIONS,
    FOR_THE_REST,
    IN_GROUP,
    NO_GROUP,
    NO_SCORES,
    OF_GROUPS,
    SEVERAL_GROUPS,
    TOO_SMALL,
    addressed,
)
from metroconf_proficiency._rows import part_of


def within_groups(
    problem: Problem, options: ProficiencyOptions, rows: Reported, scored: Callable[[Reported], Result]
) -> Result:
    """The estimate and the details stay those of all participants."""
    if not options.groups:
        if options.smallest_group != ProficiencyOptions.model_fields["smallest_group"].default:
            raise NotApplicable("A smallest peer group is given, and no groups: set groups.")
        return scored(rows)
    members, whole = Membership.of(problem, rows, options.groups), scored(rows)
    is_consensus = isinstance(setting(problem, options, "assigned"), str)
    is_relative = is_consensus or setting(problem, options, "sigma_pt") == "robust"
    is_counted = np.asarray(_scores(whole)["included"]) & (members.of_lab >= 0)
    sizes = np.bincount(members.of_lab[is_counted], minlength=len(members.names))
    parts, reasons = {}, {NONE: NO_GROUP, SEVERAL: SEVERAL_GROUPS}
    for number in np.flatnonzero(sizes >= options.smallest_group).tolist():
        try:
            parts[number] = scored(part_of(rows, members.of_row == number))
        except NotApplicable:
            # The options have served for all, so the cause is in this group's results.
            reasons[number] = NO_SCORES
    apart = parts if is_relative else {}
    scores = _merged(whole, apart, members)
    against_all = (scores["scored_against"] == AGAINST_ALL) & ~np.isnan(scores["z"])
    for index in np.flatnonzero(against_all & is_relative):
        reason = reasons.get(members.of_lab[index], TOO_SMALL)
        scores["remark"][index] = "; ".join(filter(None, [scores["remark"][index], reason]))
    groups = [
        _figures(name, int(sizes[number]), parts.get(number), number in apart)
        for number, name in enumerate(members.names)
    ]
    # A reference value lacks its uncertainty for all alike.
    codes = [code for code in CAUTIONS if apart and (is_consensus or code != "assigned-without-u")]
    warnings = [*_of_all(whole, codes, against_all.any()), *_of_groups(apart, codes, members)]
    return replace(
        whole,
        tables={"scores": scores} | ({"groups": groups} if groups else {}),
        assumptions=[*(whole.assumptions or ()), _rule(options.smallest_group, is_consensus, is_relative)],
        warnings=[
            *warnings,
            *_about_members(members, bool((sizes >= options.smallest_group).any()), options),
        ],
    )


def _scores(result: Result) -> Mapping[str, Any]:
    table = result.tables["scores"]
    assert isinstance(table, Mapping)
    return table


def _targets(result: Result) -> dict[str, Any]:
    return {"assigned": np.asarray(result.estimate)[0], "sigma_pt": result.details["sigma_pt"]}


def _merged(whole: Result, parts: Mapping[int, Result], members: Membership) -> dict[str, Any]:
    """A group's rows keep their order, so its participants come in the order that they have among all."""
    size = len(members.of_lab)
    table = {name: np.array(column) for name, column in _scores(whole).items()}
    table = {name: own.astype(object) if own.dtype.kind == "U" else own for name, own in table.items()}
    table["group"] = np.array([*members.names, "", ""], dtype=object)[members.of_lab]
    table["scored_against"] = np.full(size, AGAINST_ALL, dtype=object)
    table |= {name: np.full(size, value) for name, value in _targets(whole).items()}
    for number, part in parts.items():
        places = np.flatnonzero(members.of_lab == number)
        for name, column in {**_scores(part), "scored_against": IN_GROUP, **_targets(part)}.items():
            table[name][places] = column
    return table


def _figures(name: str, size: int, part: Result | None, is_apart: bool) -> dict[str, Any]:
    """A small group has none: they would give its members' results away."""
    details = part.details if part else {}
    kind = "" if "mean" in details else "robust_"
    return {
        "group": name,
        "participants": size,
        "scored_against": IN_GROUP if is_apart else AGAINST_ALL,
        "mean": details.get(f"{kind}mean"),
        "u_mean": details.get(f"u_{kind}mean"),
        "sd": details.get(f"{kind}sd"),
        **(_targets(part) if part else {"assigned": None, "sigma_pt": None}),
        "u_assigned": details.get("u_assigned"),
        "sigma_origin": next(t for t in part.assumptions or () if t.startswith("sigma_pt is "))
        if part
        else "",
        "warnings": " ".join(_cautions(part)) if part and is_apart else "",
    }


def _cautions(part: Result) -> list[str]:
    return [notice.code for notice in part.warnings if notice.code in CAUTIONS]


def _rule(smallest: int, is_consensus: bool, is_relative: bool) -> str:
    if not is_relative:
        return "Peer groups are only compared. All participants have the same assigned value and sigma_pt."
    figures = "the assigned value and sigma_pt are" if is_consensus else "sigma_pt is"
    hidden = " A bias that a whole group shares does not show in its scores." if is_consensus else ""
    return (
        f"For a peer group with at least {smallest} results in the statistics, {figures} found from that group "
        f"alone. The other participants are scored against all.{hidden}"
    )


def _of_all(whole: Result, codes: Sequence[str], is_used: bool) -> Iterator[Notice]:
    """Doubts about the figures of all concern only those who are scored against them."""
    for notice in whole.warnings:
        if notice.code not in codes:
            yield notice
        elif is_used:
            # Its advice is to do what has been done.
            message = CAUTIONS["two-peaks"] if notice.code == "two-peaks" else notice.message
            yield Notice(code=notice.code, message=addressed(FOR_THE_REST, message))


def _of_groups(parts: Mapping[int, Result], codes: Sequence[str], members: Membership) -> Iterator[Notice]:
    for code in codes:
        if names := [f"“{members.names[n]}”" for n, part in parts.items() if code in _cautions(part)]:
            start = f"In the peer group{'s' * (len(names) > 1)} {listing(names)}"
            yield Notice(code=OF_GROUPS[0], message=addressed(start, CAUTIONS[code]))


def _about_members(members: Membership, has_large: bool, options: ProficiencyOptions) -> Iterator[Notice]:
    """They name no group, since a small one's name may tell who is in it."""
    said = []
    if not has_large:
        said.append(f"No peer group has {options.smallest_group} results, so all are scored together.")
    if several := int((members.of_lab == SEVERAL).sum()):
        said.append(
            f"{several} participant{'s have' if several > 1 else ' has'} results in several peer groups. The mean "
            "of such results is scored against all; to score each, the provider should give it a code of its own."
        )
    if members.is_respelled:
        said.append("Names of peer groups that differ only in case, spaces or hyphens are taken as one.")
    return (Notice(code=OF_GROUPS[1], message=message) for message in said)
