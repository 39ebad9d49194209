"""Whole jobs in Chromium, from dropped files to a downloaded PDF."""

import pytest
from PIL import Image

import metroconf
from browser_tab import pdf_text
from metroconf.api.blinding.key import read_key
from metroconf.plugin import Source

LEVELS = {"Pb": 10, "Zn": 50}


def test_a_blind_draft_a_and_then_draft_b_from_its_archive(open_tab, examples, cli, tmp_path):
    tab = open_tab()
    tab.drop(examples / "pcb28.csv", **{"pairs.csv": "lab,other,r\nNIST,NMIJ,0.3\nIRMM,NARL,0.5\n"})
    tab.wait_for("--correlation pairs.csv")
    assert "Arithmetic mean" not in tab.control("Method").inner_text()  # it cannot allow for correlation
    tab.choose("Method", "Weighted mean")
    tab.fill("Coverage factor k of U(D)", "2,5")
    tab.control("Show the labs under codes (blind)").check()
    for label, text in {
        "Code": "EX-K2",
        "Status": "Draft A",
        "Pilot": "NIST",
        "Protocol": 'By "hand" at NARL,\nµ by µ.',
    }.items():
        tab.fill(label, text)
    tab.wait_for("--doe-k 2.5")
    leave = tab.page.locator("#results").get_by_role("button", name="Leave out").first
    lab = leave.get_attribute("aria-label").removeprefix("Leave out: ")
    leave.click()
    tab.page.locator("#results input:focus").fill("Its bridge leaked.")
    tab.page.keyboard.press("Enter")

    draft_a, key = tab.download("PDF"), tab.download("Key")
    codes, text = read_key(key), pdf_text(draft_a)
    assert (draft_a.name, key.name) == ("EX-K2-Draft-A-coded.pdf", "EX-K2-Draft-A-PRIVATE-key.csv")
    assert "Its bridge leaked." in text and codes[lab] in text and not any(name in text for name in codes)
    blind, report = tab.repeated(cli, with_report=True)
    assert pdf_text(report) == text and "With each lab left out" in text

    own, shared = tab.download("Private archive, with names"), tmp_path / "EX-K2-Draft-A-codes-only.h5"
    assert own.name == "EX-K2-Draft-A-PRIVATE-with-names.h5"
    assert not any(name.encode() in shared.read_bytes() for name in codes if len(name) > 3)

    later = open_tab()
    later.drop(shared, key)
    later.wait_for("metroconf report")
    assert later.numbers() == tab.numbers() and "pilot's own archive" in later.page.inner_text("#archive")
    assert not any(name in later.page.inner_text("main") for name in codes)

    later.drop(own)
    later.wait_for(own.name)
    assert later.chosen("Method") == "Weighted mean" and later.control("Pilot").input_value() == "NIST"
    assert later.control(f"Reason for leaving {lab} out").input_value() == "Its bridge leaked."
    later.fill("Status", "Draft B")
    text = pdf_text(later.download("PDF"))
    assert all(words in text for words in ("Draft B", "at NARL", "Its bridge leaked.", "k = 2.5", *codes))
    named, _ = later.repeated(cli, configured=True)
    assert named.headline.estimate == pytest.approx(blind.headline.estimate, rel=1e-12)
    assert named.headline.covariance[0] == pytest.approx(blind.headline.covariance[0], rel=1e-12)
    drafts = metroconf.open_archive(tmp_path / "EX-K2-Draft-B.h5").analyses
    assert [draft.request["about"]["status"] for draft in drafts] == ["Draft A", "Draft B"]


def test_a_precision_trial_with_one_lab_left_out_at_one_level(open_tab, cli, tmp_path):
    tab = open_tab("Precision experiment")
    wild = {("C", "high"): 0.9}
    rows = (
        f"{lab};{level};{base + 0.1 * place + sign * wild.get((lab, level), 0.05 + 0.01 * place):.2f}"
        for level, base in (("low", 10), ("high", 20))
        for place, lab in enumerate("ABCDEF")
        for sign in (-1, 1)
    )
    Image.new("RGB", (60, 20), "teal").save(logo := tmp_path / "mark.png")
    tab.drop(logo, **{"trial.csv": "\n".join(["lab;measurand;value", *rows]).replace(".", ",")})
    tab.fill("Unit of the values", "mg/L")
    tab.press("Leave out of high: C", "#results")
    tab.page.locator("#results input:focus").fill("A bubble")
    pdf = tab.download("PDF")
    assert pdf.name == "trial.pdf" and "C high all results A bubble" in pdf_text(pdf)
    results, _ = tab.repeated(cli)
    assert results.request["reading"]["exclude_from"] == {"high": ["C"]} and results.request["about"]["logo"]
    # Each pair lies ±d about its mean, and so has the variance 2 d².
    s_r = (sum(2 * d**2 for d in (0.05, 0.06, 0.08, 0.09, 0.10)) / 5) ** 0.5
    assert any(number == pytest.approx(s_r) for number in tab.numbers())


