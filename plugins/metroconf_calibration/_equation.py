"""The equation in the user's names, with its parameters and their correlation."""

import math
import re
from collections.abc import Iterator

import numpy as np

from metroconf.document import (
    Block,
    Cell,
    Equation,
    Paragraph,
    Row,
    Table,
    Text,
    limits,
    number,
    percent,
    rounded,
)
from metroconf_calibration._curve import Curve

_MOST_IN_EQUATION, _MOST_CORRELATED = 12, 12
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_TOKEN = r"[\d.]+[eE][-+]?\d+|[\w.]+|\*\*|."


def _symbol(curve: Curve, index: int) -> Text:
    if curve.record.function:
        stem, digits = re.split(r"(?=\d*$)", curve.record.parameters[index], maxsplit=1)
        return Text("{stem}_[{digits}]", stem=stem, digits=digits)
    return Text("b_[{index}]", index=index + (curve.view.parameters[0] != "intercept"))


def _is_level(curve: Curve, parameter: str) -> bool:
    factors = (own.name for own in curve.measurand.covariates if own.values is None)
    return any(parameter.startswith(f"{name}=") for name in factors)


def _term(curve: Curve, parameter: str) -> str:
    """What a parameter multiplies."""
    if parameter == "intercept":
        return ""
    if _is_level(curve, parameter):
        return f"[{parameter.replace('=', ' = ', 1)}]"
    if parameter in (own.name for own in curve.measurand.covariates):
        return parameter
    if power := re.fullmatch(r"([\w.]+|`[^`]+`|\([^()]+\))\s*(?:\^|\*\*)\s*(\d+)", parameter):
        return Text("{base}^[{power}]", base=power[1].replace("`", ""), power=power[2])
    is_closed = re.fullmatch(r"\w*\([^()]*\)", parameter)
    return (parameter if is_closed else f"({parameter})").replace("`", "")


def _equation(curve: Curve, coefficients: list[str]) -> Equation:
    if curve.record.function:
        return _function(curve, coefficients)
    parts: list[str] = [curve.measurand.response, "="]
    for index, (text, name) in enumerate(zip(coefficients, curve.view.parameters, strict=True)):
        if index:
            parts.append("−" if text.startswith("-") else "+")
        size = text[1:] if index and text.startswith("-") else text
        parts.append(Text.joined([size, _term(curve, name)], " · "))
    return Equation(Text.joined(parts))


def _function(curve: Curve, coefficients: list[str]) -> Equation:
    """A method's own function. An exponent that is a name, or in plain parentheses, is raised."""
    assert curve.along is not None and curve.record.function
    words = {"x": curve.along.name, "*": "·", "-": "−", "**": "^"}
    words |= {
        name: f"({b})" if b.startswith("-") else b
        for name, b in zip(curve.record.parameters, coefficients, strict=True)
    }

    def written(text: str) -> Text:
        return Text.joined((words.get(token, token) for token in re.findall(_TOKEN, text)), "")

    pieces = re.split(r"\^(\([^()]*\)|[\w.]+)", curve.record.function)
    parts = (
        Text("^[{power}]", power=_in_exponent(written(piece.strip("()")))) if index % 2 else written(piece)
        for index, piece in enumerate(pieces)
    )
    return Equation(Text.joined([curve.measurand.response, Text.joined(parts, "")], " = "))


def _in_exponent(text: str) -> str:
    """A document has no subscript within a superscript, but Unicode has lowered digits."""
    return re.sub(r"_(\d+)", lambda found: found[1].translate(_LOWERED), str(text))


def in_numbers(curve: Curve) -> Iterator[Equation | Paragraph]:
    """Correlated parameters need more digits than their uncertainties suggest, or the curve would move."""
    view, count = curve.view, len(curve.estimate)
    if count > _MOST_IN_EQUATION:
        yield Paragraph(
            f"The model of {curve.measurand.response} has {count} parameters, which the table lists."
        )
        return
    fitted = curve.measurand.curve
    steps = curve.resolution / np.nanmax(
        np.abs(fitted.gradient(fitted.along.x) if fitted else view.X), axis=0
    )
    texts = [rounded(b, step) for b, step in zip(curve.estimate, steps, strict=True)]
    yield _equation(curve, texts)
    if legend := Text.joined(_legend(curve)):
        yield Paragraph(legend)


