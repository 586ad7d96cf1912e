"""What commands print. Results go to standard output, everything else to standard error."""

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
from ..common.text import note_input


def say(text: object = "", stream: TextIO | None = None) -> None:
    """Print a line that any terminal's encoding can take, with control codes made visible."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(
        printable(text).encode(encoding, "backslashreplace").decode(encoding),
        file=stream,
        flush=True,
    )


def complain(kind: str, message: object) -> None:
    say(f"{kind}: {message}", sys.stderr)


def print_json(values: dict[str, Any]) -> None:
    print(to_json(values), flush=True)


def check_outputs(files: Sequence[str], **outputs: Path | None) -> None:
    """Before any work, refuse an output that cannot be written or would replace another.

    One that would replace an input is refused now for `files`, and else when that input is read.
    """
    taken: dict[str, str] = {}
    for file in files:
        note_input(file)
    for name, path in outputs.items():
        if path is None:
            continue
        if owner := taken.get(os.path.realpath(path)):
            raise InputError(f"{owner}, and --{name} would replace it", path)
        if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises for a name that is too long.
            raise InputError(f"is a folder, but --{name} writes a file", path)
        check_writable(path)
        note_output(path, f"--{name}")
        taken[os.path.realpath(path)] = f"is written by --{name}"
        if name == "plot":
            from ..figures.style import figure_format

            figure_format(path)


def check_one_input(files: Sequence[str], remedy: str = "", **outputs: Path | None) -> None:
    """As `check_outputs`, for a command that works through `files` one by one."""
    for name, path in outputs.items():
        if path is not None and len(files) > 1:
            cause = f"--{name} writes one file, so it takes one input, not {len(files)}"
            raise InputError(cause + remedy)
    check_outputs(files, **outputs)


def for_each(files: Sequence[str], work: Callable[[str], None]) -> None:
    """Work through the files. A bad one is reported and costs only its own result."""
    failed = False
    for file in files:
        try:
            work(file)
        except InputError as error:
            if error.file != file:
                raise
            complain("error", error)
            failed = True
    if failed:
        raise typer.Exit(2)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on a terminal. In a log, a line every ten seconds."""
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
    last = monotonic()

    def report(fraction: float) -> None:
        nonlocal last
        if monotonic() - last > 10:
            last = monotonic()
            say(f"{label}: {fraction:.0%}", sys.stderr)

    return report
