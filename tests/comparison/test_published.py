"""Against the BIPM's published figures, and a separate implementation's."""

import json

import numpy as np
import pandas as pd
import pytest

import metroconf
import metroconf.numerics


@pytest.fixture(scope="module")
def values(reference):
    return json.loads((reference / "reference" / "comparisons.json").read_text())


def by_lab(record):
    return {row["lab"]: row for row in record.tables["equivalence"]}


@pytest.mark.parametrize("number", range(16))
def test_the_bipms_radionuclides(values, data, number):
    case = values["power_moderated"][number]
    (record,) = metroconf.run(data / f"{case['data']}.csv", "power-moderated", doe_k=2, leave_one_out=False)
    own = case["numpy"]
    assert [record.estimate[0], record.covariance[0][0] ** 0.5] == pytest.approx(
        [own["value"], own["u"]], rel=1e-7
    )
    assert [record.details[key] for key in ("alpha", "tau", "S")] == pytest.approx(
        [own["alpha"], own["s"], own["S"]], rel=1e-7
    )
    rows = by_lab(record)
    for lab, doe in case["doe"].items():
        # LNE-LNHB has two results for Co-57 on one day.
        own = [
            row for name, row in rows.items() if name == lab or name.startswith(f"{lab} ({doe['row_date']}")
        ]
        row = min(own, key=lambda row: abs(row["D"] - doe["D"]))
        assert [row["D"], row["U"]] == pytest.approx([doe["D"], doe["U"]], abs=1e-7 * doe["U"])
        # The one that does not match is CIEMAT's for Sn-113, in the separate implementation too.
        if slack := {"exact": 0.5, "last digit": 1.5, "no": None}[doe["match"]]:
            published = [doe["published_D"], doe["published_U"]]
            assert [row["D"], row["U"]] == pytest.approx(published, abs=slack * doe["last_digit"])


def committee_case(values, data, number):
    case = values["subset_median_cutoff"][number]
    name = case["data"].split()[0]
    study = metroconf.read(data / ("comparisons" if name.startswith("gls") else "") / f"{name}.csv")
    return case, pd.DataFrame({role: study[role].values for role in ("lab", "value", "u")})


@pytest.mark.parametrize("number", range(4))
def test_largest_consistent_subsets(values, data, number):
    case, frame = committee_case(values, data, number)
    (record,) = metroconf.run(frame, "consistent-subset", leave_one_out=False)
    subsets = case["largest_consistent_subset"]["subsets"]
    assert [row["left_out"] for row in record.tables["subsets"]] == [
        ", ".join(s["left_out"]) for s in subsets
    ]
    found = [row[key] for row in record.tables["subsets"] for key in ("chi2", "value", "u_value")]
    assert found == pytest.approx([s[key] for s in subsets for key in ("chi2", "value", "u")], rel=1e-7)
    assert record.estimate[0] == pytest.approx(subsets[0]["value"], rel=1e-8)
    assert [lab for lab, row in by_lab(record).items() if not row["included"]] == subsets[0]["left_out"]
    assert ("several-subsets" in {notice.code for notice in record.warnings}) == (len(subsets) > 1)


@pytest.mark.parametrize("number", range(4))
def test_cutoff_mean(values, data, number):
    """The separate implementation stops before the Paule-Mandel step, though all four fail the test."""
    case, frame = committee_case(values, data, number)
    own = case["cutoff_mean"]
    plain, usual = metroconf.run(
        frame, ["cutoff-mean:dark=never", "cutoff-mean"], doe_k=2, leave_one_out=False
    )
    figures = pytest.approx([own["value"], own["u"], own["cutoff"], own["chi2_adjusted_u"]], rel=1e-7)
    assert [
        plain.estimate[0],
        plain.covariance[0][0] ** 0.5,
        plain.details["cutoff"],
        plain.details["chi2"],
    ] == figures
    assert [usual.details[key] for key in ("value_without_tau", "u_without_tau", "cutoff", "chi2")] == figures
    assert plain.contradicted and not usual.contradicted
    for lab, doe in own["doe"].items():
        for record, suffix in ((plain, ""), (usual, "_without_tau")):
            row = by_lab(record)[lab]
            assert [row["D" + suffix], row["U" + suffix]] == pytest.approx(
                [doe["D"], doe["U"]], abs=1e-7 * doe["U"]
            )


@pytest.mark.parametrize("number", range(4))
def test_procedure_b(values, data, number):
    """With n = 250,000 trials a mean is good to 0.002 u, and the ends of a shortest interval to about 0.03 u."""
    case, frame = committee_case(values, data, number)
    own = case["procedure_B"]
    (record,) = metroconf.run(frame, "median", leave_one_out=False)
    found = [
        (
            record.estimate[0],
            record.covariance[0][0] ** 0.5,
            record.intervals[0].lower,
            record.intervals[0].upper,
        )
    ]
    found += [tuple(by_lab(record)[lab][key] for key in ("D", "u", "lower", "upper")) for lab in own["doe"]]
    wanted = [(own["value"], own["u"], *own["shortest95"])]
    wanted += [(doe["D"], doe["u"], *doe["shortest95"]) for doe in own["doe"].values()]
    assert (np.abs(np.subtract(found, wanted)) <= np.array(wanted)[:, 1:2] * [0.01, 0.01, 0.12, 0.12]).all()


def test_a_drifting_artefact(values, data):
    (record,) = metroconf.run(data / "comparisons" / "drift_simulated.csv", "circulation")
    found = {lab: {"D": row["D"], "u": row["u"]} for lab, row in by_lab(record).items()}
    assert found == {lab: pytest.approx(doe, abs=1e-9) for lab, doe in values["drift_simulated"].items()}
    assert record.warnings == []


@pytest.mark.parametrize("r", [0, 0.5])
@pytest.mark.parametrize("rule, key", [("gls", "fixed_kcrv_gls"), ("differences", "weighted_differences")])
def test_linking_the_kilogram_rounds(values, data, r, rule, key):
    own = values["link_kilogram_rounds"]["numpy"][f"assumed_rho={r}"]
    method = f"link:parent=CCM.M-K8.2024:correlation={r}:rule={rule}"
    (record,) = metroconf.run(data / "comparisons" / "link_kilogram_rounds.csv", method, leave_one_out=False)
    (link,) = (row for row in record.tables["links"] if row["comparison"] == "CCM.M-K8.2021")
    assert [link["offset"], link["u_offset"], link["u_link"]] == pytest.approx(
        list(own[key].values()), rel=1e-7
    )
    assert [record.estimate[0], record.covariance[0][0] ** 0.5] == pytest.approx(
        [own["kcrv"], own["u_kcrv"]], rel=1e-8
    )
    k = metroconf.numerics.normal_quantile(0.975)
    for lab, doe in values["kc_kilogram_2024"]["numpy"]["doe"].items():
        assert [by_lab(record)[lab]["D"], 2 / k * by_lab(record)[lab]["U"]] == pytest.approx(
            [doe["D"], doe["U"]], rel=1e-7
        )
