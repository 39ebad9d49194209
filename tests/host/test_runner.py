from typing import Literal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import metroconf
from metroconf import InputError
from metroconf.plugin import Interval, Method, Options, Result, RowStream
from subjects import TRUSTING, trusting_run

TWO_MEASURANDS = (
    "lab,measurand,value,u,unit|A,Pb,1,1,mg|B,Pb,2,1,mg|C,Pb,6,1,mg|A,Cd,10,1,g|B,Cd,20,1,g|C,Cd,60,1,g"
)


def codes(record):
    return [notice.code for notice in record.warnings]


def seen_by_method(data, together="none", **arguments):
    problems = []

    def keep(problem, options):
        problems.append(problem)
        return Result(status="incomplete", reason="Only looking.")

    metroconf.run(data, Method(name="keep", summary="", run=keep, together=together), **arguments)
    return problems


def test_path_frame_and_dataset_give_the_same_record(examples):
    frame = pd.read_csv(examples / "pcb28.csv")
    inputs = [
        examples / "pcb28.csv",
        frame,
        xr.Dataset.from_dataframe(frame.set_index("lab")),
        metroconf.read(frame),
    ]
    records = [metroconf.run(data, TRUSTING)[0].model_dump(exclude={"provenance"}) for data in inputs]
    assert records == [records[0]] * 4


def test_the_role_decides_what_the_value_is(table):
    path = table("value,corrected,u|10,20.1,0.1|11,20.2,0.1|12,20.3,0.1")
    for model in (None, "value ~ 1"):
        (record,) = metroconf.run(path, TRUSTING, model=model, columns={"value": "corrected"})
        assert record.estimate == [pytest.approx(20.2)]


def test_digits_that_reading_has_lost_are_not_analysed(table):
    path = table("value,u|518295836590863.59,0.02|518295836590863.61,0.02|518295836590863.65,0.03")
    for model in (None, "value - 518295836590863 ~ 1"):
        with pytest.raises(InputError, match="Subtract a nominal value"):
            metroconf.run(path, TRUSTING, model=model)


def test_each_measurand_is_analysed_by_itself(table):
    results = metroconf.run(table(TWO_MEASURANDS), TRUSTING)
    assert [(r.scope, r.unit, r.estimate) for r in results] == [
        ({"measurand": "Pb"}, "mg", [pytest.approx(3)]),
        ({"measurand": "Cd"}, "g", [pytest.approx(30)]),
    ]
    assert results.one("trusting", measurand="Cd") is results[1]
    with pytest.raises(InputError, match="2 results match"):
        results.one("trusting")


def test_a_measurand_with_too_few_rows_is_reported_and_costs_no_other(table):
    results = metroconf.run(table(TWO_MEASURANDS + "|A,Hg,1,1,g"))
    mercury = [record for record in results if record.scope == {"measurand": "Hg"}]
    assert {record.status for record in mercury} == {"not_applicable"}
    assert "Too few rows" in mercury[0].reason
    assert results.one("paule-mandel", measurand="Pb").status == "ok"


def test_excluded_and_incomplete_rows_stay_out_of_the_fit(table):
    path = table("lab,value,u,include|A,1,1,yes|B,2,1,yes|C,99,1,no|D,,1,yes|E,50,,yes|F,6,1,yes")
    (record,) = metroconf.run(path, TRUSTING)
    assert record.estimate == [pytest.approx(3)]
    assert [notice.message for notice in record.warnings] == [
        'Left out, having no "value": row 5 (lab D).',
        "Left out, having no uncertainty: row 6 (lab E).",
    ]
    assert seen_by_method(path)[0].linear.excluded.lab.tolist() == ["C"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("lab,value,u|A,1,1|A,2,1|B,3,1|C,4,1", "duplicate-lab"),
        ("lab,value,u|A,10,0.1|B,12,0.2", "few-labs"),
        ("lab,value,u|A,1,1|,2,1|B,3,1", "label-missing"),
        ("value,u|90,9.0|104,10|118,12|97,9.7|85,8.5", "u-follows-value"),
    ],
)
def test_the_host_warns_of_doubtful_studies(table, text, code):
    assert codes(metroconf.run(table(text), TRUSTING)[0]) == [code]


def test_many_incomplete_rows_are_named_lab_by_lab(table):
    path = table("lab,value,u|A,1,1|B,2,1|C,4,1|" + "D,,1|" * 6 + "E,,1")
    (notice,) = metroconf.run(path, TRUSTING)[0].warnings
    assert notice.message.endswith("rows 5, 6, 7, 8, 9, 10 (lab D), row 11 (lab E).")


def test_an_excluded_row_that_the_model_cannot_reach_is_named(table):
    path = table("lab,value,u,tech,include|A,1,1,a,1|B,2,1,a,1|C,3,1,b,1|D,5,1,b,1|F,9,1,c,0")
    (notice,) = metroconf.run(path, TRUSTING, model="value ~ factor(tech)")[0].warnings
    assert "row 6 (lab F)" in notice.message


