"""A program written against a release keeps working.

Each `*.txt` here is what `surface.py` printed for one release, and is never regenerated.
"""

import contextlib
import runpy
from pathlib import Path

import pytest

from hyperpbit.netlists.ngspice.install import has_ngspice

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("*.txt"))

pytestmark = pytest.mark.skipif(not has_ngspice(), reason="ngspice is not installed")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("surface")):
        return runpy.run_path(str(HERE / "surface.py"))["describe"]()


def breaks(released, today):
    """What was offered and no longer is, and what an old name now demands."""
    offers = {line for line in released if " needs " not in line}
    old = {line.split(" takes ")[0] for line in released if " takes " in line}
    demands = {line for line in today if " needs " in line and line.split(" needs ")[0] in old}
    return sorted((offers - today) | (demands - released))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_flag_and_json_key_is_still_there(release, today):
    assert breaks(set(release.read_text().splitlines()), today) == []


def test_a_loss_or_a_new_demand_is_noticed(today):
    released = set(RELEASES[0].read_text().splitlines())
    lost = {"anneal takes threads", "command spice takes --mode", "json solve.cost"}
    changed = today - lost | {"anneal needs device"}
    assert set(breaks(released, changed)) == lost | {"anneal needs device"}
