"""Correlated labs: against published values, R's metafor, plain matrix formulas, exact fractions and simulation."""

import json
import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import metroconf
from metroconf.host.discovery import installed
from metroconf_consensus import arrays
from subjects import TRUSTING

METHODS = ["least-squares", "dersimonian-laird", "paule-mandel", "reml"]
AWARE = [*METHODS, "rukhin-groups", "cluster"]


def random_study(seed, n=9, excluded=2):
    """Two blocks of linked labs, an independent one, and excluded labs that are linked with included ones."""
    rng, R = np.random.default_rng(seed), np.eye(n)
    for block in ([0, 1, 2, n - 1], [3, 4, n - 2]):
        R[np.ix_(block, block)] = np.corrcoef(rng.normal(size=(len(block), 7)))
    labs, u = [f"L{i}" for i in range(n)], 10 ** rng.uniform(-0.7, 0.3, n)
    frame = pd.DataFrame({"lab": labs, "x": rng.uniform(0, 5, n), "value": rng.normal(size=n) * 2, "u": u})
    return frame.assign(include=np.arange(n) < n - excluded), pd.DataFrame(R, labs, labs)


def gls(X, y, V):
    inverse = np.linalg.inv(V)
    W = np.linalg.solve(X.T @ inverse @ X, X.T @ inverse)
    P = inverse - inverse @ X @ W
    return W, y @ P @ y, P


def plain_tau2(method, X, y, V):
    dof, identity = len(y) - X.shape[1], np.eye(len(y))
    _, chi2, P = gls(X, y, V)
    if method == "dersimonian-laird":
        return max(0, (chi2 - dof) / np.trace(P))
    if method == "paule-mandel" and chi2 > dof:
        return brentq(lambda t: gls(X, y, V + t * identity)[1] - dof, 0, 1e4, xtol=1e-13)
    return 0


@pytest.fixture(scope="module")
def published(reference):
    return json.loads((reference / "reference" / "comparisons.json").read_text())


@pytest.mark.parametrize(
    ("name", "flag", "file"),
    [
        ("gls_lyons", "--covariance", "covariance"),
        ("gls_big_g", "--correlation", "pairs"),
        ("gls_big_g", "--correlation", "correlation"),
    ],
)
def test_published_comparisons(cli, data, published, name, flag, file):
    folder, expected = data / "comparisons", published[name]["numpy"]
    words = [folder / f"{name}.csv", flag, folder / f"{name}_{file}.csv", "-m", "least-squares"]
    (record,) = json.loads(cli("run", *words, "--format", "json").stdout)
    found = record["estimate"][0], record["covariance"][0][0] ** 0.5, record["details"]["chi2"]
    assert found == pytest.approx((expected["value"], expected["u"], expected["chi2"]), rel=2e-8)
    rows = {row["lab"]: {"D": row["D"], "u": row["u"]} for row in record["tables"]["equivalence"]}
    assert rows == {lab: pytest.approx(row, rel=2e-8, abs=0) for lab, row in expected["doe"].items()}


# metafor 3.8.1: rma.mv(value, V, mods, random = ~ 1 | lab), on the included rows of random_study(1).
@pytest.mark.parametrize(
    ("model", "estimate", "u", "tau2"),
    [
        (None, [-0.00884636877], [0.698820376], 2.7167182),
        ("value ~ x", [0.322455552, -0.132143202], [1.51917178, 0.543795933], 3.54125588),
    ],
)
def test_reml_is_metafors_rma_mv(model, estimate, u, tau2):
    frame, R = random_study(1)
    (record,) = metroconf.run(frame, "reml", correlation=R, model=model)
    assert record.estimate == pytest.approx(estimate, rel=1e-6)
    assert np.sqrt(np.diag(record.covariance)) == pytest.approx(u, rel=1e-6)
    assert record.details["tau"] ** 2 == pytest.approx(tau2, rel=1e-6)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([None, "value ~ x"]))
