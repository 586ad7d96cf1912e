"""Find the ngspice shared library, or say how to get it."""

import ctypes.util
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

from ...common.errors import SimulationError
from ...common.guard import Stamp, stamp

HOW_TO_INSTALL = (
    "install it with `sudo apt install ngspice libngspice0` (Debian, Ubuntu) or "
    "`brew install ngspice libngspice` (macOS), or set NGSPICE_LIBRARY_PATH to the library "
    "(on Windows, ngspice.dll)"
)

_NAMES = ("libngspice.so.0", "libngspice.so", "libngspice.0.dylib", "libngspice.dylib")
_WINDOWS_NAMES = ("ngspice.dll", "libngspice-0.dll", "dll-vs/ngspice.dll", "bin/ngspice.dll")


def find_ngspice() -> str:
    """The library's path or loadable name. Raises SimulationError if there is none."""
    if given := os.environ.get("NGSPICE_LIBRARY_PATH"):
        if found := _named(given):
            return found
        cause = f"ngspice was not found at NGSPICE_LIBRARY_PATH ({given})"
    elif found := _installed():
        return found
    else:
        cause = "the circuit level needs ngspice, which was not found"
    raise SimulationError(f"{cause}; {HOW_TO_INSTALL}")


def _named(given: str) -> str | None:
    """The loader looks for a name without a slash in the system's folders, and never here."""
    path = Path(given).absolute()
    if path.is_dir():
        return _inside(path)
    if path.is_file():
        return str(path)
    if os.path.dirname(given):  # noqa: PTH120  A Path drops a leading `./`.
        return None
    return ctypes.util.find_library(given) if sys.platform == "win32" else given


def _inside(folder: Path) -> str | None:
    names = _WINDOWS_NAMES if sys.platform == "win32" else _NAMES
    return next((str(folder / name) for name in names if (folder / name).is_file()), None)


@cache
def _installed() -> str | None:
    folders = Path(sys.prefix, "lib"), Path("/opt/homebrew/lib"), Path("/usr/local/lib")
    if sys.platform == "win32":  # Where conda puts it, and where its archives are unpacked.
        folders = Path(sys.prefix, "Library"), Path("C:/Spice64_dll"), Path("C:/Spice64")
    return ctypes.util.find_library("ngspice") or next(filter(None, map(_inside, folders)), None)


def environment(library: str) -> dict[str, str]:
    """The variables of a process that loads `library`."""
    if sys.platform != "win32":
        return dict(os.environ)
    # PySpice fails there without SPICE_LIB_DIR, and the library's own DLLs lie beside it.
    folder = Path(library).parent
    search = os.pathsep.join([str(folder), os.environ.get("PATH", "")])
    return {"SPICE_LIB_DIR": str(folder.parent / "share" / "ngspice"), **os.environ, "PATH": search}


def has_ngspice() -> bool:
    try:
        find_ngspice()
    except SimulationError:
        return False
    return True


def ngspice_version() -> str:
    """Of the library that simulations load, which need not be that of the program on PATH."""
    if not has_ngspice():
        return "none"
    library = find_ngspice()
    return _version(library, stamp(library))


@cache
def _version(library: str, _: Stamp | None) -> str:
    # A process of its own, since a library that is loaded stays, and a broken one crashes.
    script = [sys.executable, "-I", "-S", str(Path(__file__).with_name("banner.py")), library]
    try:
        said = subprocess.run(script, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    found = re.search(rb"\*\* ngspice-([\w.+]+)", said.stdout)
    return found[1].decode() if found else "unknown"
