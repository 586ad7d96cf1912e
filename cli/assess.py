"""`hyperpbit assess`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..common.errors import InputError
from .options import FlawOptions, Folder, Force, Mode, ProblemOptions, Seed, Threads, with_groups
from .output import print_json, progress_bar, say
from .reading_options import Reading
from .sweep import resumable

_PROBLEM = "A problem file or a quoted pattern. Repeatable. [default: 100 synthetic formulas]"


@with_groups
def command(
    *,
    data: Annotated[
        list[str],
        Argument(
            metavar="DATA_OR_CARD...", help="What calibrate takes, or a card; then any .cnf files."
        ),
    ],
    folder: Folder = Path("assessment"),
    problems: Annotated[
        list[str] | None, Option("--problem", metavar="FILE", help=_PROBLEM)
    ] = None,
    target: Annotated[
        float,
        Option("--target-success", "--target", help="The success rate that counts as working."),
    ] = 0.9,
    target_value: Annotated[
        float | None,
        Option(
            "--target-value",
            "--target-energy",
            help="The energy, or the cut or other value, that is a success.",
        ),
    ] = None,
    runs: Annotated[int, Option(help="Runs on each problem and chip.")] = 32,
    sweeps: Annotated[int, Option(help="Sweeps per run.")] = 5000,
    chips: Annotated[
        int | None,
        Option(help="Chips for each problem, if they differ. [default: 32 to 100 in all]"),
    ] = None,
    mode: Mode = None,
    cells: Annotated[
        str | None,
        Option(metavar="sky130", help="Size and measure the cells for this device; takes minutes."),
    ] = None,
    model: Annotated[
        str | None, Option(help="The curve to fit, as for calibrate. [default: the best]")
    ] = None,
    flaws: FlawOptions,
    reading: Reading,
    problem_options: ProblemOptions,
    seed: Seed = 0,
    force: Force = False,
    threads: Threads = None,
    json: Annotated[bool, Option("--json", help="Print what assessment.json holds.")] = False,
) -> None:
    """Say whether a computer made of this device would work, and is worth building.

    It writes report.html, card.toml and assessment.json, and takes a minute or two. Several data
    files are one measurement. If it is stopped, the same command resumes.

    \b
    Example:
      hyperpbit assess synthetic-sweep.csv -o assessment
    """
    from .. import assess

    # A shell spreads `--problem *.cnf` over the arguments, and a formula is never a measurement.
    formulas = [name for name in data if {".cnf", ".wcnf"} & {*Path(name.lower()).suffixes}]
    if formulas == data:
        raise InputError("is a formula; give the measurement or the card first", data[0])
    with resumable(folder), progress_bar("assess") as progress:
        found = assess(
            [name for name in data if name not in formulas],
            [*(problems or ()), *formulas] or None,
            folder=folder,
            imperfections=flaws.changes(),
            target=target,
            target_value=target_value,
            runs=runs,
            sweeps=sweeps,
            chips=chips,
            mode=mode,
            cells=cells,
            reading=reading.arguments() | ({"model": model} if model else {}),
            problem_options=asdict(problem_options),
            seed=seed,
            force=force,
            threads=threads,
            progress=progress,
        )
    if json:
        print_json(found.to_dict())
    else:
        say(f"{found}\nThe report is {folder / 'report.html'}")
