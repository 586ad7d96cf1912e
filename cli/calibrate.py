"""`hyperpbit calibrate`: measurements to a device card."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..common.display import text_table
from ..common.errors import InputError, excerpt, warn
from .options import Json, Plot, with_groups
from .output import check_one_input, check_outputs, for_each, print_json, say

if TYPE_CHECKING:
    from ..calibration.columns.options import TableOptions
    from ..calibration.report import Calibration


@dataclass(frozen=True)
class _Reading:
    """The fields of TableOptions."""

    x: Annotated[
        str | None, Option(metavar="COLUMN", help="The swept column: a name, or a number from 1.")
    ] = None
    y: Annotated[str | None, Option(metavar="COLUMN", help="The measured column.")] = None
    x_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Unit of the swept column, such as mV, uA or ns.")
    ] = None
    kind: Annotated[
        str | None,
        Option(help="What was measured: probability, percent, counts, shots, mean or trace."),
    ] = None
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column that tells curves apart; none pools them."),
    ] = None
    select: Annotated[
        list[str] | None,
        Option(metavar="LABEL", help="Keep only the curves with this label, such as device=A."),
    ] = None
    levels: Annotated[
        str | None,
        Option(metavar="LOW:HIGH", help="An averaged output's values at P = 0 and P = 1."),
    ] = None
    resistance: Annotated[
        float | None, Option(help="Ohms that turn a swept current into volts.")
    ] = None
    interval: Annotated[float | None, Option(help="Seconds between the samples of a trace.")] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook. [default: all]")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None

    def options(self) -> "TableOptions":
        from ..calibration.columns.options import TableOptions

        levels = _numbers("levels", self.levels, ":")
        if levels is not None and len(levels) != 2:
            raise InputError("--levels takes two numbers, such as -0.4:0.4")
        parsed = {"by": self.by or (), "select": self.select or (), "levels": levels}
        return TableOptions(**asdict(self) | parsed)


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
    trials: Annotated[
        int | None, Option(help="Trials behind each point, for a fit by binomial likelihood.")
    ] = None,
    together: Annotated[
        bool, Option("--together", help="Take the files as one measurement: devices, or traces.")
    ] = False,
    biases: Annotated[
        str | None, Option(metavar="V,V,...", help="Volts of each trace; implies --together.")
    ] = None,
    name: Annotated[str | None, Option(help="The card's name. [default: the file's]")] = None,
    reading: _Reading = _Reading(),
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Fit a switching curve to measurements, and write a device card.

    \b
    Example:
      hyperpbit calibrate synthetic-sweep.csv -o card.toml --plot fit.png
    """
    from .. import calibrate

    options, volts = reading.options(), _numbers("biases", biases, ",")
    together = together or volts is not None
    if together:
        check_outputs(files, output=output, plot=plot)
    else:
        remedy = "; add --together if they are one measurement"
        check_one_input(files, remedy, output=output, plot=plot)

    def work(data: str | list[str]) -> None:
        found = calibrate(
            data, model=model, trials=trials, biases=volts, name=name, options=options
        )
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


def _numbers(name: str, text: str | None, separator: str) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(separator)))
    except ValueError:
        cause = f"--{name} takes numbers with {separator} between them, not {excerpt(text or '')}"
        raise InputError(cause) from None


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
