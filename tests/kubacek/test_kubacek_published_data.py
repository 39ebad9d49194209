"""The command line on published data, against a separate implementation and the GUM."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

ELEMENTS = ["Arsenic", "Cadmium", "Chromium", "Copper", "Lead", "Manganese", "Nickel", "Zinc"]


@pytest.fixture
def records(cli, data):
    def run(name, *arguments, method="kubacek", exit_code=0):
        result = cli("run", data / f"{name}.csv", "-m", method, *arguments, "--format", "json")
        assert result.exit_code == exit_code
        return json.loads(result.stdout)

    return run


@pytest.fixture
def dental(records):
    """Potthoff and Roy's 16 boys."""
    arguments = ("--model", "distance ~ age", "--column", "replicate=subject")
    return lambda method: records("vec_dental_boys", *arguments, method=method)[0]


def messages(record):
    return {warning["code"]: warning["message"] for warning in record["warnings"]}


def test_exact_region_of_the_separate_implementation(dental, expected):
    record, reference = dental("kubacek"), expected["kubacek_dental_boys"]["exact"]
    assert_allclose(record["estimate"], reference["estimate"], rtol=1e-10)
    assert_allclose(record["region"]["shape"], reference["shape"], rtol=1e-10)
    assert (record["guarantee"], record["warnings"]) == ("exact", [])


@pytest.mark.parametrize(
    ("theorem", "options"),
    [
        ("theorem_2_1", "critical=asymptotic"),
        ("theorem_2_2", "structure=diagonal"),
        ("theorem_2_3", "components=identity,ones,adjacent(age):start=1,0,0"),
        ("theorem_2_3", "components=identity,ones,adjacent(age):critical=asymptotic:resamples=99"),
    ],
)
def test_theorems_of_the_separate_implementation(dental, expected, theorem, options):
    record, reference = dental(f"kubacek:{options}"), expected["kubacek_dental_boys"][theorem]
    assert_allclose(record["estimate"], reference["estimate"], rtol=1e-10)
    assert_allclose(record["details"]["T"], reference["T"], rtol=1e-10)


def test_a_boys_measurements_are_not_independent(dental):
    assert "correlated-elements" in messages(dental("kubacek:structure=diagonal"))


def test_gum_h2_gives_its_means_and_uncertainties_in_hotellings_region(records):
    (record,) = records("vec_gum_h2", "--responses", "V_volt,I_ampere,phi_rad")
    last_digit = np.array([1e-4, 1e-6, 1e-5])
    assert (abs(np.array(record["estimate"]) - [4.9990, 0.019661, 1.04446]) <= last_digit / 2).all()
    u = np.sqrt(np.diag(record["covariance"]))
    assert (abs(u - [0.0032, 0.0000095, 0.00075]) <= np.array([1e-4, 1e-7, 1e-5]) / 2).all()
    hotelling = 4 * 3 / 2 * stats.f.ppf(0.95, 3, 2)
    assert_allclose(record["region"]["shape"], hotelling * np.array(record["covariance"]))


def test_drinking_water_gives_each_element_and_names_what_is_wrong(records):
    joint, *each = records("mv_rmstudy", "--responses", ",".join(ELEMENTS))
    assert joint["status"] == "not_applicable"
    assert [record["scope"]["measurand"] for record in each] == ELEMENTS
    assert all("lack-of-fit" in messages(record) and record["guarantee"] == "approximate" for record in each)
    assert "Lab23" in messages(each[6])["constant-element"]
    assert {row["label"]: row["n"] for row in each[0]["tables"]["elements"]}["lab Lab29"] == 2


def test_glucose_warns_of_the_lab_whose_triplicate_happens_to_agree(records):
    found = records("ils_glucose", "--column", "measurand=material", "--column", "value=glucose")
    assert "Lab1" in messages(found[3])["dominant-element"]
    assert "few-replicates" in messages(found[0])


def test_ozone_runs_are_not_replicates_of_one_vector(records):
    (record,) = records("reg_ozone_24runs", "--model", "y_guest ~ x_nist", exit_code=1)
    assert "not replicates of one vector" in record["reason"]
