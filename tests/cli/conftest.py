import shutil
from pathlib import Path

import pytest
import typer
from commands import GROUP, Started

from hyperpbit import load_card
from hyperpbit.behavioral import annealer
from hyperpbit.netlists.ngspice import runner
from hyperpbit.netlists.wiring.library import CELLS
from hyperpbit.studies.examples import MAGNET_EXAMPLES, SYNTHETIC_SWEEP
from hyperpbit.studies.running import point

FILES = {
    "f.cnf": "p cnf 4 5\n1 2 3 0\n-1 2 4 0\n1 -3 -4 0\n-2 3 4 0\n1 2 -4 0\n",
    "beta.txt": "2\n2\n",
    "part.inc": "* included\n",
    "cell.subckt": ".include part.inc\n.subckt buffer in out vdd\nE1 out 0 in 0 0.99\n.ends\n",
    "study.toml": 'instances = "*f.cnf"\nsweeps = 5\ndevice = "c.toml"\nbeta = "@beta.txt"\n',
}


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A working folder with a small synthetic file of each kind that commands read."""
    monkeypatch.chdir(tmp_path)
    # Typer would build all commands anew for each of hundreds of calls.
    monkeypatch.setattr(typer.main, "get_command", lambda _: GROUP)
    for name, text in FILES.items():
        Path(name).write_text(text)
    shutil.copy(SYNTHETIC_SWEEP, "m.csv")
    shutil.copy(MAGNET_EXAMPLES / "magnet.toml", "magnet.toml")
    shutil.copy(CELLS / "cmos" / "models.lib", "models.lib")
    load_card("ideal").with_imperfections(noise_sigma=0.05).save("c.toml")
    return tmp_path


@pytest.fixture
def no_work():
    """End a command at its first simulation, in a study, ngspice or the annealer."""

    def stop(*what):
        raise Started(*what)

    def transients(_, count, make, take):
        stop(count, [line for line in make(0).deck().splitlines() if not line.startswith("*")])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(point, "_simulate", lambda each, *_: stop(each.key))
        patch.setattr(runner._Pool, "__init__", transients)
        patch.setattr(annealer, "choose_kernel", lambda _: stop())
        yield patch
