"""Results on standard output, messages on standard error."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metroconf.cli.streams import discard
from metroconf.errors import InputError, Remark
from metroconf.flags import as_flag
from metroconf.host.discovery import installed
from metroconf.replacing import HeldFiles
from metroconf.text import counted, printable

if TYPE_CHECKING:
    from metroconf.api.results import Results, Simulation
    from metroconf.results.analysis import Analysis


def say(message: str) -> None:
    # Whoever reads the messages may stop early, as `head` does, and still wants the files.
    with suppress(BrokenPipeError):
        click.echo(printable(message), err=True)


@contextmanager
def remarks_said() -> Iterator[None]:
    """Without Python's file name and line of code."""
    usual = warnings.showwarning

    def show(message: Warning | str, *rest: Any, **named: Any) -> None:
        if isinstance(message, Remark):
            say(f"Warning: {message}")
        else:
            usual(message, *rest, **named)

    with warnings.catch_warnings(action="always", category=Remark):
        warnings.showwarning = show
        yield


@contextmanager
def results_only() -> Iterator[None]:
    """While methods run, what their subprocesses and compiled code print goes to standard error."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def warn_of_broken_plugins() -> None:
    for origin, reason in installed().failures:
        say(f"Warning: the {origin} was not loaded in full. {reason}")


def _print_rows(rows: Sequence[Mapping[str, Any]], format_: str, columns: Sequence[str] = ()) -> None:
    import json

    from metroconf.report.text.spreadsheet import csv_text
    from metroconf.report.text.terminal import table_text

    if format_ == "table":
        click.echo(table_text(rows))
    else:
        click.echo(
            json.dumps(rows, indent=1) + "\n" if format_ == "json" else csv_text(rows, columns), nl=False
        )


def print_data(
    analyses: Sequence["Analysis"], format_: str, *, coverage: bool, table: str | None = None
) -> None:
    """Print the records, one of their tables, or the rows of simulations, for a program to read."""
    from metroconf.report.text.spreadsheet import csv_text
    from metroconf.results import flat
    from metroconf.results.analysis import to_json

    records = [record for analysis in analyses for record in analysis.all_records]
    simulated = [row for analysis in analyses for row in analysis.coverage]
    if table is not None:
        _print_rows(flat.table_rows(records, table), format_)
    elif format_ == "json":
        click.echo(to_json(simulated if coverage else records))
    elif coverage:
        click.echo(csv_text(flat.coverage_rows(simulated)), nl=False)
    else:
        click.echo(csv_text(flat.interval_rows(records), list(flat.COLUMNS)), nl=False)


@dataclass(frozen=True)
class Outputs:
    """The files that a command is to write."""

    archive: Path | None = None
    reports: Sequence[Path] = ()
    workbook: Path | None = None
    key: Path | None = None
    sheets: Path | None = None
    sheet_format: str | None = None

    @classmethod
    def taken_from(cls, arguments: dict[str, Any]) -> "Outputs":
        outputs = cls(*map(arguments.pop, ("archive", "reports", "workbook")))
        outputs = replace(
            outputs,
            key=arguments["blind"],
            sheets=arguments.pop("participant_reports", None),
            sheet_format=arguments.pop("sheet_format", None),
        )
        inputs = arguments.get("inputs", {}).values()
        outputs.check([*arguments["data"], *(file for files in inputs for file in files)])
        return outputs

    def check(self, data: Sequence[str | Path]) -> None:
        """Refuse, before any work, outputs that could not be written or would destroy something."""
        from metroconf.api.analyse import check_archive_target

        if self.sheet_format and self.sheets is None:
            raise click.UsageError("--sheet-format needs --participant-reports DIR.")
        check_archive_target(self.archive)
        taken = {Path(other).resolve() for other in (*data, self.archive or "-")}
        for name, path in (
            *(("report", own) for own in self.reports),
            ("workbook", self.workbook),
            ("key", self.key),
        ):
            if path is not None and path.resolve() in taken:
                raise InputError(
                    f"{path} cannot be the {name} as well as the data, the archive or another output."
                )
            taken |= set() if path is None else {path.resolve()}
        for report in self.reports:
            from metroconf.report.files import check_report_target

            check_report_target(report)
        if self.workbook is not None:
            from metroconf.report.workbook import check_workbook_target

            check_workbook_target(self.workbook)
        if self.sheets is not None:
            from metroconf.report.files import check_folder

            check_folder(self.sheets, "participants' sheets")

    def write(self, analyses: Sequence["Analysis"], held: HeldFiles) -> None:
        """All but the archive."""
        if self.reports:
            from metroconf.report.render.reports import Report

            report = Report(analyses)
        for path in self.reports:
            with held.deferred():
                for remark in report.write(path):
                    say(f"Warning: {remark}")
                say(f"Wrote {self.shown(path, 'report')}.")
        if self.workbook is not None:
            from metroconf.report.workbook import write_workbook

            with held.deferred():
                write_workbook(analyses, self.workbook)
                say(f"Wrote {self.shown(self.workbook, 'workbook')}.")
        if self.sheets is not None:
            from metroconf.report.render.sheets import write_sheets
            from metroconf.report.text.progress import progress_display

            remarks: list[str] = []
            with held.deferred():
                with progress_display(True) as progress:
                    count = len(
                        write_sheets(analyses, self.sheets, self.sheet_format or "html", remarks, progress)
                    )
                for remark in dict.fromkeys(remarks):
                    say(f"Warning: {remark}")
                say(f"Wrote {counted(count, 'sheet')} to {self.shown(self.sheets, 'folder')}.")

    def shown(self, path: Path, what: str) -> str:
        """In a blind analysis no file is named, since its name may hold a lab's."""
        return str(path) if self.key is None else f"the {what}"


