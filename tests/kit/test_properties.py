"""Over all bundled methods and random studies: unit, offset, labels and row order change no answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metroconf.host.discovery import installed
from metroconf.testing import invariance
from metroconf.testing.bench import Bench
from metroconf.testing.studies import Study, studies

BUNDLED = {name: e.method for name, e in installed().methods.items() if e.origin.distribution == "metroconf"}


def redrawn(study, seed):
    """The study with other values and uncertainties."""
    rng, frame = np.random.default_rng(seed), study.frame.copy()
    if "u" in frame:
        frame["u"] *= 10 ** rng.uniform(-0.7, 0.7, len(frame))
    for name in study.responses or ["value"]:
        frame[name] += rng.uniform(0, 1) * rng.standard_normal(len(frame))
    return Study(study.name, frame, study.model, study.responses)


@pytest.mark.parametrize("name", BUNDLED)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), exponent=st.floats(-30, 30), offset=st.floats(-1e7, 1e7))
def test_changes_that_must_not_matter(name, seed, exponent, offset):
    bench, declared = Bench(BUNDLED[name], {}), BUNDLED[name].conformance
    candidates = (redrawn(bench.prepared(study), seed) for study in studies(declared.ordered))
    study, results = next((s, r) for s in candidates if (r := bench.run(s))[0].status == "ok")
    factor = 10.0**exponent
    changed = study.shifted(offset).scaled(factor).relabelled()
    # A resampling method draws other resamples from shuffled rows; the kit bounds that Monte Carlo error.
    if not (declared.ordered or declared.randomised):
        changed = changed.shuffled()

    def undo(position, x):
        moves = declared.follows_offset and not (study.model and position)
        return x / factor**declared.unit_power - (offset if moves else 0)

    assert invariance.disagreement(results, bench.run(changed), changed.labels, undo, 1e-6) is None
