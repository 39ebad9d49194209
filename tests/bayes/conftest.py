import json

import numpy as np
import pandas as pd
import pytest

import metroconf


@pytest.fixture(scope="session")
def consensus(reference):
    """Values from a separate implementation, from JAGS, and from the manuals of the NIST tools."""
    return json.loads((reference / "reference" / "consensus.json").read_text())


@pytest.fixture(scope="session")
def published(data):
    """The record of a method on a published study, such as ``ils_glucose:D``; each is computed once."""
    found = {}

    def record(name, method):
        if (name, method) not in found:
            file, _, material = name.partition(":")
            study = data / f"{file}.csv"
            if material:
                study = pd.read_csv(study).query("material == @material").drop(columns="material")
            found[name, method] = metroconf.run(study, method, k=2 if "solder" in name else None)[0]
        return found[name, method]

    return record


@pytest.fixture(scope="session")
def analyse():
    """The one record of a method, on a study given as columns; it must hold no Python warning."""

    def record(method, value, u=None, dof=None, level=0.95, **columns):
        columns = {"lab": [f"L{i}" for i in range(len(value))], "value": value, "u": u, "dof": dof} | columns
        table = pd.DataFrame({name: column for name, column in columns.items() if column is not None})
        (found,) = metroconf.run(table, method, level=level)
        assert found.status != "failed", found.reason
        assert "python-warning" not in [warning.code for warning in found.warnings]
        return found

    return record


@pytest.fixture(scope="session")
def figures():
    """A record's estimate, u and limits."""

    def of(record):
        mean, u = record.intervals[0], np.sqrt(record.covariance[0][0]) if record.covariance else np.nan
        return np.array([mean.estimate, u, mean.lower, mean.upper])

    return of
