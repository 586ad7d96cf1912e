"""What differs on Windows, imitated with mocks. Nothing here has run on Windows itself."""

import errno
import io
import ntpath
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from hyperpbit import SimulationError
from hyperpbit.cli import streams
from hyperpbit.cli.output import say
from hyperpbit.common.files import write_text
from hyperpbit.common.folders import LEDGER, filling
from hyperpbit.netlists.ngspice import install


@pytest.fixture
def windows(monkeypatch, tmp_path):
    """`install` believes that it is on Windows, with no ngspice on PATH."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(install, "sys", SimpleNamespace(platform="win32", prefix=tmp_path / "env"))
    monkeypatch.setattr(install, "_installed", install._installed.__wrapped__)
    monkeypatch.setattr("ctypes.util.find_library", lambda _: None)
    monkeypatch.delenv("NGSPICE_LIBRARY_PATH", raising=False)
    monkeypatch.delenv("SPICE_LIB_DIR", raising=False)


@pytest.mark.parametrize(
    ("dll", "given"),
    [
        ("env/Library/bin/ngspice.dll", None),
        ("C:/Spice64_dll/dll-vs/ngspice.dll", None),
        ("tools/dll-vs/ngspice.dll", "tools"),
        ("tools/dll-vs/ngspice.dll", "tools/dll-vs"),
        ("tools/bin/libngspice-0.dll", "tools/bin/libngspice-0.dll"),
    ],
)
def test_the_dll_and_its_scripts_are_found(windows, monkeypatch, dll, given):
    if Path(dll).is_absolute():
        pytest.skip("this is Windows itself")
    if given:
        monkeypatch.setenv("NGSPICE_LIBRARY_PATH", given)
    with pytest.raises(SimulationError, match=r"ngspice\.dll"):
        install.find_ngspice()
    Path(dll).parent.mkdir(parents=True)
    Path(dll).touch()
    (scripts := Path(dll).parents[1] / "share" / "ngspice").mkdir(parents=True)
    library = install.find_ngspice()
    assert Path(library).samefile(dll)
    variables = install.environment(library)
    assert scripts.samefile(variables["SPICE_LIB_DIR"])
    assert variables["PATH"].startswith(str(Path(library).parent) + os.pathsep)
    monkeypatch.setenv("SPICE_LIB_DIR", "mine")
    assert install.environment(library)["SPICE_LIB_DIR"] == "mine"


def test_pyspice_gets_as_far_as_the_dll_without_spice_lib_dir(windows, monkeypatch):
    Path("ngspice.dll").write_text("not a library")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "ngspice.dll")
    library = install.find_ngspice()
    script = (
        "from PySpice.Config.ConfigInstall import OS; OS._name = 'windows'\n"
        "from hyperpbit.netlists.ngspice.shared_library import Ngspice\n"
        f"Ngspice({library!r}, print, print)"
    )

    def ending(variables):
        done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
        return done.stderr.decode().splitlines()[-1].partition(":")[0]

    assert [ending(None), ending(install.environment(library))] == ["TypeError", "OSError"]


def test_the_console_is_given_text_and_not_bytes(monkeypatch):
    class Console(io.StringIO):
        encoding = "utf-8"

        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", console := Console())
    monkeypatch.setattr(sys, "stderr", console)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with streams.guarded_streams():
            say("10 µs ± 3%")
    assert console.getvalue() == "10 µs ± 3%\n"


def test_a_closed_pipe_is_known_by_the_error_that_windows_gives(monkeypatch, tmp_path):
    class Closed(io.FileIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    class Results(streams._Results, Closed):
        pass

    monkeypatch.setattr(streams, "sys", SimpleNamespace(platform="win32"))
    with Results(tmp_path / "pipe", "w") as pipe, pytest.raises(SystemExit, match="141"):
        pipe.write(b"x")


def test_a_command_that_fills_a_folder_may_also_write_to_another_drive(monkeypatch, tmp_path):
    def relpath(*paths):
        lettered = (str(path.relative_to(tmp_path)).replace("/", ":\\", 1) for path in paths)
        return ntpath.relpath(*lettered)

    paths = SimpleNamespace(sep="\\", path=SimpleNamespace(relpath=relpath))
    monkeypatch.setattr("hyperpbit.common.folders.os", paths)
    with filling(folder := tmp_path / "D" / "out", "assess"):
        folder.mkdir(parents=True)
        write_text(folder / "cards" / "a.toml", "a")
        write_text(tmp_path / "C" / "fit.png", "b")
    (line,) = (folder / LEDGER).read_text().splitlines()
    assert '"cards/a.toml"' in line
