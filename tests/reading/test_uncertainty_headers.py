"""Whose uncertainty a header states, and of what kind. The oracle is the same table, plainly headed."""

import pytest

import metroconf
from metroconf.plugin import Source

# x, its uncertainty, y, and its uncertainty.
ROWS = "\n1,0.5,2,0.25\n2,0.5,4.5,0.5\n3,0.5,6,1\n4,0.5,9,1\n"


@pytest.mark.parametrize(
    ("header", "model", "k"),
    [
        ("x,u_x,y,u_y", "y ~ x", 1),
        ("x,ux,y,uy", "y ~ x", 1),
        ("x,u(x),y,u(y)", "y ~ x", 1),
        ("X,u_x,Y,u_y", "Y ~ X", 1),
        ("x,u_x,y,u", "y ~ x", 1),
        ("x,U_x (k=2),y,U_y (k=2)", "y ~ x", 2),
        ("T (K),u(T) (K),value (g),u (g)", "value ~ T", 1),
        ("T,u (T),value,U (k=2)", "value ~ T", 2),
        ("T,other,P (Pa),u_P/Pa", "P ~ T", 1),
        ("T,other,P,u(P)", "P ~ T", 1),
        ("y,u_y,x,u_x", "x ~ y", 1),
        ("T,u(T),P,u(P)", "P ~ T", 1),
        ("T,u,P,u", "P ~ T", 1),
        ("T,T_err,P,P_U (k=2)", "P ~ T", 2),
        ("i,other,value,u_i", "value ~ i", 1),
        ("m (m),other,value (m),u (m)", "value ~ m", 1),
    ],
)
def test_the_response_gets_its_own_uncertainty(read, records, header, model, k):
    assert records(read(header + ROWS), model=model)[0]["details"]["u"] == [u / k for u in (0.25, 0.5, 1, 1)]


@pytest.mark.parametrize(
    ("header", "model"),
    [
        ("x,u(x),y,other", "y ~ x"),
        ("x,ux,y,other", "log(y) ~ x"),
        ("x,U(x) (k=2),y,other", "y ~ x"),
        ("T,u(T),value,other", "value ~ T"),
        ("T (K),u_T (K),value (g),other", "value ~ T"),
        ("T,uncertainty (T),value,other", "value ~ T"),
    ],
)
def test_the_uncertainty_of_another_column_is_not_the_responses(read, records, header, model):
    study = read(header + ROWS)
    for again in (study, read(study, date_order="dmy")):
        assert records(again, model=model)[0]["details"]["u"] is None
        with pytest.raises(metroconf.InputError, match=r"belongs to .* columns="):
            records(again, model=model.partition("~")[0] + "~ other")
    assert records(read(study, columns={"u": ""}), model=model)[0]["details"]["u"] is None


def test_an_uncertainty_that_is_named_is_used(read, records):
    for columns in ({"value": "x"}, {"value": "y", "u": "u(x)"}):
        assert records(read("x,u(x),y,other" + ROWS, columns=columns))[0]["details"]["u"] == [0.5] * 4


def test_an_uncertainty_that_is_not_used_is_warned_of(read, records):
    (record,) = records(read("T,other,P,P_sd" + ROWS), model="P ~ T")
    assert record["details"]["u"] is None
    assert [w["code"] for w in record["warnings"] if '"P_sd"' in w["message"]] == ["u-unused"]


def test_owners_across_files(read, refusal, records):
    first, second = Source("A", b"value,u(value)\n1,1\n"), Source("B", b"x,u(x)\n2,3\n")
    assert records(read([first, second], columns={"value": "x"}))[0]["details"]["u"] == [1, 3]
    assert "--column u=" in refusal([first, Source("B", b"value,x,u(x)\n1,2,3\n")])


@pytest.mark.parametrize(
    ("header", "u"),
    [
        *((f"u ({twice})", 2) for twice in ("2s", "2 sd", "2SE", "k2", "k 2", "2 × s.d.", "±2σ", "variance")),
        *((f"u ({once})", 4) for once in ("1s", "sd", "σ", "s", "1/s", "counts", "W", "Ci", "Bq/kg dry")),
        ("u (2s) (g)", 2),
        ("u (RSD %)", 2),
        ("u (CV) (%)", 2),
    ],
)
def test_qualifiers_that_are_understood(read, header, u):
    assert read(f"value,{header}\n50,4\n").u.item() == u


@pytest.mark.parametrize(
    "header",
    [
        *("value,u (RSD)", "value,u(x)/x", "value,u/value", "T,u(T)/T", "value,u (x1000)", "y,u (×10³)"),
        *("value,u (half-width)", "value (g),u (x1000) (g)", "value,sd (2s),n", "value,U (sd)"),
    ],
)
def test_qualifiers_that_are_refused(refusal, header):
    assert f'column "{header.split(",")[1]}"' in refusal(f"{header}\n50{',4' * header.count(',')}\n")


def test_a_multiple_is_a_unit_where_the_values_share_it(read):
    for header in ("value (x1000),u (x1000)", "y (10^-3 g),u (10^-3 g)", "V/V,u(V)/V"):
        assert read(f"{header}\n50,4\n").u.item() == 4
    assert read("value (2 s)\n1\n").value.attrs["unit"] == "2 s"


def test_elements_are_no_coverage_factors_or_counts(read, refusal):
    text = "Th (mg/kg),U (mg/kg),K (%)\n10,3,2\n"
    assert "--column U=." in refusal(text)
    assert list(read(text, columns={"U": ""})) == ["Th", "U", "K"]
    assert "no n" in refusal("mean,sd,N (%)\n10,3,4\n")
    for k in ("k (1)", "k [-]", "Coverage factor (k)"):
        assert read(f"value,U,{k}\n10,3,2\n").u.item() == 1.5


@pytest.mark.parametrize(
    "header", ["lab,Fe,u,PCB 52,u", "lab,Fe,u(Fe),PCB 52,U(PCB 52) (k=1)", "lab,Fe,Fe_unc,PCB 52,PCB 52 u"]
)
def test_each_response_keeps_its_own_uncertainty(read, records, header):
    study = read(f"{header}\nA,1.5,0.25,30,2\nB,2.5,0.5,32,4\n")
    for again in (study, read(study, date_order="dmy")):
        for responses in (None, "Fe,PCB 52", "*"):
            assert [r["details"]["u"] for r in records(again, responses=responses)] == [[0.25, 0.5], [2, 4]]
    assert records(read(study, columns={"u": ""}), responses="*e")[0]["details"]["u"] is None
