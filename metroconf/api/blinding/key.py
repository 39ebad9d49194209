"""The file that holds each lab's code."""

import csv
import io
import os
import random
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from metroconf.errors import InputError, Refusal, listing
from metroconf.ingest.formats.decoding import decode
from metroconf.ingest.reader import Source
from metroconf.report.files import write_whole
from metroconf.report.text.spreadsheet import csv_text
from metroconf.text import clean_text, spelling, spreadsheet_text

_PREFIXES = ("L", "P", "Q", "Z", "Code-")


def codes_for(labs: Collection[str], path: Path) -> dict[str, str]:
    """From the key, which is made if there is none, and which gains the labs that it lacks."""
    stored = _read(path) if path.exists() else {}
    # A name that a spreadsheet would take for a formula is stored with an apostrophe.
    typed, folded = {spreadsheet_text(lab): lab for lab in labs}, {lab.casefold() for lab in labs}
    stored = {typed.get(name, name): code for name, code in stored.items()}
    stored = _respelled(stored, labs)
    for lab, code in stored.items():
        if code.casefold() in folded:
            raise InputError(
                f'{path}: the code "{code}" of lab "{lab}" is itself the name of a lab. Choose another.'
            )
    if new := [lab for lab in labs if lab not in stored]:
        # A spreadsheet may have changed a name, as 007 to 7, and the lab would then get a second code.
        if strangers := [name for name in stored if name not in labs]:
            raise InputError(
                f"{path} has no code for {listing(new)}, and has codes for {listing(strangers)}, which the data lack. "
                "Correct the names in the key, or add rows to it. To make a new key, name a new file."
            )
        stored |= dict(
            zip(new, _new_codes(len(new), len(stored), {*labs, *stored, *stored.values()}), strict=True)
        )
        _write(path, stored)
    return {lab: stored[lab] for lab in labs}


def _respelled(stored: dict[str, str], labs: Collection[str]) -> dict[str, str]:
    """A lab that writes its name in another case keeps its code, unless case alone tells two names apart."""
    in_data, in_key = (Counter(map(str.casefold, names)) for names in (labs, stored))
    spelled = {lab.casefold(): lab for lab in labs if in_data[lab.casefold()] == in_key[lab.casefold()] == 1}
    return {spelled.get(name.casefold(), name): code for name, code in stored.items()}


def _new_codes(count: int, earlier: int, taken: Collection[str]) -> list[str]:
    """In an order that comes from the system's randomness: the seed is public."""
    total, alike = count + earlier, {spelling(text) for text in taken}
    for prefix in _PREFIXES:
        codes = [f"{prefix}{number:0{max(2, len(str(total)))}d}" for number in range(earlier + 1, total + 1)]
        if alike.isdisjoint(map(spelling, codes)):
            return random.SystemRandom().sample(codes, count)
    raise Refusal(
        "{--blind}: the labs' names look like the codes that they would get. Write the key yourself."
    )


def read_key(key: str | os.PathLike[str] | Source) -> dict[str, str]:
    """Each lab's code, from the key of a blind analysis."""
    stored = _read(key if isinstance(key, Source) else Path(key))
    # A name that a spreadsheet would take for a formula is stored with an apostrophe.
    return {name[1:] if spreadsheet_text(name[1:]) == name else name: code for name, code in stored.items()}


def _read(file: Path | Source) -> dict[str, str]:
    path = file.name if isinstance(file, Source) else str(file)
    try:
        text = decode(file if isinstance(file, Source) else Source(path, file.read_bytes()), None)[0]
        first = text.lstrip().partition("\n")[0]
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first.count)))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except csv.Error:
        lines = [["?"]]
    rows = [
        (n, [clean_text(cell) for cell in line]) for n, line in enumerate(lines, 1) if "".join(line).strip()
    ]
    if not rows:
        return {}
    header = [cell.casefold() for cell in rows[0][1]]
    if sorted(filter(None, header)) != ["code", "lab"]:
        raise InputError(
            f'{path} exists and is not a key, which has the two columns "lab" and "code". It was left as it is; '
            "choose another name."
        )
    codes: dict[str, str] = {}
    for number, cells in rows[1:]:
        lab, code = ([*cells, *[""] * len(header)][header.index(name)] for name in ("lab", "code"))
        if not (lab and code) or any(cells[len(header) :]):
            raise InputError(f"{path}, row {number}: give one lab and its code.")
        if lab in codes or code in codes.values():
            raise InputError(f'{path}, row {number}: the lab "{lab}" or the code "{code}" is there twice.')
        codes[lab] = code
    return codes


def _write(path: Path, codes: dict[str, str]) -> None:
    # A rename would replace a read-only file without complaint.
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only, and lacks codes for some labs. It was left as it is.")
    try:
        if not path.exists():
            path.touch(0o600)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror}.") from None
    text = csv_text([{"lab": lab, "code": code} for lab, code in codes.items()])
    # Without the mark, Excel would save names beyond ASCII back in another form.
    write_whole(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
