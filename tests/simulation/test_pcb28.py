"""CCQM-K25, PCB 28: the search, which knows no method, against Rukhin's exact worst case and known weak spots."""

import pytest

import metroconf

METHODS = ["rukhin", "rukhin:critical=asymptotic", "dersimonian-laird", "dersimonian-laird:interval=z"]


@pytest.fixture(scope="module")
def rows(examples):
    return metroconf.simulate(
        examples / "pcb28.csv", METHODS, scenarios=["least-favourable", "search"], draws=20_000
    )


@pytest.mark.parametrize("scenario", ["least-favourable", "search"])
def test_rukhins_worst_case_is_reached_and_not_passed(rows, scenario):
    # 88.38 % is the exact coverage under the least favourable variances, from a separate implementation.
    for label, exact in (("rukhin", 0.95), ("rukhin (critical=asymptotic)", 0.8838)):
        row = rows.one(label, scenario=scenario)
        assert row.coverage == pytest.approx(exact, abs=4 * row.coverage_se)


def test_search_finds_where_dersimonian_laird_falls_short(rows):
    assert rows.one("dersimonian-laird (interval=z)", scenario="search").coverage <= 0.72
    assert rows.one("dersimonian-laird", scenario="search").coverage <= 0.925
