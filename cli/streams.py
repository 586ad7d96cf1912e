"""Standard output that is written whole or says that it was not, however a command prints."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from ..common.errors import InputError

CLOSED_PIPE = 141
"""The exit code, as a shell gives it for any program whose reader has left."""


class _Results(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno in (errno.EPIPE, errno.EINVAL if sys.platform == "win32" else 0):
                raise SystemExit(CLOSED_PIPE) from None
            raise InputError(f"cannot be written ({error.strerror})", "standard output") from None


class _Messages(io.FileIO):
    def write(self, data: Any) -> int:
        """A warning that cannot be shown must not cost the result."""
        with suppress(OSError):
            return super().write(data)
        return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Flush standard output within the block; what is left over at its end is dropped."""
    with (
        _reopened(sys.stdout, _Results) as results,
        _reopened(sys.stderr, _Messages) as messages,
        redirect_stdout(results),
        redirect_stderr(messages),
    ):
        yield


@contextmanager
def _reopened(stream: TextIO | None, kind: type[io.FileIO]) -> Iterator[TextIO]:
    """Always with a buffer: without one, as under `python -u`, a short write goes unnoticed."""
    if stream and sys.platform == "win32" and stream.isatty():
        # Python gives that console Unicode. Bytes of our own would be read in its code page.
        yield stream
        return
    # Python gives None for a stream that the shell closed. Writing to this one fails alike.
    number = stream.fileno() if stream else os.open(os.devnull, os.O_RDONLY)
    with kind(number, "w", closefd=False) as raw:
        encoding = stream.encoding if stream else "utf-8"
        yield io.TextIOWrapper(
            io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=True
        )
