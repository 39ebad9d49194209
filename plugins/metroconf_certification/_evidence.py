"""The certificate's later pages: the budget, and the three studies behind it."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

from metroconf.document import Analysed, Block, Cell, Equation, Heading, Items, Paragraph, Table, Text, number
from metroconf_certification._certified import Certified, figure, table, warnings
from metroconf_certification._words import CONSENSUS

_CHAR, _BB, _LTS = (Text("u_[{name}]", name=name) for name in ("char", "bb", "lts"))


def _p(p: float) -> Cell:
    return number("< 0.001" if p < 0.001 else f"{p:.3f}", value=p)


def budget_table(every: Sequence[Certified]) -> Table:
    rows = []
    for own in every:
        found = own.details
        is_relative = own.record.options["budget"] == "relative" and found["certified_value"]
        cells = {
            _CHAR: figure(found["u_char"]),
            _BB: figure(found["u_bb"], missing="not known"),
            _LTS: figure(found["u_lts"], missing="not known"),
            "u": figure(found["u"]),
            "Unit": Cell(own.record.unit or ""),
            "u (%)": figure(100 * found["u"] / abs(found["certified_value"]) if is_relative else None),
            "Degrees of freedom": number(f"{found['dof']:.1f}"),
        }
        rows.append((own.name, cells))
    trend = Text("With a trend u_[lts] does not apply. It is shown, and counted in u, as if there were none.")
    note = trend if any("stability-trend" in own.codes for own in every) else ""
    return table("budget", "The budget, in standard uncertainties", rows, note)


def _budget(every: Sequence[Certified]) -> Iterator[Block]:
    yield Heading("The uncertainty budget")
    yield Equation(Text("U = k u,  u^[2] = u_[char]^[2] + u_[bb]^[2] + u_[lts]^[2]"))
    said = (
        "The terms are those of the characterisation, of differences between units, and of long-term stability. "
        "{how}The effective degrees of freedom are Welch and Satterthwaite's. Transport is not allowed for."
    )
    relative = (
        "The last two are taken relative to the mean of their own study, and applied to the labs' value. "
    )
    yield Paragraph(Text(said, how=relative if every[0].record.options["budget"] == "relative" else ""))
    yield budget_table(every)


def _characterisation(analysed: Analysed, every: Sequence[Certified]) -> Iterator[Block]:
    if consensus := str(every[0].record.options["consensus"] or "").partition(":")[0]:
        said = "The value is the {name} of the laboratories' results, with the standard uncertainty u_[char]."
        yield Paragraph(
            Text(said, name=CONSENSUS.get(consensus, "consensus (by the method in the appendix)"))
        )
    else:
        said = (
            "The value is the unweighted mean of the laboratories' means. Their standard deviation, divided "
            "by the square root of their number, is u_[char]."
        )
        yield Paragraph(Text(said))
    rows = []
    for own in every:
        for lab in own.rows("labs"):
            cells = {
                "Laboratory": Cell(lab["lab"]),
                "Readings": number(str(lab["n"])),
                "Mean": figure(lab["mean"], own.details["u_char"]),
                "Standard deviation": figure(lab["sd"], own.details["u_char"]),
                "Unit": Cell(own.record.unit or ""),
                "Remark": Cell("" if lab["included"] else "left out"),
            }
            rows.append((own.name, cells))
    yield table("labs", "The laboratories' results", rows)
    reasons = [
        Text.joined([f"{lab}{own.name and f' for {own.name}'}", reason or "no reason is given"], ": ")
        for own in every
        for lab, reason in own.measurand.exclusions().items()
    ]
    if reasons:
        yield Paragraph("Some or all readings of these laboratories were left out:")
        yield Items(reasons)


def _homogeneity(analysed: Analysed, every: Sequence[Certified]) -> Iterator[Block]:
    said = (
        "A one-way analysis of variance gives the standard deviations within units, s_[r], and between them, s_[bb]; "
        "p is that of its F test. s_[bb,min] estimates what the repeatability could hide. The larger of s_[bb] and "
        "s_[bb,min] gives u_[bb]."
    )
    yield Paragraph(Text(said))
    rows = []
    for own in every:
        found = own.details["homogeneity"]
        larger = max(found["s_bb"], found["s_bb_min"])
        cells = {
            "Units tested": number(str(found["items"])),
            "Readings": number(str(found["readings"])),
            "Mean": figure(found["mean"], larger),
            Text("s_[r]"): figure(found["ms_within"] ** 0.5),
            Text("s_[bb]"): figure(found["s_bb"], larger),
            Text("s_[bb,min]"): figure(found["s_bb_min"], larger),
            "Unit": Cell(found["unit"]),
            "p": _p(found["p_value"]),
        }
        rows.append((own.name, cells))
    yield table("homogeneity", "Homogeneity between units", rows)


def _stability(analysed: Analysed, every: Sequence[Certified]) -> Iterator[Block]:
    said = (
        "A straight line is fitted to the readings against time. The standard error of its slope, u(slope), times the "
        "shelf life gives u_[lts]. That allows for a change too small to be seen, and not for a trend: a slope whose "
        "t test has p below 0.05."
    )
    yield Paragraph(Text(said))
    rows = []
    for own in every:
        found, lines = own.details["stability"], own.rows("trends")
        for line in lines:
            is_used = len(lines) > 1 and line["temperature"] == found["temperature"]
            cells = {
                "Stored at": Cell(line["temperature"] + (" (used)" if is_used else "")),
                "Readings": number(str(line["readings"])),
                "Months": number(f"{line['months']:.3g}"),
                "Mean": figure(line["mean"], line["u_slope"] * line["months"]),
                "Slope": figure(line["slope"], line["u_slope"]),
                "u(slope)": figure(line["u_slope"]),
                "Unit": Cell(found["unit"]),
                "p": _p(line["p_value"]),
                "Trend": Cell("yes" if line["trend"] else "no", flagged=line["trend"]),
            }
            rows.append((own.name, cells))
    yield table("stability", "Stability in storage", rows, "The slope is the change in one month.")


def sections(analysed: Analysed, every: Sequence[Certified], said: Collection[str]) -> Iterator[Block]:
    """`said` are the codes of the warnings that the first page has. Any other's code starts with its study's name."""
    yield from _budget(every)
    said = {*said, "few-degrees-of-freedom"}  # which the table of values gives as the coverage
    further = {"homogeneity": _homogeneity, "stability": _stability}

    def is_about(study: str, code: str) -> bool:
        return code not in said and study == next(filter(code.startswith, further), "characterisation")

    for study, part in {"characterisation": _characterisation, **further}.items():
        some = [own for own in every if study not in further or own.details[study]]
        yield Heading(study.capitalize())
        yield from (
            part(analysed, some) if some else [Paragraph("There is no usable study; see the first page.")]
        )
        yield from warnings(analysed, every, partial(is_about, study))
        for own in some if analysed.in_full else ():
            yield own.measurand.figures()[study if study in further else "values"]
