"""`hyperpbit calibrate`: measurements to a device card."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..common.display import text_table
from ..common.errors import excerpt, warn
from .options import Json, Plot, with_groups
from .output import check_one_input, check_outputs, for_each, print_json, say
from .reading_options import Reading

if TYPE_CHECKING:
    from ..calibration.report import Calibration


@with_groups
def command(
    files: Annotated[
        list[str], Argument(metavar="DATA...", help="Text tables, xlsx, npy or npz; - is stdin.")
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="CARD", help="Write the device card here.")
    ] = None,
    model: Annotated[
        str, Option(help="logistic, plateau, skewed, thermal, table, or auto to compare them.")
    ] = "logistic",
    together: Annotated[
        bool, Option("--together", help="Take the files as one measurement: devices, or traces.")
    ] = False,
    name: Annotated[str | None, Option(help="The card's name. [default: the file's]")] = None,
    reading: Reading = Reading(),
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Fit a switching curve to measurements, and write a device card.

    \b
    Example:
      hyperpbit calibrate synthetic-sweep.csv -o card.toml --plot fit.png
    """
    from .. import calibrate

    arguments = reading.arguments()
    together = together or reading.biases is not None
    if together:
        check_outputs(files, output=output, plot=plot)
    else:
        remedy = "; add --together if they are one measurement"
        check_one_input(files, remedy, output=output, plot=plot)

    def work(data: str | list[str]) -> None:
        found = calibrate(data, model=model, name=name, **arguments)
        if not json:
            _print(found)
        _write(found, output, plot)
        if json:
            print_json(found.to_dict())
        elif output:
            say(f"Wrote {output}")

    if together:
        work(files)
    else:
        for_each(files, work)


def _print(found: "Calibration") -> None:
    for title, rows in found.sections():
        say(title)
        say(text_table(rows, indent=2))


def _write(found: "Calibration", output: Path | None, plot: Path | None) -> None:
    if plot:
        from .. import plot_calibration, save_figure

        save_figure(plot_calibration(found), plot)
    if output:
        found.card.save(output)
    if len(found.cards) > 1:
        first, *others = map(excerpt, found.cards)
        warn(
            f"{found.file}: has {len(found.cards)} conditions, and the card is for {first}; "
            f"use --select for {', '.join(others[:5])}"
        )
