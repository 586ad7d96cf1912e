"""Print for the commands, and check their output files before any work.

Results go to standard output, and everything else to standard error.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any, TextIO

import typer

from ..common.display import printable
from ..common.errors import InputError
from ..common.files import check_writable, to_json
from ..common.guard import note_output
from ..common.progress import Progress
from ..common.text import display_name, note_input

# These are exit codes.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_SECONDS_BETWEEN_LOG_LINES = 10


def say(text: object = "", stream: TextIO | None = None) -> None:
    """Print a line that any terminal's encoding can take, with control codes made visible."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    encodable = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    print(encodable, file=stream, flush=True)


def complain(kind: str, message: object) -> None:
    """Print `kind: message` to standard error, where `kind` is a word such as `error`."""
    say(f"{kind}: {message}", sys.stderr)


def print_json(values: dict[str, Any]) -> None:
    """Print `values` as one line of JSON."""
    print(to_json(values), flush=True)


def check_outputs(files: Sequence[str], **outputs: Path | None) -> None:
    """Raise an InputError if an output cannot be written, or would replace an input or an output.

    `files` are the command's input files. Each keyword in `outputs` is the name of an option, such
    as `plot`, with its path or None. The outputs are remembered, so that an input which is read
    later is checked against them too.
    """
    option_by_path: dict[str, str] = {}
    for file in files:
        note_input(file)
    for name, path in outputs.items():
        if path is None:
            continue
        real_path = os.path.realpath(path)
        if real_path in option_by_path:
            earlier = option_by_path[real_path]
            raise InputError(f"is written by --{earlier}, and --{name} would replace it", path)
        if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises for a name that is too long.
            raise InputError(f"is a folder, but --{name} writes a file", path)
        check_writable(path)
        note_output(path, f"--{name}")
        option_by_path[real_path] = name
        if name == "plot":
            from ..figures.style import figure_format

            figure_format(path)


def check_one_input(files: Sequence[str], remedy: str = "", **outputs: Path | None) -> None:
    """Raise an InputError if several inputs would share an output file, then check the outputs.

    This is for a command that works through `files` one by one. `remedy` ends the message.
    """
    for name, path in outputs.items():
        if path is not None and len(files) > 1:
            cause = f"--{name} writes one file, so it takes one input, not {len(files)}"
            raise InputError(cause + remedy)
    check_outputs(files, **outputs)


def for_each(files: Sequence[str], work: Callable[[str], None]) -> None:
    """Call `work` on each file. Report a bad file and go on, and at the end exit with an error.

    An InputError that is not about the current file, such as a bad option, stops all work.
    """
    failed = False
    for file in files:
        try:
            work(file)
        except InputError as error:
            if error.file not in (file, display_name(file)):
                raise
            complain("error", error)
            failed = True
    if failed:
        raise typer.Exit(BAD_INPUT)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Catch Ctrl-C in the block, say that the study in `folder` can be resumed, and exit."""
    try:
        yield
    except KeyboardInterrupt:
        complain("stopped", f"finished points are kept in {folder}; the same command resumes")
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a callback that shows progress: as a bar on a terminal, or else as lines for a log."""
    if not sys.stderr.isatty():
        yield _progress_lines(label)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


def _progress_lines(label: str) -> Progress:
    """Return a callback that prints the percentage done, at most once in ten seconds."""
    last = monotonic()

    def report(fraction: float) -> None:
        """Print the percentage done if the last line is old enough."""
        nonlocal last
        if monotonic() - last > _SECONDS_BETWEEN_LOG_LINES:
            last = monotonic()
            say(f"{label}: {fraction:.0%}", sys.stderr)

    return report
