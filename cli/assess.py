"""`hyperpbit assess` goes from a measurement of a device to a verdict on its computer."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..common.errors import InputError
from .measurement_options import MeasurementOptions
from .options import (
    Folder,
    Force,
    Mode,
    NonidealityOptions,
    ProblemOptions,
    Seed,
    Threads,
    with_groups,
)
from .output import print_json, progress_bar, resumable, say

_PROBLEM_HELP = "A problem file or a quoted pattern. Repeatable. [default: 100 synthetic formulas]"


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
        list[str] | None, Option("--problem", metavar="FILE", help=_PROBLEM_HELP)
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
            help="The cost H, cut or other value that is a success.",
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
        Option(
            metavar="sky130",
            help="Size and measure the peripheral circuits for this device; takes minutes.",
        ),
    ] = None,
    model: Annotated[
        str | None, Option(help="The curve to fit, as for calibrate. [default: the best]")
    ] = None,
    nonidealities: NonidealityOptions,
    measurement: MeasurementOptions,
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
    formulas = [name for name in data if _is_formula_file(name)]
    if formulas == data:
        raise InputError("is a formula; give the measurement or the card first", data[0])
    device_files = [name for name in data if name not in formulas]
    problem_files = [*(problems or ()), *formulas]
    calibrate_arguments = measurement.arguments()
    if model:
        calibrate_arguments["model"] = model
    with resumable(folder), progress_bar("assess") as progress:
        assessment = assess(
            device_files,
            problem_files or None,
            folder=folder,
            imperfections=nonidealities.changes(),
            target=target,
            target_value=target_value,
            runs=runs,
            sweeps=sweeps,
            chips=chips,
            mode=mode,
            cells=cells,
            reading=calibrate_arguments,
            problem_options=asdict(problem_options),
            seed=seed,
            force=force,
            threads=threads,
            progress=progress,
        )
    if json:
        print_json(assessment.to_dict())
    else:
        say(f"{assessment}\nThe report is {folder / 'report.html'}")


def _is_formula_file(name: str) -> bool:
    """Return whether a file has `.cnf` or `.wcnf` among its suffixes, as `a.cnf.gz` has."""
    suffixes = Path(name.lower()).suffixes
    return ".cnf" in suffixes or ".wcnf" in suffixes
