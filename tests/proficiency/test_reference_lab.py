"""A reference laboratory. The oracle is the round without it, with its figures typed in."""

import pandas as pd
import pytest

import metroconf
from documents import code_words, documents, text_of
from metroconf.report.content.chapters import chapters_of
from metroconf.report.outlines.documents import analysed_of

VALUES = [10.9, 11.2, 11.0, 11.4, 10.7, 11.1]
OTHERS = pd.DataFrame({"lab": [f"P{i}" for i in range(6)], "value": VALUES, "u": 0.3, "method": "AAS"})


def with_reference(*rows, lab="Reference"):
    own = pd.DataFrame(rows, columns=["value", "u"]).assign(lab=lab, method="AAS")
    return pd.concat([OTHERS.iloc[:2], own, OTHERS.iloc[2:]], ignore_index=True)


def sheets_of(results):
    analysed = analysed_of(chapters_of([results._analysis])[0])
    return {lab: text_of(sheet) for lab, sheet in analysed._kind.sheets(analysed)}


@pytest.mark.parametrize(
    ("rows", "options", "typed", "reading"),
    [
        ([(10, 0.1)], "", ":u_assigned=0.1", {}),
        ([(10, 0.1)], ":groups=method", ":groups=method:u_assigned=0.1", {"exclude": ["Reference"]}),
        ([(9.5, 0.125), (10.5, 0.375)], ":sigma_pt=5%", ":sigma_pt=5%:u_assigned=0.25", {}),
        ([(10, None)], "", "", {}),
        ([(10, 0.1)], ":u_assigned=2%", ":u_assigned=0.2", {}),
    ],
)
def test_it_is_a_supplied_value_and_no_participant(rows, options, typed, reading):
    (found,) = metroconf.run(with_reference(*rows), f"proficiency:reference=Reference{options}", **reading)
    (expected,) = metroconf.run(OTHERS, f"proficiency:assigned=10{typed}")
    assert found.tables == expected.tables and found.covariance == expected.covariance
    assert found.details == {**expected.details, "reference_lab": "Reference"}


def test_a_measurand_that_it_lacks_needs_an_entry_of_its_own():
    frame = pd.concat([with_reference((10, 0.1)).assign(analyte="Pb"), OTHERS.assign(analyte="Cd")])
    lead, cadmium = metroconf.run(frame, "proficiency:reference=Reference")
    assert lead.estimate == [10] and '"Reference" has no result' in cadmium.reason
    options = {"proficiency": {"reference": "Reference", "assigned": {"Cd": "median"}}}
    records = metroconf.run(frame, "proficiency", options=options)
    assert [own.estimate[0] for own in records] == pytest.approx([10, 11.05])


@pytest.mark.parametrize(
    ("value", "options", "reason"),
    [
        (10, "reference=REFERENCE", 'there is "Reference"'),
        (10, "reference=Reference:assigned=median", "Both a reference laboratory and"),
        ("<10", "reference=Reference", "has only a limit"),
    ],
)
def test_it_never_falls_back_in_silence(value, options, reason):
    results = metroconf.run(
        metroconf.read(with_reference((value, 0.1)), censored="half"), f"proficiency:{options}"
    )
    assert reason in results[0].reason


def test_the_report_names_it_and_it_has_no_sheet():
    results = metroconf.run(
        with_reference((10, 0.1)), "proficiency:reference=Reference", exclude=["Reference"]
    )
    report, sheets = text_of(documents(results)[0]), sheets_of(results)
    assert "The reference laboratory is Reference." in report and "No reason is recorded" not in report
    assert list(sheets) == list(OTHERS["lab"]) and not code_words(report + sheets["P0"])
    assert "result of the reference laboratory" in sheets["P0"] and "from the reference value" in sheets["P0"]


def test_blind_gives_it_a_code(tmp_path):
    frame = with_reference((10, 0.1), lab="Oakridge")
    results = metroconf.run(frame, "proficiency:reference=Oakridge:groups=method", blind=tmp_path / "key.csv")
    assert results[0].estimate == [10] and len(sheets_of(results)) == 6
    assert "Oakridge" not in results[0].model_dump_json() + text_of(documents(results)[0])


def test_logarithms_are_turned_back():
    frame = with_reference((100, 5), lab=7).assign(unit="cfu/g")
    options = {"proficiency": {"reference": 7, "sigma_pt": 0.5}}
    results = metroconf.run(frame, "proficiency", options=options, model="log10(value) ~ 1")
    assert results[0].details["u_assigned"] == pytest.approx(0.05 * 0.4342945, rel=1e-5)
    assert "cfu/g | 100.0 | 10.0 to 1000.0" in text_of(documents(results)[0])
    assert "cfu/g | 10.9 | 100.0 | 10.0 to 1000.0" in sheets_of(results)["P0"]
