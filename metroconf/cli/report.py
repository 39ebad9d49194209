"""``metroconf report``."""

from pathlib import Path

import click

from metroconf.cli.help import GroupedHelp
from metroconf.cli.options import (
    FILE,
    analysis_option,
    participants_options,
    presentation_options,
    report_option,
)
from metroconf.cli.output import Outputs, say
from metroconf.errors import InputError
from metroconf.replacing import HeldFiles
from metroconf.text import counted


@click.command("report", cls=GroupedHelp)
@click.argument("path", metavar="ARCHIVE", type=FILE)
@report_option("-o", "--output", "--report")
@click.option("--figures", "folder", type=FILE, metavar="DIR", help="Write each plot into this folder.")
@click.option("--figure-format", type=click.Choice(["svg", "pdf", "png"]), help="[default: svg]")
@analysis_option
@presentation_options
@participants_options
def report_command(
    path: Path,
    reports: tuple[Path, ...],
    folder: Path | None,
    figure_format: str | None,
    numbers: tuple[int, ...],
    workbook: Path | None,
    title: str | None,
    about: Path | None,
    blind: Path | None,
    participant_reports: Path | None,
    sheet_format: str | None,
) -> None:
    """Make a report, its plots or a workbook from an archive."""
    if not (reports or folder or workbook or participant_reports):
        raise click.UsageError(
            "Say what to write: -o R.html for the report, --figures DIR for its plots, --workbook R.xlsx, "
            "or --participant-reports DIR."
        )
    if figure_format and folder is None:
        raise click.UsageError("--figure-format needs --figures DIR.")

    from metroconf.api.about import retitled
    from metroconf.api.repeating import blinded_again
    from metroconf.archive.reading import read_archive
    from metroconf.report.files import check_folder
    from metroconf.report.render.figure_files import write_figures
    from metroconf.results.analysis import Analysis, Request

    outputs = Outputs(None, reports, workbook, blind, participant_reports, sheet_format)
    outputs.check([path])
    if folder is not None:
        check_folder(folder, "figures")
    studies, stored = read_archive(path, numbers)
    analysed = {id(analysis.study) for analysis in stored}
    idle = [study for study in studies.values() if id(study) not in analysed]
    analyses = [*(Analysis(study, Request.model_validate({})) for study in idle), *stored]
    analyses = [retitled(analysis, title, about) for analysis in analyses]
    if blind is not None:
        analyses = blinded_again(analyses, blind)
    with HeldFiles() as held:
        outputs.write(analyses, held)
        if folder is not None:
            written = write_figures(analyses, folder, figure_format or "svg")
            for remark in written.remarks:
                say(f"Warning: {remark}")
            if not written.paths and not (reports or workbook or participant_reports):
                raise InputError(
                    f"{path} holds nothing that can be drawn. `metroconf show` prints what it holds."
                )
            say(f"Wrote {counted(len(written.paths), 'figure')} to {outputs.shown(folder, 'folder')}.")
