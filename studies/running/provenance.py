"""Identify what produced a result, by digests of its inputs and the versions of the programs."""

import hashlib
import platform
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ...common.version import __version__
from ...netlists.ngspice.install import ngspice_version
from ...netlists.process.kit import installed_kit
from ...problems.problem import Problem

_SIMULATION_FOLDERS = (
    "behavioral",
    "common",
    "devices",
    "machine",
    "netlists",
    "problems",
    "studies/running",
)
"""The result of a point can depend on the source in these folders, and on no other."""
_SHORT_DIGEST = 12
"""A digest that a user reads is cut to so many hexadecimal digits."""


def digest(*parts: str | bytes) -> str:
    """Return the SHA-256 of the parts, in hexadecimal.

    Each part is preceded by its length, so no other split of the same bytes gives the same digest.
    """
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()


def problem_digest(problem: Problem) -> str:
    """Return a digest of a problem's content, which no new name, comment or encoding changes."""
    parts: list[str | bytes] = []
    for field in fields(problem):
        if field.name != "name":
            value = getattr(problem, field.name)
            parts.append(value.tobytes() if isinstance(value, np.ndarray) else repr(value))
    return digest(*parts)


@cache
def program() -> str:
    """Return a line that names hyperpbit's version, a digest of its source, and NumPy's version.

    Installations with the same line give the same seeded results. The source counts, since a
    checkout can change within a version.
    """
    source = source_digest(Path(__file__).parents[2])
    return f"hyperpbit {__version__} (source {source[:_SHORT_DIGEST]}), numpy {np.__version__}"


def source_digest(root: Path) -> str:
    """Return a digest of the code under `root` that runs a point, and of its SPICE cells."""
    names = []
    for folder in _SIMULATION_FOLDERS:
        for path in (root / folder).rglob("*"):
            relative = path.relative_to(root)
            if _is_source(relative) and path.is_file():
                names.append(relative.as_posix())
    names.sort()
    texts = [(root / name).read_text("latin-1") for name in names]
    return digest(*names, *texts)


def _is_source(path: Path) -> bool:
    """Return whether a path is Python code or a SPICE cell, and no hidden file or backup."""
    stray = path.name.startswith((".", "#")) or path.name.endswith("~")
    return not stray and (path.suffix == ".py" or "cells" in path.parts)


def circuit_tools() -> dict[str, str]:
    """Return this computer's version of `ngspice`, and a digest of its `sky130` process kit.

    Either is `none` if it is not installed.
    """
    kit = installed_kit()
    models = sorted(kit.glob("*.spice")) if kit else []
    sky130 = "none"
    if models:
        sky130 = digest(*(path.read_bytes() for path in models))[:_SHORT_DIGEST]
    return {"ngspice": ngspice_version(), "sky130": sky130}


def versions(circuit: bool = False) -> dict[str, str]:
    """Return the versions of hyperpbit, Python and the libraries, with PySpice for a `circuit`."""
    found = {"hyperpbit": __version__, "program": program(), "python": platform.python_version()}
    for name in ("numpy", "scipy", "numba"):
        found[name] = version(name)
    if circuit:
        found["pyspice"] = version("PySpice")
    return found
