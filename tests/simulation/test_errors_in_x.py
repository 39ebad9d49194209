"""Simulations of a study whose covariates have a stated uncertainty."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import metroconf
from metroconf.api.repeating import done, job_for, stored_choice
from metroconf.host.parallel import Workers
from metroconf.plugin import Box, Boxes, Method, Result

X = np.arange(1.0, 7)
LINE = pd.DataFrame({"x": X, "u_x": [None, 0.1, 0.1, 0.2, 0.1, 0.3], "y": 1 + 2 * X, "u_y": 0.2})


def spy(runs, batches=None):
    def run(problem, options):
        runs.extend([problem] if problem.simulated else [])
        wide = np.full(problem.linear.X.shape[1], 9.0)
        return Result(guarantee="approximate", region=Box(-wide, wide))

    def batch(y, rng, x=None):
        batches.append((x, y))
        return Boxes(np.full((len(y), 2), -9.0), np.full((len(y), 2), 9.0))

    prepare = None if batches is None else lambda *_: batch
    return Method(name="spy", summary="", run=run, batch=prepare, handles_correlation=True)


def errors(frame, scenario, draws=20_000):
    batches = []
    metroconf.simulate(frame, spy([], batches), model="y ~ x", scenarios=scenario, draws=draws)
    x, y = map(np.vstack, zip(*batches, strict=True))
    return x - X, y - frame.y.to_numpy()


@pytest.mark.parametrize(
    ("scenario", "factor"), [("stated", 1), ("dark", 1), ("equal:5", 1), ("blunders", 10.9**0.5)]
)
def test_the_errors_of_x_are_as_stated_unless_the_scenario_shapes_them(scenario, factor):
    assert errors(LINE, scenario)[0].std(axis=0) == pytest.approx(factor * LINE.u_x.fillna(0), rel=0.06)


def test_the_liar_lies_about_both_and_the_errors_of_a_point_stay_correlated():
    frame = LINE.assign(u_x=[0.02, 0.1, 0.1, 0.2, 0.1, 0.3], r_xy=-0.6)
    dx, dy = errors(frame, "one-liar")
    factor = np.array([10, 1, 1, 1, 1, 1])
    assert dx.std(axis=0) == pytest.approx(factor * frame.u_x, rel=0.02)
    assert dy.std(axis=0) == pytest.approx(factor * 0.2, rel=0.02)
    assert np.corrcoef(dx.T, dy.T)[:6, 6:] == pytest.approx(-0.6 * np.eye(6), abs=0.03)


def test_a_shared_error_of_the_responses_does_not_reach_the_other_points_x():
    dx, dy = errors(LINE.assign(u_x=0.1, r_xy=0.4, lab=[*"AAABBB"], u_shared=0.14), "stated")
    assert np.corrcoef(dx.T, dy.T)[:6] == pytest.approx(np.hstack([np.eye(6), 0.4 * np.eye(6)]), abs=0.03)


def test_a_method_without_the_keyword_sees_the_same_x_one_draw_at_a_time():
    runs, batches = [], []
    looping = replace(spy(runs), name="looping", batch=lambda *_: lambda y, rng: None)
    table = metroconf.simulate(LINE, [spy([], batches), looping], model="y ~ x", scenarios="stated")
    assert [row.draws for row in table] == [200, 200]
    x = np.vstack([own for own, _ in batches])
    for view, drawn in zip((problem.linear for problem in runs), x, strict=True):
        assert (np.array([view.X[:, 1], view.along.x, view.covariates["x"]]) == drawn).all()
    assert (runs[3].study["x"].values == x[3]).all() and (runs[4].study["x"].values == x[4]).all()
    assert metroconf.simulate(LINE, spy([], []), model="y ~ x", scenarios="stated")[0].draws == 10_000


def test_among_several_covariates_only_the_uncertain_one_moves():
    runs = []
    metroconf.simulate(LINE.assign(z=X % 2), spy(runs, []), model="y ~ z + x^2", scenarios="stated", draws=2)
    view = runs[1].linear
    assert (view.X[:, 1] == X % 2).all() and (view.covariates["x"] != X)[1:].all()
    assert view.X[:, 2] == pytest.approx(view.covariates["x"] ** 2)


def test_a_draw_where_the_model_has_no_value_is_a_failure():
    (row,) = metroconf.simulate(
        LINE.assign(u_x=1.0), "least-squares", model="y ~ log(x)", scenarios="stated", draws=40
    )
    assert 0 < row.failures < 40 and "the model has no value" in row.reason


def test_search_runs_with_errors_in_x():
    batches = []
    metroconf.simulate(LINE, spy([], batches), model="y ~ x", scenarios="search", draws=10)
    assert all(x.shape == y.shape and x[:, 1].std() > 0 for x, y in batches)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ("albert:size=1", "without the errors"),
        ("errors-in-variables:function=power", "a function of its own"),
    ],
)
def test_what_cannot_be_simulated_is_refused(method, reason):
    (row,) = metroconf.simulate(
        LINE.assign(y=X**1.5 + X % 2 / 9), method, model="y ~ x", scenarios="stated", draws=5
    )
    assert row.status == "not_applicable" and reason in row.reason


def test_a_stored_simulation_is_repeated_as_it_was_drawn():
    """Format 2 stored simulations that left the errors of x out, and so did not name them."""

    def simulated(frame):
        return metroconf.simulate(
            frame, "least-squares", model="y ~ x", scenarios="stated", draws=50
        )._analysis

    with_errors, exact = simulated(LINE), simulated(LINE.drop(columns="u_x"))
    assert with_errors.coverage[0].coverage < exact.coverage[0].coverage
    for stored in (with_errors, replace(exact, study=with_errors.study)):
        job = copy.copy(job_for(stored, [stored_choice(stored.coverage[0])]))  # as a worker gets it
        assert done(job, Workers(1)).coverage[0].coverage == stored.coverage[0].coverage
