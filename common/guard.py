"""No output replaces a file that was read.

`text.read_bytes` notes each file that it opens, and `files.atomic_output` asks here before it
replaces one. A file is known by its inode, so the name or link by which it came does not matter.

A job is one command, or one call that fills a folder. It never replaces what it has read.
Between jobs, as in a notebook, a file that was read may be replaced only by one of its own kind,
so that a card can be loaded, changed and saved back.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from stat import S_ISREG

from .errors import InputError

Stamp = tuple[int, int, int, int]
"""A file's device and inode, and its size and time, since a deleted file's inode is used again."""


@dataclass
class Job:
    """
    Attributes:
        outputs: The files that it is going to replace, each with the name of its writer.
        before_replacing: Sees each output's path and finished draft, and may refuse it.
    """

    outer: "Job | None" = None
    inputs: set[Stamp] = field(default_factory=set)
    outputs: dict[Stamp, tuple[Path, str]] = field(default_factory=dict)
    before_replacing: Callable[[Path, Path], None] | None = None


_job: ContextVar[Job | None] = ContextVar("job", default=None)
_ever_read: set[Stamp] = set()
_kinds: dict[Stamp, str] = {}


@contextmanager
def job(inputs: Iterable[Stamp] = ()) -> Iterator[Job]:
    """Run a job. One whose result is saved later hands its `inputs` to the job that saves it."""
    started = Job(_job.get(), set(inputs))
    token = _job.set(started)
    try:
        yield started
    finally:
        _job.reset(token)


def note_read(file: str | os.PathLike[str] | int, kind: str = "") -> None:
    """Protect a path or descriptor. A job that was going to replace it stops now, not later."""
    if (found := stamp(file)) is None:
        return
    _ever_read.add(found)
    note_kind(file, kind)
    for each in _jobs():
        each.inputs.add(found)
        if found in each.outputs:
            raise _refusal(*each.outputs[found])


def note_kind(file: str | os.PathLike[str] | int, kind: str) -> None:
    if kind and (found := stamp(file)):
        _kinds[found] = kind


def note_output(path: Path, writer: str) -> None:
    """Say before the work that this job will write `path`, so that a clash shows early."""
    if (found := stamp(path)) and (current := _job.get()):
        if was_read(path):
            raise _refusal(path, writer)
        current.outputs[found] = path, writer


def check_replacing(path: Path, draft: Path, kind: str) -> None:
    """Raise an InputError unless `draft` may take the place of `path`."""
    found, jobs = stamp(path), list(_jobs())
    protected = was_read(path) if jobs else found in _ever_read and _kinds.get(found) != kind
    if protected and not same_content(path, draft):
        raise _refusal(path, "this output")
    for each in jobs:
        if each.before_replacing:
            each.before_replacing(path, draft)
            break


def was_read(path: Path) -> bool:
    """Whether it is an input of a job that is running."""
    return any(stamp(path) in each.inputs for each in _jobs())


def same_content(first: Path, second: Path) -> bool:
    same_size = first.stat().st_size == second.stat().st_size
    return same_size and first.read_bytes() == second.read_bytes()


def stamp(file: str | os.PathLike[str] | int) -> Stamp | None:
    """None for what is missing, and for a pipe or device, which is never replaced."""
    try:
        status = os.stat(file)  # noqa: PTH116  A descriptor has no Path.
    except (OSError, ValueError):
        return None
    marks = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    return marks if S_ISREG(status.st_mode) else None


def _jobs() -> Iterator[Job]:
    current = _job.get()
    while current:
        yield current
        current = current.outer


def _refusal(path: Path, writer: str) -> InputError:
    return InputError(f"is an input, and {writer} would replace it; write somewhere else", path)
