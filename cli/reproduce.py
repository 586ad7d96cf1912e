"""`hyperpbit reproduce` runs the experiments of the paper."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Folder, Force, Json, Seed, Threads
from .output import print_json, progress_bar, say

_SATLIB_HELP = "A folder or archive with uf100-430 and uf20-91. [default: generated formulas]"
_ONLY_HELP = "Make only these: fig2 to fig6, supp1, supp2, engines, schedules, ksat, designs."


def command(
    output: Folder,
    satlib: Annotated[Path | None, Option(metavar="DIR", help=_SATLIB_HELP)] = None,
    only: Annotated[list[str] | None, Option(metavar="NAME,...", help=_ONLY_HELP)] = None,
    quick: Annotated[
        bool, Option("--quick", help="Three instances in place of ten, and fewer schedules.")
    ] = False,
    force: Force = False,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Run the paper's experiments; write their figures, their data and report.html.

    \b
    SATLIB publishes uf100-430.tar.gz and uf20-91.tar.gz, which may stay packed, at
    https://www.cs.ubc.ca/~hoos/SATLIB/Benchmarks/SAT/RND3SAT/

    \b
    Example:
      hyperpbit reproduce -o paper --satlib Downloads
    """
    from .. import reproduce

    names = []
    for listed in only or ():
        names += [name.strip() for name in listed.split(",")]
    with progress_bar("reproduce") as progress:
        report = reproduce(
            output,
            satlib=satlib,
            only=names,
            quick=quick,
            force=force,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if json:
        print_json(report.to_dict())
    else:
        say(f"{report}\nThe report is {output / 'report.html'}")
