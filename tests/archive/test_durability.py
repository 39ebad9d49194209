import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import metroconf
from subjects import TRUSTING

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX signals and limits")


def trial(name, count, folder):
    command = [sys.executable, Path(__file__).parent.parent / "archive_trials.py", name, str(count), folder]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("name", ["kill", "interrupt"])
def test_a_stopped_writer_loses_nothing(tmp_path, name):
    found = trial(name, 8, tmp_path)
    assert found["stopped"] > 0
    assert (found["damaged"], found["lost"], found["not_cleaned"]) == (0, 0, 0)


def test_a_full_disk_is_a_clear_error_and_changes_nothing(tmp_path):
    assert trial("full-disk", 4, tmp_path) == {"refused": 4, "changed": 0, "left_a_copy": 0}


def test_eight_writers_lose_no_analysis(tmp_path):
    assert trial("crowd", 2, tmp_path) == {"statuses": [0] * 8, "problems": [], "stored": [2] * 8}


def test_links_and_permissions_survive_an_append(examples, tmp_path):
    results = metroconf.run(examples / "pcb28.csv", TRUSTING, archive=(real := tmp_path / "real.h5"))
    real.chmod(0o640)
    (link := tmp_path / "link.h5").symlink_to(real)
    (tmp_path / ".real.h5.partial").write_text("left by a writer that was killed")
    assert results.save(link) == 2
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o640
    assert not (tmp_path / ".real.h5.partial").exists()
    real.chmod(0o444)
    with pytest.raises(metroconf.InputError, match="read-only"):
        results.save(real)
