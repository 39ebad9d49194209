"""Finding labs' names in users' text."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

from metroconf.text import with_texts

#: In a text, a lab's code would give the lab away, as in "pilot: L07".
HIDDEN = "[lab]"
_BETWEEN_WORDS = r"[\s\u2010-\u2015-]+"


class Names:
    def __init__(self, labs: Collection[str]) -> None:
        self._labs = set(labs)
        patterns = []
        # One letter, or a number, cannot be told from the rest of a sentence.
        for lab in sorted((lab for lab in labs if len(lab) > 1 and not lab.isdigit()), key=len, reverse=True):
            name = _BETWEEN_WORDS.join(
                map(re.escape, filter(None, re.split(_BETWEEN_WORDS, lab)))
            ) or re.escape(lab)
            patterns.append(rf"(?<![^\W\d_])(?{'i' * (len(lab) > 2)}:{name})(?![^\W\d_])")
            patterns += [name] if len(lab) > 3 - lab.isupper() or not lab.isascii() else []
        self._pattern = re.compile("|".join(patterns) or "(?!)")

    def occur_in(self, text: str) -> bool:
        return text in self._labs or bool(self._pattern.search(text))

    def hidden(self, value: Any, *, whole: bool = True) -> Any:
        """Text, or lists and mappings of it, without the names. With `whole`, "A" by itself is taken for lab A."""

        def without_names(text: str) -> str:
            if whole and text in self._labs:
                return HIDDEN
            return self._pattern.sub(HIDDEN, unicodedata.normalize("NFC", text))

        return with_texts(value, without_names, keys=True)
