"""Trees of arrays and their SHA-256, exactly as schemas/archive.md defines it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _heading(*parts: Any) -> bytes:
    return json.dumps(parts, sort_keys=True, separators=(",", ":")).encode() + b"\n"


@dataclass(frozen=True)
class Leaf:
    """An array of numbers, or of str objects, with text attributes."""

    values: NDArray[Any]
    attrs: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_text(cls, text: str) -> "Leaf":
        return cls(np.array(text, dtype=object))

    @cached_property
    def sha256(self) -> str:
        if self.values.dtype == object:
            kind, content = "text", "\0".join(self.values.ravel().tolist()).encode()
        else:
            little = self.values.astype(self.values.dtype.newbyteorder("<"), copy=False)
            kind, content = little.dtype.name, little.tobytes()
        digest = hashlib.sha256(_heading(kind, self.values.shape, dict(self.attrs)))
        digest.update(content)
        return digest.hexdigest()


@dataclass(frozen=True)
class Unread:
    """A member of which only the hash is known."""

    sha256: str


@dataclass(frozen=True)
class Branch:
    """Named leaves and branches, with text attributes."""

    children: Mapping[str, "Leaf | Branch | Unread"]
    attrs: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def sha256(self) -> str:
        members = {name: child.sha256 for name, child in self.children.items()}
        return hashlib.sha256(_heading("group", members, dict(self.attrs))).hexdigest()
