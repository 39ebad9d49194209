"""Options in their two spellings, flags and Python keywords, and the commands that refusals suggest."""

import functools
import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar

from metroconf.errors import InputError, Refusal, Way

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

#: Each item takes a flag of its own. The items of other lists share one flag, with commas between them.
_REPEATED_IN_READING = ("sheet", "missing", "exclude")
_REPEATED = (*_REPEATED_IN_READING, "method", "scenario")
_IS_WINDOWS = os.name == "nt"
_LISTS = ("header", "replicates", "labs", "responses")
_BY_ROLE = ("columns", "cell")
#: The keywords of `metroconf.read` that a refusal may suggest.
READING = (
    *(*_BY_ROLE, *_REPEATED_IN_READING, "header", "replicates", "labs", "k", "unit"),
    *("encoding", "delimiter", "decimal"),
    *("date_order", "pool", "range", "skip", "sheet_as", "censored", "plus_minus", "asymmetric"),
)
_OTHERS = ("correlation", "covariance", "study", "responses", "model", "level", "seed", "jobs", "draws")


def flag(keyword: str) -> str:
    return {"columns": "--column", "method": "-m"}.get(keyword) or "--" + keyword.replace("_", "-")


def flag_words(options: Mapping[str, Any]) -> list[str]:
    """Keywords and their values as the words of a command."""
    words = []
    for keyword, value in options.items():
        if isinstance(value, Mapping):
            texts = [f"{role}={name}" for role, name in value.items() if name is not None]
        elif isinstance(value, list | tuple):
            texts = list(map(str, value)) if keyword in _REPEATED else [",".join(map(str, value))]
        else:
            texts = [] if value is None or isinstance(value, bool) else [str(value)]
        words += ["--no-leave-one-out"] * (keyword == "leave_one_out" and value is False)
        words += [flag(keyword)] if value is True else [w for text in texts for w in (flag(keyword), text)]
    return words


def shell_text(words: Sequence[str]) -> str:
    """Words as they can be pasted into this system's shell."""
    if not _IS_WINDOWS:
        return shlex.join(words)
    return " ".join(
        w if re.fullmatch(r"[\w./\\:=+-]+", w) else '"' + w.replace('"', '""') + '"' for w in words
    )


def changed(options: Mapping[str, Any], way: Way) -> dict[str, Any]:
    """Keywords after a way out has been taken."""
    merged = dict(options)
    for keyword, value in way.items():
        earlier = merged.get(keyword)
        if keyword in _BY_ROLE:
            value = {role: name for role, name in {**(earlier or {}), **value}.items() if name is not None}
        elif keyword in ("missing", "exclude") and earlier:
            value = [*(earlier if isinstance(earlier, list | tuple) else [earlier]), *value]
        merged[keyword] = value
    return {keyword: value for keyword, value in merged.items() if value is not None}


def changed_command(words: Sequence[str], way: Way) -> str:
    """The command that was typed, after a way out has been taken."""

    def is_replaced(name: str, value: str) -> bool:
        keyword = next((keyword for keyword in way if flag(keyword) == name), None)
        if keyword in _BY_ROLE:
            return value.partition("=")[0].strip() in way[keyword]
        return keyword is not None and keyword not in ("missing", "exclude", "pool")

    end = words.index("--") if "--" in words else len(words)
    kept, rest = [], list(words[:end])
    while rest:
        word = rest.pop(0)
        name, equals, value = word.partition("=")
        if not is_replaced(name, value if equals else "".join(rest[:1])):
            kept.append(word)
        elif not equals:
            del rest[:1]
    return shell_text([*kept, *flag_words(way), *words[end:]])


def with_suggestions(error: InputError, spell: Callable[[Way], str], message: str) -> str:
    ways = error.ways if isinstance(error, Refusal) else ()
    if not ways:
        return message
    lead = "Try:" if len(ways) == 1 else "Try the one that is true of your data:"
    return "\n".join([message, lead, *(f"  {spell(way)}" for way in ways)])


