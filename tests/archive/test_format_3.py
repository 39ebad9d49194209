"""format-3.h5 was written from two simulated rounds and a comparison. It is never written again."""

import base64
import hashlib
import shutil
from pathlib import Path

import xarray as xr

import metroconf
from tests.documents import documents, text_of

FROZEN = Path(__file__).parent / "format-3.h5"


def test_the_file_is_the_frozen_one():
    digest = hashlib.sha256(FROZEN.read_bytes()).hexdigest()
    assert digest == "fd79722d3d5e48693b459dee85f5438d7ca71875f2fb6bb4a2d714b6084333f0"


def test_it_holds_all_that_format_3_added():
    archive = metroconf.open_archive(FROZEN)
    round_, _, comparison = archive.analyses
    request, about = round_.request, round_.request["about"]
    assert (request["kind"], comparison.request["kind"], len(archive.studies)) == ("round", "comparison", 3)
    assert request["inputs"] == {"homogeneity": ["items.csv"], "stability": ["items.csv", "after.csv"]}
    assert list(about["exclusions_from"]["Pb"]) == request["reading"]["exclude_from"]["Pb"] == ["P03"]
    assert base64.b64decode(about["logo"]).startswith(b"\x89PNG")
    assert round_["homogeneity"].details["sigma_pt"] == round_.headlines[0].details["sigma_pt"]
    text = text_of(documents(round_)[0])
    assert all(
        words in text for words in ("The provider", "All data are simulated.", "sufficiently homogeneous")
    )


def test_its_long_table_has_the_rows_of_its_file():
    archive = metroconf.open_archive(FROZEN)
    lines = archive.sources(2)[0][1].decode().split()[1:]
    scores = archive.analyses[1].to_pandas("scores")
    assert [f"{row.measurand},{row.lab},{row.value}" for row in scores.itertuples()] == lines
    assert len(lines) == 4200


def test_other_programs_can_read_an_input():
    study = xr.load_dataset(FROZEN, group="analyses/000001/inputs/homogeneity/study")
    assert study["value"].values[:2].tolist() == [25.70, 24.78]


def test_it_recomputes_and_takes_more(cli, tmp_path):
    copy = shutil.copyfile(FROZEN, tmp_path / "a.h5")
    assert cli("run", copy, "-m", "mean", "--archive", copy).exit_code == 0
    result = cli("verify", copy, "--recompute")
    assert (
        result.exit_code == 0 and "3 studies and 4 analyses" in result.stdout and "8 results" in result.stdout
    )
