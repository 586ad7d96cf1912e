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
"""A stamp identifies a file by its device, inode, size and time of last change.

The size and time are needed because the inode of a deleted file is used again.
"""


@dataclass
class Job:
    """The files that one command, or one call that fills a folder, reads and will write.

    Attributes:
        outer: The job within which this one runs, if any.
        inputs: The files that it has read.
        outputs: The existing files that it is going to replace, each with its path and the words
            by which an error names its writer, such as "--plot".
        before_replacing: Called with each output's path and its finished draft. It may raise an
            InputError. Only that of the innermost job that has one is called.
    """

    outer: "Job | None" = None
    inputs: set[Stamp] = field(default_factory=set)
    outputs: dict[Stamp, tuple[Path, str]] = field(default_factory=dict)
    before_replacing: Callable[[Path, Path], None] | None = None


_current_job: ContextVar[Job | None] = ContextVar("job", default=None)
_ever_read: set[Stamp] = set()
_kinds: dict[Stamp, str] = {}


@contextmanager
def job(inputs: Iterable[Stamp] = ()) -> Iterator[Job]:
    """Track the files that the block reads, so that none of its outputs can replace one.

    The yielded `Job` holds that record. `inputs` are the `stamp`s of files to protect from the
    start, such as those that were read earlier to compute the result that the block saves.
    """
    started = Job(outer=_current_job.get(), inputs=set(inputs))
    token = _current_job.set(started)
    try:
        yield started
    finally:
        _current_job.reset(token)


def note_read(file: str | os.PathLike[str] | int, kind: str = "") -> None:
    """Record a path or descriptor as an input, which outputs must not replace.

    `kind` says what it holds, such as "card". If the running command has already declared the file
    as one of its outputs, raise an InputError at once.
    """
    identity = stamp(file)
    if identity is None:
        return
    _ever_read.add(identity)
    note_kind(file, kind)
    for running in _running_jobs():
        running.inputs.add(identity)
        if identity in running.outputs:
            raise _input_would_be_replaced(*running.outputs[identity])


def note_kind(file: str | os.PathLike[str] | int, kind: str) -> None:
    """Record what a file holds, such as "card", so that it may be loaded and saved back.

    A file that was read is otherwise protected from outputs. Outside a command, as in a notebook,
    an output of the same `kind` may replace it.
    """
    identity = stamp(file)
    if kind and identity:
        _kinds[identity] = kind


def note_output(path: Path, writer: str) -> None:
    """Announce that the current job will write `path`; raise an InputError if it is an input.

    Call it before the work, so that a clash shows early. Errors name the output as `writer`.
    """
    identity = stamp(path)
    current = _current_job.get()
    if identity is None or current is None:
        return
    if was_read(path):
        raise _input_would_be_replaced(path, writer)
    current.outputs[identity] = (path, writer)


def check_replacing(path: Path, draft: Path, kind: str) -> None:
    """Raise an InputError if moving the new file `draft` to `path` would destroy an input.

    Identical content always passes. Outside a command, as in a notebook, so does a file that was
    read as the same `kind`, such as "card". Within a command, the output folder's own check runs
    too, and may also refuse.
    """
    jobs = list(_running_jobs())
    if jobs:
        protected = was_read(path)
    else:
        identity = stamp(path)
        protected = identity in _ever_read and _kinds.get(identity) != kind
    if protected and not same_content(path, draft):
        raise _input_would_be_replaced(path, "this output")
    for running in jobs:
        if running.before_replacing:
            running.before_replacing(path, draft)
            break


def was_read(path: Path) -> bool:
    """Return whether `path` is an input of a job that is running."""
    return any(stamp(path) in running.inputs for running in _running_jobs())


def same_content(first: Path, second: Path) -> bool:
    """Return whether two files hold the same bytes."""
    same_size = first.stat().st_size == second.stat().st_size
    return same_size and first.read_bytes() == second.read_bytes()


def stamp(file: str | os.PathLike[str] | int) -> Stamp | None:
    """Return a file's device, inode, size and time of change, which identify it under any name.

    `file` is a path or a descriptor. The result is None unless it is an existing regular file.
    """
    try:
        status = os.stat(file)  # noqa: PTH116  A descriptor has no Path.
    except (OSError, ValueError):
        return None
    if not S_ISREG(status.st_mode):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _running_jobs() -> Iterator[Job]:
    """Yield the `Job` of each enclosing `with job()` block, from the innermost outwards.

    A `Job` tracks the files that one command or call reads and will write.
    """
    current = _current_job.get()
    while current:
        yield current
        current = current.outer


def _input_would_be_replaced(path: Path, writer: str) -> InputError:
    """Return the error for an output, named `writer`, whose path is that of an input."""
    return InputError(f"is an input, and {writer} would replace it; write somewhere else", path)
