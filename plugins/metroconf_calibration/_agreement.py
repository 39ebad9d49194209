"""How each point agrees with the curve: ISO 6143's Gamma, a dark uncertainty, and degrees of equivalence."""

from collections.abc import Iterator

import numpy as np

from metroconf.document import Block, Cell, Paragraph, Row, Table, Text, number, percent, rounded
from metroconf_calibration._curve import Curve
from metroconf_calibration._method import WEIGHTED

_ADMISSIBLE = 2
#: With more points than this, one adjustment beyond twice its uncertainty is more likely than not.
_FEW = 14


def sentences(curve: Curve) -> Iterator[Paragraph]:
    details = curve.record.details
    if isinstance(gamma := details.get("gamma"), float):
        # Two decimals must not put it on the limit.
        size = f"{gamma:.2f}" if round(gamma, 2) != _ADMISSIBLE else f"{gamma:.6g}"
        said = (
            "**By ISO 6143 the function is admissible:** Γ = {size}, which is at most 2."
            if gamma <= _ADMISSIBLE
            else "**By ISO 6143 the function is not admissible:** Γ = {size}, which is more than 2."
        )
        yield Paragraph(Text(said, size=size))
    if isinstance(tau := details.get("tau"), float) and tau:
        said = "**A dark uncertainty** τ = {size} is added in quadrature to the uncertainty of each {y}."
        size = Text.joined([rounded(tau, tau), curve.record.unit or ""])
        yield Paragraph(Text(said, size=size, y=curve.measurand.response))


def gamma_explained(curve: Curve) -> Iterator[Paragraph]:
    if not isinstance(gamma := curve.record.details.get("gamma"), float):
        return
    said = [
        "The fit moves each point onto the curve. Γ is the largest such move of any coordinate, divided by its "
        "stated standard uncertainty.",
        "It is found without the dark uncertainty." if curve.record.details.get("tau") else "",
        "Here the covariances between points weight the fit. In ISO 6143 they do not, so its Γ can differ."
        if WEIGHTED in curve.record.assumptions
        else "",
        f"Among {len(curve.view.y):,} points, one move of more than 2 is likely by chance alone."
        if gamma > _ADMISSIBLE and len(curve.view.y) > _FEW
        else "",
    ]
    yield Paragraph(Text.joined(said))


def equivalence(curve: Curve) -> Iterator[Block]:
    """Where the headline has one for each point."""
    record, measurand = curve.record, curve.measurand
    views = [view for view in (curve.view, curve.view.excluded) if view is not None]
    if curve.along is None or not any(record is own for own in measurand.with_table("equivalence")):
        return
    x = np.concatenate([view.along.x for view in views if view.along])
    y, table = np.concatenate([view.y for view in views]), record.tables["equivalence"]
    if [row.get("value") for row in table] != y.tolist():
        return
    rows = []
    for at, value, row in zip(x.tolist(), y.tolist(), table, strict=True):
        D, U = (own if isinstance(own := row[name], float) else None for name in ("D", "U"))
        is_apart = D is not None and U is not None and abs(D) > U
        remarks = ["excluded" if row.get("included") is False else "", "|D| > U" if is_apart else ""]
        cells = [
            Cell(str(row["lab"])),
            number(curve.along.written(at, 8)),
            number(f"{value:z.8g}"),
            number("" if D is None else rounded(D, U), D=D),
            number("" if U is None else rounded(U, U), U=U),
            Cell(Text.joined(remarks, ", "), flagged=is_apart),
        ]
        rows.append(Row(cells, {"method": record.method}))
    k = table[0].get("k")
    expansion = f"for k = {k:.3g}" if isinstance(k, float) else f"at {percent(record.level)}"
    note = [
        f"D is the point's {measurand.response} minus the curve at its {curve.along.name}"
        + (f", in {record.unit}." if record.unit else "."),
        f"U(D) is its expanded uncertainty {expansion}.",
        "It allows for the point's own pull on the curve"
        + (", and includes the dark uncertainty." if record.details.get("tau") else "."),
    ]
    headers = ["Point", curve.along.name, measurand.response, "D", "U(D)", "Remark"]
    caption = Text.joined(["Degrees of equivalence of the points", measurand.name], ": ")
    yield Table("point-equivalence", headers, rows, caption, " ".join(note)).without_blank_columns()
