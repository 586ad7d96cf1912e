"""`hyperpbit demo` runs the whole chain, from a measurement to a solution, on shipped input."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Folder, Force, Json, Seed, Threads
from .output import print_json, progress_bar, resumable, say


def command(
    output: Folder = Path("hyperpbit-demo"),
    also_assess: Annotated[
        bool, Option("--assess", help="Then assess the device, which takes a minute or two more.")
    ] = False,
    force: Force = False,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Run the whole chain on shipped input: calibrate, solve in ngspice, and anneal.

    The first run after an install also compiles the annealer, which takes some 10 seconds.

    \b
    Example:
      hyperpbit demo -o hyperpbit-demo
    """
    from .. import assess, demo

    with progress_bar("demo") as progress:
        found = demo(output, force=force, seed=seed, threads=threads, progress=progress)
    values = found.to_dict()
    texts = [str(found)]
    if also_assess:
        curve = output / "synthetic-sweep.csv"
        folder = output / "assessment"
        with resumable(folder), progress_bar("assess") as progress:
            verdict = assess(
                curve, folder=folder, force=force, seed=seed, threads=threads, progress=progress
            )
        values["assess"] = verdict.to_dict()
        texts += ["", str(verdict), f"The report is {folder / 'report.html'}"]
    if json:
        print_json(values)
    else:
        say("\n".join(texts))
