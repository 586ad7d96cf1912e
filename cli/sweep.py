"""`hyperpbit sweep`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from .options import Folder, Force, Threads
from .output import complain, print_json, progress_bar, say

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file, in TOML.")],
    folder: Folder,
    scheduler: Scheduler = None,
    threads: Threads = None,
    force: Force = False,
    json: Annotated[bool, typer.Option("--json", help="Print a summary as JSON.")] = False,
) -> None:
    """Run a grid over instances, cards, schedules and non-idealities into DIR/results.csv.

    The same command resumes a study that was stopped, and tries failed points again.

    \b
    Example:
      hyperpbit sweep study.toml -o results
    \b
    where study.toml holds:
      instances = ["*.cnf"]
      runs = 100
      sweeps = 5000
      [grid]
      beta = ["0.1:10", "3.5"]
      offset_sigma = [0.0, 0.02]
    """
    from .. import sweep

    with resumable(folder), progress_bar(study) as progress:
        table = sweep(
            study, folder, scheduler=scheduler, threads=threads, force=force, progress=progress
        )
    for failure in table.failures:
        complain("error", failure)
    if json:
        print_json({"file": study, **table.to_dict()})
    else:
        say(table)
    if table.failed:
        raise typer.Exit(2 if table.bad_input == table.failed else 1)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Tell a user who presses Ctrl-C that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        complain("stopped", f"finished points are kept in {folder}; the same command resumes")
        raise typer.Exit(130) from None
