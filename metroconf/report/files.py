"""Writing reports and figures without destroying anything else."""

from pathlib import Path

from metroconf.errors import InputError


def check_report_target(path: Path) -> None:
    """A report may replace a web page, but never data or an archive that was named by mistake."""
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the file to write, such as report.html.")
    if not path.is_file():
        return
    try:
        with path.open("rb") as file:
            start = file.read(256).lstrip().lower()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if start and not start.startswith((b"<!doctype html", b"<html")):
        raise InputError(f"{path} exists and is not an HTML file. It was left as it is; choose another name.")
