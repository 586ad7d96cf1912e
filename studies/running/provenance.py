"""What produced a result: digests of inputs, and the versions of the programs."""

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

_SIMULATION = (
    "behavioral",
    "common",
    "devices",
    "machine",
    "netlists",
    "problems",
    "studies/running",
)


def digest(*parts: str | bytes) -> str:
    """SHA-256 over the parts, in a way that no other split of the same bytes gives."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()


def problem_digest(problem: Problem) -> str:
    """Of its content alone, so that a new name, comment or encoding changes nothing."""
    values = (getattr(problem, each.name) for each in fields(problem) if each.name != "name")
    return digest(*(v.tobytes() if isinstance(v, np.ndarray) else repr(v) for v in values))


@cache
def program() -> str:
    """Equal wherever seeded results are equal. The source counts, since a checkout can change."""
    source = source_digest(Path(__file__).parents[2])
    return f"hyperpbit {__version__} (source {source[:12]}), numpy {np.__version__}"


def source_digest(root: Path) -> str:
    """Of the code that runs a point and the cells that ship with it, at any depth."""
    paths = (path.relative_to(root) for name in _SIMULATION for path in (root / name).rglob("*"))
    files = sorted(path.as_posix() for path in paths if _ships(path) and (root / path).is_file())
    return digest(*files, *((root / name).read_text("latin-1") for name in files))


def _ships(path: Path) -> bool:
    stray = path.name.startswith((".", "#")) or path.name.endswith("~")
    return not stray and (path.suffix == ".py" or "cells" in path.parts)


def circuit_tools() -> dict[str, str]:
    """What this machine would run a circuit with: its ngspice, and a digest of its process kit."""
    kit = installed_kit()
    models = sorted(kit.glob("*.spice")) if kit else []
    sky130 = digest(*(path.read_bytes() for path in models))[:12] if models else "none"
    return {"ngspice": ngspice_version(), "sky130": sky130}


def versions(circuit: bool = False) -> dict[str, str]:
    """For the record of a study."""
    found = {"hyperpbit": __version__, "program": program(), "python": platform.python_version()}
    found |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    return found | ({"pyspice": version("PySpice")} if circuit else {})
