"""Writers that are killed, interrupted, starved of disk or crowded.

``python archive_trials.py TRIAL COUNT FOLDER`` prints what it found as JSON, on a line for each of the trials and
counts, which commas separate. It is a program of its own because it forks, which is only safe in a process
without threads.
"""

import functools
import gc
import json
import os
import random
import resource
import signal
import sys
import time
from pathlib import Path

import metroconf
from metroconf.archive.checking import check_archive

EXAMPLE = Path(__file__).parent.parent / "examples" / "pcb28.csv"


def writer(work):
    """Fork a process that does the work, and exits with 2 for a refusal and 130 for Ctrl-C."""
    if pid := os.fork():
        return pid
    status = 1
    try:
        work()
        status = 0
    except metroconf.InputError:
        status = 2
    except KeyboardInterrupt:
        status = 130
    finally:
        os._exit(status)


def wait(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def state(archive):
    findings = check_archive(archive)
    return findings.problems, [analysis.request.seed for analysis in findings.analyses]


def signalled(signal_number, count, archive, results):
    """Half of the signals come at random moments, and half as soon as the copy is being written."""
    rng, start = random.Random(0), time.perf_counter()
    wait(writer(lambda: results[1].save(archive)))
    duration, original = time.perf_counter() - start, archive.read_bytes()
    earlier, partial = state(archive)[1], archive.with_name(f".{archive.name}.partial")
    found = {"damaged": 0, "lost": 0, "stopped": 0, "left_a_copy": 0, "not_cleaned": 0}
    for trial in range(count):
        archive.write_bytes(original)
        pid = writer(lambda: results[2].save(archive))
        deadline = time.perf_counter() + (duration * 2 if trial % 2 else rng.uniform(0, duration))
        while time.perf_counter() < deadline and not (trial % 2 and partial.exists()):
            time.sleep(0.0001)
        os.kill(pid, signal_number)
        found["stopped"] += wait(pid) != 0
        found["left_a_copy"] += partial.exists()
        problems, seeds = state(archive)
        found["damaged"] += bool(problems)
        found["lost"] += seeds not in (earlier, [*earlier, 2])
        results[3].save(archive)
        found["not_cleaned"] += partial.exists()
    return found


def full_disk(count, archive, results):
    """A limit on the size of files makes a write fail part of the way through, as a full disk does."""
    original, found = archive.read_bytes(), {"refused": 0, "changed": 0, "left_a_copy": 0}
    for trial in range(count):
        room = len(original) * trial // max(1, count - 1)

        def work(room=room):
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            results[1].save(archive)

        found["refused"] += wait(writer(work)) == 2
        found["changed"] += archive.read_bytes() != original
        found["left_a_copy"] += archive.with_name(f".{archive.name}.partial").exists()
    return found


def crowd(count, archive, results):
    """Eight writers start on an archive that does not exist yet, and each appends `count` times."""
    archive.unlink()
    pids = [writer(lambda own=own: [own.save(archive) for _ in range(count)]) for own in results]
    statuses = [wait(pid) for pid in pids]
    problems, seeds = state(archive)
    return {"statuses": statuses, "problems": problems, "stored": [seeds.count(seed) for seed in range(8)]}


def main(trials, counts, folder):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    results = [metroconf.run(EXAMPLE, "paule-mandel", seed=seed, leave_one_out=False) for seed in range(8)]
    gc.freeze()  # or each writer would copy every page that the collector touches
    known = {
        "kill": functools.partial(signalled, signal.SIGKILL),
        "interrupt": functools.partial(signalled, signal.SIGINT),
        "full-disk": full_disk,
        "crowd": crowd,
    }
    for trial, count in zip(trials.split(","), counts.split(","), strict=True):
        results[0].save(archive := Path(folder) / f"{trial}.h5")
        print(json.dumps(known[trial](int(count), archive, results)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
