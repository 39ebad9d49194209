"""Against eCerto 0.8.26 (Lisec, BAM), ISO Guide 35 and a separate implementation, on their own data."""

import json

import pandas as pd
import pytest

import metroconf


@pytest.fixture
def known(reference):
    entries = json.loads((reference / "reference" / "materials.json").read_text("utf-8"))
    return lambda name: {own["status"]: own["values"] for own in entries[name]["results"]}


@pytest.fixture
def files(data):
    return data / "materials"


def certified(results, measurand=None, **inputs):
    options = {"certification": {"shelf_life": 60}}
    found = metroconf.run(results, kind="certification", inputs=inputs, options=options)
    return {own.scope.get("measurand"): own.details for own in found}[measurand]


def with_unit_value(measurand, **inputs):
    """Two labs whose mean is 1, so that the budget's terms are the relative ones."""
    labs = pd.DataFrame({"lab": ["A", "B"], "value": [0.5, 1.5]})
    return certified(labs.assign(measurand=measurand) if measurand else labs, measurand, **inputs)


def close(value, tolerance=1e-8):
    return pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("entry", "file", "measurand"),
    [
        ("rm_chromium_homogeneity", "rm_guide35_chromium_homogeneity.csv", None),
        *(
            (f"rm_fe_homogeneity_{way}", "rm_ecerto_fe_homogeneity.csv", f"Fe {way}")
            for way in ("axial", "radial")
        ),
        *((f"rm_crm001_homogeneity_{name}", "rm_crm001_homogeneity.csv", name) for name in "XYZ"),
    ],
)
def test_homogeneity(known, files, entry, file, measurand):
    details, values = with_unit_value(measurand, homogeneity=files / file), known(entry)
    own, peer = details["homogeneity"], values["peer"]
    for theirs in (values["numpy"], peer):
        assert [own["mean"], own["ms_between"], own["ms_within"], own["p_value"]] == close(
            [theirs["mean"], theirs["M_between"], theirs["M_within"], theirs["P"]]
        )
        assert [own["s_bb"] / own["mean"], own["s_bb_min"] / own["mean"]] == close(
            [theirs["s_bb"], theirs["s_bb_min"]]
        )
        assert details["u_bb"] == close(max(theirs["s_bb"], theirs["s_bb_min"]))
    assert [own["items"], own["n0"]] == close([peer["N"], peer["n"]])
    if printed := values.get("published"):  # to two decimals
        assert [round(x, 2) for x in (own["mean"], own["s_bb"], own["ms_within"] ** 0.5)] == [
            *printed.values()
        ]


@pytest.mark.parametrize(
    ("entry", "file", "measurand"),
    [
        *((f"rm_crm001_stability_{name}", "rm_crm001_stability.csv", name) for name in "XY"),
        ("rm_bam_pm102_stability", "rm_bam_pm102_stability.csv", None),
    ],
)
def test_stability(known, files, entry, file, measurand):
    details, values = with_unit_value(measurand, stability=files / file), known(entry)
    own = details["stability"]
    for theirs in values.values():
        assert [own["slope"], own["u_slope"], own["p_value"], own["mean"], details["u_lts"]] == close(
            [theirs[name] for name in ("slope", "SE_slope", "P", "mean", "u_stab")]
        )
    assert own["months"] == pytest.approx(values["peer"]["mon_diff"], abs=0.05)  # which has one decimal
    assert own["trend"] and details["months_to_use_up_U"] > 0


def test_the_certificate_of_x(known, files):
    own = certified(
        files / "rm_crm001_characterisation.csv", "X", homogeneity=files / "rm_crm001_homogeneity.csv"
    )
    value = own["certified_value"]
    for theirs in known("rm_crm001_certificate_X").values():
        assert [value, own["sd_of_means"], own["labs"], own["U"]] == close(
            [theirs[name] for name in ("mean", "sd", "n", "U_abs")]
        )
        assert [own[name] / value for name in ("u_char", "u_bb", "u")] == close(
            [theirs[name] for name in ("u_char", "U1", "u_com")]
        )


def test_the_certificate_of_z_is_met_if_each_reading_counts_as_a_lab(known, files):
    """eCerto was told to pool the 29 readings. Here labs count, whose differences make u_char 1.9 times as large."""
    values, readings = known("rm_crm001_certificate_Z"), pd.read_csv(files / "rm_crm001_characterisation.csv")
    theirs, stored, items = values["numpy"], values["third-party"], files / "rm_crm001_homogeneity.csv"
    own = certified(readings.assign(lab=[f"R{row}" for row in readings.index]), "Z", homogeneity=items)
    value = own["certified_value"]
    assert [
        value,
        own["sd_of_means"],
        own["labs"],
        own["U"],
        own["u_char"] / value,
        own["u"] / value,
    ] == close([theirs[name] for name in ("mean", "sd", "n", "U_abs", "u_char", "u_com")])
    # What it stored comes from a mean and an sd that were first rounded to two decimals.
    assert round(own["sd_of_means"], 2) / round(value, 2) / 29**0.5 == close(stored["u_char"])
    by_lab = certified(readings, "Z", homogeneity=items)
    assert by_lab["u_bb"] / by_lab["certified_value"] == close(stored["U1"])
    assert round(by_lab["u_char"] / by_lab["certified_value"] / theirs["u_char"], 1) == 1.9


def test_bam_m321(known, files):
    values = known("rm_bam_m321")
    found = {
        r.scope["measurand"]: r.details
        for r in metroconf.run(files / "rm_bam_m321.csv", kind="certification")
    }
    assert found.keys() == values["numpy"]["all"].keys()
    for name, theirs in values["numpy"]["all"].items():
        assert [found[name][key] for key in ("certified_value", "sd_of_means", "labs", "u_char")] == close(
            [theirs[key] for key in ("mean", "sd", "n", "u_char_abs")]
        )
    # eCerto stored Si from a mean and an sd that were first rounded to four decimals.
    mean, sd = (round(found["Si"][key], 4) for key in ("certified_value", "sd_of_means"))
    assert [mean, sd, sd / mean / 10**0.5] == close(
        [values["third-party"][key] for key in ("mean", "sd", "char")]
    )