def test_a_round_with_homogeneity_values_by_measurand_and_a_history(open_tab, cli, tmp_path):
    def results(shift):
        rows = (
            f"P{lab},{name},{base + (lab * shift) % 7 / 10}"
            for name, base in LEVELS.items()
            for lab in range(7)
        )
        return "\n".join(["lab,measurand,value", *rows]).encode()

    earlier = tmp_path / "spring.h5"
    metroconf.run(Source("spring.csv", results(2)), kind="round", about={"round": "2025-1"}, archive=earlier)
    items = (
        f"{name},{item},{base + 0.3 + (item * 3 + repeat * 5) % 4 / 100}"
        for name, base in LEVELS.items()
        for item in range(10)
        for repeat in range(2)
    )
    tab = open_tab("Proficiency round")
    tab.drop(
        earlier,
        **{"autumn.csv": results(3).decode(), "units.csv": "\n".join(["measurand,item,value", *items])},
    )
    tab.choose("What units.csv holds", "Homogeneity")
    tab.paste(tab.control("Assigned value x_pt for Pb, typed"), "10,25\t0,02\t0,125\r\n50,3\t0,05\t\r\n")
    tab.fill("Standard deviation for assessment, σ_pt for all measurands, typed", "1,5 %")
    for kind in ("Precision experiment", "Proficiency round"):
        tab.page.get_by_role("radio", name=kind).check()
    tab.fill("Round", "2025-2")
    tab.fill("Provider", "Example Scheme")
    text = pdf_text(tab.download("PDF"))
    assert all(
        words in text for words in ("Example Scheme", "Homogeneity", "2025-1", "1.5 % of the assigned value")
    )
    found, _ = tab.repeated(cli)
    z = found.to_pandas("scores").query("lab == 'P2'")["z"].tolist()
    assert (
        z == pytest.approx([(10.6 - 10.25) / 0.125, (50.6 - 50.3) / (0.015 * 50.3)]) and z[0] in tab.numbers()
    )
    assert set(found.to_pandas("history")["round"]) == {"2025-1", "2025-2"}
    assert [own.status for own in found.inputs["homogeneity"]] == ["ok", "ok"]
    assert tab.serious_faults() == []

    tab.page.evaluate("window.pictures = true")
    tab.press("Next measurand")
    tab.wait_for("Scores for Zn", "#results")
    assert z[1] in tab.numbers() and z[0] not in tab.numbers()


def test_a_calibration_with_an_unknown(open_tab, examples, cli):
    tab = open_tab("Calibration")
    tab.drop(examples / "gas_simulated.csv")
    tab.choose("Measured (y)", "signal (mV)")
    tab.choose("Against (x)", "content (µmol/mol)")
    tab.fill("Reading 1", "530,9")
    tab.fill("Standard uncertainty of reading 1", "1,7")
    tab.fill("Given x 1", "20,5")
    tab.wait_for("--inverse 530.9,1.7")
    found, _ = tab.repeated(cli, configured=True)
    (unknown,), (intercept, slope) = found.headline.tables["inverse"], found.headline.estimate
    assert (
        unknown["estimate"] == pytest.approx((530.9 - intercept) / slope)
        and unknown["estimate"] in tab.numbers()
    )
    assert [row["x"] for row in found.headline.tables["predictions"]] == [20.5]
    assert f"{unknown['estimate']:.2f}" in pdf_text(tab.download("PDF"))


def test_a_certificate(open_tab, cli):
    labs = "lab,value\n" + "".join(
        f"{lab},{value}\n" for lab, value in zip("ABCD", (9.8, 10, 10.1, 10.5), strict=True)
    )
    bottles = "bottle,value\n" + "".join(f"{i // 2},{10 + i * 7 % 5 / 50}\n" for i in range(12))
    months = "months,value\n" + "".join(f"{i // 2 * 3},{10 + i * 3 % 4 / 50}\n" for i in range(10))
    tab = open_tab("Reference material certificate")
    tab.drop(**{"labs.csv": labs, "homogeneity.csv": bottles, "stability.csv": months})
    assert "No value is certified" in tab.outcome  # there is no shelf life yet
    for label, text in {
        "Shelf life, in months": "18,5",
        "Batch": "B 7",
        "Intended use": "Checks of soil",
    }.items():
        tab.fill(label, text)
    text = pdf_text(tab.download("PDF"))
    assert (
        all(words in text for words in ("18.5 months", "B 7", "Checks of soil"))
        and "No value is certified" not in text
    )
    found, _ = tab.repeated(cli)
    assert (
        found.headline.details["certified_value"] == pytest.approx(10.1)
        and found.headline.details["u_lts"] > 0
    )