def test_measurands_are_paired_by_replicate_whatever_the_order(table):
    text = "lab,replicate,measurand,value|A,1,p,1|A,2,p,2|B,1,p,3|B,1,q,30|A,1,q,10|B,2,q,40"
    (problem,) = seen_by_method(table(text), "measurands")
    view = problem.multivariate
    assert view.responses == ("p", "q")
    assert list(zip(view.lab, view.replicate, strict=True)) == [
        ("A", "1"),
        ("A", "2"),
        ("B", "1"),
        ("B", "2"),
    ]
    np.testing.assert_array_equal(view.Y, [[1, 10], [2, np.nan], [3, 30], [np.nan, 40]])


def test_responses_are_measurands_to_one_method_and_a_vector_to_another(table):
    path = table("lab,p,q|A,1,10|B,2,|C,3,30")
    assert [dict(p.scope) for p in seen_by_method(path, responses="p,q")] == [
        {"measurand": "p"},
        {"measurand": "q"},
    ]
    (problem,) = seen_by_method(path, "responses", responses=["q", "p"])
    np.testing.assert_array_equal(problem.multivariate.Y, [[10, 1], [np.nan, 2], [30, 3]])


def test_a_method_cannot_change_what_the_next_one_sees(examples):
    def vandal(problem, options):
        problem.level = 0.5
        problem.study.value.values[:] = 0
        problem.linear.y.flags.writeable = True

    results = metroconf.run(examples / "pcb28.csv", [Method(name="vandal", summary="", run=vandal), TRUSTING])
    assert results[0].status == "failed"
    assert results[1].intervals == metroconf.run(examples / "pcb28.csv", TRUSTING)[0].intervals
    assert results.study.value[0] == 34.3


def test_an_interval_of_zero_width_is_never_silent(examples):
    point = Interval(name="mean", estimate=1, lower=1, upper=1, simultaneous=True)
    method = Method(
        name="point", summary="", run=lambda *_: Result(guarantee="exact", estimate=[1], intervals=[point])
    )
    assert codes(metroconf.run(examples / "pcb28.csv", method)[0]) == ["zero-width"]


def test_a_result_that_contradicts_itself_says_so(examples):
    result = Result(guarantee="exact", estimate=[99], region=metroconf.Box([32], [34]))
    method = Method(name="torn", summary="", run=lambda *_: result)
    assert codes(metroconf.run(examples / "pcb28.csv", method)[0]) == ["contradictory-result"]


def test_options_that_fit_no_record_cost_only_their_method(examples):
    class Unstorable(Options):
        function: object = np.median

    method = Method(name="odd", summary="", run=trusting_run, options=Unstorable)
    assert [record.status for record in metroconf.run(examples / "pcb28.csv", [method, TRUSTING])] == [
        "failed",
        "ok",
    ]


class Many(Options):
    lab: str = "A"
    count: int | None = 3
    matrix: list[list[float]] | None = None
    names: list[str] = []  # noqa: RUF012
    kind: Literal["one", "two"] = "one"


def options_after_parsing(examples, **given):
    method = Method(name="many", summary="", run=trusting_run, options=Many)
    return metroconf.run(examples / "pcb28.csv", method, options={"many": given})[0].options


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("lab", "007", "007"),
        ("count", "8", 8),
        ("count", "null", None),
        ("matrix", "[[0, 1]]", [[0.0, 1.0]]),
        ("matrix", np.eye(1), [[1.0]]),
        ("names", "a, b", ["a", "b"]),
    ],
)
def test_options_are_read_by_their_types(examples, name, given, expected):
    assert options_after_parsing(examples, **{name: given}) == Many().model_dump() | {name: expected}


def test_a_bad_option_is_named_with_its_choices(examples):
    with pytest.raises(InputError, match=r"""many.kind: found "three"; it should be 'one' or 'two'"""):
        options_after_parsing(examples, kind="three")
    with pytest.raises(InputError, match=r'no option "cuont"\. Did you mean "count"'):
        options_after_parsing(examples, cuont=1)


def test_jobs_change_no_record(table):
    path = table(TWO_MEASURANDS)
    one, two = (
        [r.model_dump(exclude={"provenance"}) for r in metroconf.run(path, jobs=jobs)] for jobs in (1, 2)
    )
    assert one == two


def test_a_stream_takes_no_row_in_another_unit():
    stream = RowStream(["value (mV),unit", "1,", "2,V", "3,mV"])
    assert next(stream)[1] == 1
    with pytest.raises(InputError, match='row 3, column "unit": found "V" after rows of "mV"'):
        next(stream)
    assert next(stream)[1] == 3
    assert stream.study().value.values.tolist() == [1, 3]


def test_a_stream_goes_on_after_a_bad_line_and_keeps_the_rest():
    stream = RowStream(
        ["x;y;include\n", "1;2,5;yes\n", "\n", "2;oops;yes\n", "3;9;no\n", "4;7;yes\n"],
        model="y ~ x^2",
        decimal=",",
    )
    x, y = next(stream)
    assert (x.tolist(), y, stream.parameters) == ([1, 1], 2.5, ("intercept", "x^2"))
    with pytest.raises(InputError, match='row 4, column "y": found "oops"'):
        next(stream)
    assert [(x.tolist(), y) for x, y in stream] == [([1, 16], 7)]
    assert stream.study().source_row.values.tolist() == [2, 5, 6]