_KEYWORD_OF = {flag(keyword): keyword for keyword in (*READING, *_OTHERS)}
_TEXT = r"""'[^'\n]*'|"[^"\n]*\""""
_WORD = r"[^\s;]*[^\s;,.:)]"
# What a message shows after each flag. Other words that follow a flag belong to the sentence.
_VALUES = {
    **dict.fromkeys(_BY_ROLE, rf"{_TEXT}|\w+=(?:{_WORD})?"),
    **dict.fromkeys(("k", "skip", "level", "study"), r"\d+(?:\.\d+)?|N\b"),
    "decimal": r"[.,]",
    "date_order": r"dmy|mdy",
    "sheet_as": r"measurand|lab|run",
    "censored": r"drop|half|limit",
    "plus_minus": r"[uU]\b",
    "asymmetric": r"larger|mean",
    "encoding": r"cp\d+",
    "pool": r"(?!)",
}
_ANY_VALUE = rf"{_TEXT}|[A-Z]{_WORD}|\w+,{_WORD}"
_FLAG_OR_TEXT = re.compile(r'"[^"\n]*"|(?<![\w-])--[a-z]+(?:-[a-z]+)?')


def as_keywords(message: str) -> str:
    """A message with each flag spelled as Python spells it. Users' text, which is in quotes, stays."""
    pieces, position = [], 0
    while found := _FLAG_OR_TEXT.search(message, position):
        keyword, end, spelled = _KEYWORD_OF.get(found[0]), found.end(), found[0]
        if keyword is not None:
            spelled = "pool=True" if keyword == "pool" else keyword
            if value := re.compile(f" ({_VALUES.get(keyword, _ANY_VALUE)})").match(message, end):
                spelled, end = f"{keyword}={_literal(keyword, value[1])}", value.end()
        pieces += [message[position : found.start()], spelled]
        position = end
    return "".join([*pieces, message[position:]])


def _literal(keyword: str, text: str) -> str:
    text = text[1:-1] if text[0] in "'\"" else text
    if keyword in _BY_ROLE:
        return repr(dict([text.partition("=")[::2]]))
    if keyword in _LISTS:
        return repr(text.split(","))
    return text if keyword in ("k", "skip", "level", "study") else repr(text)


def _shown(name: str, value: Any) -> str:
    """An argument as it can be typed again; the name of its parameter where it is a larger object."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, list | tuple):
        items = [_shown(name, item) for item in value]
        return name if name in items else f"[{', '.join(items)}]"
    return repr(value) if isinstance(value, str | int | float | dict | None) else name


def _changed_call(function: str, arguments: Sequence[Any], keywords: Mapping[str, Any], way: Way) -> str:
    def call(name: str, data: str, given: Mapping[str, Any]) -> str:
        return f"metroconf.{name}({', '.join([data, *(f'{k}={_shown(k, v)}' for k, v in given.items())])})"

    given = changed({**dict(zip(("data", "methods"), arguments, strict=False)), **keywords}, way)
    data = _shown("data", given.pop("data", None))
    if function != "read" and any(key in READING and key not in ("columns", "k") for key in given):
        reading = {key: given.pop(key) for key in list(given) if key in READING}
        data = call("read", data, reading)
    return call(function, data, given)


def names_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a public function's errors speak of its keywords. A command still finds the flags in `as_typed`."""

    @functools.wraps(function)
    def public(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            message = vars(error).setdefault("_as_typed", str(error))
            spell = functools.partial(_changed_call, function.__name__, arguments, keywords)
            error.args = (with_suggestions(error, spell, as_keywords(message)),)
            raise

    return public


def as_typed(error: Exception) -> str:
    """An error's message with its flags, whether or not it has passed through a public function."""
    return str(vars(error).get("_as_typed", error))