def test_fits_and_degrees_of_equivalence_are_those_of_plain_matrices(seed, model):
    (frame, R), p = random_study(seed), 7
    y, u = frame["value"].to_numpy(), frame["u"].to_numpy()
    X, V = np.column_stack([np.ones(9), frame["x"]])[:, : 2 if model else 1], R.to_numpy() * np.outer(u, u)
    for record in metroconf.run(frame, METHODS[:3], correlation=R, model=model):
        tau2 = plain_tau2(record.method, X[:p], y[:p], V[:p, :p])
        total = V + tau2 * np.eye(9)
        W = gls(X[:p], y[:p], total[:p, :p])[0]
        assert record.estimate == pytest.approx(W @ y[:p], rel=1e-8)
        assert record.covariance == pytest.approx(W @ total[:p, :p] @ W.T, rel=1e-8)
        A = np.eye(9) - X @ np.pad(W, ((0, 0), (0, 2)))
        each, pairs = record.to_pandas("equivalence"), record.to_pandas("bilateral")
        assert each["D"].to_numpy() == pytest.approx(A @ y, rel=1e-7)
        for suffix, covariance in (("", A @ total @ A.T), ("_without_tau", A @ V @ A.T)):
            assert each["u" + suffix].to_numpy() ** 2 == pytest.approx(np.diag(covariance), rel=1e-7)
            apart = np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance
            assert pairs["u" + suffix].to_numpy() ** 2 == pytest.approx(
                apart[~np.eye(9, dtype=bool)], rel=1e-7
            )
        tau2 = plain_tau2(record.method, X[1:p], y[1:p], V[1:p, 1:p])
        total = (V + tau2 * np.eye(9))[:p, :p]
        a = np.append(1, -X[0] @ gls(X[1:p], y[1:p], total[1:, 1:])[0])
        left_out = each["D_leave_one_out"][0], each["u_leave_one_out"][0] ** 2
        assert left_out == pytest.approx((a @ y[:p], a @ total @ a), rel=1e-7)


@settings(max_examples=3)
@given(st.integers(0, 10**6), st.floats(-30, 30), st.floats(-1e7, 1e7))
def test_unit_offset_order_and_labels_change_nothing(seed, exponent, offset):
    (frame, R), factor = random_study(seed), 10.0**exponent
    names = {lab: f"{99 - i} é" for i, lab in enumerate(frame["lab"])}
    changed = frame.assign(value=(frame["value"] + offset) * factor, u=frame["u"] * factor).replace(
        {"lab": names}
    )
    renamed = R.rename(index=names, columns=names).iloc[::-1, ::-1]
    before = metroconf.run(frame, AWARE, correlation=R)
    after = metroconf.run(changed.sample(frac=1, random_state=seed), AWARE, correlation=renamed)
    for old, new in zip(before, after, strict=True):
        was, now = old.intervals[0], new.intervals[0]
        back = [now.lower / factor - offset, now.upper / factor - offset]
        assert back == pytest.approx([was.lower, was.upper], abs=1e-6 * (was.upper - was.lower))
        En = {row["lab"]: row["En"] for row in new.tables.get("equivalence", [])}
        assert En == {
            names[r["lab"]]: pytest.approx(r["En"], abs=1e-6) for r in old.tables.get("equivalence", [])
        }


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 1, 0, 2], [2, 3, 1, 0]])
def test_uncertainties_spread_over_twelve_decades_against_exact_fractions(order):
    y, u = np.array([1.0, 2, 3, 1.001])[order], np.array([1e-9, 1, 1e3, 1e-3])[order]
    R = 0.5 + 0.5 * np.eye(4)
    inverse = [
        [(Fraction(2 * (i == j)) - Fraction(2, 5)) / Fraction(u[i]) / Fraction(u[j]) for j in range(4)]
        for i in range(4)
    ]
    total = sum(map(sum, inverse))
    mean = sum(sum(row) * Fraction(value) for row, value in zip(inverse, y, strict=True)) / total
    e = [Fraction(value) - mean for value in y]
    chi2 = sum(inverse[i][j] * e[i] * e[j] for i in range(4) for j in range(4))
    fit = arrays.least_squares(y, u, correlation=R)
    assert (fit.covariance[0, 0], fit.chi2) == pytest.approx((float(1 / total), float(chi2)), rel=1e-9, abs=0)
    assert pytest.approx([float(value) for value in e], rel=1e-7, abs=0) == fit.equivalence().D
    assert fit.equivalence().u ** 2 == pytest.approx(
        [float(Fraction(s) ** 2 - 1 / total) for s in u], rel=1e-7, abs=0
    )


def test_an_identity_correlation_changes_no_number(examples):
    frame = pd.read_csv(examples / "pcb28.csv")
    identity = pd.DataFrame(np.eye(6), frame["lab"], frame["lab"])
    plain, stated = metroconf.run(frame), metroconf.run(frame, correlation=identity)
    assert [r.model_dump(exclude={"provenance"}) for r in stated] == [
        r.model_dump(exclude={"provenance"}) for r in plain
    ]


def test_a_shared_uncertainty_does_not_shrink_with_repeats(table):
    text = "lab,value,u,u_shared|" + "|".join(
        f"{lab},{value},0.5,0.3" for lab, value in zip("AABBCC", [1, 2, 1, 1, 2, 2], strict=True)
    )
    (record,) = metroconf.run(table(text), "least-squares")
    assert record.covariance[0][0] == pytest.approx((0.09 + 0.16 / 2) / 3)
    assert "duplicate-lab" not in [notice.code for notice in record.warnings]


