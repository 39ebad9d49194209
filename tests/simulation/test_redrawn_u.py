"""The scenario in which each draw states new uncertainties."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import metroconf
from metroconf.host.discovery import installed
from metroconf.plugin import Box, Method, Result

LABS = pd.DataFrame(
    {"lab": list("ABCD"), "value": [1.0, 2, 4, 3], "u": [1, 0.5, 2, 1], "dof": [3, 9, None, 30]}
)


@pytest.mark.parametrize(("scenario", "sd"), [("redrawn-u", 1), ("redrawn-u:1", 2**0.5)])
def test_a_normal_interval_from_an_estimated_u_covers_as_students_t_says(scenario, sd):
    table = pd.DataFrame({"value": [0.0, 0.0], "u": [1, 1e6], "dof": [3, None]})
    (row,) = metroconf.simulate(table, "least-squares", scenarios=scenario, draws=100_000)
    assert row.coverage == pytest.approx(
        2 * stats.t.cdf(stats.norm.ppf(0.975) / sd, 3) - 1, abs=4 * row.coverage_se
    )


@pytest.mark.parametrize("name", ["paule-mandel", "bayes", "linear-pool", "vangel-rukhin"])
def test_a_batch_form_sees_the_same_uncertainties_as_single_runs(name):
    looping = replace(installed().methods[name].method, name="looping", batch=None)
    fast, slow = metroconf.simulate(LABS, [name, looping], scenarios="redrawn-u", draws=8)
    assert (fast.coverage, fast.mean_volume) == pytest.approx((slow.coverage, slow.mean_volume), rel=1e-4)
    (stated,) = metroconf.simulate(LABS, name, scenarios="stated", draws=8)
    assert stated.mean_volume != pytest.approx(fast.mean_volume, rel=1e-3)


def test_a_batch_form_that_takes_no_u_is_passed_over():
    seen = []

    def run(problem, options):
        assert (problem.study["u"].values == problem.linear.u).all()
        seen.append(problem.linear.u)
        return Result(guarantee="approximate", estimate=[0], region=Box([-9], [9]))

    method = Method(name="old", summary="", run=run, batch=lambda *_: lambda Y, generator: 1 / 0)
    (row,) = metroconf.simulate(LABS, method, scenarios="redrawn-u", draws=20)
    assert row.failures == 0
    assert [len(set(column)) for column in np.transpose(seen[1:])] == [20, 20, 1, 20]


def test_it_needs_degrees_of_freedom():
    (row,) = metroconf.simulate(LABS.drop(columns="dof"), "paule-mandel", scenarios="redrawn-u")
    assert row.status == "not_applicable" and "a column dof" in row.reason
