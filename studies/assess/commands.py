"""The commands that give the page's numbers again, when they are run in its folder."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...common.text import FilePath


def flags(options: Mapping[str, Any]) -> list[str]:
    """Keyword arguments as a command's options. Those that are not set are left out."""
    words = []
    for name, given in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                words += [flag] if value is True else [flag, str(value)]
    return words


def command(*words: str) -> str:
    """Quoted for this platform's shell."""
    return " ".join(
        map(_for_windows if sys.platform == "win32" else shlex.quote, ["hyperpbit", *words])
    )


def _for_windows(word: str) -> str:
    """Only double quotes serve both cmd and PowerShell. A backslash before one would undo it."""
    if re.fullmatch(r"[\w./\\:+-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', r"\"") + '"'


def seen_from(home: Path, path: FilePath) -> str:
    whole = Path(path).parent.resolve() / Path(path).name
    try:
        relative = os.path.relpath(whole, home.resolve())
    except ValueError:  # On Windows, no relative path leads to another drive.
        return str(whole)
    return f"./{relative}" if relative.startswith("-") else relative
