"""Which analyses a key has coded. All keys deal the same codes, so an archive cannot show which key is its own.

The receipts lie beside the key. In the archive they would let a reader try out who has which code.
"""

import hashlib
import json
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import xarray as xr

from metroconf.api.blinding.key import read_key
from metroconf.errors import InputError, Remark
from metroconf.results.analysis import Analysis
from metroconf.study.dataset import labs_of


def _path(key: Path) -> Path:
    return key.with_name(f"{key.name}.used")


def _receipt(study_sha256: str, studies: Iterable[xr.Dataset], names: Mapping[str, str]) -> str:
    """A name's case may be corrected in the key later."""
    codes = sorted({code for study in studies for code in labs_of(study)})
    pairs = [(code, names.get(code, "").casefold()) for code in codes]
    return hashlib.sha256(json.dumps([study_sha256, pairs]).encode()).hexdigest()


def _names(key: Path) -> dict[str, str]:
    return {code: lab for lab, code in read_key(key).items()} if key.exists() else {}


def keep_receipt(study_sha256: str, studies: Iterable[xr.Dataset], key: Path) -> None:
    """`studies` are the coded results and inputs, and the hash is that of the results."""
    try:
        _path(key).touch(0o600)
        with _path(key).open("a", encoding="ascii") as file:
            file.write(_receipt(study_sha256, studies, _names(key)) + "\n")
    except OSError as error:
        said = f"The use of the key could not be noted beside it ({error.strerror}), so a later analysis"
        warnings.warn(Remark(f"{said} cannot take this one as an input."), stacklevel=1)


def names_of_codes(analysis: Analysis, archive: str, key: Path) -> dict[str, str]:
    """Raises InputError unless the key, as it is now, gave this analysis its codes."""
    names, studies = _names(key), [own.study for own in (analysis, *analysis.inputs.values())]
    try:
        receipts = _path(key).read_bytes().split()
    except OSError:
        receipts = []
    if _receipt(analysis.records[0].provenance.study_sha256, studies, names).encode() not in receipts:
        raise InputError(
            f"analysis {analysis.number} of {archive} has codes in place of the labs' names, and {_path(key).name} "
            f"does not show that they are the codes of {key.name}. With another key, the same code is another lab. "
            "Give the key that made them, with that file beside it; or else an archive or a table with the labs' "
            "names. If only that file is lost, run that analysis again with this key, and give its new archive."
        )
    return names
