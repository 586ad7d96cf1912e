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
"""An instance has this many clauses, by its number of variables."""

_MIB = 2**20
MAX_ENTRIES = 200_000
"""A search looks through at most this many files and folders."""
MAX_ARCHIVE = 64 * _MIB
"""One archive unpacks to at most this many bytes. SATLIB's hold less than a tenth of that."""
MAX_UNPACKED = 8 * MAX_ARCHIVE
"""All the archives of a search together unpack to at most this many bytes."""
_MAX_FORMULA = _MIB
"""The file of one instance holds at most this many bytes."""
_MAX_DEPTH = 4
"""A search opens archives within archives to this depth."""

Key = tuple[int, int]
"""A key is an instance's number of variables and its own number: (100, 73) is `uf100-073.cnf`."""
_Read = Callable[[int], bytes]
"""A reader returns a file's content, or raises an InputError if it has more bytes than asked."""

_INSTANCE_NAME = re.compile(r"uf(\d{1,4})-0*(\d{1,4})\.cnf(\.(gz|bz2|xz))?", re.IGNORECASE)
# A compressed formula is no archive, and neither is the `._` file that macOS puts beside one.
_ARCHIVE_NAME = re.compile(
    r"(?!\._).*\.(zip|tar|tgz|tbz2?|txz|(?<!cnf\.)(gz|bz2|xz))", re.IGNORECASE
)
_SATLIB_PREFIX = re.compile(r"uf(20|100)\b", re.IGNORECASE)
_ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,  # zipfile raises this for an encrypted member or an unknown compression.
)


def file_name(key: Key) -> str:
    """Return an instance's file name as SATLIB writes it, with one zero before any number."""
    variables, number = key
    return f"uf{variables}-0{number}.cnf"


def find_instances(place: FilePath, wanted: Collection[Key]) -> dict[Key, Formula]:
    """Return those of the `wanted` instances that are in a folder or an archive."""
    search = _Search(wanted)
    if not Path(place).is_dir():
        search.visit_archive(os.fspath(place), partial(read_bytes, place), depth=0)
        return search.found
    other_archives = []
    for path in _candidate_files(Path(place)):
        if _ARCHIVE_NAME.fullmatch(path.name) and not _SATLIB_PREFIX.match(path.name):
            other_archives.append(path)
        else:
            search.visit(str(path), partial(read_bytes, path), depth=0)
    # A download folder holds unrelated archives too, so those are opened only as a last resort.
    for path in other_archives:
        if len(search.found) < len(wanted):
            search.visit(str(path), partial(read_bytes, path), depth=0)
    return search.found


class _UnreadableArchive(InputError):
    """An archive cannot be opened, which matters only if it is named like SATLIB's."""


