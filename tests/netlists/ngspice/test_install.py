import re
import subprocess
from pathlib import Path

import pytest

from hyperpbit import Settings, SimulationError, spice
from hyperpbit.netlists.ngspice.install import find_ngspice, ngspice_version


@pytest.mark.parametrize("given", [".", "libngspice.so.0", "./libngspice.so.0"])
def test_a_library_in_the_working_folder_is_the_one_that_loads(tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    Path("libngspice.so.0").write_text("not a library")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", given)
    assert Path(find_ngspice()).samefile("libngspice.so.0")
    with pytest.raises(SimulationError, match="cannot be loaded"):
        spice([[1]], Settings(sweeps=1))


def test_the_version_is_the_librarys_whatever_program_is_on_the_path(tmp_path, monkeypatch):
    banner = subprocess.check_output(["ngspice", "--version"], text=True)
    find_ngspice()
    monkeypatch.setenv("PATH", str(tmp_path))
    assert ngspice_version() == re.search(r"ngspice-(\S+)", banner)[1]
    (tmp_path / "broken.so").write_text("not a library")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "broken.so"))
    assert ngspice_version() == "unknown"
