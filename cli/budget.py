"""`hyperpbit budget` finds the tolerance of each non-ideality of a device."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..common.errors import InputError, excerpt, warn_no_effect
from ..devices.imperfections import NONIDEALITIES
from .options import (
    DeviceOptions,
    Folder,
    Force,
    Mode,
    ProblemOptions,
    RunOptions,
    Scheduler,
    Threads,
    with_groups,
)
from .output import print_json, progress_bar, resumable, say

_SEARCHABLE = [name for name, nonideality in NONIDEALITIES.items() if nonideality.span]
_TOLERANCES = ", ".join([*_SEARCHABLE, "offset_sigma_trimmed"])


@dataclass(frozen=True)
class _BudgetRunOptions(RunOptions):
    """The options of a run in a budget, where the short `--target` means the success rate."""

    runs: Annotated[int | None, Option(help="Runs on each chip. [default: 256]")] = None
    target: Annotated[
        float | None,
        Option(
            "--target-value",
            "--target-energy",
            help="The cost H, cut or other value that is a success.",
        ),
    ] = None


@with_groups
def command(
    *,
    files: Annotated[
        list[str] | None,
        Argument(metavar="FILE", help="Problem files. [default: 8 synthetic formulas]"),
    ] = None,
    success: Annotated[
        float | None,
        Option("--target-success", "--target", help="The success rate to keep. [default: 0.9]"),
    ] = None,
    slowdown: Annotated[
        float | None,
        Option(help="Instead, let the time per solution grow by this factor, such as 2."),
    ] = None,
    folder: Folder = Path("budget"),
    chips: Annotated[
        int | None, Option(help="Chips for each instance. [default: 64 in all, and at least 2]")
    ] = None,
    trim_bits: Annotated[
        int | None, Option(help="Bits of the V50 trim, if there is no trim step. [default: 4]")
    ] = None,
    only: Annotated[
        str | None,
        Option(metavar="NAMES", help=f"Find only these tolerances: {_TOLERANCES}; or none."),
    ] = None,
    retune: Annotated[
        bool, Option("--retune", help="Tune the gain again at each point, on other chips.")
    ] = False,
    gain_factor: Annotated[
        float | None, Option(help="Multiply each instance's schedule by this, to repeat a tuning.")
    ] = None,
    joint: Annotated[
        float | None,
        Option(
            metavar="YIELD",
            help="Also find joint tolerances of all non-idealities that give this yield of chips.",
        ),
    ] = None,
    sizes: Annotated[
        str | None,
        Option(
            help="Numbers of variables at which to find the time to solution, or none. "
            "[default: 20,50,100,150]"
        ),
    ] = None,
    problem_options: ProblemOptions,
    run: _BudgetRunOptions,
    mode: Mode = None,
    device: DeviceOptions,
    force: Force = False,
    scheduler: Scheduler = None,
    threads: Threads = None,
    json: Annotated[bool, Option("--json", help="Print the budget as one JSON object.")] = False,
) -> None:
    """Find the tolerance of each non-ideality, and plot the time to solution against size.

    Each non-ideality is varied alone. Those of the card, or given here, are also run together.

    \b
    Example:
      hyperpbit budget uf100/*.cnf --device my-card.toml --target-success 0.8 -o budget
    """
    from .. import budget
    from ..studies.budget.arguments import expand_patterns

    if not files:
        for name, value in asdict(problem_options).items():
            if value:
                warn_no_effect(name, "no file is read")
    with resumable(folder), progress_bar("budget") as progress:
        problems = (
            [problem_options.read(file) for file in expand_patterns(files)] if files else None
        )
        found = budget(
            problems,
            run.settings(mode=mode),
            device=device.card(),
            target=success,
            slowdown=slowdown,
            chips=chips,
            trim_bits=trim_bits,
            only=None if only is None else _split_list(only),
            retune=retune,
            gain_factor=gain_factor,
            joint=joint,
            sizes=None if sizes is None else _parse_sizes(sizes),
            folder=folder,
            force=force,
            scheduler=scheduler,
            threads=threads,
            progress=progress,
        )
    if json:
        print_json(found.to_dict())
    else:
        say(found)
        say(f"The report and its plots are in {folder}")


def _split_list(text: str) -> list[str]:
    """Return the lower-case words of a list with commas or blanks, without the word `none`."""
    return [word for word in text.lower().replace(",", " ").split() if word != "none"]


def _parse_sizes(text: str) -> list[int]:
    """Return the numbers in the text of `--sizes`, or raise an InputError."""
    try:
        return [int(word) for word in _split_list(text)]
    except ValueError:
        raise InputError(f"--sizes takes numbers such as 20,50,100, not {excerpt(text)}") from None
