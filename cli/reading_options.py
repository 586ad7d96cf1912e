"""The options that say how a file of measurements is read."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from ..common.errors import InputError, excerpt


@dataclass(frozen=True)
class Reading:
    """The fields of TableOptions, with `trials` and `biases`."""

    trials: Annotated[
        int | None, Option(help="Trials behind each point, for a fit by binomial likelihood.")
    ] = None
    biases: Annotated[
        str | None, Option(metavar="V,V,...", help="Volts of each trace, in order.")
    ] = None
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
    devices: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="What tells devices apart: a column, files, sheets, headers or none.",
        ),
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
    pulse_width: Annotated[
        str | None, Option(metavar="TIME", help="The write pulse's width, such as 10ns or 1e-8.")
    ] = None
    sheet: Annotated[
        str | None, Option(help="A sheet, or a group of a binary file. [default: all]")
    ] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `calibrate`."""
        from ..calibration.columns.options import TableOptions

        levels = _numbers("levels", self.levels, ":")
        if levels is not None and len(levels) != 2:
            raise InputError("--levels takes two numbers, such as -0.4:0.4")
        fields = asdict(self) | {"levels": levels, "pulse_width": _seconds(self.pulse_width)}
        fields |= {name: fields[name] or () for name in ("by", "devices", "select")}
        trials, biases = fields.pop("trials"), _numbers("biases", fields.pop("biases"), ",")
        return {"trials": trials, "biases": biases, "options": TableOptions(**fields)}


def _numbers(name: str, text: str | None, separator: str) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(separator)))
    except ValueError:
        cause = f"--{name} takes numbers with {separator} between them, not {excerpt(text or '')}"
        raise InputError(cause) from None


def _seconds(text: str | None) -> float | None:
    from ..calibration.reading.numerals import parse_number

    if text is None:
        return None
    number, unit = parse_number(text, ".") or (None, None)
    if number is None or (unit and unit.quantity != "time"):
        raise InputError(f"--pulse-width takes a time such as 10ns or 1e-8, not {excerpt(text)}")
    return number * (unit.scale if unit else 1)
