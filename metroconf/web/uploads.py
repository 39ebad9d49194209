"""The files of a request, by their use. They come as bytes, and no path in a request is ever opened."""

import base64
import re
import tempfile
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import metroconf
from metroconf import InputError
from metroconf.plugin import Source
from metroconf.web.context import Json

#: The use of a further input is this, and its name.
INPUT = "input:"
#: At most one file has each of these uses.
_SINGLE = {
    "correlation": "correlations",
    "covariance": "covariances",
    "about": "the report's text",
    "logo": "the logo",
    "key": "the key to the codes",
    "archive": "the archive to add to",
}
_HDF5 = b"\x89HDF"
_LONGEST_STEM = 60


def as_upload(file: Source, use: str) -> Json:
    return {"name": file.name, "use": use, "content": base64.b64encode(file.content).decode()}


def safe_stem(text: str) -> str:
    stem = re.sub(r"[^\w -]", "_", text)[:_LONGEST_STEM]
    # Windows keeps some short names, such as NUL and COM1, for devices.
    return f"_{stem}" if re.fullmatch(r"(?i)(con|prn|aux|nul|com.|lpt.|) *", stem) else stem


def _is_archive(file: Source) -> bool:
    """Other files, such as netCDF's, can be HDF5 too."""
    return file.content.startswith(_HDF5) and b"metroconf.archive" in file.content


def _number(given: Any) -> str:
    if not isinstance(given, int) or given < 1:
        raise InputError(f"The analyses of an archive are numbered from 1, and {given} is no such number.")
    return str(given)


def _source(file: Mapping[str, str]) -> Source:
    own = Source(re.split(r"[/\\]", file["name"])[-1], base64.b64decode(file["content"]))
    if not _is_archive(own):
        return own
    return Source(f"{safe_stem(own.name.rpartition('.')[0] or own.name)}.h5", own.content)


class Uploads:
    def __init__(self, files: Sequence[Mapping[str, str]], folder: Path) -> None:
        self._folder = folder
        self._by_use: dict[str, list[Source]] = {}
        #: For an archive that is a further input, the analyses to take from it, as in ``#1,3``.
        self._chosen: dict[str, list[str]] = {}
        for file in files:
            self._by_use.setdefault(file["use"], []).append(source := _source(file))
            if (numbers := file.get("analyses")) and file["use"].startswith(INPUT) and _is_archive(source):
                self._chosen[source.name] = list(map(_number, numbers))
        for use, own in self._by_use.items():
            if use in _SINGLE and len(own) > 1:
                raise InputError(f"Several files are marked as {_SINGLE[use]}. Keep one of them.")
            if use not in (*_SINGLE, "data") and not use.startswith(INPUT):
                raise InputError(f"{own[0].name}: say what this file holds.")
        self.data = self._by_use.get("data", [])
        self.inputs = {
            use.removeprefix(INPUT): own for use, own in self._by_use.items() if use.startswith(INPUT)
        }

    def one(self, use: str) -> Source | None:
        return next(iter(self._by_use.get(use, ())), None)

    @property
    def archive(self) -> Source | None:
        """The one that was opened: beside the data that came out of it, or in their place."""
        return self.one("archive") or next((own for own in self.data[:1] if self.is_archive_alone), None)

    @property
    def is_archive_alone(self) -> bool:
        return len(self.data) == 1 and _is_archive(self.data[0])

    def readable(self, files: Sequence[Source]) -> list[Source | Path]:
        """An archive is read by its path."""
        if len({own.name for own in files}) < len(files):
            raise InputError("Two of these files have nearly the same name. Rename one of them.")
        return [self._written(own).with_name(self.named(own)) if _is_archive(own) else own for own in files]

    def named(self, file: Source) -> str:
        """As on a command line."""
        return f"{file.name}#{','.join(own)}" if (own := self._chosen.get(file.name)) else file.name

    def coded_input(self) -> InputError | None:
        """Nothing here can show which key gave an archive its codes, and with another they are other labs."""
        for file in (own for files in self.inputs.values() for own in files if _is_archive(own)):
            chosen = self._chosen.get(file.name)
            for number, own in enumerate(self.opened(file).analyses, 1):
                if own.request["blind"] and (not chosen or str(number) in chosen):
                    return InputError(
                        f"{file.name} has codes in place of the labs' names, so its labs cannot be matched with "
                        "these. Remove it, and drop your own archive of that work, the one with names, or a table "
                        "with names. The report can still show codes."
                    )
        return None

    def opened(self, file: Source) -> metroconf.Archive:
        if not _is_archive(file):
            raise InputError(f"{file.name} is not an archive of metroconf.")
        return metroconf.open_archive(self._written(file))

    def _written(self, file: Source) -> Path:
        # In a folder of its own, since an input may have the name of the archive that was opened.
        (path := Path(tempfile.mkdtemp(dir=self._folder), file.name)).write_bytes(file.content)
        return path

    def about(self) -> Json:
        """From a file for ``--about``."""
        if (file := self.one("about")) is None:
            return {}
        if file.content.startswith(b"# metroconf run"):
            raise InputError(f"{file.name} is a configuration for the command line. Remove it here.")
        try:
            about = tomllib.loads(file.content.decode("utf-8-sig"))
        except ValueError as error:
            raise InputError(f"{file.name} is not valid TOML in UTF-8: {error}.") from None
        if "logo" in about and self.one("logo") is None:
            raise InputError(
                f"{file.name} names a logo, and this page opens no file by its name. Drop the logo too."
            )
        return {entry: text for entry, text in about.items() if entry != "logo"}
