"""Find instances of SATLIB's uniform random 3-SAT sets, packed or unpacked, in any nesting.

Archives are read in memory and never extracted, so a member's name is only ever a label.
"""

import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.text import FilePath, decode, read_bytes, unpack
from ...problems.formula import Formula
from ...problems.reading.dimacs import parse_formula

DOWNLOADS = "https://www.cs.ubc.ca/~hoos/SATLIB/Benchmarks/SAT/RND3SAT/"
CLAUSES = {20: 91, 100: 430}
"""The clauses of each set, by its variables."""

MAX_ENTRIES = 200_000
"""The most files and folders that are looked through."""
MAX_ARCHIVE = 64 * 2**20
"""The most bytes in one archive, unpacked. SATLIB's hold less than a tenth of this."""
MAX_UNPACKED = 8 * MAX_ARCHIVE

Key = tuple[int, int]
"""An instance's variables and its number: (100, 73) is `uf100-073.cnf`."""

_MAX_FORMULA = 2**20
_MAX_DEPTH = 4
_INSTANCE = re.compile(r"uf(\d{1,4})-0*(\d{1,4})\.cnf(\.(gz|bz2|xz))?", re.IGNORECASE)
_ARCHIVE = re.compile(r"(?!\._).*\.(zip|tar|tgz|tbz2?|txz|(?<!cnf\.)(gz|bz2|xz))", re.IGNORECASE)
_OURS = re.compile(r"uf(20|100)\b", re.IGNORECASE)
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,  # an encrypted member, or an unknown compression
)

_Read = Callable[[int], bytes]
"""Gives a file's content, or refuses if it has more bytes than this."""


def file_name(key: Key) -> str:
    """As SATLIB writes it, with one zero before any number."""
    return f"uf{key[0]}-0{key[1]}.cnf"


def find_instances(place: FilePath, wanted: Collection[Key]) -> dict[Key, Formula]:
    """Those of the `wanted` instances that are in a folder or an archive."""
    search = _Search(wanted)
    if not Path(place).is_dir():
        search.open(os.fspath(place), partial(read_bytes, place), depth=0)
        return search.found
    strangers = []
    for path in _files(Path(place)):
        if _ARCHIVE.fullmatch(path.name) and not _OURS.match(path.name):
            strangers.append(path)
        else:
            search.visit(str(path), partial(read_bytes, path), depth=0)
    # A download folder holds other archives too, so these are the last resort.
    for path in strangers:
        if len(search.found) < len(wanted):
            search.visit(str(path), partial(read_bytes, path), depth=0)
    return search.found


class _Unreadable(InputError):
    """An archive that cannot be opened, which matters only if it is named like SATLIB's."""


@dataclass
class _Search:
    wanted: Collection[Key]
    found: dict[Key, Formula] = field(default_factory=dict)
    origins: dict[Key, str] = field(default_factory=dict)
    unpacked: int = 0

    def visit(self, name: str, read: _Read, depth: int) -> None:
        base = re.split(r"[/\\]", name)[-1]
        if match := _INSTANCE.fullmatch(base):
            if (key := (int(match[1]), int(match[2]))) in self.wanted:
                self._add(key, name, unpack(read(_MAX_FORMULA), name, _MAX_FORMULA))
        elif _ARCHIVE.fullmatch(base) and depth < _MAX_DEPTH:
            try:
                self.open(name, read, depth)
            except _Unreadable:
                if _OURS.match(base):
                    raise

    def open(self, name: str, read: _Read, depth: int) -> None:
        try:
            data = unpack(read(MAX_ARCHIVE), name, MAX_ARCHIVE)
        except InputError as error:
            self._spend(MAX_ARCHIVE if "limit" in error.cause else 0, name)
            raise _Unreadable(error.cause, name) from None
        self._spend(len(data), name)
        try:
            for member, content in _members(data, name):
                self.visit(member, content, depth + 1)
        except _DAMAGE:
            cause = "is not a whole tar or zip archive; download it again, or give its folder"
            raise _Unreadable(cause, name) from None

    def _spend(self, size: int, name: str) -> None:
        self.unpacked += size
        if self.unpacked > MAX_UNPACKED:
            cause = f"the archives up to this one unpack to more than {MAX_UNPACKED >> 20} MiB"
            raise InputError(f"{cause}; put SATLIB's two in a folder of their own", name)

    def _add(self, key: Key, name: str, data: bytes) -> None:
        formula = parse_formula(decode(data, name), name)
        shape = formula.variables, len(formula), set(np.diff(formula.starts).tolist())
        if formula.weighted or shape != (key[0], CLAUSES[key[0]], {3}):
            expected = f"{key[0]} variables and {CLAUSES[key[0]]} clauses of three literals"
            raise InputError(f"is not SATLIB's file of that name, which has {expected}", name)
        if key in self.found and list(self.found[key]) != list(formula):
            raise InputError(f"differs from {self.origins[key]}; keep only SATLIB's own", name)
        self.found[key], self.origins[key] = replace(formula, name=file_name(key)), name


def _files(folder: Path) -> Iterator[Path]:
    """The files that are named like an instance or an archive. Links are followed, once each."""
    seen, entries = set(), 0
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort()
        if (entries := entries + len(folders) + len(names)) > MAX_ENTRIES:
            cause = f"holds more than {MAX_ENTRIES:,} files; give the folder that SATLIB's are in"
            raise InputError(cause, folder)
        likely = (name for name in names if _INSTANCE.fullmatch(name) or _ARCHIVE.fullmatch(name))
        yield from filter(Path.is_file, (Path(parent, name) for name in sorted(likely)))


def _members(data: bytes, name: str) -> Iterator[tuple[str, _Read]]:
    """The regular files of an archive, each named as if the archive were a folder."""

    def entry(member: str, size: int, content: Callable[[int], bytes]) -> tuple[str, _Read]:
        def read(limit: int) -> bytes:
            if size > limit:
                raise InputError(f"is larger than the limit of {limit >> 20} MiB", label)
            return content(size)

        label = f"{name}/{member}"
        return label, read

    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as bundle:
            for item in bundle.infolist():
                with bundle.open(item) as stream:
                    yield entry(item.filename, item.file_size, stream.read)
        return
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for member in archive:
            if member.isfile() and (opened := archive.extractfile(member)):
                yield entry(member.name, member.size, opened.read)
