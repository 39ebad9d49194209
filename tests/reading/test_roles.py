"""Which column takes which role, and what is derived from them."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("text", "options", "u", "derived"),
    [
        ("value,U,k\n10,3,2", {}, 1.5, "U / k"),
        ("value,U\n10,3", {"k": 2}, 1.5, "U / k"),
        ("value,U,k\n10,3,", {"k": 2}, 1.5, "U / k"),
        ("value,U (k=2)\n10,3", {}, 1.5, "U / k"),
        ("value (g);Uncertainty (g, k = 2)\n10;3", {}, 1.5, "U / k"),
        ("value,uncertainty\n10,3", {"k": 2}, 1.5, "U / k"),
        ("value,spread,cover\n10,3,2", {"columns": {"U": "spread", "k": "cover"}}, 1.5, "U / k"),
        ("value,u,U,k\n10,9,3,2", {"columns": {"U": "U"}}, 1.5, "U / k"),
        ("value,U\n10,3", {"columns": {"u": "U"}}, 3, None),
        ("value,u (2σ)\n10,3", {}, 1.5, "U / k"),
        ("value (g),u (abs)\n10,3", {}, 3, None),
        ("value (g);Uncertainty (standard, g)\n10;3", {}, 3, None),
        ("value,u,U\n10,3,7", {}, 3, None),
        ("value,u,U,k\n10,3,?,2", {}, 3, None),
        ("value (%),u (%)\n10,3", {}, 3, None),
        ("value (µg/l),u (ug/L)\n10,3", {}, 3, None),
        ("value (g),variance (g²)\n10,9", {}, 3, "sqrt(variance)"),
        ("mean,sd,n\n10,3,4", {}, 1.5, "sd / sqrt(n)"),
        ("value (g),u (%)\n-10,3", {}, 0.3, "u * |value| / 100"),
        ("value (g),u (%)\n10,3%", {}, 0.3, "u * |value| / 100"),
        ("value,u_rel (1)\n10,0.03", {}, 0.3, "u * |value|"),
        ("value,U_rel (%),k\n10,3,2", {}, 0.15, "U / k * |value| / 100"),
    ],
)
def test_standard_uncertainty(read, text, options, u, derived):
    study = read(text, **options)
    assert study.u.item() == pytest.approx(u, rel=1e-15)
    assert study.u.attrs.get("derived") == derived


def test_dof_follows_from_n_unless_stated(read):
    assert read("mean,sd,n\n10,3,4").dof.item() == 3
    assert read("mean,sd,n,dof\n10,3,4,9").dof.item() == 9


def test_u_is_compared_with_its_expansion(read):
    notes = read("lab,value,u,U,k\nA,1,0.021,0.044,2.13\nB,1,0.13,0.25,2\nC,1,0.25,0.25,2\n").attrs["notes"]
    assert "disagree beyond rounding in row 4 (lab C);" in notes


def test_ordinary_columns_take_no_role(read):
    study = read("code,k,n,x,y,Se,nu\n1,1,2,3,4,5,6\n")
    assert list(study) == ["code", "k", "n", "x", "y", "Se", "nu"]
    assert {variable.dtype for variable in study.values()} == {np.dtype(float)}


def test_a_role_can_be_removed(read):
    study = read("lab,value,U,material\nA,1,2,B\n", columns={"u": "", "measurand": ""})
    assert list(study) == ["value", "lab", "U", "material"]


def test_names_are_valid_and_unique(read):
    study = read(
        "value,mass,observation,Pb/Ca,Pb Ca,,T (°C),T (K),?\n1,2,3,4,5,6,7,8,9\n", columns={"value": "mass"}
    )
    assert list(study) == [
        "value",
        "value_2",
        "observation_2",
        "Pb_Ca",
        "Pb_Ca_2",
        "column_6",
        "T",
        "T_2",
        "column",
    ]
    assert study["T"].attrs == {"header": "T (°C)", "name": "T", "unit": "°C"}
    assert study.value.item() == 2


def test_stated_unit(read):
    assert read("value\n1\n", unit="g").value.attrs["unit"] == "g"
    assert read("mass\n1\n", unit="g").attrs["unit"] == "g"


def test_each_measurand_has_its_own_unit(read, records):
    study = read("analyte,value,unit\nPb,1,µg/L\nPb,2,ug/l\nCa,3,mg/L\nCa,5,mg/L\n")
    assert [record["unit"] for record in records(study)] == ["µg/L", "mg/L"]


def test_published_data(read, refusal, data):
    for path in sorted(data.glob("*.csv")):
        if path.stem == "kc_lead_solder":
            assert "--k 2" in refusal(path)
        elif path.stem != "strd_certified":
            study = read(path)
            assert study.sizes["observation"] == len(path.read_text().splitlines()) - 1
            assert study.attrs["notes"] == ""
            assert ("u" in study) == path.stem.startswith("kc_")
