"""The key of a blind analysis. The API keeps it as a file, so it passes through the folder that goes with the task."""

from pathlib import Path

from metroconf.api.for_page import codes_in
from metroconf.plugin import Source
from metroconf.web.uploads import Uploads

#: The ending of the record beside a key, which says what analyses it has coded.
_USED = ".used"


def laid_out(uploads: Uploads, folder: Path) -> Path:
    """Where the key is; or will be made, if the user has none."""
    path = folder / "key.csv"
    if key := uploads.one("key"):
        path.write_bytes(key.content)
        if record := uploads.one("record"):
            path.with_name(path.name + _USED).write_bytes(record.content)
    return path


def taken_up(uploads: Uploads, path: Path) -> dict[str, Source]:
    """After the analysis: the key and any record, by their uses."""
    name = key.name if (key := uploads.one("key")) else path.name
    found = {"key": Source(name, path.read_bytes())}
    if (record := path.with_name(path.name + _USED)).exists():
        lines = dict.fromkeys(record.read_bytes().split())
        found["record"] = Source(name + _USED, b"".join(line + b"\n" for line in lines))
    return found


def names_in(key: Source) -> dict[str, str]:
    """By their codes."""
    return {code: lab for lab, code in codes_in(key).items()}
