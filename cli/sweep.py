"""`hyperpbit sweep` runs the parameter scan that a study file describes."""

from typing import Annotated

import typer

from .options import Folder, Force, Scheduler, Threads
from .output import BAD_INPUT, FAILED, complain, print_json, progress_bar, resumable, say


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file, in TOML.")],
    folder: Folder,
    scheduler: Scheduler = None,
    threads: Threads = None,
    force: Force = False,
    json: Annotated[bool, typer.Option("--json", help="Print a summary as JSON.")] = False,
) -> None:
    """Scan a grid of instances, cards, schedules and non-idealities into DIR/results.csv.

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
        raise typer.Exit(BAD_INPUT if table.bad_input == table.failed else FAILED)
