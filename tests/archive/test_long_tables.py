"""Tables that are stored by column, and arrays that are compressed."""

import json
import shutil
import subprocess
import zlib
from dataclasses import replace
from unittest import mock

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import metroconf
from metroconf.archive.checking import check_archive
from metroconf.archive.columns import restore_tables, stored_records
from metroconf.archive.compression import write_array
from metroconf.archive.hdf5 import write_node
from metroconf.archive.reading import reading
from metroconf.hashing import Branch, Leaf
from texts import any_text

SCORES = "analyses/000001/tables/scores"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A round of 2,100 participants and two measurands, and its archive."""
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("long") / "a.h5"
    names = [["Pb", "Cd"], [f"Laboratoř {i}" for i in range(2100)]]
    frame = pd.MultiIndex.from_product(names, names=["measurand", "lab"]).to_frame(index=False)
    frame = frame.assign(value=rng.normal(50, 2, 4200).round(2), u=np.where(frame.index % 3, 1.5, np.nan))
    return metroconf.run(frame, "proficiency", archive=path), path


@pytest.fixture
def archive(stored, tmp_path):
    return shutil.copyfile(stored[1], tmp_path / "a.h5")


def test_a_round_comes_back_as_it_was(stored):
    results, path = stored
    (again,) = metroconf.open_archive(path).analyses
    assert [repr(record.tables) for record in again] == [repr(record.tables) for record in results]
    assert list(again) == list(results)
    assert type(again[0].tables["scores"]) is type(results[0].tables["scores"]) is list
    xr.testing.assert_equal(xr.load_dataset(path, group="studies/000001"), results.study)
    assert check_archive(path).problems == []


def test_other_programs_can_follow_the_published_recipe(stored):
    with h5py.File(stored[1]) as file:
        place = json.loads(file["analyses/000001/records"][()])[1]["tables"]["scores"]
        assert place == {"group": "scores", "start": 2100, "stop": 4200}
        group = file[SCORES]
        assert group["z"].compression == "gzip"
        labs = json.loads(group["lab.cells"][()])
        found = sorted(zip(*(group[name][2100:] for name in ("_row", "lab", "z")), strict=True))
    rows = stored[0][1].tables["scores"]
    assert [(labs[lab], z) for _, lab, z in found] == [(row["lab"], row["z"]) for row in rows]


@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump is not installed")
def test_h5dump_reads_a_column_whose_stream_was_lengthened(stored, tmp_path):
    command = ["h5dump", "-d", f"{SCORES}/n", "-b", "LE", "-o", tmp_path / "n", stored[1]]
    subprocess.run(command, capture_output=True, check=True)
    assert np.fromfile(tmp_path / "n", "<i8").tolist() == [1] * 4200


REALS = st.floats(allow_nan=False, allow_infinity=False)
KINDS = [
    REALS,
    st.integers(),
    any_text(),
    st.booleans(),
    st.sampled_from([0, 0.0, -0.0, False, 1, 1.0, True, "1"]),
]
COLUMNS = st.one_of(
    st.lists(own, min_size=1, max_size=5) for kind in KINDS for own in (kind, kind | st.none())
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(["a", "b", "c", "_row", "a.cells", "a/b"]), COLUMNS, max_size=3))
def test_every_cell_keeps_its_type_its_bits_and_its_place(stored, columns):
    rows = [{name: cells[i % len(cells)] for name, cells in columns.items()} for i in range(10)]
    backwards = [dict(reversed(row.items())) for row in rows]
    tables = [{"t": rows, "none": []}, {"t": backwards, "u": [*rows, {"d": 1}]}, {"t": rows[:7]}]
    with mock.patch("metroconf.archive.columns._LEAST_ROWS", 10):
        members = stored_records([stored[0][0].model_copy(update={"tables": own}) for own in tables])
    items = json.loads(members["records"].values.item())
    restore_tables(items, members.get("tables", Branch({})))
    assert json.dumps([item["tables"] for item in items]) == json.dumps(tables)


@pytest.mark.parametrize(
    "values", [np.zeros(100_001), np.arange(70_001), np.full((9001, 64), b"a"), np.zeros(2**15, np.uint8)]
)
def test_no_array_shrinks_below_a_sixteenth(values, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        write_array(file, "x", values)
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.array_equal(file["x"], values)
        assert 15 < values.nbytes / file["x"].id.get_storage_size() <= 16
        inflater = zlib.decompressobj()
        inflater.decompress(file["x"].id.read_direct_chunk((0,) * values.ndim)[1])
        assert inflater.eof and not inflater.unused_data


def test_a_file_that_is_compressed_further_is_refused(archive):
    with h5py.File(archive, "r+") as file:
        del file[f"{SCORES}/z"]
        file[SCORES].create_dataset("z", data=np.zeros(2 * 10**6), compression=1)
    with pytest.raises(metroconf.InputError, match="scores/z declares 16,000,000 bytes"):
        metroconf.open_archive(archive)


def spoil(archive, name):
    with h5py.File(archive) as file:
        chunk = file[name].id.get_chunk_info(0)
    content = bytearray(archive.read_bytes())
    content[chunk.byte_offset + chunk.size - 20] ^= 4
    archive.write_bytes(content)


@pytest.mark.parametrize("name", [f"{SCORES}/z", f"{SCORES}/_row", "studies/000001/lab"])
def test_a_changed_byte_in_compressed_data_is_found_and_named(archive, name):
    spoil(archive, name)
    assert [problem.split()[0] for problem in check_archive(archive).problems] == [f"/{name}"]


def test_a_table_that_is_not_needed_is_not_read(stored, archive):
    spoil(archive, f"{SCORES}/zeta")
    with reading(archive) as contents:
        records = contents.analysis(1, without=["scores"]).records
    assert list(records) == [record.model_copy(update={"tables": {}}) for record in stored[0]]
    with pytest.raises(metroconf.InputError, match="scores/zeta"):
        metroconf.open_archive(archive)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("z", np.zeros(5), "one cell for each row"),
        ("z", np.full(4200, np.inf), "finite numbers"),
        ("lab", np.full(4200, -1), "positions"),
        ("lab", np.full(4200, 2100), "positions"),
        ("remark.cells", "[[1], 2]", "no cell"),
        ("remark.cells", "[NaN, 2]", "no cell"),
        ("records", ('"start":2100', '"start":0'), "in turn"),
        ("records", ('"stop":4200', '"stop":4199'), "do not have the rows"),
        ("records", ('"stop":4200', '"stop":4201'), "do not have the rows"),
        ("records", ('"group":"scores"', '"group":"other"'), "KeyError"),
    ],
)
def test_nonsense_under_right_hashes_is_refused(archive, name, content, words):
    with reading(archive) as contents:
        entry = contents.entry("analyses", 1)
    if name == "records":
        changed = {name: Leaf.of_text(entry.children[name].values.item().replace(*content))}
    else:
        scores = entry.children["tables"].children["scores"]
        leaf = Leaf.of_text(content) if isinstance(content, str) else Leaf(content)
        changed = {"tables": Branch({"scores": replace(scores, children=scores.children | {name: leaf})})}
    with h5py.File(archive, "r+") as file:
        del file["analyses/000001"]
        write_node(file["analyses"], "000001", replace(entry, children=entry.children | changed))
    with pytest.raises(metroconf.InputError, match=f"tables does not follow the format.*{words}"):
        metroconf.open_archive(archive)
