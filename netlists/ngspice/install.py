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
    """Return the library's path or loadable name, or raise a SimulationError if there is none."""
    if given := os.environ.get("NGSPICE_LIBRARY_PATH"):
        if found := _library_named(given):
            return found
        cause = f"ngspice was not found at NGSPICE_LIBRARY_PATH ({given})"
    elif found := _installed():
        return found
    else:
        cause = "the circuit level needs ngspice, which was not found"
    raise SimulationError(f"{cause}; {HOW_TO_INSTALL}")


def _library_named(given: str) -> str | None:
    """Return the library that `given` names as a folder, a file or a bare name, or else None.

    A file's path is made absolute, since the loader seeks a bare name only in the system's folders.
    """
    path = Path(given).absolute()
    if path.is_dir():
        return _library_in(path)
    if path.is_file():
        return str(path)
    if os.path.dirname(given):  # noqa: PTH120  A Path drops a leading `./`.
        return None
    return ctypes.util.find_library(given) if sys.platform == "win32" else given


def _library_in(folder: Path) -> str | None:
    """Return the path of an ngspice library in `folder`, or None if it holds none."""
    names = _WINDOWS_NAMES if sys.platform == "win32" else _NAMES
    for name in names:
        if (folder / name).is_file():
            return str(folder / name)
    return None


@cache
def _installed() -> str | None:
    """Return the library that the system knows, or else one in the usual folders, or None."""
    if known := ctypes.util.find_library("ngspice"):
        return known
    folders = Path(sys.prefix, "lib"), Path("/opt/homebrew/lib"), Path("/usr/local/lib")
    if sys.platform == "win32":
        # Conda puts it in the first folder, and ngspice's own archives unpack as the others.
        folders = Path(sys.prefix, "Library"), Path("C:/Spice64_dll"), Path("C:/Spice64")
    for folder in folders:
        if found := _library_in(folder):
            return found
    return None


def environment(library: str) -> dict[str, str]:
    """Return the environment variables for a process that loads `library`."""
    if sys.platform != "win32":
        return dict(os.environ)
    # PySpice fails there without SPICE_LIB_DIR, and the library's own DLLs lie beside it.
    folder = Path(library).parent
    search = os.pathsep.join([str(folder), os.environ.get("PATH", "")])
    return {"SPICE_LIB_DIR": str(folder.parent / "share" / "ngspice"), **os.environ, "PATH": search}


def has_ngspice() -> bool:
    """Return whether an ngspice library can be found. It is not loaded."""
    try:
        find_ngspice()
    except SimulationError:
        return False
    return True


def ngspice_version() -> str:
    """Return the version of the library that simulations load, or `none` or `unknown`.

    It need not be that of the ngspice program on PATH.
    """
    if not has_ngspice():
        return "none"
    library = find_ngspice()
    return _version(library, stamp(library))


@cache
def _version(library: str, _file_stamp: Stamp | None) -> str:
    """Return the version in a library's greeting, or `unknown`. The file's stamp keys the cache."""
    # It takes a process of its own, since a loaded library stays, and a broken one crashes.
    script = [sys.executable, "-I", "-S", str(Path(__file__).with_name("banner.py")), library]
    try:
        done = subprocess.run(script, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    found = re.search(rb"\*\* ngspice-([\w.+]+)", done.stdout)
    return found[1].decode() if found else "unknown"
