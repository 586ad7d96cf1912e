import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent

_approx = pytest.approx


def relative_approx(expected, rel=None, abs=None, nan_ok=False):
    """`pytest.approx`, with no absolute tolerance unless a test states one.

    Its default of 1e-12 would pass any error in a picojoule or a picosecond.
    """
    if abs is None:
        return _approx(expected, 1e-6 if rel is None else rel, 0, nan_ok)
    return _approx(expected, rel, abs, nan_ok)


pytest.approx = relative_approx


@pytest.fixture(scope="session")
def shared_data():
    """Public measurements and benchmarks, which are not part of this repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data set is not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def eight():
    """The shipped formula: 8 variables, 12 clauses, 28 solutions."""
    return ROOT / "problems" / "data" / "eight-variables.cnf"


@pytest.fixture(scope="session")
def command():
    """The installed command, for tests that need a process of its own."""
    return str(Path(sys.executable).parent / "hyperpbit")


@pytest.fixture
def cli(capfd):
    """Run a command in this process. `.objects` holds the lines of `--json` output."""
    from hyperpbit.cli.main import run

    def call(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        done = subprocess.CompletedProcess(arguments, code, *capfd.readouterr())
        if "--json" in arguments:
            done.objects = [json.loads(line) for line in done.stdout.splitlines()]
        return done

    return call


@pytest.fixture
def spice_file(tmp_path):
    """Write a user's SPICE file and give its path."""

    def write(text, name="mine.subckt", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return write
