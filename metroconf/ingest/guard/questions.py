"""The guard's refusals: the quantities are several, or may be, and the user must say how they are told apart.

It asks if the column has empty cells, fewer than half the labs have several of its levels, each lab has its own names,
all results are from one lab, or no column names labs and this one might. Where a method takes one result from each
lab, it asks of a column of 1, 2, 3 under which the values do not differ; where the rows
are expected to change, of a gap under a time.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from metroconf.errors import Refusal, listing
from metroconf.findings import Finding, Place, Way, rows_of
from metroconf.ingest.guard import evidence
from metroconf.ingest.guard.design import Candidate, Design
from metroconf.ingest.guard.evidence import Codes, are_unlike, combined, effect
from metroconf.ingest.guard.splitting import by_values, tells_results_apart
from metroconf.ingest.roles.measurands import naming_headers
from metroconf.study import schema
from metroconf.study.dataset import place_of


def _question(design: Design, cause: str, columns: Sequence[Candidate] = (), *ways: Way) -> Refusal:
    names = [*naming_headers(design.study), *(column.header for column in columns)]
    split = [{"columns": {"measurand": ",".join(names)}}] if columns and all(names) else []
    return Refusal(
        "{file}: {cause}; or name the columns that tell the quantities apart with {--column:measurand=NAME}; or, "
        "if all rows are of one quantity, give {--pool}.",
        *split,
        *ways,
        {"pool": True} if split or ways else {},
        file=str(design.study.attrs.get(schema.SOURCE)),
        cause=cause,
    )


def empty_cells(design: Design, column: Candidate) -> list[Place]:
    cells = design.study[column.key].values
    empty = design.usable.any(axis=0) & ((cells == "") if cells.dtype == object else np.isnan(cells))
    return [place_of(design.study, row, column.header) for row in np.flatnonzero(empty)[:100]]


def refuse_gaps(design: Design, chosen: Sequence[Candidate]) -> None:
    for column in chosen:
        if empty := empty_cells(design, column):
            said = "{column} tells different quantities apart, but is empty in {rows}. Fill it in"
            raise _question(design, Finding(said, column=column.title, rows=rows_of(empty)), chosen)


def refuse_doubtful_columns(design: Design) -> None:
    columns = [own for own in design.candidates if design.share_with_several(design.values, own.levels)]
    for column in columns:
        if column.is_substance and design.lab_count < 2:
            cause = f"{column.title} names several substances, with too few rows of each. Add the other labs' results"
            raise _question(design, cause)
        if tells_results_apart(design, design.values, column):
            said = (
                "the method takes one result from each lab, and {column} may number the replicates or name samples. "
                "If it numbers replicates, give {--column:replicate={header}}"
            )
            ways = [] if "replicate" in design.study else [{"columns": {"replicate": column.header}}]
            raise _question(design, Finding(said, column=column.title, header=column.header), [column], *ways)
        if (
            "changing" in design.intent.rows
            and column.repeats
            and by_values(design, design.values, column, len(columns))
        ):
            cause = f"the values change with {column.title}. If it gives the stages, name it in the method's options"
            raise _question(design, cause)
    # Beside a measurand or a model, a column that no lab owns is more likely a day or an instrument.
    if not design.lab_count and ("measurand" in design.study or design.intent.terms):
        return
    columns = [own for own in columns if own.repeats and not own.is_covariate]
    for column in columns:
        if by_values(design, design.values, column, len(columns)) != "doubtful":
            continue
        if design.lab_count:
            cause = (
                f"the values lie far apart under {column.title}, but most labs have only one level. Check it"
            )
            raise _question(design, cause, [column])
        said = (
            "the values lie far apart under {column}, which may name quantities or labs. If it names labs, give "
            "{--column:lab=NAME}"
        )
        raise _question(
            design, Finding(said, column=column.title), [column], {"columns": {"lab": column.header}}
        )
    if not design.lab_count and design.values.u.all():
        _refuse_crossed_names(design, [own for own in columns if own.numbers is None])


def _refuse_crossed_names(design: Design, columns: Sequence[Candidate]) -> None:
    """Results with uncertainties, one for each pair of two kinds of name, are a table of labs by quantities."""
    for first, second in combinations(columns, 2):
        pairs = (first.levels.max() + 1) * (second.levels.max() + 1)
        if design.repeated_labels(design.values, first.levels, second.levels) == 0 and pairs < 2 * len(
            design.rows
        ):
            ways = [
                {"columns": {"measurand": one.header, "lab": other.header}}
                for one, other in sorted(
                    [(first, second), (second, first)],
                    key=lambda pair: evidence.joint(effect(design.values, pair[0].levels).p),
                )
            ]
            said = (
                "no column names labs, and there is one result for each {first} and {second}. Say which names labs "
                "with {--column:lab=NAME}"
            )
            raise _question(design, Finding(said, first=first.title, second=second.title), [], *ways)


def refuse_one_lab(design: Design, section: Codes) -> None:
    """One lab's list of results for many quantities. `section` are the positions of one measurand's values."""
    if design.lab_count != 1 or not are_unlike(design.values.only(section), design.labs[section]):
        return
    if any(len(set(own.levels[section])) > 1 for own in design.candidates):
        lab = next(filter(None, design.study["lab"].values[design.rows]))
        telling = listing(own.title for own in design.candidates if own.levels.max() > 0)
        raise _question(
            design,
            f"all {len(design.rows)} results are from one lab, {lab}, and differ far more than replicates do. They "
            f"look like {len(design.rows)} quantities, which differ in {telling}. Add the other labs' results",
        )


def refuse_named_clusters(design: Design, section: Codes, codes: Codes, near: str) -> None:
    """A column of names tells the clusters apart, but each lab has names of its own."""
    for column in (own for own in design.candidates if own.numbers is None):
        levels = column.levels[section[codes >= 0]]
        if levels.min() >= 0 and combined(levels, codes[codes >= 0]).max() == combined(levels).max():
            raise _question(
                design,
                f"the values fall into clusters far apart, near {near}, as those of different quantities do. "
                f"{column.title} tells them apart, but the labs do not share its names. Give each quantity one name",
            )
