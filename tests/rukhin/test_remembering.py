"""A search is done once for a design, and never stands in for that of another."""

import numpy as np
import pandas as pd

import metroconf
from metroconf_rukhin import _plan, _remembering

STUDY = pd.DataFrame(
    {"lab": list("AABBCC"), "x": [0, 1, 2, 4, 5, 9], "value": [1, 3, 2, 5, 4, 8], "u": [1, 2, 1, 3, 2, 1.5]}
)
CASES = [
    (STUDY, "rukhin", {}),
    (STUDY, "rukhin", {"level": 0.9}),
    (STUDY, "rukhin:mistrust=1.5", {}),
    (STUDY, "rukhin:weights=equal:mistrust=1.5", {}),
    (STUDY.assign(u=np.arange(1.0, 7)), "rukhin:weights=equal:mistrust=1.5", {}),
    (STUDY, "rukhin:residual_form=jackknife", {}),
    (STUDY, "rukhin", {"model": "value ~ x"}),
    (STUDY, "rukhin-tuned", {}),
]


def numbers(study, method, further):
    (record,) = metroconf.run(study, method, leave_one_out=False, **further)
    assert record.status == "ok"
    return record.model_dump(exclude={"provenance"})


def test_what_is_remembered_is_what_a_new_search_finds(monkeypatch):
    """The kit's second run is remembered too, so it is here that the search must repeat itself to the last bit."""
    fresh = []
    for case in CASES:
        monkeypatch.setattr(_remembering, "KNOWN", {})
        fresh.append(numbers(*case))
    assert [numbers(*case) for case in CASES] == fresh
    for name in ("search", "near_worst", "adjustment"):
        monkeypatch.delattr(_plan, name)
    assert [numbers(*case) for case in CASES] == fresh