def print_labs_to_check(found: "Results", format_: str) -> None:
    """Nothing here may show a value, a size or a sign; so neither may a warning."""
    from metroconf.report.content.describe import study_lines

    rows = found.to_check()
    for line in study_lines(found._analysis.study):
        say(line)
    if codes := sorted({notice.code for record in found.headlines for notice in record.warnings}):
        say(f"Warnings, which a run without --to-check prints: {', '.join(codes)}.")
    methods = ", ".join(dict.fromkeys(record.label for record in found.headlines))
    say(f"By {methods}, {'these labs' if rows else 'no lab'} should be asked to check for errors.")
    if rows or format_ != "table":
        _print_rows(rows, format_, [] if rows else ["lab"])


def deliver(
    found: "Results | Simulation",
    format_: str,
    outputs: Outputs,
    *,
    details: bool = False,
    table: str | None = None,
    printer: Callable[[], None] | None = None,
) -> None:
    """Print first and store after, so that a full disk does not cost the results of long work."""
    from metroconf.report.content import describe
    from metroconf.report.content.voices import voiced

    analysis = found._analysis
    warn_of_broken_plugins()
    for idle in sorted(analysis.request.options.keys() - {item.method for item in found}):
        say(f"Warning: options are set for {idle}, which was not run. Add -m {idle}.")
    if "study" in analysis.request.reading:
        say(f"Using study {analysis.request.reading['study']} of {analysis.request.data[0]}.")
        if analysis.request.kind:
            say("Inputs and text of its last analysis of this kind hold, unless given anew. Options do not.")
    unprinted = None
    try:
        if printer is not None:
            printer()
        elif format_ == "table" and table is None:
            click.echo(found._text(as_flag, details))
        else:
            remarks = describe.remark_lines(voiced(analysis, as_flag).records)
            for line in [*describe.study_lines(analysis.study), *remarks]:
                say(line)
            for name, own in analysis.inputs.items():
                remarks = describe.remark_lines(voiced(own, as_flag).records)
                for line in [f"Input {name}", *describe.study_lines(own.study), *remarks]:
                    say(line)
            print_data([analysis], format_, coverage=analysis.request.command == "simulate", table=table)
    except BrokenPipeError:
        pass  # Whoever reads the output may stop early, as `head` does, and still wants the archive.
    except OSError as error:
        discard(1)
        unprinted = InputError(f"The results could not be printed: {error.strerror}.")
    with HeldFiles() as held:
        if outputs.archive is not None:
            with held.deferred():
                number = found.save(outputs.archive)
                say(f"Stored as analysis {number} of {outputs.shown(outputs.archive, 'archive')}.")
        outputs.write([analysis], held)
        if unprinted is not None:
            raise unprinted
    if found._fell_short:
        click.get_current_context().exit(1)
