"""Model formulas. They travel inside archives, so a checked syntax tree is interpreted; nothing is executed."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from metroconf.errors import InputError, unknown_name

MAX_LENGTH = 4000
MAX_DEPTH = 50

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    # np.abs would spoil the complex step by which uncertainties are propagated.
    "abs": lambda z: np.where(np.real(z) < 0, -z, z),
    "cos": np.cos,
    "exp": np.exp,
    "ln": np.log,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d][\w.]*)"
    r"|`(?P<quoted>[^`\0]+)`|(?P<symbol>\*\*|[-+*/^()~−])|(?P<space>\s+)|(?P<other>.)",
    re.DOTALL,
)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Expression:
    """Arithmetic on columns, or ``factor(column)``."""

    text: str
    columns: tuple[str, ...]
    is_factor: bool
    _tree: ast.expr
    _atoms: Mapping[str, str | float]

    @property
    def is_column(self) -> bool:
        return isinstance(self._tree, ast.Name) and bool(self.columns) and not self.is_factor

    @property
    def is_operand(self) -> bool:
        """Whether it is a column or a function's value, and so needs no parentheses."""
        return isinstance(self._tree, ast.Name | ast.Call)

    @property
    def parameter(self) -> str:
        """The name of its parameter, unless it is a factor."""
        return self.columns[0] if self.is_column else self.text

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The value for these columns; where it is undefined, not finite."""
        with np.errstate(all="ignore"):
            return self._value(self._tree, values)

    def _value(self, node: ast.expr, values: Mapping[str, Any]) -> Any:
        match node:
            case ast.Name(id=key):
                atom = self._atoms[key]
                return values[atom] if isinstance(atom, str) else np.float64(atom)
            case ast.BinOp(left=left, op=operator, right=right):
                return _OPERATORS[type(operator)](self._value(left, values), self._value(right, values))
            case ast.UnaryOp(op=sign, operand=operand):
                return (-1 if isinstance(sign, ast.USub) else 1) * self._value(operand, values)
            case ast.Call(func=ast.Name(id=function), args=[argument]):
                return _FUNCTIONS[function](self._value(argument, values))
        raise AssertionError("the tree was checked when it was parsed")


@dataclass(frozen=True)
class Formula:
    text: str
    response: Expression | None
    intercept: bool
    terms: tuple[Expression, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns on the right side."""
        return tuple(dict.fromkeys(name for term in self.terms for name in term.columns))


def column_expression(name: str) -> Expression:
    return Expression(name, (name,), False, ast.Name("_0"), {"_0": name})


def parse_formula(text: str) -> Formula:
    """Parse ``response ~ term + term``; the response may be left out."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The model has {len(text)} characters; the limit is {MAX_LENGTH}.")
    try:
        return _formula(text)
    except InputError as error:
        raise InputError(f'Model "{text}": {error}') from None


def parse_expression(text: str) -> Expression:
    """Parse plain arithmetic on names."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The function has {len(text)} characters; the limit is {MAX_LENGTH}.")
    return _expression(text, list(_tokens(text)))


def _formula(text: str) -> Formula:
    tokens = list(_tokens(text))
    tildes = [i for i, token in enumerate(tokens) if token[:2] == ("symbol", "~")]
    if len(tildes) != 1:
        raise InputError("a model has exactly one ~, as in y ~ x.")
    left, right = tokens[: tildes[0]], tokens[tildes[0] + 1 :]
    response = _expression(text, left) if left else None
    if response is not None and (response.is_factor or not response.columns):
        raise InputError("the left side must be a column of measured values, or arithmetic on one.")
    terms = [_expression(text, part) for part in _split_terms(right)]
    constants = {term.text for term in terms if not term.columns}
    if constants == {"0", "1"}:
        raise InputError("0 removes the intercept and 1 keeps it; give one of them.")
    if strays := sorted(constants - {"0", "1"}):
        raise InputError(
            f'the term "{strays[0]}" is a constant. A + separates terms; to add a number to a column, '
            "use parentheses, as in (t + 273.15). For no intercept, write y ~ 0 + x."
        )
    formula = Formula(text.strip(), response, "0" not in constants, tuple(t for t in terms if t.columns))
    if not formula.intercept and not formula.terms:
        raise InputError("there is no parameter to estimate. The common mean is y ~ 1.")
    return formula


