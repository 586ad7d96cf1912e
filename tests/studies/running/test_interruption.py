"""Whatever stops a study, or shares its folder, loses nothing."""

import errno
import fcntl
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from hyperpbit import InputError, sweep
from hyperpbit.studies.running.store import open_store

GRID = {"offset_sigma": [0.01, 0.03], "chip": {"from": 1, "to": 5}}


def in_process(study, preamble="", progress="None"):
    """Sweep into `out` in a process of its own."""
    call = f"hyperpbit.sweep({study!r}, 'out', threads=2, progress={progress})"
    script = f"import hyperpbit, os, resource\nhyperpbit.sweep\n{preamble}\n{call}"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_a_killed_study_resumes_to_the_same_table(lab, small):
    study = small(sweeps=1000, runs=1024, grid=GRID)
    killed = in_process(study, progress="lambda done: done > 0.2 and os.kill(os.getpid(), 9)")
    assert killed.returncode == -signal.SIGKILL
    assert not Path("out/results.csv").exists()
    resumed = sweep(study, "out")
    assert 0 < resumed.reused < resumed.points
    assert resumed.path.read_bytes() == sweep(study, "unbroken", threads=1).path.read_bytes()
    assert Path("out/record.json").read_bytes() == Path("unbroken/record.json").read_bytes()


def test_a_full_disk_keeps_the_old_table_and_the_stored_points(lab, small):
    old = sweep(small(), "out").path.read_bytes()
    study = small(grid={"chip": {"from": 0, "to": 99}})
    full = in_process(study, "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))")
    assert "InputError: out/points.sqlite: cannot be written" in full.stderr
    assert Path("out/results.csv").read_bytes() == old
    resumed = sweep(study, "out")
    assert (resumed.reused > 3, resumed.failed) == (True, 0)


def test_ctrl_c_leaves_no_process(lab, command, eight):
    text = f'instances = "{eight}"\nsweeps = 20000\n[grid]\nengine = ["spice"]\nchip = [1, 2, 3]'
    Path("study.toml").write_text(text)
    arguments = [command, "sweep", "study.toml", "-o", "out", "--threads", "2"]
    with psutil.Popen(arguments, stderr=subprocess.PIPE, text=True) as study:
        try:
            deadline = time.monotonic() + 120
            while len(children := study.children()) < 2 and time.monotonic() < deadline:
                time.sleep(0.05)
            study.send_signal(signal.SIGINT)
            _, messages = study.communicate(timeout=30)
        finally:
            if study.poll() is None:
                study.kill()
    assert (study.returncode, len(children)) == (130, 2)
    assert "the same command resumes" in messages
    assert "Traceback" not in messages
    assert not any(child.is_running() for child in children)


def test_a_second_study_in_the_same_folder_is_turned_away(lab, small):
    refusals = []

    def intrude(done):
        if done and not refusals:
            with pytest.raises(InputError, match="in use by another run") as caught:
                sweep(small(seed=2), "out")
            refusals.append(caught)

    table = sweep(small(), "out", progress=intrude)
    assert refusals
    assert table.path.read_bytes() == sweep(small(), "alone").path.read_bytes()


def test_files_of_others_are_left_alone(lab, small):
    Path("results.csv").write_text("a year of measurements")
    for _ in range(2):
        with pytest.raises(InputError, match="nothing shows that sweep wrote it"):
            sweep(small(), ".")
    assert Path("results.csv").read_text() == "a year of measurements"
    assert sweep(small(), "cnf").points == len(list(Path("cnf").glob("*.cnf"))) == 3


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "is damaged"),
        ("CREATE TABLE theirs (x)", "another program's database"),
        ("PRAGMA application_id = 0x48504254; PRAGMA user_version = 2", "upgrade hyperpbit"),
    ],
)
def test_a_store_that_is_not_ours_is_not_touched(lab, small, script, cause):
    store = Path("points.sqlite")
    if script:
        with closing(sqlite3.connect(store)) as database:
            database.executescript(script)
    else:
        store.write_text("not a database, though long enough to be taken for one\n" * 20)
    before = store.read_bytes()
    with pytest.raises(InputError, match=cause):
        sweep(small(), ".")
    assert store.read_bytes() == before


def test_a_file_system_without_locks_is_named(lab, small, monkeypatch):
    """SQLite reports the same for it as for a store that is in use, so one stands in here."""

    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", refuse)
    with open_store("out", "points.sqlite"), pytest.raises(InputError, match="cannot lock files"):
        sweep(small(), "out")
