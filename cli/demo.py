"""`hyperpbit demo`."""

from pathlib import Path

from .options import Folder, Force, Json, Seed, Threads
from .output import print_json, progress_bar, say


def command(
    output: Folder = Path("hyperpbit-demo"),
    force: Force = False,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Run the whole chain on shipped input: calibrate, solve in ngspice, and anneal.

    The first run after an install also compiles the annealer, which takes some 15 seconds.

    \b
    Example:
      hyperpbit demo -o hyperpbit-demo
    """
    from .. import demo

    with progress_bar("demo") as progress:
        found = demo(output, force=force, seed=seed, threads=threads, progress=progress)
    if json:
        print_json(found.to_dict())
    else:
        say(found)
