"""``--config FILE.toml``: a command's options in a file. The command line wins over it."""

import json
from pathlib import Path
from typing import Any

import click

from metroconf.cli.help import GroupedHelp
from metroconf.cli.paths import at_home
from metroconf.errors import InputError, unknown_name
from metroconf.toml_files import read_toml

_PLURALS = {
    "methods": "method",
    "columns": "column",
    "scenarios": "scenario",
    "options": "set",
    "sheets": "sheet",
    "inputs": "input",
}


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _words(key: str, value: Any, option: click.Option) -> list[str]:
    """One key of the file as the words that would be typed."""
    flag = f"--{key}"
    if option.is_flag:
        if not isinstance(value, bool):
            raise ValueError("must be true or false")
        return [flag] if value else option.secondary_opts[:1]
    if option.nargs == 2:
        if not isinstance(value, dict):
            raise ValueError('must be a table, such as { Pb = ["A", "B"] }')
        return [
            word for name, own in value.items() for item in _listed(own) for word in (flag, name, _text(item))
        ]
    if isinstance(value, dict) and key == "set":
        nested = {
            f"{m}.{o}": v for m, given in value.items() if isinstance(given, dict) for o, v in given.items()
        }
        value = nested | {name: v for name, v in value.items() if not isinstance(v, dict)}
    if isinstance(value, dict):
        if not option.multiple:
            raise ValueError("must be a single value, not a table")
        if isinstance(value.get("measurand"), list) and key == "column":
            value = value | {"measurand": ",".join(map(_text, value["measurand"]))}
        value = [
            f"{name}={_text(item)}"
            for name, own in value.items()
            for item in (_listed(own) if key == "input" else [own])
        ]
    texts = [_text(item) for item in _listed(value)]
    return [f"{flag}={text}" for text in (texts if option.multiple else [",".join(texts)])]


class Configurable(GroupedHelp):
    """A command whose --config file is read as words typed before the real ones."""

    #: Whether it passes over the keys that are meant for another command.
    takes_part_of_file = False

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed, _, _ = self.make_parser(ctx).parse_args(list(args))
        path = typed.get("config")
        if not isinstance(path, str):
            return super().parse_args(ctx, args)
        options = {
            flag[2:]: option
            for option in self.params
            if isinstance(option, click.Option) and option.name != "config"
            for flag in option.opts
            if flag.startswith("--")
        }
        words: list[str] = []
        for name, value in read_toml(Path(at_home(path))).items():
            key = _PLURALS.get(name, name).replace("_", "-")
            if key not in options and self.takes_part_of_file:
                continue
            if key not in options:
                raise InputError(f"{path}: " + unknown_name("option", name, options))
            # These lists, if they are typed, replace the file's; --set and --column add to them.
            if key in ("method", "scenario", "sheet", "report", "at", "inverse") and isinstance(
                typed.get(options[key].name or ""), list
            ):
                continue
            if (
                key in ("column", "cell", "input")
                and isinstance(value, dict)
                and isinstance(given := typed.get(options[key].name or ""), list)
            ):
                roles = {word.partition("=")[0] for word in given}
                value = {role: header for role, header in value.items() if role not in roles}
            try:
                words += _words(key, value, options[key])
            except ValueError as error:
                raise InputError(f'{path}: "{name}" {error}.') from None
        return super().parse_args(ctx, [*words, *args])


config_option = click.option(
    "--config", metavar="FILE.toml", expose_value=False, help="Take options from this file; typed ones win."
)
