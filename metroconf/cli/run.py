"""``metroconf run``."""

from functools import partial
from typing import Any

import click

from metroconf.cli.config import Configurable
from metroconf.cli.options import (
    analysis_options,
    details_option,
    input_option,
    parse_settings,
    participants_options,
    read_data,
    table_option,
)
from metroconf.cli.output import Outputs, deliver, print_labs_to_check, results_only
from metroconf.cli.startup import import_for_analysis


@click.command("run", cls=Configurable)
@click.option("--kind", metavar="NAME", help="The kind of study; `metroconf methods` lists them.")
@input_option
@analysis_options
@click.option(
    "--at",
    multiple=True,
    metavar="X[,U]",
    help="Read the curve at X, which may have the standard uncertainty U; may be repeated.",
)
@click.option(
    "--inverse",
    multiple=True,
    metavar="Y[,U]",
    help="Find the x that gives the reading Y, whose standard uncertainty is U; may be repeated.",
)
@click.option(
    "--headline",
    metavar="METHOD",
    help="The result to lead with.  [default: the first -m, or the method that assumes least on this design]",
)
@click.option(
    "--doe-k",
    type=float,
    metavar="K",
    help="The coverage factor of degrees of equivalence, such as 2.  [default: the normal one of the level]",
)
@click.option(
    "--leave-one-out/--no-leave-one-out",
    default=None,
    help="Run each method again without each lab.  [default: the methods for key comparisons, up to 40 labs]",
)
@click.option(
    "--to-check",
    is_flag=True,
    help="Print only the labs to ask for a check before Draft A, without size or sign.",
)
@participants_options
@details_option
@table_option
def run_command(
    settings: tuple[str, ...],
    format_: str,
    details: bool,
    table: str | None,
    to_check: bool,
    **arguments: Any,
) -> None:
    """Analyse a study.

    DATA is a table, a workbook, a .ncb file, a netCDF file, an archive, or - for standard input.
    Several files, one from each lab, make one study.
    """
    import_for_analysis()
    from metroconf.api.analyse import run

    options = parse_settings(settings)
    outputs = Outputs.taken_from(arguments)
    if to_check and (details or table or outputs.reports or outputs.workbook):
        raise click.UsageError(
            "--to-check shows no numbers, so it goes without --details, --table, --report and --workbook."
        )
    read_data(arguments)
    with results_only():
        results = run(options=options, progress=True, **arguments)
    printer = partial(print_labs_to_check, results, format_) if to_check else None
    deliver(results, format_, outputs, details=details, table=table, printer=printer)
