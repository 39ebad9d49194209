"""How scores are found and read."""

from collections.abc import Collection, Iterator, Sequence

from metroconf.document import Block, Facts, Paragraph, Text
from metroconf_proficiency._peer_words import FOR_THE_REST, addressed
from metroconf_proficiency._scored import Round
from metroconf_proficiency._tables import HEADERS

#: How the method's sentences on the origins of the assigned value and of sigma_pt start.
ORIGINS = ("The assigned value ", "sigma_pt is ")
UNCERTAIN = "assigned-uncertain"

_FORMULAS = {
    "D": "The result less the assigned value x_[pt].",
    "z": "D / σ_[pt], where σ_[pt] is the standard deviation for proficiency assessment.",
    "z_prime": "D / √(σ_[pt]^[2] + u(x_[pt])^[2]). It allows for the standard uncertainty of the assigned value.",
    "zeta": "D / √(u^[2] + u(x_[pt])^[2]), where u is the participant's standard uncertainty.",
    "En": "D / √(U^[2] + (2 u(x_[pt]))^[2]), where U is the participant's expanded uncertainty, or else 2u.",
    "PA": "D in per cent of the permitted error.",
}


def origin(own: Round, start: str) -> str:
    """The method's sentence that starts so."""
    said = next((text for text in own.record.assumptions if own.is_own and text.startswith(start)), "")
    if own.figure("sd") is None:
        said = said.replace(
            "the standard deviation of the results", "the robust standard deviation of the results"
        )
    return said.replace("% of the value", "% of the assigned value")


def origin_in_short(own: Round, start: str) -> str:
    return origin(own, start).removeprefix(start).removeprefix("is ").removeprefix("comes ").removesuffix(".")


def uncertain(own: Round) -> str:
    """The warning UNCERTAIN without its figure, so that one sentence serves many measurands."""
    if not any(notice.code == UNCERTAIN for notice in own.record.warnings):
        return ""
    advice = " A z score can be large for that reason; z′ allows for it." * (own.by == "z")
    said = "The uncertainty of the assigned value is 0.3 σ_[pt] or more, which is not negligible." + advice
    return Text(addressed(FOR_THE_REST, said) if own.is_grouped else said)


def other_assumptions(own: Round) -> list[str]:
    return [
        text
        for text in own.record.assumptions
        if text != own.scale and not (own.is_own and text.startswith(ORIGINS))
    ]


def formulas(rounds: Sequence[Round], columns: Collection[str]) -> Iterator[Block]:
    """Of those of these columns that hold anything. A third party's formulas are not known."""
    if not all(own.is_own for own in rounds):
        yield Paragraph(
            Text(
                "x_[pt] is the assigned value, and σ_[pt] the standard deviation for proficiency assessment."
            )
        )
        if all(own.by == "z" for own in rounds):
            yield Paragraph("|z| is acceptable up to 2, a warning signal above, and an action signal from 3.")
        return
    yield Facts({HEADERS[name]: Text(text) for name, text in _FORMULAS.items() if name in columns})
    said = ["An action signal should be investigated, and so should warning signals that recur."]
    if {"zeta", "En"} & set(columns):
        said.append(
            "|ζ| above 2, or |E_[n]| from 1, suggests that the stated uncertainty is too small to explain D."
        )
    yield Paragraph(Text(" ".join(said)))


def uncertainty_rule(own: Round) -> str:
    if not own.is_own or own.is_reference or not own.u:
        return ""
    formula = "1.25 s* / √n" if own.figure("sd") is None else "s / √n"
    return Text("The standard uncertainty of the assigned value is approximate: u(x_[pt]) = {f}.", f=formula)


def reference_lab(own: Round) -> list[str]:
    said = "The reference laboratory is **{lab}**. It is not scored, and does not enter the statistics."
    return [Text(said, lab=own.reference_lab)] if own.reference_lab else []
