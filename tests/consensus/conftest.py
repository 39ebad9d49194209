from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import metroconf
from metroconf_consensus import metroconf_methods


@pytest.fixture(scope="session")
def analyse():
    """The one record of a method, on a study given as columns; it must hold no Python warning."""

    def record(method, model=None, **columns):
        (found,) = metroconf.run(pd.DataFrame(columns), method, model=model)
        assert found.status != "failed", found.reason
        assert "python-warning" not in [warning.code for warning in found.warnings]
        return found

    return record


@pytest.fixture(scope="session")
def batch_of():
    """A method's batch form on a design given as columns, as a function of the responses alone."""

    def prepare(name, options=None, model=None, **columns):
        method, found = next(m for m in metroconf_methods() if m.name == name), []

        def run(problem, parsed):
            found.append(method.batch(problem, parsed))
            return method.run(problem, parsed)

        probe = replace(method, name="probe", run=run)
        metroconf.run(pd.DataFrame(columns), probe, model=model, options={"probe": options or {}})
        return lambda y: found[0](np.asfortranarray(y), np.random.default_rng(0))

    return prepare
