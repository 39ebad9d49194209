"""The latest costly answers that do not depend on the values. Measurands, methods and simulations repeat one design."""

import copy
import hashlib
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

KNOWN: dict[bytes, Any] = {}
_MOST_KNOWN = 1000


def remembered(question: object, work: Callable[[], T]) -> T:
    """`question` holds all that the answer depends on. Only one that is the same to the last bit counts as the same."""
    key = hashlib.sha256(pickle.dumps(question)).digest()
    if (answer := KNOWN.get(key)) is None:
        if len(KNOWN) >= _MOST_KNOWN:
            KNOWN.clear()
        answer = KNOWN[key] = work()
    return copy.deepcopy(answer)
