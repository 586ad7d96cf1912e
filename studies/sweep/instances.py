"""Find the problem files that a study names by paths and patterns."""

import glob
import re
from pathlib import Path
from typing import Any

from ...common.errors import InputError, excerpt
from .axes import locate


def find_instances(given: Any, folder: Path) -> tuple[str, ...]:
    """Return the names of the files that a path or pattern, or a list of them, finds in `folder`.

    A file that several patterns find is named once. A pattern that finds none raises an InputError.
    """
    patterns = [given] if isinstance(given, str | Path) else given
    if not patterns or not isinstance(patterns, list | tuple):
        raise InputError('instances takes a list of paths, such as ["uf100/*.cnf"]')
    names: dict[Path, str] = {}
    for pattern in patterns:
        for name in _matching_files(pattern, folder):
            names.setdefault(locate(name, folder).resolve(), name)
    return tuple(names.values())


def _matching_files(given: Any, folder: Path) -> list[str]:
    """Return the file in `folder` with the name `given`, or else those that match it, sorted."""
    if not isinstance(given, str | Path) or not str(given).isprintable():
        cause = f"instances takes paths, with / between folders, not {excerpt(str(given))}"
        raise InputError(cause)
    path = locate(str(given), folder)
    if path.is_file():
        return [str(given)]
    if path.is_dir():
        raise InputError(f'{excerpt(str(given))} is a folder; write "{Path(given, "*.cnf")}"')
    pattern = str(Path(given).expanduser())
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    files = [Path(name).as_posix() for name in names if (folder / name).is_file()]
    if not files:
        where = "" if Path(pattern).is_absolute() else f" in {folder.resolve()}"
        raise InputError(f"no file matches {excerpt(str(given), 200)}{where}")
    return sorted(files, key=_natural_order)


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Return a sort key that compares digits as numbers, so that `uf-2` comes before `uf-10`."""
    parts = re.split(r"([0-9]+)", name)  # Every second part is a number.
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
