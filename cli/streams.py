"""Make sure that standard output is written whole or gives an error, however a command prints."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from ..common.errors import InputError

CLOSED_PIPE = 141
"""A shell gives this exit code for any program whose reader has closed the pipe."""


class _Results(io.FileIO):
    """Standard output, on which a failed write ends the command."""

    def write(self, data: Any) -> int:
        """Write bytes. Exit quietly if the pipe is closed, and raise an InputError on a fault."""
        try:
            return super().write(data)
        except OSError as error:
            closed_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
            if error.errno == errno.EPIPE or closed_on_windows:
                raise SystemExit(CLOSED_PIPE) from None
            raise InputError(f"cannot be written ({error.strerror})", "standard output") from None


class _Messages(io.FileIO):
    """Standard error, on which a warning that cannot be shown must not cost the result."""

    def write(self, data: Any) -> int:
        """Write bytes, and drop them silently if that fails."""
        with suppress(OSError):
            return super().write(data)
        return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within the block, make a failed write to stdout an error, and ignore one to stderr.

    The caller must flush standard output within the block. What is left at its end is dropped.
    """
    with (
        _reopened(sys.stdout, _Results) as results,
        _reopened(sys.stderr, _Messages) as messages,
        redirect_stdout(results),
        redirect_stderr(messages),
    ):
        yield


@contextmanager
def _reopened(stream: TextIO | None, kind: type[io.FileIO]) -> Iterator[TextIO]:
    """Yield a text stream that writes to the same file as `stream`, through the class `kind`.

    It always has a buffer. Without one, as under `python -u`, a short write goes unnoticed.
    """
    if stream and sys.platform == "win32" and stream.isatty():
        # Python gives that console Unicode. Bytes of our own would be read in its code page.
        yield stream
        return
    # Python gives None for a stream that the shell closed. Writing to a read-only file fails alike.
    descriptor = stream.fileno() if stream else os.open(os.devnull, os.O_RDONLY)
    with kind(descriptor, "w", closefd=False) as raw:
        encoding = stream.encoding if stream else "utf-8"
        yield io.TextIOWrapper(
            io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=True
        )
