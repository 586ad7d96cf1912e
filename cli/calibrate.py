"""`hyperpbit calibrate`: measurements to a device card."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..common.display import text_table
from ..common.errors import InputError, excerpt, warn, warn_no_effect
from ..common.folders import filling
from .options import Force, Json, Plot, with_groups
from .output import check_one_input, check_outputs, for_each, print_json, say
from .reading_options import Reading

if TYPE_CHECKING:
    from ..calibration.report import Calibration

_AS_DETECTED = Reading()


@with_groups
def command(
    files: Annotated[
        list[str],
        Argument(
            metavar="DATA...", help="Text, xlsx, NumPy, MATLAB, HDF5, netCDF or TDMS; - is stdin."
        ),
    ],
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="CARD|DIR/",
            help="Write the card here, or a card for each condition.",
        ),
    ] = None,
    model: Annotated[
        str, Option(help="logistic, plateau, skewed, thermal, table, or auto to compare them.")
    ] = "logistic",
    together: Annotated[
        bool, Option("--together", help="Take the files as one measurement: devices, or traces.")
    ] = False,
    name: Annotated[str | None, Option(help="The card's name. [default: the file's]")] = None,
    reading: Reading = _AS_DETECTED,
    plot: Plot = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Fit a switching curve to measurements, and write a device card.

    \b
    Example:
      hyperpbit calibrate synthetic-sweep.csv -o card.toml --plot fit.png
    """
    from .. import calibrate

    arguments = reading.arguments()
    together = together or reading.biases is not None
    # Path.is_dir raises for a name that is too long, which `check_outputs` is to report.
    is_folder = bool(output and (output.endswith(("/", os.sep)) or os.path.isdir(output)))  # noqa: PTH112
    target = None if output is None else Path(output)
    if not together:
        remedy = "; add --together if they are one measurement"
        check_one_input(files, remedy, output=None if is_folder else target, plot=plot)
        if is_folder and len(files) > 1:
            raise InputError(f"--output takes the cards of one input, not {len(files)}{remedy}")
    else:
        check_outputs(files, output=None if is_folder else target, plot=plot)
        if len(files) == 1 and reading.biases is None:
            warn_no_effect("--together", "there is one file")
    if name and not (output or json):
        warn_no_effect("--name", "no card is written; add -o")
    if force and not is_folder:
        warn_no_effect("--force", "it is for -o DIR/")

    def work(data: str | list[str]) -> None:
        with filling(target if is_folder else None, "calibrate", force=force):
            found = calibrate(data, model=model, name=name, **arguments)
            if plot:
                from .. import plot_calibration, save_figure

                save_figure(plot_calibration(found), plot)
            if is_folder and target:
                written = found.save_cards(target, force=force)
            else:
                written = _save_first(found, target)
        if json:
            print_json(found.to_dict())
        else:
            _print(found, written)

    if together:
        work(files)
    else:
        for_each(files, work)


def _print(found: "Calibration", written: list[Path]) -> None:
    for title, rows in found.sections():
        say(title)
        say(text_table(rows, indent=2))
    for path in written:
        say(f"Wrote {path}")


def _save_first(found: "Calibration", path: Path | None) -> list[Path]:
    if path:
        found.card.save(path)
    if len(found.cards) > 1:
        first, *others = map(excerpt, found.cards)
        warn(
            f"{found.file}: has {len(found.cards)} conditions, and the card is for {first}; "
            f"use --select for {', '.join(others[:5])}, or -o DIR/ for a card each"
        )
    return [path] if path else []
