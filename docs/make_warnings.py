"""Write the index of warning codes, from warnings.toml and the installed methods: ``python docs/make_warnings.py``."""

import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path

import metroconf

PAGE = Path(__file__).parent / "reference" / "warnings.md"
_HEAD = """# Warning codes

A warning ends with its code in brackets, and a record keeps the code in `warnings`. Each entry says what it means,
and then what to do. A code with ✗ contradicts the guarantee of some or all methods; a record's `contradicted_by` names
those that count against it. `python docs/make_warnings.py` writes this page from `docs/warnings.toml`."""


def _paragraphs() -> Iterator[str]:
    from metroconf.results.record import LACK_OF_FIT, UNSOUND, X_IGNORED

    against = {
        *UNSOUND,
        LACK_OF_FIT,
        X_IGNORED,
        *(code for method in metroconf.methods().values() for code in method.contradicted_by),
    }
    yield _HEAD
    for subject, codes in tomllib.loads(Path(__file__).with_name("warnings.toml").read_text("utf-8")).items():
        entries = (
            f"- `{code}`{' ✗' if code in against else ''}: {meaning} *{remedy}*"
            for code, (meaning, remedy) in sorted(codes.items())
        )
        yield f"## {subject}"
        yield "\n".join(
            textwrap.fill(own, 120, subsequent_indent="  ", break_on_hyphens=False) for own in entries
        )


def text() -> str:
    return "\n\n".join(_paragraphs()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
