"""Options as each kind of user gives them: as flags, as Python's keywords, and by the page's controls."""

import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from metroconf.settings import READING, ROLES, setting

#: Spells an option, given its keyword and its value as that would be typed, which may be empty.
Voice = Callable[[str, str], str]

_IS_WINDOWS = os.name == "nt"
# A way out adds to these, and replaces any other.
_ADDED_TO = ("missing", "not_missing", "exclude", "pool")
# These stand for a value that the user is to choose.
_STAND_INS = ("NAME", "VALUE", "TEXT", "N", "A,B")


def as_flag(name: str, value: str) -> str:
    return shell_text(list(filter(None, (setting(name).flag, value))))


def as_keyword(name: str, value: str) -> str:
    own = setting(name)
    plurals = {"method": "methods", "set": "options", "scenario": "scenarios", "input": "inputs"}
    keyword = plurals.get(own.keyword, own.keyword)
    if own.shape == "switch":
        return f"{keyword}=True"
    if not value:
        return f"`{keyword}`"
    role, _, text = value.partition("=")
    method, _, option = role.partition(".")
    typed: dict[str, Any] = {
        "roles": {method: {option: text}} if option else {role: text},
        "names": value.split(","),
    }
    return f"{keyword}={value if own.shape in ('number', 'count') else repr(typed.get(own.shape, value))}"


def as_control(name: str, value: str) -> str:
    own = setting(name)
    if own.keyword in ROLES and own.shape == "names":
        return f"the role “{ROLES[own.keyword]}”"
    if own.keyword == "columns":
        role, _, header = value.partition("=")
        if role in ("", "ROLE"):
            return "the role above each column"
        said = f"the role “{ROLES.get(role, role)}”"
        if header in _STAND_INS:
            return said
        return f'{said} for "{header}"' if header else f"“no role” in place of {said}"
    if not value or value in _STAND_INS or own.keyword in ("cell", "exclude", "exclude_from", "level"):
        return f"“{own.words}”"
    return f"“{own.words}: {own.choices.get(value, value)}”"


def flag_words(options: Mapping[str, Any]) -> list[str]:
    """Keywords and their values as the words of a command."""
    words = []
    for keyword, value in options.items():
        own = setting(keyword)
        if isinstance(value, bool):
            words += [own.flag] if value else ["--no-leave-one-out"] if keyword == "leave_one_out" else []
            continue
        if own.shape == "pairs":
            words += [
                word for name, items in value.items() for item in items for word in (own.flag, name, item)
            ]
            continue
        if isinstance(value, Mapping):
            several = {role: one if isinstance(one, list) else [one] for role, one in value.items()}
            texts = [
                f"{role}={name}" for role, names in several.items() for name in names if name is not None
            ]
        elif isinstance(value, list | tuple):
            texts = list(map(str, value)) if own.shape == "texts" else [",".join(map(str, value))]
        else:
            texts = [] if value is None else [str(value)]
        words += [word for text in texts for word in (own.flag, text)]
    return words


def shell_text(words: Sequence[str]) -> str:
    """Words as they can be pasted into this system's shell."""
    if not _IS_WINDOWS:
        return shlex.join(words)
    return " ".join(
        w if re.fullmatch(r"[\w./\\:=+-]+", w) else '"' + w.replace('"', '""') + '"' for w in words
    )


def merged(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Two ways out as one. None stands for an option, or a role, that is to be left out."""
    both = dict(first)
    for keyword, value in second.items():
        earlier = both.get(keyword)
        if setting(keyword).shape == "roles":
            value = {**(earlier or {}), **value}
        elif setting(keyword).shape == "pairs" and earlier:
            value = {
                name: list(dict.fromkeys([*earlier.get(name, ()), *value.get(name, ())]))
                for name in earlier | value
            }
        elif keyword in _ADDED_TO and isinstance(value, list) and earlier:
            value = list(
                dict.fromkeys([*(earlier if isinstance(earlier, list | tuple) else [earlier]), *value])
            )
        both[keyword] = value
    return both


def changed(options: Mapping[str, Any], way: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords after a way out has been taken."""
    after = {keyword: value for keyword, value in merged(options, way).items() if value is not None}
    for keyword in after.keys() & way.keys():
        if setting(keyword).shape == "roles":
            after[keyword] = {role: name for role, name in after[keyword].items() if name is not None}
    return after


def changed_command(words: Sequence[str], way: Mapping[str, Any]) -> str:
    """The command that was typed, after a way out has been taken."""
    by_flag = {setting(keyword).flag: keyword for keyword in way if keyword not in _ADDED_TO}

    def is_replaced(name: str, value: str) -> bool:
        if name in by_flag and setting(name).shape == "roles":
            return value.partition("=")[0].strip() in way[by_flag[name]]
        return name in by_flag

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


def changed_call(function: str, keywords: Mapping[str, Any], way: Mapping[str, Any]) -> str:
    """A call of `read`, `run` or `simulate`, after a way out has been taken."""

    def call(name: str, data: str, given: Mapping[str, Any]) -> str:
        return f"metroconf.{name}({', '.join([data, *(f'{k}={_shown(k, v)}' for k, v in given.items())])})"

    given = changed(keywords, way)
    data = _shown("data", given.pop("data", None))
    reading = [key for key in given if key in READING]
    if function != "read" and set(reading) - {"columns", "k", "correlation", "covariance"}:
        data = call("read", data, {key: given.pop(key) for key in reading})
    return call(function, data, given)


def _shown(name: str, value: Any) -> str:
    """An argument as it can be typed again; the name of its parameter where it is a larger object."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, list | tuple):
        items = [_shown(name, item) for item in value]
        return name if name in items else f"[{', '.join(items)}]"
    return repr(value) if isinstance(value, str | int | float | dict | None) else name


def suggestions(commands: Sequence[str]) -> list[str]:
    """The lines that follow a refusal."""
    lead = "Try:" if len(commands) == 1 else "Try the one that is true of your data:"
    return [lead, *(f"  {command}" for command in commands)] if commands else []
