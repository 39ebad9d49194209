"""The files of a stored analysis: those that were read, or else its studies as they are stored."""

import base64
import csv
import io

import xarray as xr

import metroconf
from metroconf.api.for_page import sources_of
from metroconf.plugin import Covariances, Source
from metroconf.web.catalogue import SETTINGS
from metroconf.web.context import Json
from metroconf.web.uploads import INPUT, as_upload

_MATRICES = ("correlation", "covariance")
_BETWEEN_LABS = "lab_correlation"


def files_of(stored: "metroconf.Results | metroconf.Simulation") -> tuple[list[Json], Json]:
    """As uploads, and the options for reading them."""
    inputs = stored.inputs if isinstance(stored, metroconf.Results) else {}
    kind = metroconf.kinds().get(stored.request["kind"])
    of_rows = {
        own.name for own in (kind.inputs if kind else ()) if isinstance(own.use, Covariances)
    } & inputs.keys()
    files, reading = _as_dropped(stored) or (study_files(stored.study), {})
    for name, own in inputs.items():
        if _reads_alike(own, reading):
            sources = sources_of(own)
        elif name in of_rows:
            pairs = own.study.to_dataframe()[["point", "other_point", "value"]]
            sources = [Source(f"{name}.csv", pairs.to_csv(index=False).encode())]
        else:
            sources = [_netcdf(name, own.study)]
        files += [as_upload(file, INPUT + name) for file in sources]
    if logo := base64.b64decode((stored.request["about"] or {}).get("logo", "")):
        files.append(
            as_upload(Source("logo.png" if logo.startswith(b"\x89PNG") else "logo.jpg", logo), "logo")
        )
    return files, reading


def _reads_alike(own: metroconf.Results, reading: Json) -> bool:
    """Whether an input's files are stored, and were read without options of their own, which the page lacks."""
    options = {key: value for key, value in own.request["reading"].items() if key != "pool"}
    names = [file.name for file in sources_of(own)]
    return bool(names) and names == own.request["data"] and options.items() <= reading.items()


def _as_dropped(stored: "metroconf.Results | metroconf.Simulation") -> tuple[list[Json], Json] | None:
    """None unless the stored files give the stored study again: a later release may read them otherwise."""
    request, sources = stored.request, {own.name: own for own in sources_of(stored)}
    reading = {
        own.keyword: request["reading"][own.keyword] for own in SETTINGS if own.keyword in request["reading"]
    }
    matrices: Json = {
        use: sources.pop(request["reading"][use], None) for use in _MATRICES if use in request["reading"]
    }
    if not sources or None in matrices.values():
        return None
    purpose = {key: request[key] for key in ("model", "responses", "methods", "options")}
    kind = request["kind"] if request["kind"] in metroconf.kinds() else None
    found = metroconf.inspect(list(sources.values()), kind=kind, **purpose, **reading, **matrices)
    if found.problems or found.study is None or not found.study.equals(stored.study):
        return None
    files = [as_upload(own, "data") for own in sources.values()]
    return [*files, *(as_upload(own, use) for use, own in matrices.items() if own)], reading


def _has_matrix(study: xr.Dataset) -> bool:
    return _BETWEEN_LABS in study and study[_BETWEEN_LABS].ndim == 2


def study_files(study: xr.Dataset) -> list[Json]:
    """The results, and any correlations as a file of their own."""
    if not _has_matrix(study):
        return [as_upload(_netcdf("results", study), "data")]
    matrix, text = study[_BETWEEN_LABS], io.StringIO()
    labs = matrix[matrix.dims[0]].values.tolist()
    rows = ([lab, *row] for lab, row in zip(labs, matrix.values.tolist(), strict=True))
    csv.writer(text).writerows([["lab", *labs], *rows])
    correlations = as_upload(Source("correlations.csv", text.getvalue().encode()), "correlation")
    return [*study_files(study.drop_dims(matrix.dims)), correlations]


def _netcdf(stem: str, study: xr.Dataset) -> Source:
    study.to_netcdf(buffer := io.BytesIO(), engine="h5netcdf")
    return Source(f"{stem}.nc", buffer.getvalue())
