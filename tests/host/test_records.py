import json
import math

import jsonschema
import numpy as np
import pytest

import metroconf
from metroconf import Box, Ellipsoid, InputError, Interval, Record
from metroconf.results import rounding, schemas
from subjects import TRUSTING

TILTED = Ellipsoid([1.0, -2.0], [[4.0, 1.2], [1.2, 1.0]])


@pytest.mark.parametrize("name", schemas.MODELS)
def test_published_schemas_are_in_step_with_the_models(name):
    def essentials(text):
        """Releases of pydantic differ in how they write the same constraint."""
        schema = json.loads(text)
        models = {"": schema, **schema.get("$defs", {})}
        return {
            (model, field): (body.get("description"), body.get("enum"), body.get("const"), body.get("type"))
            for model, definition in models.items()
            for field, body in definition.get("properties", {}).items()
            if "const" not in body
        }, schema["required"]

    assert essentials(schemas.published(name)) == essentials(schemas.generated(name))


def test_json_is_strict_valid_and_reads_back(cli, examples):
    def refuse(constant):
        raise AssertionError(constant)

    words = ["-m", "all", "--set", "median.resamples=1000", "--format", "json"]
    printed = json.loads(cli("run", examples / "pcb28.csv", *words).stdout, parse_constant=refuse)
    validator = jsonschema.Draft202012Validator(json.loads(schemas.published("result.schema.json")))
    assert {record["status"] for record in printed} == {"ok", "not_applicable"}
    for record in printed:
        validator.validate(record)
        assert Record.model_validate(record).model_dump() == record
    assert not validator.is_valid(printed[0] | {"guarantee": "certain"})


def test_ellipsoid_agrees_with_random_points():
    points = np.random.default_rng(0).uniform([-1, -3], [3, -1], (4000, 2))
    inside = points[[TILTED.contains(point) for point in points]]
    share = len(inside) / len(points)
    assert abs(8 * share - TILTED.volume()) < 4 * 8 * math.sqrt(share * (1 - share) / len(points))
    (lower,), (upper,) = TILTED.band([1, 2])
    values = inside @ [1, 2]
    assert lower < values.min() < lower + 0.1
    assert upper - 0.1 < values.max() < upper
    assert TILTED.project([[1, 2]]).volume() == pytest.approx(upper - lower)


def test_regions_work_in_any_units():
    scale = np.array([1e-30, 1e30])
    region = Ellipsoid(TILTED.center * scale, TILTED.shape * np.outer(scale, scale))
    assert region.volume() == pytest.approx(math.pi * 1.6)
    assert region.contains([2.9, -1.4] * scale)
    assert not region.contains([2.9, -2.6] * scale)


def test_a_region_destroyed_by_rounding_refuses():
    region = Ellipsoid([0, 0], [[1e18 + 1, -1e9], [-1e9, 1]])
    for use in (region.volume, lambda: region.contains([0, 0]), lambda: region.band([1, 1e9])):
        with pytest.raises(InputError, match="Centre the covariates"):
            use()


def test_box_band_is_the_range_over_its_corners():
    box = Box([0, 2], [1, np.inf])
    assert box.upper == [1, None]
    assert box.volume() == math.inf
    assert (box.contains([0.5, 1e9]), box.contains([0.5, 1])) == (True, False)
    lower, upper = box.band([[1, 0], [2, -1]])
    assert (lower.tolist(), upper.tolist()) == ([0, -math.inf], [1, 0])


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (7062.06, 4.3, "7062.1(4.3)"),
        (-0.17120, 0.002878, "-0.1712(29)"),  # JCGM 100:2008, H.3
        (0.0021827, 0.000668, "0.00218(67)"),
        (1.23456, 0.0996, "1.23(10)"),
        (-0.0004, 0.31, "0.00(31)"),
        (1234567, 2345, "1234600(2300)"),
        (6.67430e-11, 1.5e-15, "6.67430(15)e-11"),
        (10.000000003, 1.6e-8, "10.000000003(16)"),
    ],
)
def test_the_uncertainty_sets_the_digits(value, u, text):
    assert rounding.concise(value, u) == text


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((33.29957, 30.5146, 36.0845), "33.3 ± 2.8"),
        ((3.33e31, 3.05e31, 3.61e31), "(3.33 ± 0.28)e31"),
        ((2.0, 0.00314, 41.7), "2.0 +39.7 -2.0"),
        ((2.9712, 2.5193, 3.0524), "2.97 +0.08 -0.45"),
        ((10.04, 9.91, 406.21), "10.04 +396.2 -0.13"),
        ((0.259, 0.2462, 0.2722), "0.259 ± 0.013"),
        ((1.004e-9, 0.991e-9, 4.00123e-3), "(1.004 +4001000 -0.013)e-9"),
        ((3.33e31, 3.05e31, 3.91e31), "(3.33 +0.58 -0.28)e31"),
        ((0.0, 0.0, 1.3), "0.0 +1.3 -0.0"),
        ((2.0, None, None), "2 unbounded"),
        ((None, 0.5, None), "at least 0.5"),
    ],
)
def test_intervals_as_text(numbers, text):
    estimate, lower, upper = numbers
    interval = Interval(name="x", estimate=estimate, lower=lower, upper=upper, simultaneous=True)
    assert rounding.format_interval(interval) == text


def test_records_convert_to_pandas_and_xarray(examples):
    results = metroconf.run(examples / "pcb28.csv", TRUSTING)
    weights = results.study.u**-2
    mean = float((weights * results.study.value).sum() / weights.sum())
    assert (
        results.to_pandas().estimate.tolist()
        == results.to_xarray().estimate.values.tolist()
        == [pytest.approx(mean)]
    )
    covariance = results.one("trusting").to_xarray().covariance
    assert covariance.sel(parameter="mean", other_parameter="mean") == pytest.approx(1 / float(weights.sum()))


def test_no_limit_is_rounded_past_the_estimate():
    interval = Interval(name="mean", estimate=1006.04, lower=1005.91, upper=1406.0, simultaneous=True)
    assert rounding.limits(interval) == "[1005.91, 1410]"
