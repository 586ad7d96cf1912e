"""The files that ngspice will open for `.include` and `.lib`, at any depth."""

import hashlib
import os
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ...common.guard import Stamp, note_read, stamp
from ...common.text import read_bytes

_PATH = r"""(?:"([^"\n]+)"|'([^'\n]+)'|([^\s"']+))"""
# A `.lib` with one word after it opens a section, and with two it names a file.
_INCLUDED_PATH = re.compile(
    rf"^[ \t]*\.(?:inc\w*[ \t]+|lib[ \t]+(?=\S+[ \t]+\w|[\"'])){_PATH}", re.I | re.M
)


def included_files(texts: Iterable[str]) -> dict[str, str]:
    """Return the SHA-256 of each file that `texts` include, at any depth, by its real path.

    All sections of a library count. Each file is noted as an input, so that no output replaces it.
    """
    paths = [path for text in texts for path in _candidate_paths(text, Path())]
    digests: dict[str, str] = {}
    for path in paths:  # The list grows as files name further files.
        name = os.path.realpath(path)
        if name in digests:
            continue
        if version := stamp(name):
            note_read(name)
            digests[name], further = _scan(path, version)
            paths += further
    return digests


@lru_cache(maxsize=4096)
def _scan(path: Path, _version: Stamp) -> tuple[str, list[Path]]:
    """Return a file's SHA-256, and the paths at which the files that it includes may lie.

    A process kit has hundreds of files, and every point of a study asks. So the answer is cached
    for each version of the file.
    """
    data = read_bytes(path)
    return hashlib.sha256(data).hexdigest(), _candidate_paths(os.fsdecode(data), path.parent)


def _candidate_paths(text: str, folder: Path) -> list[Path]:
    """Return where ngspice looks for each included file: in `folder` and the working folder."""
    paths = []
    for alternatives in _INCLUDED_PATH.findall(text):
        name = os.path.expandvars("".join(alternatives))
        name = os.path.expanduser(name)  # noqa: PTH111  Unlike that of Path, it never raises.
        paths += [(folder / name).absolute(), Path(name).absolute()]
    return paths
