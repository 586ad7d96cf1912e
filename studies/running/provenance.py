"""What produced a result: digests of inputs, and the versions of the programs."""

import hashlib
import platform
import re
import subprocess
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ...common.version import __version__
from ...problems.formula import Formula

_SIMULATION = ("behavioral", "common", "devices", "machine", "netlists", "problems")
_SOURCES = (".py", ".subckt", ".func", ".lib")


def digest(*parts: str | bytes) -> str:
    """SHA-256 over the parts, in a way that no other split of the same bytes gives."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()


def formula_digest(formula: Formula) -> str:
    """Of the clauses alone, so that a new name, comment or encoding changes nothing."""
    arrays = formula.starts, formula.literals, formula.weights, formula.hard
    contents = (np.asarray(array).astype("<u8").tobytes() for array in arrays)
    return digest(f"{formula.variables} {formula.weighted}", *contents)


@cache
def program() -> str:
    """Equal wherever seeded results are equal. The source counts, since a checkout can change."""
    root = Path(__file__).parents[2]
    files = (path for folder in _SIMULATION for path in (root / folder).rglob("*"))
    texts = sorted(path.read_text("utf-8") for path in files if path.suffix in _SOURCES)
    return f"hyperpbit {__version__} (source {digest(*texts)[:12]}), numpy {np.__version__}"


@cache
def ngspice_version() -> str:
    try:
        banner = subprocess.run(
            ["ngspice", "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=20
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        banner = b""
    found = re.search(rb"ngspice-([\w.+]+)", banner)
    return found[1].decode() if found else "unknown"


def versions(circuit: bool) -> dict[str, str]:
    """For the record of a study. The circuit engine adds its own."""
    found = {"hyperpbit": __version__, "program": program(), "python": platform.python_version()}
    found |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    return found | (
        {"pyspice": version("PySpice"), "ngspice": ngspice_version()} if circuit else {}
    )