def _legend(curve: Curve) -> Iterator[str]:
    if curve.record.unit:
        yield f"{curve.measurand.response} is in {curve.record.unit}."
    for own in curve.measurand.covariates:
        if own.origin is not None:
            yield f"{own.name} counts days from {np.datetime_as_string(own.origin, 'auto')}."
        elif own.unit:
            yield f"{own.name} is in {own.unit}."
    if any(_is_level(curve, name) for name in curve.view.parameters):
        yield "A term in square brackets is 1 where it is true, and 0 elsewhere."


def in_symbols(curve: Curve) -> Iterator[Equation]:
    if len(curve.estimate) <= _MOST_IN_EQUATION:
        yield _equation(curve, [_symbol(curve, index) for index in range(len(curve.estimate))])


def parameters(curve: Curve) -> Table:
    record, rows = curve.record, []
    intervals = record.intervals[: len(record.parameters)]
    for index, (own, b) in enumerate(zip(intervals, curve.estimate, strict=True)):
        u = math.sqrt(record.covariance[index][index]) if record.covariance else None
        half = None if own.lower is None or own.upper is None else (own.upper - own.lower) / 2
        cells = [
            Cell(_symbol(curve, index)),
            Cell("" if record.function else _term(curve, own.name) or "intercept"),
            number(rounded(b, u or half), estimate=b),
            number(rounded(u, u), u=u) if u else Cell(""),
            number(limits(own), lower=own.lower, upper=own.upper),
            Cell(curve.measurand.unit_of(record, own.name) or ""),
        ]
        rows.append(Row(cells, {"method": record.method, "name": own.name}))
    note = [
        "u is the standard uncertainty that this method gives; its intervals need not be 2u wide on each side."
        if record.covariance
        else "This method gives no standard uncertainties and no correlation.",
        ""
        if len(intervals) == 1
        else "The intervals are joint: their level is for all of them together."
        if all(own.simultaneous for own in intervals)
        else "The level of each interval is for that parameter alone.",
    ]
    headers = ["Parameter", "Term", "Estimate", "u", f"{percent(record.level)} interval", "Unit"]
    caption = Text.joined(["The parameters", curve.measurand.name], ": ")
    return Table(
        "parameters", headers, rows, caption, Text.joined(note), 1 if record.function else 2
    ).without_blank_columns()


def correlation(curve: Curve) -> Iterator[Block]:
    covariance = np.array(curve.record.covariance or [[0.0]])
    u = np.sqrt(np.diag(covariance))
    if len(u) < 2 or not u.all():
        return
    r, symbols = covariance / u / u[:, None], [_symbol(curve, index) for index in range(len(u))]
    if len(u) == 2:
        said = "The correlation between {a} and {b} is {r}."
        yield Paragraph(Text(said, a=symbols[0], b=symbols[1], r=_coefficient(r[0, 1]).text))
    elif len(u) <= _MOST_CORRELATED:
        rows = [Row([Cell(symbols[i]), *map(_coefficient, r[i])]) for i in range(len(u))]
        caption = Text.joined(["The correlation between the parameters", curve.measurand.name], ": ")
        yield Table("parameter-correlation", ["Parameter", *symbols], rows, caption)
    else:
        i, j = np.unravel_index(np.abs(np.triu(r, 1)).argmax(), r.shape)
        said = "The strongest correlation between parameters is {r}, between {a} and {b}."
        yield Paragraph(Text(said, a=symbols[i], b=symbols[j], r=_coefficient(r[i, j]).text))


def _coefficient(r: float) -> Cell:
    """Near 1, what counts is the distance from it."""
    gap = 1 - abs(r)
    return number(f"{r:z.3f}" if gap > 0.01 or gap < 1e-14 else rounded(r, gap), value=float(r))
