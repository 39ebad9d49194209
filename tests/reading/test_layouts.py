"""One tidy study, laid out in each way that is supported, reads back as that study."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metroconf
from books import changed_xlsx, ods, xls, xlsx
from metroconf.plugin import Source

LABS = ["Nord", "Süd", "PTB", "Lab 7", "N-12", "Квант", "O'Neil, Ltd"]
MEASURANDS = ["Fe", "Ni", "nitrate", "PCB 153", "Asche"]
TITLES = [
    [],
    [["Round 12"]],
    [["Spring trial", "", ""], ["Year", 2031], []],
    [["Lot", "Mass", "T"], ["L3", 25, 4.5], []],
]


@st.composite
def studies(draw):
    """For each measurand and lab, a value and its u, with four decimals."""
    labs = draw(st.lists(st.sampled_from(LABS), min_size=3, max_size=6, unique=True))
    measurands = draw(st.lists(st.sampled_from(MEASURANDS), min_size=2, max_size=3, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    sizes = rng.permutation([0.5, 8, 120])
    return {
        name: {
            lab: (round(size * rng.normal(1, 0.02), 4), round(size * rng.uniform(0.01, 0.03), 4))
            for lab in labs
        }
        for name, size in zip(measurands, sizes.tolist(), strict=False)
    }


def labs_of(study):
    return list(next(iter(study.values())))


def by_lab(study, cells):
    return [[lab, *(c for own in study.values() for c in cells(*own[lab]))] for lab in labs_of(study)]


def long(study):
    return [
        ["lab", "analyte", "value", "u"],
        *([lab, m, *own[lab]] for m, own in study.items() for lab in own),
    ]


def unnamed_measurand(study):
    return [["lab", "Größe", "value", "u"], *long(study)[1:]]


def label_once(study):
    first = labs_of(study)[0]
    return [
        ["analyte", "lab", "value", "u"],
        *([m * (lab == first), lab, x, u] for lab, m, x, u in long(study)[1:]),
    ]


def two_rows(study):
    top = ["", *(text for name in study for text in (name, ""))]
    return [top, ["lab", *["value", "u"] * len(study)], *by_lab(study, lambda x, u: (x, u))]


def three_rows(study):
    top = ["lab", *(text for name in study for text in ("", name, ""))]
    rest = [["", *["Result", "U", "k"] * len(study)], ["", *["mg/kg", "mg/kg", ""] * len(study)]]
    return [top, *rest, *by_lab(study, lambda x, u: (x, 2 * u, 2))]


def roles_on_top(study):
    top = ["", "value", *[""] * (len(study) - 1), "u", *[""] * (len(study) - 1)]
    rows = [[lab, *(own[lab][i] for i in (0, 1) for own in study.values())] for lab in labs_of(study)]
    return [top, ["lab", *study, *study], *rows]


def pairs(study):
    return [
        ["lab", *(text for name in study for text in (name, f"u({name})"))],
        *by_lab(study, lambda x, u: (x, u)),
    ]


def plain_pairs(study):
    return [
        ["lab", *(text for name in study for text in (name, "U (k=2)"))],
        *by_lab(study, lambda x, u: (x, 2 * u)),
    ]


def plus_minus(study):
    return [["lab", *study], *by_lab(study, lambda x, u: [f"{x:.4f} ± {u:.4f}"])]


def concise(study):
    return [
        ["lab", "analyte", "value"],
        *([lab, m, f"{x:.4f}({round(u * 1e4)})"] for lab, m, x, u in long(study)[1:]),
    ]


def labs_in_columns(study):
    header = ["analyte", *(text for lab in labs_of(study) for text in (lab, f"u({lab})"))]
    return [
        header,
        *([name, *(cell for pair in own.values() for cell in pair)] for name, own in study.items()),
    ]


def labs_on_top(study):
    labs = labs_of(study)
    top = ["", *(text for lab in labs for text in (lab, ""))]
    return [top, ["analyte", *["value", "u"] * len(labs)], *labs_in_columns(study)[1:]]


def text(rows, delimiter, mark="."):
    buffer = io.StringIO()
    spelled = [[str(cell).replace(".", mark) for cell in row] for row in rows]
    csv.writer(buffer, delimiter=delimiter).writerows(spelled)
    return buffer.getvalue().encode()


WRITERS = [
    lambda rows: text(rows, ","),
    lambda rows: text(rows, "\t"),
    lambda rows: text(rows, ";", ","),
    lambda rows: xlsx(data=rows),
    lambda rows: xls(data=rows),
]
ONE_TABLE = [long, unnamed_measurand, label_once, two_rows, three_rows, roles_on_top, pairs, plain_pairs]
ONE_TABLE += [plus_minus, concise, labs_in_columns, labs_on_top]


@pytest.fixture(scope="module")
def found(read, records):
    def found(data, **options):
        return {
            record["scope"]["measurand"]: {
                lab: (y, u) for lab, y, u in zip(*map(record["details"].get, ["lab", "y", "u"]), strict=True)
            }
            for record in records(read(data, **options))
        }

    return found


@pytest.mark.parametrize("layout", ONE_TABLE)
@settings(max_examples=10)
@given(studies(), st.sampled_from(WRITERS), st.sampled_from(TITLES))
def test_one_table(found, layout, study, write, title):
    options = {plus_minus: {"plus_minus": "u"}, labs_in_columns: {"labs": labs_of(study)}}.get(layout, {})
    assert found(write([*title, *layout(study)]), **options) == study


@settings(max_examples=8)
@given(studies(), st.sampled_from([xlsx, xls, ods]), st.sampled_from(TITLES))
def test_sheets(found, study, write, title):
    cover = {"Read me": [["Results of the round"]]}
    upright = {
        m: [*title, ["lab", "value", "u"], *([lab, *own[lab]] for lab in own)] for m, own in study.items()
    }
    assert found(write(**cover, **upright)) == study
    sideways = {
        m: [["lab", *own], *zip(["value", "u"], *own.values(), strict=True)] for m, own in study.items()
    }
    assert found(write(**sideways), sheet=list(study)) == study
    of_labs = {
        lab: [["analyte", "value", "u"], *([m, *study[m][lab]] for m in study)] for lab in labs_of(study)
    }
    assert found(write(**cover, **of_labs), sheet="*", sheet_as="lab") == study


@settings(max_examples=10)
@given(studies(), st.sampled_from(WRITERS))
def test_forms(found, study, write):
    def forms(block):
        table = [[["Stoff", "value", "u"], *([m, *study[m][lab]] for m in study)] for lab in labs_of(study)]
        return [Source(f"{i}.x", write([*block(lab), [], *table[i]])) for i, lab in enumerate(labs_of(study))]

    assert (
        found(forms(lambda lab: [["Reporting form"], ["Laboratory:", lab], ["Date", "2031-02-03"]])) == study
    )
    assert found(forms(lambda lab: [[f"Participant: {lab}"]])) == study
    assert found(forms(lambda lab: [["Form 3"], ["Sent by", lab]]), cell={"lab": "B2"}) == study


@given(studies())
@settings(max_examples=5)
def test_frames(found, study):
    tidy = pd.DataFrame(long(study)[1:], columns=long(study)[0])
    wide = tidy.pivot(index="lab", columns="analyte")
    assert found(wide) == found(wide.swaplevel(axis=1).sort_index(axis=1)) == study
    assert found(tidy.set_index(["lab", "analyte"]).to_xarray()) == study


def test_merged_headers_and_replicates_under_them(read):
    rows = [
        ["lab", "Fe (µg/L)", None, "Ni (mg/L)"],
        [None, 1, 2, 1, 2],
        ["A", 1.5, 1.6, 30, 31],
        ["B", 1.7, None, 32, 33],
    ]
    study = read(
        changed_xlsx(rows, lambda sheet: [sheet.merge_cells(a) for a in ("A1:A2", "B1:C1", "D1:E1")])
    )
    assert study.value.values.tolist() == [1.5, 1.6, 1.7, 30, 31, 32, 33]
    assert "".join(study.replicate.values) == "1211212"
    assert set(zip(study.measurand.values, study.unit.values, strict=True)) == {
        ("Fe", "µg/L"),
        ("Ni", "mg/L"),
    }


PROSE = """\
Bench comparison, as told in "Notes on
the 3 benches", volume 2, page 17
Number of rows = 3
To read it: skip 8 lines, and take lab value

  mass   bench  lab
   (g)
 ------------------
  10.5     1     A
  10.7     2     B
  10.6     1     C

