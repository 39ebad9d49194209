"""Whether the model fits, in words. The findings are the host's, and so those of the records' warnings."""

from collections.abc import Iterator
from typing import Literal

from metroconf.document import Block, Cell, Paragraph, Row, Table, Text, number
from metroconf.plugin import Consistency, listing
from metroconf_calibration._curve import Curve

_TESTS = {"repeats": "Repeated readings", "one term": "One more term", "two terms": "Two more terms"}
_GROUPS = {"replicate": "series", "setting": "standard"}
_ALLOWANCES = {
    "curves": "Each {by} is allowed a curve of its own, so that differences between them do not count as lack of fit.",
    "offsets": "Each {by} is allowed an offset of its own, which does not count as lack of fit.",
    "means": "The readings of each {by} count as one point, since they may share an error.",
}
_UNPROVED = "No lack of fit is shown. The points do bend away from the {noun}{figures}, but {causes} can explain that."
_HINTED = (
    "No lack of fit is shown, but there is a hint of one{figures}. That is too weak to call the {noun} wrong, "
    "and may be chance: look at the residuals."
)
#: Beside a smaller p, a reader would not believe that the curve fits.
_HINT = 0.05


def _p(p: float) -> str:
    return f"{p:.2g}" if p >= 1e-4 else "< 0.0001"


def _size(name: str, statistic: float) -> str:
    if statistic >= 1e6:
        return f"{name} > 10⁶"
    return f"{name} = {statistic:.0f}" if statistic >= 100 else f"{name} = {statistic:#.3g}"


class Verdict:
    def __init__(self, curve: Curve) -> None:
        self._curve, record = curve, curve.record
        self._checks = checks = curve.measurand.fit_checks(record)
        self._chi2 = checks.consistency
        self.finding: Literal["does not fit", "no lack of fit", "not tested"]
        # A method may have a test of its own, and an archive's record may be older than the host's.
        self._own = [n.message for n in record.warnings if n.code == "lack-of-fit" and not checks.failed]
        if checks.failed or self._own:
            self.finding = "does not fit"
        else:
            self.finding = "no lack of fit" if checks.tests else "not tested"
        # The headline's own figure, which leaves out the uncertainty of x if the headline does.
        chi2, dof = record.details.get("chi2"), record.details.get("dof")
        if self._chi2 and isinstance(chi2, float) and dof == self._chi2.dof:
            self._chi2 = Consistency(chi2, self._chi2.dof)

    @property
    def is_bad(self) -> bool:
        return self.finding == "does not fit"

    @property
    def objection(self) -> str:
        """Why the headline's guarantee cannot be stated, if it cannot."""
        if self.is_bad:
            return f"the {self._curve.noun} does not fit"
        ignores = self._checks.ignores_x
        return f"the uncertainty of {listing(self._checks.uncertain)} was not used" if ignores else ""

    def sentences(self) -> Iterator[Paragraph]:
        checks = self._checks
        said = {
            "does not fit": "**The {noun} does not fit the data**{figures}. **The stated uncertainties, intervals "
            "and band therefore do not hold.** {advice}",
            "no lack of fit": "**The {noun} fits,** as far as tests of its shape can tell{figures}.",
            "not tested": "**The shape of the {noun} could not be tested:** there are too few different points, "
            "or they have no scatter. The intervals hold only if the shape is right.",
        }[self.finding]
        deciding = checks.failed or (None if self.is_bad else next(iter(checks.tests), None))
        if self.finding == "no lack of fit":
            hint = min(checks.tests, key=lambda test: test.p_value)
            if hint.p_value < _HINT:
                said, deciding = _UNPROVED if hint.p_value < checks.significance else _HINTED, hint
            elif self._chi2 and self._chi2.fails:
                said = "Tests find no fault in the shape of the {noun}{figures}."
        figures = ""
        if deciding:
            p = _p(deciding.p_value)
            figures = f" ({deciding}, p {p if p.startswith('<') else f'= {p}'})"
        advice = checks.advice or " ".join(self._own)
        causes = "unequal scatter or the stated uncertainties" if self._chi2 else "unequal scatter"
        yield Paragraph(Text(said, noun=self._curve.noun, figures=figures, advice=advice, causes=causes))
        if self._chi2 and self._chi2.fails:
            said = "**The points scatter more than their stated uncertainties allow** ({test})."
            yield Paragraph(Text(said, test=str(self._chi2)))
        elif self._chi2:
            yield Paragraph(f"The scatter is within what the stated uncertainties allow ({self._chi2}).")
        if checks.uncertain:
            said = (
                "**The stated uncertainty of {x} was not used,** though it matters: the parameters can be biased, "
                "and their intervals do not hold."
                if checks.ignores_x
                else "The stated uncertainty of {x} was not used. It is too small to matter."
            )
            yield Paragraph(Text(said, x=listing(checks.uncertain)))

    def details(self) -> Iterator[Block]:
        chi2, rows = self._chi2, []
        if chi2:
            figures = _size("χ²", chi2.chi2), str(chi2.dof), chi2.p_value, None
            rows.append(_row("Stated uncertainties", *figures, chi2.fails))
        for test in self._checks.tests:
            size, dof = _size("F", test.F), "{}, {}".format(*test.dof)
            rows.append(_row(_TESTS[test.against], size, dof, test.p_value, test.cautious_p, test.fails))
        if rows:
            headers = ["Test against", "Statistic", "Degrees of freedom", "p", "Cautious p", "Significant"]
            caption = Text.joined(["Tests of the fit", self._curve.measurand.name], ": ")
            yield Table("fit", headers, rows, caption).without_blank_columns()
        yield Paragraph(Text.joined(self._explanation()))

    def _explanation(self) -> Iterator[str]:
        checks = self._checks
        if self._chi2:
            yield "χ² compares the residuals of a weighted least squares fit with the stated uncertainties, at 5 %."
        else:
            yield "No uncertainties of the readings are stated, so there is no χ² test."
        if not checks.tests:
            yield "The data allow no test of the shape."
            return
        against = {test.against for test in checks.tests}
        if "repeats" in against:
            yield "The test against repeated readings compares the departures from the fit with the scatter of repeats."
        if against - {"repeats"}:
            yield "The tests against more terms ask whether the next powers, or a missing intercept, improve the fit."
        stated = ", and counts no departure that the stated uncertainties explain" if self._chi2 else ""
        yield f"The cautious p allows each point a scatter of its own{stated}."
        yield f"The shape is called wrong if a cautious p is below {checks.significance:g}."
        yield "A test that finds nothing does not prove the shape, least of all with few points."
        for by, allowance in checks.allowances.items():
            yield _ALLOWANCES[allowance].format(by=_GROUPS.get(by, by))


def _row(name: str, statistic: str, dof: str, p: float, cautious: float | None, fails: bool) -> Row:
    second = number("") if cautious is None else number(_p(cautious), p=cautious)
    verdict = Cell("yes" if fails else "no", flagged=fails)
    return Row([Cell(name), number(statistic), number(dof), number(_p(p), p=p), second, verdict])
