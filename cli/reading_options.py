"""The options that say how a file of measurements is read."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from ..common.errors import InputError, excerpt

# The options that may carry a unit: what it must measure, and an example.
_QUANTITIES = {
    "pulse_width": ("time", "10ns or 1e-8"),
    "dwell_time": ("time", "2ms or 0.002"),
    "temperature": ("temperature", "300 or 25C"),
    "threshold": ("reading", "3000 or 3kOhm"),
    "r_parallel": ("resistance", "2500 or 2.5kOhm"),
    "tmr": ("ratio", "1.2 or 120%"),
    "write_resistance": ("resistance", "400"),
}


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
        str | None,
        Option(
            metavar="UNIT",
            help="Unit of the swept column, such as mV, uA or ns; or its scale, as 0.62V.",
        ),
    ] = None
    kind: Annotated[
        str | None,
        Option(
            help="What was measured: probability, percent, counts, shots, mean or trace. Or the "
            "card's kind: switching or occupancy."
        ),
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
    dwell_time: Annotated[
        str | None,
        Option(metavar="TIME", help="A free-running junction's mean dwell at V50, such as 2ms."),
    ] = None
    temperature: Annotated[
        str | None, Option(metavar="KELVIN", help="Of the measurement, such as 300 or 25C.")
    ] = None
    threshold: Annotated[
        str | None, Option(metavar="READING", help="The reading that parts the two states.")
    ] = None
    r_parallel: Annotated[
        str | None, Option(metavar="OHMS", help="R_P, such as 2500 or 2.5kOhm.")
    ] = None
    tmr: Annotated[str | None, Option(metavar="RATIO", help="Such as 1.2 or 120%.")] = None
    write_resistance: Annotated[
        str | None, Option(metavar="OHMS", help="The channel of a three-terminal junction.")
    ] = None
    switches_to: Annotated[
        str | None, Option(metavar="STATE", help="What a write leaves: parallel or antiparallel.")
    ] = None
    voltage_limits: Annotated[
        str | None, Option(metavar="LOW:HIGH", help="Volts that a write may apply.")
    ] = None
    sheet: Annotated[
        str | None, Option(help="A sheet, or a group of a binary file. [default: all]")
    ] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `calibrate`."""
        from ..calibration.columns.options import TableOptions

        fields = asdict(self)
        for name in ("levels", "voltage_limits"):
            fields[name] = _numbers(name, fields[name], ":")
            if fields[name] is not None and len(fields[name]) != 2:
                raise InputError(f"{_flag(name)} takes two numbers, such as -0.4:0.4")
        fields |= {name: _in_si(name, fields[name]) for name in _QUANTITIES}
        fields |= {name: fields[name] or () for name in ("by", "devices", "select")}
        trials, biases = fields.pop("trials"), _numbers("biases", fields.pop("biases"), ",")
        return {"trials": trials, "biases": biases, "options": TableOptions(**fields)}


def _numbers(name: str, text: str | None, separator: str) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(separator)))
    except ValueError:
        cause = (
            f"{_flag(name)} takes numbers with {separator} between them, not {excerpt(text or '')}"
        )
        raise InputError(cause) from None


def _in_si(name: str, text: str | None) -> float | None:
    from ..calibration.reading.numerals import parse_number

    if text is None:
        return None
    (number, unit), (quantity, example) = parse_number(text, ".") or (None, None), _QUANTITIES[name]
    # 3k is no temperature of three kelvin, but a resistance without its unit.
    fits = (
        not unit
        or unit.quantity == quantity
        or (quantity == "reading" and unit.quantity != "temperature")
    )
    if number is None or not fits:
        raise InputError(f"{_flag(name)} takes a {quantity} such as {example}, not {excerpt(text)}")
    return number * unit.scale + unit.zero if unit else number


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
