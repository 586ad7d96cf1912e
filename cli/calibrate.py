"""`hyperpbit calibrate` turns measurements into a device card."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..common.display import text_table
from ..common.errors import InputError, excerpt, warn, warn_no_effect
from ..common.folders import filling
from .measurement_options import MeasurementOptions
from .options import Force, Json, Plot, with_groups
from .output import check_one_input, check_outputs, for_each, print_json, say

if TYPE_CHECKING:
    from ..calibration.report import Calibration

_AS_DETECTED = MeasurementOptions()
_MAX_NAMED_CONDITIONS = 5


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
    measurement: MeasurementOptions = _AS_DETECTED,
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

    arguments = measurement.arguments()
    together = together or measurement.biases is not None
    card_file, card_folder = _card_destination(output)
    if together:
        check_outputs(files, output=card_file, plot=plot)
        if len(files) == 1 and measurement.biases is None:
            warn_no_effect("--together", "there is one file")
    else:
        remedy = "; add --together if they are one measurement"
        check_one_input(files, remedy, output=card_file, plot=plot)
        if card_folder and len(files) > 1:
            raise InputError(f"--output takes the cards of one input, not {len(files)}{remedy}")
    if name and not (output or json):
        warn_no_effect("--name", "no card is written; add -o")
    if force and not card_folder:
        warn_no_effect("--force", "it is for -o DIR/")

    def calibrate_measurement(data: str | list[str]) -> None:
        """Fit one measurement, in one file or several, and write and print what was asked."""
        with filling(card_folder, "calibrate", force=force):
            calibration = calibrate(data, model=model, name=name, **arguments)
            if plot:
                from .. import plot_calibration, save_figure

                save_figure(plot_calibration(calibration), plot)
            if card_folder:
                written = calibration.save_cards(card_folder, force=force)
            else:
                written = _save_first_card(calibration, card_file)
        if json:
            print_json(calibration.to_dict())
        else:
            _print_report(calibration, written)

    if together:
        calibrate_measurement(files)
    else:
        for_each(files, calibrate_measurement)


def _card_destination(output: str | None) -> tuple[Path | None, Path | None]:
    """Return what `--output` names as the pair (file, folder), of which at most one is set."""
    if output is None:
        return None, None
    # Path.is_dir raises for a name that is too long, which `check_outputs` is to report.
    if output.endswith(("/", os.sep)) or os.path.isdir(output):  # noqa: PTH112
        return None, Path(output)
    return Path(output), None


def _print_report(calibration: "Calibration", written: list[Path]) -> None:
    """Print each section of a calibration, and the paths of the cards that were written."""
    for title, rows in calibration.sections():
        say(title)
        say(text_table(rows, indent=2))
    for path in written:
        say(f"Wrote {path}")


def _save_first_card(calibration: "Calibration", path: Path | None) -> list[Path]:
    """Save the first condition's card if there is a path, and return the paths written.

    Warn if the measurement has further conditions, whose cards are left out.
    """
    written = []
    if path:
        calibration.card.save(path)
        written.append(path)
    conditions = [excerpt(condition) for condition in calibration.cards]
    if len(conditions) > 1:
        first, *others = conditions
        named = ", ".join(others[:_MAX_NAMED_CONDITIONS])
        warn(
            f"{calibration.file}: has {len(conditions)} conditions, and the card is for {first}; "
            f"use --select for {named}, or -o DIR/ for a card each"
        )
    return written
