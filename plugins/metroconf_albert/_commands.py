"""``metroconf albert``. Every ``--help`` loads this module, so the commands import all else late."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def _numbers(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    import json

    if text is None:
        return None
    try:
        return (
            json.loads(text) if text.lstrip().startswith("[") else [float(part) for part in text.split(",")]
        )
    except (ValueError, RecursionError):
        raise click.BadParameter(f"found {text!r}; write numbers as in 0,1 or [[1, 0], [0, 1]].") from None


def _roles(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    split = [[part.strip() for part in pair.split("=", 1)] for pair in pairs]
    if any(len(pair) != 2 for pair in split) or len({pair[0] for pair in split}) < len(split):
        raise click.BadParameter("write ROLE=NAME, as in value=mass, once for each role.")
    return dict(split)


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Options of the method are None unless given, so that a record can tell which were set."""
    options = [
        click.option(
            "--size",
            type=float,
            required=True,
            metavar="D",
            help="The size of the region; for one quantity, the half-width of its interval.",
        ),
        click.option("--level", type=float, default=0.95, show_default=True, help="The confidence level."),
        click.option("--model", metavar="FORMULA", help="Such as 'y ~ x'.  [default: the mean]"),
        click.option(
            "--shape",
            type=click.Choice(["axis", "volume", "trace", "sphere"]),
            help="What the size fixes, for several quantities.  [default: axis]",
        ),
        click.option(
            "--G",
            "G",
            callback=_numbers,
            metavar="ROWS",
            help="The region is for G b, such as 0,1 for a slope.  [default: all parameters]",
        ),
        click.option(
            "--rule",
            type=click.Choice(["calibrated", "printed"]),
            help="The printed rule does not hold its level.  [default: calibrated]",
        ),
        click.option("--min-observations", type=int, metavar="N", help="Do not stop before this many."),
        click.option(
            "--format", "format_", type=click.Choice(["table", "json"]), default="table", show_default=True
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _at_home(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    """Windows' shells leave ``~`` as it is."""
    return path.expanduser() if path and path.parts[:1] == ("~",) and not Path("~").exists() else path


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@click.group()
def albert() -> None:
    """Measure until a region has the size asked for."""


@albert.command()
@click.option("--sigma", type=float, required=True, help="A guess of the standard deviation of one reading.")
@_shared_options
@click.option(
    "--design",
    type=click.Path(path_type=Path),
    callback=_at_home,
    metavar="FILE",
    help="A table of the model's covariates in time order, repeated as needed.",
)
def plan(
    sigma: float, level: float, model: str | None, design: Path | None, format_: str, **options: Any
) -> None:
    """Forecast the number of readings, and the exact coverage."""
    from metroconf_albert._plan_command import plan_text

    click.echo(plan_text(sigma, level, model, design, format_, _given(options)))


@albert.command()
@_shared_options
@click.option(
    "--null", callback=_numbers, metavar="VALUES", help="A value to test; one number for each quantity."
)
@click.option(
    "--column", "columns", multiple=True, callback=_roles, metavar="ROLE=NAME", help="Give a column a role."
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), default=".", show_default=True, help="The decimal mark."
)
@click.option(
    "--archive",
    type=click.Path(path_type=Path),
    callback=_at_home,
    metavar="A.h5",
    help="Append the readings and result to this archive.",
)
def watch(
    level: float,
    model: str | None,
    columns: dict[str, str],
    decimal: Any,
    format_: str,
    archive: Path | None,
    **options: Any,
) -> None:
    """Follow readings as they arrive, until the rule stops.

    Reads a header and then one row for each reading from standard input, and reports after each on standard
    error. A line that cannot be read is passed over. At the end of input, or on Ctrl-C, the readings so far
    are analysed and archived.
    """
    from metroconf_albert._watch_command import Watch

    status = Watch(level, model, columns, decimal, _given(options), format_, archive).follow()
    click.get_current_context().exit(status)
