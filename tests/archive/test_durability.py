import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import metroconf
from subjects import TRUSTING

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX signals and limits")


def test_writers_that_are_stopped_starved_of_disk_or_crowded_lose_nothing(tmp_path):
    """In one process, since starting it takes longer than any trial. benchmarks/archive.py has the long form."""
    script = Path(__file__).parent.parent / "archive_trials.py"
    command = [sys.executable, script, "kill,interrupt,full-disk,crowd", "8,8,4,2", tmp_path]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    killed, interrupted, full_disk, crowd = map(json.loads, lines)
    for found in (killed, interrupted):
        assert found["stopped"] > 0
        assert (found["damaged"], found["lost"], found["not_cleaned"]) == (0, 0, 0)
    assert full_disk == {"refused": 4, "changed": 0, "left_a_copy": 0}
    assert crowd == {"statuses": [0] * 8, "problems": [], "stored": [2] * 8}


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
