"""What the guard says of the columns that do not split a study, and of values that no column explains.

A column that only sets labs apart, such as their technique, is warned of at a factor of `MANIFOLD`. `value-clusters` is
given if half the labs have rows in clusters `GAP` standard deviations apart, or most labs' own rows differ by `WIDE`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from metroconf.findings import Finding, joined, listed
from metroconf.ingest.guard import evidence
from metroconf.ingest.guard.design import Candidate, Design
from metroconf.ingest.guard.evidence import (
    Codes,
    are_unlike,
    clusters,
    effect,
    joint,
    steps_within_labs,
    trend,
)
from metroconf.ingest.guard.questions import refuse_named_clusters, refuse_one_lab
from metroconf.ingest.guard.splitting import by_values
from metroconf.numerics import Array
from metroconf.study import schema


def restarting_columns(design: Design) -> list[Candidate]:
    """The fewest columns under which a lab's replicates are numbered anew, such as the operator and the day."""
    if "replicate" not in design.study or design.lab_count < 2 or design.intent.terms:
        return []
    chosen: list[Candidate] = []

    def repeated(*further: Candidate) -> int:
        return design.repeated_labels(design.values, *(own.levels for own in (*chosen, *further)))

    while repeated() >= evidence.DESIGNED * len(design.rows):
        helping = [own for own in design.candidates if own.repeats and repeated(own) < repeated()]
        if not helping:
            break
        chosen.append(min(helping, key=lambda own: (repeated(own), own.levels.max())))
    return sorted(chosen, key=design.candidates.index)


def column_warnings(design: Design, column: Candidate) -> Iterator[Finding]:
    p = _p_values(design, column)
    if joint(p) < (evidence.MAY_DIFFER if column.is_sample else evidence.DIFFER / len(design.candidates)):
        name = column.header or "NAME"
        remedies = [Finding("If it tells quantities apart, give {--column:measurand={name}}", name=name)]
        if design.lab_count and column.repeats and column.header and "run" not in design.study:
            remedies.append(Finding("if it names runs, {--column:run={name}}", name=name))
        if not design.lab_count and not column.is_covariate:
            remedies.append(Finding("if it names labs, {--column:lab={name}}", name=name))
        if column.is_covariate:
            in_model = Finding("If it is a covariate, put it in the model, as in {--model:value ~ NAME}")
            remedies = [in_model, *remedies[1:]]
        remedy = joined(remedies, "; ")
        said = "The values change with {column}, which this analysis ignores. {remedy}."
        yield from _for_its_measurands(
            design, Finding(said, code="column-effect", column=column.title, remedy=remedy), p
        )
    elif _is_meant_to_differ(design, column):
        said = (
            "The values may differ with {column}, which this analysis ignores. If it tells quantities apart, give "
            "{--column:measurand=NAME}."
        )
        yield Finding(said, code="column-effect", column=column.title)


def _p_values(design: Design, column: Candidate) -> Array:
    """For each stratum, the least of those that apply to such a column."""
    values = design.values
    p = np.full(values.size, np.nan)
    if column.repeats and design.share_with_several(values, column.levels):
        p = effect(values, column.levels).p
        if design.lab_count > 1 and "run" not in design.study:
            # This test is led astray by labs of unequal scatter, and so counts only beyond doubt.
            steps = steps_within_labs(values, column.levels)
            p = np.fmin(p, steps) if joint(steps) < evidence.BEYOND_DOUBT else p
    elif column.repeats:
        # A technique may set labs apart, but hardly tenfold: those labs may have measured different things.
        found = effect(values, column.levels)
        p = np.where(found.factor >= evidence.MANIFOLD, found.p, np.nan)
    if column.numbers is not None and column.is_covariate:
        p = np.fmin(p, trend(values, column.numbers))
    return p


def _is_meant_to_differ(design: Design, column: Candidate) -> bool:
    """It names substances, or samples that the file sets apart by headings."""
    is_heading = schema.DERIVED in design.study.variables[column.key].attrs
    varies = design.values.within(column.levels).size > design.values.size
    return varies and (column.is_substance or (column.is_sample and is_heading))


def _for_its_measurands(design: Design, warning: Finding, p: Array) -> Iterator[Finding]:
    values = design.values
    sections = _sections(design)
    concerned = [own for own in sections if joint(p[np.unique(values.strata[own])]) < evidence.MAY_DIFFER]
    if len(concerned) in (0, len(sections)):
        yield warning
    else:
        yield from (warning.but(scope=design.scope(own[0])) for own in concerned)


def _sections(design: Design) -> list[Codes]:
    """The positions of each measurand's values."""
    sections = design.values.sections
    return np.split(np.argsort(sections, kind="stable"), np.cumsum(np.bincount(sections))[:-1])


def replicate_warnings(design: Design) -> Iterator[Finding]:
    """Columns headed 1, 2, 3 may be samples, though they were read as replicates."""
    if "replicate" in design.study and by_values(design, design.values, design.candidate("replicate"), 1):
        yield Finding(
            "The values lie far apart from one replicate to the next, as those of different quantities do. If that "
            "is what they are, head them as such, or give {--responses}.",
            code="column-effect",
        )


def cluster_warnings(design: Design, warned: Sequence[Finding]) -> Iterator[Finding]:
    """Of quantities that nothing names. A column that was `warned` of has named them already."""
    if design.intent.terms or design.values.size > design.values.sections.max() + 1:
        return
    for section in _sections(design):
        refuse_one_lab(design, section)
        labs = design.labs[section]
        if (design.lab_count and len(set(labs)) == len(labs)) or not (found := _unexplained(design, section)):
            continue
        if not any(own.scope.items() <= design.scope(section[0]).items() for own in warned):
            said = (
                "The values {found}, and are analysed as one quantity. If they are several, add a column that names "
                "them, and give {--column:measurand=NAME}."
            )
            yield Finding(said, code="value-clusters", scope=design.scope(section[0]), found=found)


def _unexplained(design: Design, section: Codes) -> Finding | None:
    values = design.values.only(section).within()
    for scaled in (values, values.linear) if values.is_log[0] else (values,):
        codes = clusters(scaled)
        # Each place between two values was a chance for a gap.
        if codes is None or (p := effect(scaled, codes).p_far_apart * (len(section) - 1)) >= evidence.DIFFER:
            continue
        centres = sorted(np.median(design.measured[section][codes == code]) for code in set(codes) - {-1})
        if _are_quantities(design, section, codes, centres):
            near = listed(Finding("{centre:.4g}", centre=centre) for centre in centres)
            if design.lab_count > 1 and p < evidence.BEYOND_DOUBT:
                refuse_named_clusters(design, section, codes, near)
            return Finding("fall into clusters far apart, near {near}", near=near)
    if design.lab_count and are_unlike(values, design.labs[section]):
        return Finding("of most labs differ far more among themselves than replicates do")
    return None


def _are_quantities(design: Design, section: Codes, codes: Codes, centres: Sequence[float]) -> bool:
    """Most labs have rows in several of the clusters. Without labs, they differ in size."""
    if design.lab_count < 2:
        return bool(np.ptp(centres) >= (evidence.FACTOR - 1) * np.abs(centres).min())
    everywhere = np.full(len(design.rows), -1)
    everywhere[section] = codes
    return design.share_with_several(design.values, everywhere) >= 0.5
