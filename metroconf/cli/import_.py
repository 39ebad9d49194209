"""``metroconf import``."""

from pathlib import Path
from typing import Any

import click

from metroconf.cli.help import GroupedHelp
from metroconf.cli.options import FILE, data_argument, study_option
from metroconf.cli.read_options import read_options
from metroconf.text import printable


@click.command("import", cls=GroupedHelp)
@data_argument
@click.argument("archive", type=FILE)
@read_options
@study_option
def import_command(data: tuple[str, ...], archive: Path, study: int | None, **options: Any) -> None:
    """Store a study in an archive without analysing it."""
    from metroconf.api.advice import loaded_for
    from metroconf.api.reading import Reading
    from metroconf.archive.writing import append, check_target
    from metroconf.ingest.reader import ReadOptions
    from metroconf.report.content.describe import study_lines

    check_target(archive)
    loaded = loaded_for(Reading(list(data), ReadOptions(**options), study).load, None)
    number, _ = append(archive, loaded.study, loaded.sources, None)
    for line in [*study_lines(loaded.study), f"Stored as study {number} of {archive}."]:
        click.echo(printable(line))