def test_every_other_method_says_that_it_does_not_apply():
    frame, R = random_study(0)
    options = {"albert": {"size": 1}, "median": {"resamples": 1000}}
    results = metroconf.run(frame, ["all", TRUSTING], correlation=R, options=options)
    assert len(results) == len(installed().methods) + 1
    assert {record.method for record in results if record.status == "ok"} == {*AWARE, "median"}
    reasons = {record.method: record.reason for record in results if record.status != "ok"}
    assert all("needs 6 independent labs" in reasons.pop(name) for name in ("sign-flip", "sign-flip-hampel"))
    assert "date" in reasons.pop("circulation") and reasons.pop("link")
    assert "one covariate" in reasons.pop("errors-in-variables")
    assert all("states a correlation" in reason for reason in reasons.values())


def test_correlated_labs_are_one_group():
    frame, R = random_study(0, excluded=0)
    merged = frame.assign(lab=list("AAABBCDBA"))
    for method in ("rukhin-groups:weights=equal", "cluster"):
        linked, one = metroconf.run(frame, method, correlation=R)[0], metroconf.run(merged, method)[0]
        assert np.ravel(linked.region.band([1])) == pytest.approx(np.ravel(one.region.band([1])), rel=1e-9)
    (record,) = metroconf.run(frame, "rukhin-groups:weights=stated", correlation=R)
    w = pd.get_dummies(merged["lab"]).to_numpy().T / frame["u"].to_numpy() ** 2
    w /= w.sum(axis=1, keepdims=True)
    v = np.diag(w @ (R.to_numpy() * np.outer(frame["u"], frame["u"])) @ w.T)
    assert record.estimate[0] == pytest.approx(np.average(w @ frame["value"], weights=1 / v))


def test_a_link_with_an_excluded_lab_alone_stops_no_method_and_gives_that_lab_no_wrong_u():
    frame, _ = random_study(0)
    results = metroconf.run(frame, correlation=pd.DataFrame({"lab": ["L0"], "other": ["L8"], "r": [0.5]}))
    assert results.headline.intervals == metroconf.run(frame).headline.intervals
    (U,) = [row["U"] for row in results.headline.tables["equivalence"] if row["lab"] == "L8"]
    assert U is None and "excluded-correlated" in [notice.code for notice in results.headline.warnings]


def test_u_shared_is_no_part_of_another_columns_uncertainty(table):
    rows = [f"{lab},{i},0.5,0.4,{2 * i},0.1" for i, lab in enumerate("AABBCC")]
    path = table("|".join(["lab,value,u,u_shared,T,u(T)", *rows]))
    (record,) = metroconf.run(path, "least-squares", model="T ~ 1")
    assert record.covariance[0][0] == pytest.approx(0.01 / 6)


def test_labs_that_are_all_linked_make_no_groups(table):
    arguments = {"correlation": table("lab,other,r|A,B,0.5|B,C,0.5", "r.csv")}
    for record in metroconf.run(
        table("lab,value,u|A,1,1|B,2,1|C,3,1"), ["rukhin-groups", "cluster"], **arguments
    ):
        assert record.status == "not_applicable" and "all are linked" in record.reason


@pytest.mark.parametrize("model", [None, "value ~ x"])
def test_the_exact_region_covers_at_its_level(model):
    frame, R = random_study(2, 12)
    rows = metroconf.simulate(
        frame, "least-squares", correlation=R, model=model, scenarios="stated", draws=100_000
    )
    assert rows[0].coverage == pytest.approx(0.95, abs=4 * 0.0007)


def test_a_correlation_that_nobody_stated_costs_what_the_normal_distribution_says():
    from scipy.special import ndtr

    frame = pd.DataFrame({"lab": list("ABCDEFGH"), "value": np.arange(8.0), "u": 1.0})
    (row,) = metroconf.simulate(frame, "least-squares", scenarios="hidden-correlation:0.8", draws=100_000)
    # Four of eight labs share it: the variance of the mean is (8 + 12 r) / 64, where 8 / 64 is believed.
    assert row.coverage == pytest.approx(
        2 * ndtr(1.959964 / (1 + 1.5 * 0.8) ** 0.5) - 1, abs=4 * row.coverage_se
    )
    with pytest.raises(metroconf.InputError, match="between 0 and 1"):
        metroconf.simulate(frame, scenarios="hidden-correlation:1")


def test_a_study_without_correlation_builds_no_square_matrix():
    frame = pd.DataFrame({"lab": np.arange(3000).astype(str), "value": np.sin(np.arange(3000)), "u": 1.0})
    metroconf.run(frame[:5], "paule-mandel")
    tracemalloc.start()
    (record,) = metroconf.run(frame, "paule-mandel")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(record.tables["equivalence"]) == 3000 and peak < 3000**2 * 8 / 4


@pytest.mark.parametrize(
    ("matrix", "said"),
    [([[1, 0.5], [0.4, 1]], "symmetric"), (np.eye(3), "each value"), (np.ones((2, 2)), "definite")],
)
def test_arrays_refuse_an_impossible_correlation(matrix, said):
    with pytest.raises(ValueError, match=said):
        arrays.least_squares([1, 2], [1, 1], correlation=matrix)
