"""The method `link`: regional comparisons on the scale of a parent, whose reference value does not move.

With x and y a linking lab's two results and r their correlation, the rule `differences` takes the weighted mean of
x - y as the offset h. The rule `gls` (Cox and Shirono 2023) takes, with p = -r / (u(x) u(y)) and q = 1 / u(y)^2,
each over 1 - r^2:

    h = -sum (p (x - x_ref) + q (y - x_ref)) / sum q

With several artefacts, h is the difference between the two comparisons' first artefacts by name.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array
from metroconf.plugin import Conditions, NotApplicable, Notice, Problem, Result, Trial, listing
from metroconf_comparison._circulation import consistency, findings, trials
from metroconf_comparison._loops import Loops, least_squares, mean_weights
from metroconf_comparison._options import LinkOptions
from metroconf_comparison._travels import Travels


@dataclass(frozen=True)
class _Link:
    regional: Loops
    labs: list[str]
    #: For each linking lab, its result in the parent less that in the regional comparison.
    differences: Array


def _comparison_of_rows(travels: Travels, options: LinkOptions) -> NDArray[Any]:
    if (names := travels.problem.column(options.comparison)) is None:
        raise NotApplicable(f"{travels.no_column(options.comparison, 'comparison')}.")
    travels.require_filled(options.comparison, names == "", "comparison")
    if str(options.parent) not in names:
        known = listing(f'"{name}"' for name in dict.fromkeys(names))
        raise NotApplicable(
            f'The parent "{options.parent}" is not in the column "{options.comparison}", which holds {known}.'
        )
    if len(set(names) - {""}) < 2:
        raise NotApplicable(f'There is nothing to link: all rows belong to "{options.parent}".')
    return names


def _correlate(travels: Travels, comparison: NDArray[Any], correlation: float | str) -> None:
    """Give each lab's results in different comparisons their covariance."""
    V, across = travels.V, (travels.lab[:, None] == travels.lab) & (comparison[:, None] != comparison)
    is_stated = np.nan_to_num(V[across]).any()
    if isinstance(correlation, str):
        if across.any() and not is_stated:
            raise NotApplicable(
                "correlation=stated needs a column u_shared, with the part of u that is common to a lab's results. "
                "If they have nothing in common, set correlation=0."
            )
        return
    if is_stated:
        raise NotApplicable(
            "The column u_shared already says what a lab's results in two comparisons have in common. "
            "Set correlation=stated."
        )
    u = travels.results.u
    assert u is not None
    V[across] = correlation * np.nan_to_num(np.outer(u, u))[across]
    whole = travels.filled_covariance
    if np.linalg.eigvalsh(whole / np.sqrt(np.diag(whole)) / np.sqrt(np.diag(whole))[:, None])[0] < 1e-10:
        raise NotApplicable(
            f"No errors can have correlation={correlation:g} between each two of a lab's rows in different "
            "comparisons, beside the other correlations. Give each lab's common part in a column u_shared, and "
            "set correlation=stated."
        )


def _parent(travels: Travels, rows: NDArray[np.intp], name: str) -> Loops:
    if len(set(travels.lab[rows[travels.results.included[rows]]])) < 2:
        raise NotApplicable(f'The parent "{name}" needs at least two labs in its reference value.')
    parent = travels.fit(rows, f" in {name}")
    if len(parent.artefacts) > 1 or parent.drifts.any():
        return parent
    # A plain comparison has the weighted mean of least squares, whose weights allow for correlation.
    results, weights = (parent.biases + parent.level)[parent.weights > 0], np.zeros(len(parent.weights))
    weights[parent.weights > 0] = mean_weights(results @ travels.filled_covariance @ results.T)
    return replace(parent.shifted(-weights @ parent.biases), weights=weights)


