"""One seed gives the same numbers however the work is split."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import metroconf
from subjects import TRUSTING, trusting_batch


def numbers(examples, method, **where):
    methods = [method, "paule-mandel", "weighted-bootstrap"]
    rows = metroconf.simulate(
        examples / "pcb28.csv", methods, scenarios=["dark", "heavy-tails"], draws=2500, **where
    )
    return [row.model_dump(exclude={"provenance"}) for row in rows]


def deadly(marker):
    """The method kills the first worker that calls it for a second time: in the middle of the work."""
    home, calls = os.getpid(), []

    def batch(problem, options):
        evaluate = trusting_batch(problem, options)

        def once(Y, rng):
            calls.append(os.getpid())
            if os.getpid() != home and calls.count(os.getpid()) == 2:
                try:
                    marker.touch(exist_ok=False)
                except FileExistsError:
                    return evaluate(Y, rng)
                os.kill(os.getpid(), signal.SIGKILL)
            return evaluate(Y, rng)

        return once

    return replace(TRUSTING, batch=batch)


def test_local_cores_also_when_a_worker_is_killed(examples, tmp_path):
    alone = numbers(examples, TRUSTING)
    assert numbers(examples, deadly(tmp_path / "killed"), jobs=2) == alone
    assert (tmp_path / "killed").exists()
    assert numbers(examples, TRUSTING, seed=1) != alone


@pytest.fixture
def scheduler(tmp_path):
    """A real scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    worker = ["distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *words, *shared], env=environment, cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        for words in (["distributed.cli.dask_scheduler", "--port", "0"], worker, worker)
    ]
    try:
        deadline = time.monotonic() + 90
        while not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_also_when_a_worker_is_killed(examples, tmp_path, scheduler):
    address, workers = scheduler
    alone = numbers(examples, TRUSTING)
    assert numbers(examples, TRUSTING, scheduler=address) == alone
    assert numbers(examples, deadly(tmp_path / "killed"), scheduler=address) == alone
    assert [worker.poll() for worker in workers].count(-signal.SIGKILL) == 1


def test_an_absent_scheduler_is_a_clear_error(cli, examples, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("metroconf.host.parallel._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        result = cli(
            "simulate", examples / "pcb28.csv", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        )
    assert result.exit_code == 2
    assert "no dask scheduler answers" in result.stderr
