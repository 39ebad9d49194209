"""Options that several commands share."""

import dataclasses
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from metroconf.cli.config import config_option
from metroconf.cli.paths import at_home, data_files
from metroconf.cli.read_options import read_options
from metroconf.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])


class _File(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(at_home(str(value)), param, ctx)


FILE = _File(path_type=Path)

data_argument = click.argument(
    "data", nargs=-1, required=True, callback=lambda _, __, words: data_files(words)
)
format_option = click.option(
    "--format",
    "format_",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    show_default=True,
    help="For people, or for programs.",
)
details_option = click.option(
    "--details", is_flag=True, help="Print assumptions and every interval and table."
)
table_option = click.option(
    "--table", metavar="NAME", help="Print this table of the records, such as equivalence."
)
analysis_option = click.option(
    "--analysis", "numbers", type=int, multiple=True, metavar="N", help="Only this analysis; may be repeated."
)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="METHOD.OPTION=VALUE",
    help="Set a method's option; may be repeated.",
)
jobs_option = click.option("--jobs", type=int, default=1, metavar="N", help="Use this many processes.")
study_option = click.option(
    "--study", type=int, metavar="N", help="Which study of an archive.  [default: the last]"
)
_PRESENTATION = [
    click.option("--workbook", type=FILE, metavar="R.xlsx", help="Write every table to a workbook."),
    click.option("--title", metavar="TEXT", help="The report's title."),
    click.option(
        "--about",
        type=FILE,
        metavar="FILE.toml",
        help="The report's title, code, pilot, status, date, abstract, logo, exclusions, and the kind's own entries.",
    ),
    click.option(
        "--blind",
        type=FILE,
        metavar="KEY.csv",
        help="Show labs under codes. The key is read, or else written.",
    ),
]


def report_option(*flags: str) -> Callable[[Command], Command]:
    return click.option(
        *flags,
        "reports",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="Write the report as R.html, R.docx or R.pdf; may be repeated.",
    )


def participants_options(command: Command) -> Command:
    folder = click.option(
        "--participant-reports",
        type=FILE,
        metavar="DIR",
        help="Write a sheet for each participant of a round.",
    )
    format_ = click.option(
        "--sheet-format", type=click.Choice(["html", "pdf"]), help="Of those sheets.  [default: html]"
    )
    return folder(format_(command))


def presentation_options(command: Command) -> Command:
    for decorator in reversed(_PRESENTATION):
        command = decorator(command)
    return command


def _level(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"found {text!r}. For 95 %, write 0.95.") from None


def analysis_options(command: Command) -> Command:
    """The argument and options that `run` and `simulate` share."""
    decorators = [
        data_argument,
        click.option("--model", metavar="FORMULA", help="Such as 'y ~ x + x^2'.  [default: the common mean]"),
        click.option("--responses", metavar="A,B", help="Several columns of values."),
        click.option(
            "-m",
            "--method",
            "methods",
            multiple=True,
            metavar="NAME",
            help="A method, NAME:OPTION=VALUE, or all; may be repeated.  [default: the default methods that apply]",
        ),
        set_option,
        click.option(
            "--level", type=_level, metavar="P", default=0.95, show_default=True, help="The confidence level."
        ),
        click.option(
            "--seed", type=int, default=0, show_default=True, metavar="N", help="Of random numbers."
        ),
        jobs_option,
        format_option,
        click.option(
            "--archive", type=FILE, metavar="A.h5", help="Append the study and results to this archive."
        ),
        report_option("--report"),
        presentation_options,
        config_option,
        read_options,
        study_option,
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def parse_settings(settings: Iterable[str]) -> dict[str, dict[str, str]]:
    options: dict[str, dict[str, str]] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        method, dot, option = key.strip().partition(".")
        if not (equals and dot and method and option):
            raise InputError(f'--set: found "{setting}"; write METHOD.OPTION=VALUE.')
        options.setdefault(method, {})[option] = value
    return options


def read_data(arguments: dict[str, Any]) -> None:
    """Replace the data and the options for reading them, in `arguments`, by one object."""
    from metroconf.api.reading import Reading
    from metroconf.ingest.reader import ReadOptions

    options = ReadOptions(
        **{field.name: arguments.pop(field.name) for field in dataclasses.fields(ReadOptions)}
    )
    arguments["data"] = Reading(list(arguments["data"]), options, arguments.pop("study"))


def _inputs(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, list[str]]:
    inputs: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, file = pair.partition("=")
        if not file:
            raise click.BadParameter(f'found "{pair}"; write it as NAME=FILE, with an equals sign.')
        inputs.setdefault(name.strip(), []).extend(data_files([file]))
    return inputs


input_option = click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="NAME=FILE",
    callback=_inputs,
    help="A further table or archive that the kind takes, beside the results; may be repeated.",
)
