"""The standard tables `equivalence`, `bilateral` and `mandel`, and the warnings that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from metroconf.numerics import normal_quantile
from metroconf.plugin import Notice, Problem
from metroconf_consensus._equivalence import Comparison, expand
from metroconf_consensus._fit import is_constant
from metroconf_consensus._labs import Results, name_labs
from metroconf_consensus._precision import mandel, mandel_critical
from metroconf_consensus._replicates import Cells

Extent: TypeAlias = Literal["auto", "all", "none"]

# The most results for which each is given unasked. Pairs and refits grow with the square of their number.
_MOST_PAIRED = 100
_MOST_REFITTED_MEANS = 1000
_MOST_REFITTED_ROWS = 100
_MOST_LISTED = 10_000


@dataclass
class Tables:
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add_equivalence(
        self, problem: Problem, results: Results, comparison: Comparison, extent: Extent
    ) -> None:
        if extent == "none" or (extent == "auto" and not _is_comparison(results)):
            return
        size = 0 if extent == "all" else len(results.y)
        if size > _MOST_LISTED:
            self._omit(size, "degrees of equivalence")
            return
        k = normal_quantile((1 + problem.level) / 2)
        stated = results.v if results.has_u else np.full(len(results.v), np.nan)
        D = comparison.differences()
        refitted = size <= (_MOST_REFITTED_MEANS if is_constant(results.X) else _MOST_REFITTED_ROWS)
        if refitted:
            D_out, variance_out = comparison.leave_one_out(
                lambda done, total: problem.progress("Leaving out each lab", done, total)
            )
        else:
            D_out = variance_out = np.full(len(D), np.nan)
        self.columns["equivalence"] = {
            "lab": results.labels,
            "included": np.arange(len(D)) < results.fitted,
            "value": results.y + results.origin,
            "u_value": np.sqrt(stated),
            "D": D,
            **expand(D, comparison.unilateral_variance(comparison.variances), k),
            **expand(D, comparison.unilateral_variance(stated), k, "_without_tau"),
            "D_leave_one_out": D_out,
            **expand(D_out, variance_out, k, "_leave_one_out"),
        }
        if size > _MOST_PAIRED:
            self._omit(size, f"bilateral {'' if refitted else 'and leave-one-out '}degrees of equivalence")
            return
        pairs, labels = np.nonzero(~np.eye(len(D), dtype=bool)), np.array(results.labels, dtype=object)
        D = comparison.bilateral()[pairs]
        self.columns["bilateral"] = {
            "lab": labels[pairs[0]],
            "other": labels[pairs[1]],
            "D": D,
            **expand(D, comparison.bilateral_variance(comparison.variances)[pairs], k),
            **expand(D, comparison.bilateral_variance(stated)[pairs], k, "_without_tau"),
        }

    def _omit(self, size: int, what: str) -> None:
        message = f"With {size} results, the {what} are left out; the option tables=all gives them."
        self.notices.append(Notice(code="tables-omitted", message=message))

    def add_mandel(self, labs: Sequence[str], cells: Cells, level: float) -> None:
        table: dict[str, Any] = {"lab": labs, "n": cells.n[:, 0], **mandel(cells)}
        table["h_critical"], table["k_critical"] = mandel_critical(cells, level)
        table["h_critical_99"], table["k_critical_99"] = mandel_critical(cells, 0.99)
        self.columns["mandel"] = table
        findings = []
        for name, meaning in (("h", "mean"), ("k", "scatter")):
            size = np.abs(table[name])
            flagged = [i for i in np.argsort(-size, kind="stable") if size[i] > table[f"{name}_critical"][i]]
            if flagged:
                named = name_labs(f"{labs[i]} ({name} = {table[name][i]:.2f})" for i in flagged)
                findings.append(f"the {meaning} of {named}")
        if findings:
            message = f"At {100 * level:g} %, Mandel's statistics flag {' and '.join(findings)}."
            self.notices.append(Notice(code="mandel-flags", message=message))


def _is_comparison(results: Results) -> bool:
    """Whether the results are labs' results, rather than a series of readings or the points of a curve."""
    view = results.view
    several_labs = view.lab is not None and len(set(view.lab)) > 1
    if view.is_common_mean:
        return several_labs or results.has_u
    return several_labs and results.has_u
