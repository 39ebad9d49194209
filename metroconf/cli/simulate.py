"""``metroconf simulate``."""

from typing import Any

import click

from metroconf.cli.config import Configurable
from metroconf.cli.options import analysis_options, input_option, parse_settings, read_data
from metroconf.cli.output import Outputs, deliver, results_only
from metroconf.cli.startup import import_for_analysis


@click.command("simulate", cls=Configurable)
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME",
    help="stated, equal, dark[:TAU], one-liar[:FACTOR], group-offsets[:SD], heavy-tails[:DOF], "
    "blunders[:SHARE], one-sided[:SHARE], skewed[:SKEWNESS], redrawn-u[:TAU], "
    "hidden-correlation[:R], column:NAME, search, or one that a method offers; may be repeated.  "
    "[default: stated, dark and one-liar]",
)
@click.option(
    "--draws",
    type=int,
    metavar="N",
    help="For each scenario.  [default: 10000; 200 where errors in x make a method slow]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@input_option
@analysis_options
def simulate_command(settings: tuple[str, ...], format_: str, **arguments: Any) -> None:
    """Measure each method's coverage on a study's own design.

    The design and the stated uncertainties of DATA are kept, and new values are drawn.
    """
    import_for_analysis()
    from metroconf.api.analyse import simulate

    options = parse_settings(settings)
    outputs = Outputs.taken_from(arguments)
    read_data(arguments)
    with results_only():
        table = simulate(options=options, progress=True, **arguments)
    deliver(table, format_, outputs)
