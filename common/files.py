"""Output is atomic: a file appears whole or not at all, and a failure leaves the old one."""

import csv
import errno
import io
import json
import math
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from typing import Any, BinaryIO

from .errors import InputError
from .guard import check_replacing, note_kind
from .text import FilePath, legible

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet takes a cell that begins with one of these characters for a formula."""


@contextmanager
def atomic_output(path: FilePath, kind: str = "") -> Iterator[BinaryIO]:
    """Yield a binary stream whose content replaces `path` only if the block succeeds.

    Replacing a file that was read as an input raises an InputError. The exception is outside a
    command, as in a notebook, where a file may be saved over one of the same `kind`, such as
    "card".
    """
    with writing(path):
        if Path(path).exists() and not Path(path).is_file():
            # A pipe or device, such as /dev/stdout, is written to and never replaced.
            with Path(path).open("wb") as stream:
                yield stream
        else:
            with _replacing(Path(path), kind) as stream:
                yield stream


@contextmanager
def _replacing(path: Path, kind: str) -> Iterator[BinaryIO]:
    """Yield a stream to a hidden draft beside `path`, and rename it to `path` after the block.

    A symbolic link is followed, and the permissions of a replaced file are kept.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        check_replacing(path, draft, kind)
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
        note_kind(target, kind)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that says `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", path) from None


def check_writable(path: FilePath, name: FilePath | None = None) -> None:
    """Raise an InputError now if writing `path` would fail later. Nothing is left behind.

    The error cites `name`, if one is given, in place of `path`.
    """
    with writing(name or path):
        with suppress(FileNotFoundError):
            mode = Path(path).stat().st_mode
            if S_ISDIR(mode):
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
            if not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            if not S_ISREG(mode):
                return  # A pipe or device needs no draft beside it.
        parents = Path(os.path.realpath(path)).parents
        nearest_existing = next(folder for folder in parents if folder.exists())
        with tempfile.TemporaryFile(dir=nearest_existing, buffering=0) as probe:
            probe.write(b"\0")


def make_folder(path: FilePath) -> Path:
    """Create an output folder before the work that fills it, so that a bad path fails early."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be used as a folder ({error.strerror})", path) from None
    return Path(path)


def write_bytes(path: FilePath, data: bytes, kind: str = "") -> None:
    """Write `data` to `path` through `atomic_output`, which explains `kind`."""
    with atomic_output(path, kind) as stream:
        stream.write(data)


def write_text(path: FilePath, text: str, kind: str = "") -> None:
    """Write `text` to `path` as UTF-8 through `atomic_output`, which explains `kind`."""
    write_bytes(path, legible(text).encode(), kind)


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Stream rows to a CSV file in which no text can act as a spreadsheet formula."""
    with atomic_output(path, "table") as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_escape_formula, header))
        writer.writerows(map(_escape_formula, row) for row in rows)
        text.flush()
        text.detach()


def _escape_formula(cell: object) -> object:
    """Return a CSV cell, with an apostrophe before text that a spreadsheet would evaluate."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    if cell.startswith(_FORMULA_STARTS):
        return legible(f"'{cell}")
    return legible(cell)


def to_json(value: Any, indent: int | None = None) -> str:
    """Return `value` as strict JSON, in which arrays are lists and infinity and NaN are null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    """Return `value` in the types that JSON has, converting arrays, paths and non-finite floats."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {legible(str(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, str | os.PathLike):
        return legible(os.fspath(value))
    return value
