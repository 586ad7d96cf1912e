"""The two errors that users see, and warnings."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """A file, option or argument cannot be used. The command line exits with 2."""

    def __init__(
        self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.file = os.fspath(file) if file else None
        self.line = line
        place = [self.file, f"line {line}" if line else None]
        where = ", ".join(part for part in place if part)
        super().__init__(f"{where}: {cause}" if where else cause)


class SimulationError(RuntimeError):
    """A simulation could not start or did not finish. The command line exits with 1."""


class HyperpbitWarning(UserWarning):
    """The work went on, but the user should know how."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    """Tell the user. Of an option that is ignored, say `NAME has no effect: why`."""
    if (held := _held.get()) is None:
        warnings.warn(message, HyperpbitWarning, stacklevel=3)
    elif message not in held:
        held.append(message)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings unshown. `warnings.catch_warnings` would take all threads'."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def refuse_later_version(
    kind: str,
    version: int,
    newest: int,
    file: str | os.PathLike[str] | None,
    line: int | None = None,
) -> None:
    if version > newest:
        cause = f"this {kind} has version {version}, but this release reads up to {newest}"
        raise InputError(f"{cause}; upgrade hyperpbit", file, line)


def excerpt(text: str, length: int = 40) -> str:
    """Quote a user's text for a message: short, with control characters escaped."""
    return repr(text if len(text) <= length else text[:length] + "…")