def _link(travels: Travels, parent: Loops, rows: NDArray[np.intp], name: str, rule: str) -> _Link:
    in_parent = {
        lab: i for i, lab in enumerate(parent.labels) if travels.results.included[parent.members[i][0]]
    }
    if not (
        labs := list(
            dict.fromkeys(
                lab for lab in travels.lab[rows[travels.results.included[rows]]] if lab in in_parent
            )
        )
    ):
        common = sorted(set(travels.lab[rows]) & set(travels.lab[parent.rows]))
        cause = (
            f"those in both ({listing(common)}) are excluded from one of them"
            if common
            else "no lab is in both"
        )
        raise NotApplicable(
            f'"{name}" has no common lab to link it to the parent: {cause}. A linking lab has the same name in both '
            "comparisons, and is included in both."
        )
    regional, V = travels.fit(rows, f" in {name}"), travels.filled_covariance
    x = parent.biases[[in_parent[lab] for lab in labs]] + parent.level
    y = regional.biases[[regional.labels.index(lab) for lab in labs]] + regional.level
    if rule == "differences":
        h = mean_weights((x - y) @ V @ (x - y).T) @ (x - y)
    else:
        both, is_regional = np.vstack([x, y]), np.repeat([0.0, 1.0], len(labs))[:, None]
        h = least_squares(is_regional, both @ V @ both.T)[0] @ (parent.level - both)
    return _Link(regional.shifted(regional.level + h - parent.level), labs, x - y)


def _linked(problem: Problem, options: LinkOptions) -> tuple[Travels, Loops, dict[str, _Link]]:
    travels = Travels(problem, options)
    comparison, name = _comparison_of_rows(travels, options), str(options.parent)
    _correlate(travels, comparison, options.correlation)
    parent = _parent(travels, np.flatnonzero(comparison == name), name)
    links, taken = {}, set(parent.labels)
    # A comparison of excluded rows alone is passed over. If there is no other, the refusal says why.
    others = set(comparison[travels.serves]) - {name} or set(comparison) - {name, ""}
    for other in sorted(others):
        link = _link(travels, parent, np.flatnonzero(comparison == other), other, options.rule)
        labels = [f"{label} ({other})" if label in taken else label for label in link.regional.labels]
        links[other], taken = replace(link, regional=replace(link.regional, labels=labels)), {*taken, *labels}
    return travels, parent, links


def link_result(problem: Problem, options: LinkOptions) -> Result:
    travels, parent, links = _linked(problem, options)
    offsets = {name: parent.values[0] - link.regional.values[0] for name, link in links.items()}
    table, warnings = [], []
    for name, link in links.items():
        test, h = consistency(travels, link.differences), offsets[name]
        figures = {
            "offset": travels.value(h),
            "u_offset": travels.u(h),
            "u_link": travels.u(link.regional.values[0]),
        }
        table.append({"comparison": name, "linking_labs": ", ".join(link.labs), **figures, **test.details})
        if test.fails:
            message = (
                f"The linking labs of {name} disagree on its offset from the parent ({test}), "
                "so its labs' U are too small. Check the option correlation; if the samples differ by a factor, "
                "link log(value)."
            )
            warnings.append(Notice(code="links-disagree", message=message))
        elif len(link.labs) == 1:
            message = f"{name} is linked through {link.labs[0]} alone, so nothing can test the link."
            warnings.append(Notice(code="one-linking-lab", message=message))
    r = "as u_shared says" if options.correlation == "stated" else f"with r = {options.correlation:g}"
    return findings(
        travels,
        {str(options.parent): parent} | {name: link.regional for name, link in links.items()},
        further={f"offset of {name}": h for name, h in offsets.items()},
        details=figures if len(links) == 1 else {},
        tables={"links": table},
        warnings=warnings,
        assumption=f"A lab's results in two comparisons are correlated {r}. "
        f"The reference value is that of {options.parent} alone.",
    )


def link_experiment(problem: Problem, options: LinkOptions, conditions: Conditions) -> Iterator[Trial]:
    return trials(*_linked(problem, options)[:2], conditions)