Made by the workshop
"""


def test_prose_above_a_table_between_spaces(read):
    study = read(PROSE, columns={"value": "mass"})
    assert (study.value.values.tolist(), study.value.attrs["unit"]) == ([10.5, 10.7, 10.6], "g")
    assert study.source_row.values.tolist() == [9, 10, 11]


@pytest.mark.parametrize(
    "header",
    [
        ",Reported,Expanded\nlab,value,uncertainty (k=2)",
        "lab,value,uncertainty\n,,k=2",
        "lab,value,U\n,(g),(k=2)",
    ],
)
def test_a_header_that_runs_over_two_rows(read, header):
    assert read(f"{header}\nA,10,0.5\nB,11,0.3\n").u.values.tolist() == [0.25, 0.15]


def test_a_reference_beside_the_value_is_no_measurand(read):
    study = read(",Measured,Reference\nlab,value,value\nA,10.5,10\nB,11,10\n")
    assert (study.value.values.tolist(), "measurand" in study) == ([10.5, 11], False)


def test_a_first_row_without_a_number_is_no_header(refusal):
    assert 'row 2 (lab A), column "value": found "lost"' in refusal(
        "lab,value,u\nA,lost,broken\nB,1,1\nC,2,1\n"
    )


TWO_TABLES = "x,lab,value\n,A,1\n,B,2\n,C,3\n\n,lab,value\n,A,10\n,B,20\n"


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"range": "B1:C4"}, [1, 2, 3]),
        ({"range": "b6:c"}, [10, 20]),
        ({"skip": 5}, [10, 20]),
        ({"range": "1:3"}, [1, 2]),
    ],
)
def test_range_and_skip(read, refusal, options, values):
    assert "--range" in refusal(TWO_TABLES)
    assert read(TWO_TABLES, **options).value.values.tolist() == values


@pytest.mark.parametrize(
    "table", ['"","value"\n"P",1\n"Q",2\n', '"value"\n"P" 1\n"Q" 2\n', "\tvalue\nP\t1\nQ\t2\n"]
)
def test_row_names_are_labs(read, table):
    assert read(table).lab.values.tolist() == ["P", "Q"]
    assert read(pd.DataFrame({"value": [1, 2]}, index=["P", "Q"])).lab.values.tolist() == ["P", "Q"]
    assert "lab" not in read('"","value"\n"1",1.5\n"2",2.5\n')


def test_numbers_as_headers(read, refusal):
    table = "sample,1,2,3\nS1,2.5,2.25,2.75\nS2,2.5,2.5,2.25\n"
    assert read(table, replicates="1,2,3").sizes["observation"] == 6
    assert "looks like a header" in refusal(table, header="sample,a,b,c")


def test_forms_that_give_one_name_are_warned_of(read, records):
    def forms(*names):
        return [
            Source(f"{i}.csv", f"Lab,{name}\n\nvalue,u\n{i},1\n".encode()) for i, name in enumerate(names)
        ]

    (record,) = records(read(forms("Oak", "Ash", "Oak")))
    assert record["details"]["lab"] == ["Oak", "Ash", "Oak"]
    assert '0.csv, 2.csv all give the lab "Oak"' in record["warnings"][0]["message"]
    assert read(forms("Oak", "Oak", "Oak")).lab.values.tolist() == ["0", "1", "2"]


def test_a_form_with_a_row_for_each_role(read):
    forms = [
        Source(f"{i}.csv", f"Lab,{lab}\nValue,{i}.5\nU,0.5\nk,2\n".encode()) for i, lab in enumerate("PQ")
    ]
    study = read(forms)
    assert [study[role].values.tolist() for role in ("lab", "value", "u")] == [
        ["P", "Q"],
        [0.5, 1.5],
        [0.25] * 2,
    ]


LARGE = "lab;value;u;n;note\n" + "".join(
    f"{i % 40:03};{i * 7 % 1000},{i % 97:04};0,5;{i % 5};x\n" for i in range(600)
)


@pytest.mark.parametrize(
    "row",
    [
        *(
            "",
            ";;;;",
            "# a remark",
            "lab;value;u;n;note",
            "007;n/a;0,5;1;",
            "007;1,5;0,5",
            '"a;b";1,5;0,5;1;',
        ),
        *("007;0,12345678901234567;0,5;1;x", "007;1.234,5;0,5;1;x", "007;1,5;0,5;01;x", "007;1e-999;0,5;1;x"),
        *("007;<1;0,5;1;x", '";1,5;0,5;1;x', "007;1,5;0,5;1;x;9", "007;1.5;0,5;1;x", "1.0;2,5;0,5;1;x"),
    ],
)
def test_a_large_file_reads_as_it_does_row_by_row(read, monkeypatch, row):
    def outcome():
        try:
            return read(f"{LARGE}{row}\n039;2,5;0,5;1;y\n")
        except ValueError as error:
            return str(error)

    monkeypatch.setattr("metroconf.ingest.formats.text._LARGE", 1000)
    quick = outcome()
    monkeypatch.setattr("metroconf.ingest.formats.text._LARGE", 10**9)
    assert quick == outcome() if isinstance(quick, str) else quick.identical(outcome())


@pytest.mark.parametrize(("more", "codes"), [(b"E,3\nF,3\n", ["range-cuts-table"]), (b"mean,1.5\n", [])])
def test_one_range_for_tables_of_unequal_length(more, codes):
    files = [
        Source("a.csv", b"lab,value\nA,1\nB,2\nmean,1.5\n"),
        Source("b.csv", b"lab,value\nC,1\nD,2\n" + more),
    ]
    assert [warning["code"] for warning in metroconf.inspect(files, range="A1:B3").warnings] == codes
