"""Find the ngspice shared library, or say how to get it."""

import ctypes.util
import os
import sys
from functools import cache
from pathlib import Path

from ...common.errors import SimulationError

HOW_TO_INSTALL = (
    "install it with `sudo apt install ngspice libngspice0` (Debian, Ubuntu) or "
    "`brew install ngspice libngspice` (macOS), or set NGSPICE_LIBRARY_PATH to the library"
)

_NAMES = ("libngspice.so.0", "libngspice.so", "libngspice.0.dylib", "libngspice.dylib")


def find_ngspice() -> str:
    """The library's path or loadable name. Raises SimulationError if there is none."""
    if given := os.environ.get("NGSPICE_LIBRARY_PATH"):
        if found := _inside(Path(given)) if Path(given).is_dir() else _named(given):
            return found
        cause = f"ngspice was not found at NGSPICE_LIBRARY_PATH ({given})"
    elif found := _installed():
        return found
    else:
        cause = "the circuit level needs ngspice, which was not found"
    raise SimulationError(f"{cause}; {HOW_TO_INSTALL}")


def _named(given: str) -> str | None:
    """A bare name is left for the system's loader to find."""
    return given if Path(given).is_file() or os.sep not in given else None


def _inside(folder: Path) -> str | None:
    return next((str(folder / name) for name in _NAMES if (folder / name).is_file()), None)


@cache
def _installed() -> str | None:
    folders = Path(sys.prefix, "lib"), Path("/opt/homebrew/lib"), Path("/usr/local/lib")
    return ctypes.util.find_library("ngspice") or next(filter(None, map(_inside, folders)), None)


def has_ngspice() -> bool:
    try:
        find_ngspice()
    except SimulationError:
        return False
    return True