def _tokens(text: str) -> Iterator[_Token]:
    depth = 0
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or "other"
        if kind == "other":
            raise InputError(
                f"unexpected {match[0]!r} at character {match.start() + 1}. "
                "Put a column name that has spaces or symbols between backticks."
            )
        if kind == "symbol":
            depth += (match[0] == "(") - (match[0] == ")")
            if depth > MAX_DEPTH:
                raise InputError(f"parentheses are nested deeper than {MAX_DEPTH}.")
        if kind != "space":
            yield _Token(kind, match[kind], *match.span())


def _split_terms(tokens: list[_Token]) -> Iterator[list[_Token]]:
    depth = start = 0
    for i, token in enumerate(tokens):
        if token.kind != "symbol":
            continue
        depth += (token.text == "(") - (token.text == ")")
        follows_operand = i > start and (tokens[i - 1].kind != "symbol" or tokens[i - 1].text == ")")
        if token.text == "+" and depth == 0 and follows_operand:
            yield tokens[start:i]
            start = i + 1
    yield tokens[start:]


def _expression(source: str, tokens: list[_Token]) -> Expression:
    if not tokens:
        raise InputError("a term is missing. The common mean is y ~ 1.")
    text = source[tokens[0].start : tokens[-1].end]
    shape = [token.text if token.kind in ("symbol", "name") else "" for token in tokens]
    if len(tokens) == 4 and shape[:2] == ["factor", "("] and shape[3] == ")":
        if tokens[2].kind not in ("name", "quoted"):
            raise InputError("factor() takes the name of a column.")
        return Expression(text, (tokens[2].text,), True, ast.Name("_0"), {"_0": tokens[2].text})

    # Names and numbers become placeholders, so that Python's keywords and literals play no part.
    atoms: dict[str, str | float] = {}
    words = []
    for i, token in enumerate(tokens):
        if token.kind == "symbol":
            words.append({"^": "**", "−": "-"}.get(token.text, token.text))
        elif token.kind == "name" and shape[i + 1 : i + 2] == ["("]:
            words.append(_function_name(token.text))
        else:
            atoms[f"_{i}"] = float(token.text) if token.kind == "number" else token.text
            words.append(f"_{i}")
    try:
        tree = ast.parse(" ".join(words), mode="eval").body
        _check(tree, MAX_DEPTH)
    except SyntaxError:
        raise InputError(
            f'"{text}" is not arithmetic. Check its parentheses, write products with *, '
            "and put a name that has spaces between backticks."
        ) from None
    except (RecursionError, MemoryError):
        raise InputError(f"a term is nested deeper than {MAX_DEPTH} operations.") from None
    columns = tuple(dict.fromkeys(atom for atom in atoms.values() if isinstance(atom, str)))
    return Expression(text, columns, False, tree, atoms)


def _function_name(name: str) -> str:
    if name == "factor":
        raise InputError("factor(column) must be a term by itself.")
    if name not in _FUNCTIONS:
        raise InputError(
            unknown_name("function", name, [*_FUNCTIONS, "factor"])
            + " A column name with parentheses goes between backticks."
        )
    return name


def _check(node: ast.expr, depth: int) -> None:
    if depth < 0:
        raise RecursionError
    match node:
        case ast.Name(id=key) if key.startswith("_"):
            return
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            _check(left, depth - 1)
            _check(right, depth - 1)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub(), operand=operand):
            _check(operand, depth - 1)
        case ast.Call(func=ast.Name(id=function), args=[argument], keywords=[]) if function in _FUNCTIONS:
            _check(argument, depth - 1)
        case _:
            raise SyntaxError
