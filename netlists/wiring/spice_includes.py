"""The files that ngspice will open for `.include` and `.lib`, at any depth."""

import hashlib
import os
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ...common.guard import Stamp, note_read, stamp
from ...common.text import read_bytes

# A `.lib` with one word after it opens a section, and with two it names a file.
_PATH = r"""(?:"([^"\n]+)"|'([^'\n]+)'|([^\s"']+))"""
_NAMED = re.compile(
    rf"^[ \t]*\.(?:inc\w*[ \t]+|lib[ \t]+(?=\S+[ \t]+\w|[\"'])){_PATH}", re.I | re.M
)


def included_files(texts: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of each file that `texts` reach. All sections of a library count."""
    waiting = [path for text in texts for path in _named(text, Path())]
    found: dict[str, str] = {}
    for path in waiting:
        name = os.path.realpath(path)
        if name not in found and (mark := stamp(name)):
            note_read(name)
            found[name], further = _scan(path, mark)
            waiting += further
    return found


@lru_cache(maxsize=4096)
def _scan(path: Path, _: Stamp) -> tuple[str, list[Path]]:
    """Cached, since a process kit has hundreds of files and every point of a study asks."""
    data = read_bytes(path)
    return hashlib.sha256(data).hexdigest(), _named(os.fsdecode(data), path.parent)


def _named(text: str, folder: Path) -> list[Path]:
    """ngspice looks in the working folder and beside the file that holds the line."""
    names = (os.path.expandvars("".join(found)) for found in _NAMED.findall(text))
    paths = [Path(os.path.expanduser(name)) for name in names]  # noqa: PTH111  It never raises.
    return [(start / path).absolute() for path in paths for start in (folder, Path())]
