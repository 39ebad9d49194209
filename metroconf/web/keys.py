"""The key of a blind analysis. The API keeps it as a file, so it passes through the folder that goes with the task."""

from pathlib import Path

from metroconf.api.for_page import codes_in
from metroconf.plugin import Source
from metroconf.web.uploads import Uploads


def laid_out(uploads: Uploads, folder: Path) -> Path:
    """Where the key is; or will be made, if the user has none."""
    path = folder / "key.csv"
    if key := uploads.one("key"):
        path.write_bytes(key.content)
    return path


def taken_up(uploads: Uploads, path: Path) -> Source:
    """After the analysis, which may have made the key or added to it."""
    return Source(key.name if (key := uploads.one("key")) else path.name, path.read_bytes())


def names_in(key: Source) -> dict[str, str]:
    """By their codes."""
    return {code: lab for lab, code in codes_in(key).items()}