@dataclass
class _Search:
    """The state of one search for SATLIB's instances.

    Attributes:
        wanted: The instances to look for.
        found: The instances that were found so far.
        origins: The file in which each of those was found.
        unpacked_bytes: The size of all the archives that were unpacked so far.
    """

    wanted: Collection[Key]
    found: dict[Key, Formula] = field(default_factory=dict)
    origins: dict[Key, str] = field(default_factory=dict)
    unpacked_bytes: int = 0

    def visit(self, name: str, read: _Read, depth: int) -> None:
        """Keep a file if it is a wanted instance, search it if it is an archive, or else skip it.

        The file's name decides which it is. `depth` is the number of archives around the file.
        """
        base_name = re.split(r"[/\\]", name)[-1]
        instance = _INSTANCE_NAME.fullmatch(base_name)
        if instance:
            key = (int(instance[1]), int(instance[2]))
            if key in self.wanted:
                self._add_instance(key, name, unpack(read(_MAX_FORMULA), name, _MAX_FORMULA))
        elif _ARCHIVE_NAME.fullmatch(base_name) and depth < _MAX_DEPTH:
            try:
                self.visit_archive(name, read, depth)
            except _UnreadableArchive:
                if _SATLIB_PREFIX.match(base_name):
                    raise

    def visit_archive(self, name: str, read: _Read, depth: int) -> None:
        """Unpack an archive in memory, and visit each file in it."""
        try:
            data = unpack(read(MAX_ARCHIVE), name, MAX_ARCHIVE)
        except InputError as error:
            if "limit" in error.cause:
                # An archive that proved too large has cost as much work as the largest allowed.
                self._count_unpacked(MAX_ARCHIVE, name)
            raise _UnreadableArchive(error.cause, name) from None
        self._count_unpacked(len(data), name)
        try:
            for member_name, read_member in _members(data, name):
                self.visit(member_name, read_member, depth + 1)
        except _ARCHIVE_ERRORS:
            cause = "is not a whole tar or zip archive; download it again, or give its folder"
            raise _UnreadableArchive(cause, name) from None

    def _count_unpacked(self, size: int, name: str) -> None:
        """Add an archive's bytes to the total, and raise an InputError if that is too large."""
        self.unpacked_bytes += size
        if self.unpacked_bytes > MAX_UNPACKED:
            cause = f"the archives up to this one unpack to more than {MAX_UNPACKED // _MIB} MiB"
            raise InputError(f"{cause}; put SATLIB's two in a folder of their own", name)

    def _add_instance(self, key: Key, name: str, data: bytes) -> None:
        """Parse an instance and keep it.

        An InputError says if it is not of SATLIB's size, or differs from a copy found earlier.
        """
        formula = parse_formula(decode(data, name), name)
        variables, _ = key
        clauses = CLAUSES[variables]
        clause_lengths = set(np.diff(formula.starts).tolist())
        right_size = formula.variables == variables and len(formula) == clauses
        if formula.weighted or not right_size or clause_lengths != {3}:
            expected = f"{variables} variables and {clauses} clauses of three literals"
            raise InputError(f"is not SATLIB's file of that name, which has {expected}", name)
        if key in self.found and list(self.found[key]) != list(formula):
            raise InputError(f"differs from {self.origins[key]}; keep only SATLIB's own", name)
        self.found[key] = replace(formula, name=file_name(key))
        self.origins[key] = name


def _candidate_files(folder: Path) -> Iterator[Path]:
    """Yield the files under a folder that are named like an instance or an archive.

    Links are followed, but each folder is entered only once.
    """
    entered = set()
    entries = 0
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        real_parent = os.path.realpath(parent)
        if real_parent in entered:
            subfolders.clear()
            continue
        entered.add(real_parent)
        subfolders.sort()
        entries += len(subfolders) + len(names)
        if entries > MAX_ENTRIES:
            cause = f"holds more than {MAX_ENTRIES:,} files; give the folder that SATLIB's are in"
            raise InputError(cause, folder)
        for name in sorted(names):
            if _INSTANCE_NAME.fullmatch(name) or _ARCHIVE_NAME.fullmatch(name):
                path = Path(parent, name)
                if path.is_file():
                    yield path


def _members(data: bytes, name: str) -> Iterator[tuple[str, _Read]]:
    """Yield a name and a reader for each file in the bytes of a zip or tar archive.

    A file is named as if the archive `name` were a folder. Its reader works until the next file.
    """
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as zip_archive:
            for item in zip_archive.infolist():
                label = f"{name}/{item.filename}"
                with zip_archive.open(item) as stream:
                    yield label, partial(_read_member, stream.read, item.file_size, label)
        return
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar_archive:
        for member in tar_archive:
            opened = tar_archive.extractfile(member) if member.isfile() else None
            if opened:
                label = f"{name}/{member.name}"
                yield label, partial(_read_member, opened.read, member.size, label)


def _read_member(read: Callable[[int], bytes], size: int, label: str, limit: int) -> bytes:
    """Read the `size` bytes of a file in an archive, or raise an InputError if over `limit`."""
    if size > limit:
        raise InputError(f"is larger than the limit of {limit // _MIB} MiB", label)
    return read(size)
