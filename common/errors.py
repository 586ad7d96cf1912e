"""Define the errors and warnings that users see."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """A file, option or argument cannot be used. The command line exits with 2.

    The message names the file and the line, where they are known, and then the cause.

    Args:
        cause: What is wrong, and if possible what to do about it.
        file: The file at fault, if there is one.
        line: The number of the line at fault, counted from 1.

    Attributes:
        cause: The message without the file and the line.
        file: The name of the file at fault, or None.
        line: The number of the line at fault, or None.
    """

    def __init__(
        self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.file = os.fspath(file) if file else None
        self.line = line
        place = []
        if self.file:
            place.append(self.file)
        if line:
            place.append(f"line {line}")
        where = ", ".join(place)
        super().__init__(f"{where}: {cause}" if where else cause)


class KernelLimitError(InputError):
    """The device is valid, but too extreme for the simulator, so a search can go no further."""


class SimulationError(RuntimeError):
    """A simulation could not start or did not finish. The command line exits with 1."""


class HyperpbitWarning(UserWarning):
    """The work went on, but with an assumption or a limit that the user should know of."""


class NoEffectWarning(HyperpbitWarning):
    """An option was given that cannot change the result."""


class NoEffect(str):
    """The text of a NoEffectWarning, which remembers the `option` that it is about."""

    option: str

    @classmethod
    def of(cls, option: str, text: str) -> "NoEffect":
        """Return `text` as a warning message that records which ignored `option` it is about."""
        message = cls(text)
        message.option = option
        return message


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    """Issue a HyperpbitWarning, or inside `held_warnings` collect its message once."""
    held = _held.get()
    if held is None:
        kind = NoEffectWarning if isinstance(message, NoEffect) else HyperpbitWarning
        warnings.warn(message, kind, stacklevel=3)
    elif message not in held:
        held.append(message)


def warn_no_effect(option: str, why: str, where: str = "") -> None:
    """Warn that `option`, a key or a flag, is ignored, and say why.

    `where` narrows the statement and begins with a space, as in ` on variable 3`.
    """
    key = option.removeprefix("--").replace("-", "_")
    warn(NoEffect.of(key, f"{option} has no effect{where}: {why}"))


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of this thread's `warn` calls in the yielded list, and show none.

    `warnings.catch_warnings` would also take the warnings of all other threads.
    """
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
    """Raise an InputError if a `kind` of file has a `version` past the `newest` that is known."""
    if version > newest:
        cause = f"this {kind} has version {version}, but this release reads up to {newest}"
        raise InputError(f"{cause}; upgrade hyperpbit", file, line)


def excerpt(text: str, length: int = 40) -> str:
    """Return a user's text in quotes for a message, cut to `length` and with escapes."""
    if len(text) > length:
        text = text[:length] + "…"
    return repr(text)
