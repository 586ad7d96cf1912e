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


class KernelLimitError(InputError):
    """The device is valid, but too extreme for the simulator, so a search can go no further."""


class SimulationError(RuntimeError):
    """A simulation could not start or did not finish. The command line exits with 1."""


class HyperpbitWarning(UserWarning):
    """The work went on, but the user should know how."""


class NoEffectWarning(HyperpbitWarning):
    """An option was given that cannot change the result."""


class NoEffect(str):
    """The text of a NoEffectWarning. It keeps its `option` while it is held or handed on."""

    option: str

    @classmethod
    def of(cls, option: str, text: str) -> "NoEffect":
        message = cls(text)
        message.option = option
        return message


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    """Tell the user."""
    if (held := _held.get()) is None:
        kind = NoEffectWarning if isinstance(message, NoEffect) else HyperpbitWarning
        warnings.warn(message, kind, stacklevel=3)
    elif message not in held:
        held.append(message)


def warn_no_effect(option: str, why: str, where: str = "") -> None:
    """Say that `option`, a key or a flag, is ignored. `where` may be such as ` on variable 3`."""
    key = option.removeprefix("--").replace("-", "_")
    warn(NoEffect.of(key, f"{option} has no effect{where}: {why}"))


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
