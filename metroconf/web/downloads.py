"""The files that the page gives out, and their names."""

import io
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

import metroconf
from metroconf import InputError
from metroconf.web.context import Context, Json
from metroconf.web.kept import Kept
from metroconf.web.uploads import safe_stem

_REPORTS = {"report": "report.html", "word": "report.docx", "pdf": "report.pdf"}


def stem_of(results: "metroconf.Results | metroconf.Simulation") -> str:
    """After the study. It comes from the stored request, and so holds no name that a blind analysis withholds."""
    request = results.request
    about, kind = request["about"] or {}, metroconf.kinds().get(request["kind"])
    file = Path(request["data"][0]).stem if len(request["data"]) == 1 else ""
    name = about.get("code") or about.get("title") or file or (kind.title if kind else "study")
    parts = (safe_stem(re.sub(r"\W+", " ", text).strip()) for text in (name, about.get("status")) if text)
    return "-".join(" ".join([*parts, "coded" if request["blind"] else ""]).split())


def is_blind(archive: metroconf.Archive) -> bool:
    """Whether it holds nothing but blind analyses."""
    analyses = archive.analyses
    return all(own.request["blind"] for own in analyses) and all(
        any(study.identical(own.study) for own in analyses) for study in archive.studies
    )


def _write_archive(path: Path, kept: Kept) -> None:
    """A blind analysis gets an archive of its own, and nothing is added to a blind archive."""
    if kept.archive is not None:
        path.write_bytes(kept.archive)
        if kept.is_new and (kept.results.request["blind"] or is_blind(metroconf.open_archive(path))):
            path.unlink()
    if kept.is_new:
        kept.results.save(path)


def output(context: Context, kind: str, kept: Kept, format_: str | None) -> Json:
    with context.remarks() as said:
        content = _file(context.folder, kind, kept, format_)
    return {"content": content, "remarks": said}


def _file(folder: Path, kind: str, kept: Kept, format_: str | None) -> bytes:
    results = kept.results
    path = folder / (_REPORTS | {"workbook": "results.xlsx", "archive": "archive.h5"}).get(kind, kind)
    if kind in _REPORTS:
        results.report(path)
    elif kind == "workbook":
        results.workbook(path)
    elif kind == "archive":
        _write_archive(path, kept)
        # The choices may have changed since the button was pressed.
        if format_ == "coded" and not is_blind(metroconf.open_archive(path)):
            raise InputError("These results are no longer blind, so there is no archive with codes only.")
    elif kind == "files":
        return _zipped((own.name, own.content) for own in kept.files)
    elif kind == "figures":
        if not (paths := results.figures(path, "svg" if format_ == "svg" else "png")):
            raise InputError("These results have no picture.")
        return _zipped((own.name, own.read_bytes()) for own in paths)
    elif isinstance(results, metroconf.Results):
        paths = results.participant_reports(path, "pdf" if format_ == "pdf" else "html")
        return _zipped((own.name, own.read_bytes()) for own in paths)
    else:
        raise InputError("A simulation has no sheets for participants.")
    return path.read_bytes()


def _zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    contents: dict[str, bytes] = {}
    for name, content in files:
        if contents.setdefault(name, content) != content:
            raise InputError(f"Two of the files are called {name}. Give yours another name.")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in contents.items():
            bundle.writestr(name, content)
    return buffer.getvalue()
