"""Degrees of equivalence, of each lab and of each pair, and what their U includes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metroconf import Record
from metroconf.document import (
    Block,
    Cell,
    Figure,
    Paragraph,
    Row,
    Table,
    Text,
    estimate_text,
    percent,
    plus_minus,
)
from metroconf.plugin import Interval
from metroconf_comparison._evaluation import Entry, Evaluation, cell, discrepant, exceeds, figure, named

WITHOUT = "_without_tau"
MOST_PAIRED = 30
_MOST_ROWS = 1000
#: These add their tau to each lab's variance, even where they have no columns without it.
_ADD_TAU = ("dersimonian-laird", "vangel-rukhin", "decision-tree")
#: In these it widens only the uncertainty of what a lab is compared with.
_KEEP_STATED_U = ("power-moderated", "sign-flip", "sign-flip-hampel")
_HAMPEL = (
    "U(D) is approximate, and does not use the standard uncertainty of this method's estimate. It uses the shorter "
    "side H of the method's interval, since the longer side may reach towards a far result: "
    "U(D)² = (1 − 2w)(k u)² + H², and U(D) is at least (1 − w) k u. Here u is the lab's own, H is scaled to k, and "
    "w is the lab's weight, which is 0 if it is excluded or far from the others. With correlations, w u² is the lab's "
    "covariance with the mean that has those weights."
)
_CAVEATS = {"": "", "tau": "U includes tau.", "scaling": "U is scaled to the scatter of the results."}


def _has_stated_columns(rows: Sequence[Entry]) -> bool:
    pairs = ((figure(row, "U"), figure(row, f"U{WITHOUT}")) for row in rows)
    return any(U and plain and not math.isclose(U, plain, rel_tol=1e-6) for U, plain in pairs)


def addition(own: Evaluation) -> str:
    """What U(D) has beyond the stated uncertainties: "tau", "scaling", or nothing that is known."""
    if (record := own.judge) is None:
        return ""
    if record.method == "least-squares":
        return "scaling" if _has_stated_columns(own.rows) else ""
    adds_tau = record.method in _ADD_TAU and figure(record.details, "tau")
    return "tau" if adds_tau or _has_stated_columns(own.rows) else ""


def _count(rows: Sequence[Entry], variant: str = "") -> str:
    judged, apart = sum(exceeds(row, variant) is not None for row in rows), discrepant(rows, variant)
    if not apart:
        return f"none of the {judged} results has |D| > U(D)"
    return f"{len(apart)} of the {judged} results {'has' if len(apart) == 1 else 'have'} |D| > U(D): {named(apart)}"


def verdicts(own: Evaluation) -> Iterator[Paragraph]:
    """Who is apart; and if that rests on more than the stated uncertainties, who would be without it."""
    if (record := own.judge) is None or all(exceeds(row) is None for row in own.rows):
        yield Paragraph("The method gives no degrees of equivalence with an uncertainty for these data.")
        return
    by = "" if record is own.headline else f" by another method ({record.label})"
    yield Paragraph(Text("**Degrees of equivalence{by}:** {count}.", by=by, count=_count(own.rows)))
    if not (added := addition(own)):
        return
    tau = figure(record.details, "tau")
    what = "U(D) includes the dark uncertainty tau" + (f" = {own.amount(tau)}" if tau else "")
    rest = ", which the labs did not state."
    if added == "scaling":
        what, rest = "U(D) is scaled to the scatter of the results", "."
    if _has_stated_columns(own.rows):
        rest += f" Without {added}, {_count(own.rows, WITHOUT)}."
    yield Paragraph(Text("**{what}**{rest}", what=what, rest=rest))


def _expansion(record: Record, rows: Sequence[Entry]) -> str:
    factors = {figure(row, "k") for row in rows}
    if len(factors) == 1 and (k := factors.pop()):
        return f"with the coverage factor k = {k:g}"
    ratios = {f"{U / u:.2f}" for row in rows if (U := figure(row, "U")) and (u := figure(row, "u"))}
    factor = f" (coverage factor k = {ratios.pop()})" if len(ratios) == 1 and "lower" not in rows[0] else ""
    return f"at {percent(record.level)}{factor}"


def _meaning(own: Evaluation, record: Record) -> str:
    if "others" in own.rows[0]:
        origin = "the centre of the method's interval from the other labs, not from the reference value"
    elif record.method in ("circulation", "link"):
        origin = "the reference value, after the corrections for any drift, artefact and link"
    elif own.labs is None:
        origin = "the fitted value"
    else:
        origin = "the reference value" if record is own.headline else "that method's estimate"
    U = "its expanded uncertainty"
    if "lower" in own.rows[0]:
        U = "its distance from the limit towards zero of its interval"
    return (
        f"The degree of equivalence D is the difference of a lab's result from {origin}. U(D) is {U}, "
        f"{_expansion(record, own.rows)}, and En = D / U(D). Where |D| > U(D), the difference is more than that "
        "uncertainty explains."
    )


def _on_tau(own: Evaluation, record: Record) -> str:
    added, has_columns = addition(own), _has_stated_columns(own.rows)
    if added == "scaling":
        return "U(D) rests on the scaled uncertainties. The columns without scaling rest on the stated ones."
    if added:
        columns = "The method gives no U(D) without it."
        if has_columns:
            columns = "The columns without tau leave it out"
            columns += "." if f"D{WITHOUT}" in own.rows[0] else ", but keep the same D."
        return f"U(D) includes tau, so |D| ≤ U(D) does not confirm the uncertainty that a lab has stated. {columns}"
    if not figure(record.details, "tau"):
        return ""
    if record.method in _KEEP_STATED_U:
        return "Tau is not added to a lab's own uncertainty. It enters only the value with which the lab is compared."
    return "The method estimates a dark uncertainty tau, and does not say whether U(D) includes it."


def _en(row: Entry, variant: str = "") -> Cell:
    D, U = figure(row, f"D{variant}" if f"D{variant}" in row else "D"), figure(row, f"U{variant}")
    if D is None or not U:
        return Cell("")
    En = D / U
    # No rounding may hide that a lab is beyond the limit.
    decimals = next((n for n in range(2, 7) if (abs(round(En, n)) > 1) == (abs(En) > 1)), 6)
    return Cell(f"{En:z.{decimals}f}", {"value": En}, numeric=True, flagged=abs(En) > 1)


def table(own: Evaluation, record: Record) -> Table:
    added = addition(own) if _has_stated_columns(own.rows) else ""
    headers = ["Lab", "Comparison", "Centre of the others", "D", "U(D)", "Lower limit", "Upper limit", "En"]
    headers += [f"{name} without {added}" for name in ("D", "U(D)", "En") if added]
    rows = []
    for row in own.rows[:_MOST_ROWS]:
        U, plain = figure(row, "U"), figure(row, f"U{WITHOUT}")
        cells = [Cell(str(row["lab"])), Cell(str(row.get("comparison") or ""))]
        cells += [cell(figure(row, name), U or None) for name in ("others", "D", "U", "lower", "upper")]
        cells.append(_en(row))
        if added:
            cells += [cell(figure(row, f"D{WITHOUT}"), plain), cell(plain, plain), _en(row, WITHOUT)]
        is_out = row.get("included") is False
        remarks = {
            "excluded": is_out,
            "|D| > U": exceeds(row),
            f"|D| > U without {added}": added and exceeds(row, WITHOUT) and not exceeds(row),
            "no U": not U,
        }
        remark = Cell(", ".join(text for text, holds in remarks.items() if holds))
        data = {"method": record.method, "lab": str(row["lab"])}
        rows.append(Row([*cells, remark], data, "excluded" if is_out else ""))
    note = f"These are the first {len(rows):,} of {len(own.rows):,} results." if own.rows[len(rows) :] else ""
    caption = own.in_unit(f"Degrees of equivalence ({record.label})")
    return Table("equivalence", [*headers, "Remark"], rows, caption, note).without_blank_columns()


def unilateral(own: Evaluation, graph: Figure | None) -> Iterator[Block]:
    if (record := own.judge) is not own.headline:
        said = "The method of the reference value ({name}) gives no degrees of equivalence for these data."
        other = Text(" Those below are by another method ({name}).", name=record.label) if record else ""
        yield Paragraph(Text.joined([Text(said, name=own.headline.label), other], ""), "warning")
    if record is None:
        return
    yield Paragraph(_meaning(own, record))
    if record.method == "sign-flip-hampel":
        yield Paragraph(_HAMPEL)
    if on_tau := _on_tau(own, record):
        yield Paragraph(on_tau, "warning" if addition(own) else "plain")
    yield table(own, record)
    if graph is not None:
        # The graph is often shown without the text around it.
        yield replace(graph, draw=lambda canvas: Text.joined([graph.draw(canvas), _CAVEATS[addition(own)]]))


def _pair(row: Entry) -> Cell:
    D, U, lower, upper = (figure(row, name) for name in ("D", "U", "lower", "upper"))
    if D is None or U is None:
        return Cell("")
    text = plus_minus(D, U)
    if lower is not None and upper is not None:
        text = estimate_text(Interval(name="", estimate=D, lower=lower, upper=upper, simultaneous=False))
    return Cell(text, {"value": D, "expanded": U}, numeric=True, flagged=abs(D) > U)


def bilateral(own: Evaluation) -> Iterator[Block]:
    if (record := own.judge) is None:
        return
    name = own.measurand.name and f"{own.measurand.name}: "
    if len(own.rows) > MOST_PAIRED:
        yield Paragraph(f"{name}With more than {MOST_PAIRED} results, the table of all pairs is not printed.")
        return
    if not any(record is other for other in own.measurand.with_table("bilateral")):
        yield Paragraph(f"{name}The method gives no bilateral degrees of equivalence.")
        return
    found: Sequence[Entry] = record.tables["bilateral"]
    pairs = {(str(row["lab"]), str(row["other"])): row for row in found}
    labs = list(dict.fromkeys(lab for pair in pairs for lab in pair))
    rows = [Row([Cell(lab), *(_pair(pairs.get((lab, other), {})) for other in labs)]) for lab in labs]
    spread = "with its limits" if "lower" in found[0] else "± its expanded uncertainty U"
    note = f"The row's lab minus the column's, {spread}, {_expansion(record, found)}; bold where |D| > U."
    if added := addition(own):
        note += f" {_CAVEATS[added]}"
    if added and _has_stated_columns(found):
        apart = len({frozenset((row["lab"], row["other"])) for row in found if exceeds(row, WITHOUT)})
        note += f" Without {added}, |D| > U for {apart} of the {len(set(map(frozenset, pairs)))} pairs."
    caption = own.in_unit(f"Bilateral degrees of equivalence ({record.label})")
    yield Table("bilateral", ["Lab", *labs], rows, caption, note)
