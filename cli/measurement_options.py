"""Declare the options that say how a file of measurements is read."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from ..common.errors import InputError, excerpt

_QUANTITIES = {
    "pulse_width": ("time", "10ns or 1e-8"),
    "dwell_time": ("time", "2ms or 0.002"),
    "temperature": ("temperature", "300 or 25C"),
    "threshold": ("reading", "3000 or 3kOhm"),
    "r_parallel": ("resistance", "2500 or 2.5kOhm"),
    "tmr": ("ratio", "1.2 or 120%"),
    "write_resistance": ("resistance", "400"),
}
"""These options may carry a unit. Each has the quantity that it measures, and an example."""


@dataclass(frozen=True)
class MeasurementOptions:
    """The options for the fields of TableOptions, and for `trials` and `biases`."""

    trials: Annotated[
        int | None, Option(help="Trials behind each point, for a fit by binomial likelihood.")
    ] = None
    biases: Annotated[
        str | None, Option(metavar="V,V,...", help="The bias of each trace in volts, in order.")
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
        float | None, Option(help="The resistance in ohms that turns a swept current into volts.")
    ] = None
    interval: Annotated[float | None, Option(help="Seconds between the samples of a trace.")] = None
    pulse_width: Annotated[
        str | None, Option(metavar="TIME", help="The write pulse's width, such as 10ns or 1e-8.")
    ] = None
    dwell_time: Annotated[
        str | None,
        Option(
            metavar="TIME", help="A free-running junction's mean dwell time at V50, such as 2ms."
        ),
    ] = None
    temperature: Annotated[
        str | None,
        Option(metavar="KELVIN", help="The measurement's temperature, such as 300 or 25C."),
    ] = None
    threshold: Annotated[
        str | None, Option(metavar="READING", help="The reading that separates the two states.")
    ] = None
    r_parallel: Annotated[
        str | None,
        Option(metavar="OHMS", help="The parallel resistance R_P, such as 2500 or 2.5kOhm."),
    ] = None
    tmr: Annotated[
        str | None, Option(metavar="RATIO", help="Tunnel magnetoresistance, such as 1.2 or 120%.")
    ] = None
    write_resistance: Annotated[
        str | None,
        Option(
            metavar="OHMS", help="The write channel's resistance, in a three-terminal junction."
        ),
    ] = None
    switches_to: Annotated[
        str | None,
        Option(metavar="STATE", help="The state after a write: parallel or antiparallel."),
    ] = None
    voltage_limits: Annotated[
        str | None, Option(metavar="LOW:HIGH", help="The range of volts that a write may apply.")
    ] = None
    sheet: Annotated[
        str | None, Option(help="A sheet, or a group of a binary file. [default: all]")
    ] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None

    def arguments(self) -> dict[str, Any]:
        """Return these options as the keyword arguments of `calibrate`, with numbers in SI."""
        from ..calibration.columns.options import TableOptions

        values = asdict(self)
        for name in ("levels", "voltage_limits"):
            values[name] = _parse_range(name, values[name])
        for name in _QUANTITIES:
            values[name] = _parse_quantity(name, values[name])
        for name in ("by", "devices", "select"):
            values[name] = values[name] or ()
        trials = values.pop("trials")
        biases = _parse_numbers("biases", values.pop("biases"), ",")
        return {"trials": trials, "biases": biases, "options": TableOptions(**values)}


def _parse_range(name: str, text: str | None) -> tuple[float, ...] | None:
    """Return the two numbers in an option's text `LOW:HIGH`, or None if it was not given."""
    numbers = _parse_numbers(name, text, ":")
    if numbers is not None and len(numbers) != 2:
        raise InputError(f"{_flag(name)} takes two numbers, such as -0.4:0.4")
    return numbers


def _parse_numbers(name: str, text: str | None, separator: str) -> tuple[float, ...] | None:
    """Return the numbers between the separators in an option's text, or None if not given."""
    if text is None:
        return None
    try:
        return tuple(float(word) for word in text.split(separator))
    except ValueError:
        cause = f"{_flag(name)} takes numbers with {separator} between them, not {excerpt(text)}"
        raise InputError(cause) from None


def _parse_quantity(name: str, text: str | None) -> float | None:
    """Return an option's number, which may have a unit, in SI. Return None if it was not given."""
    from ..calibration.reading.numerals import parse_number

    if text is None:
        return None
    quantity, example = _QUANTITIES[name]
    parsed = parse_number(text, ".")
    if parsed:
        number, unit = parsed
        if not unit:
            return number
        if _unit_fits(unit.quantity, quantity):
            return number * unit.scale + unit.zero
    raise InputError(f"{_flag(name)} takes a {quantity} such as {example}, not {excerpt(text)}")


def _unit_fits(measured: str, wanted: str) -> bool:
    """Return whether a unit of the quantity `measured` suits an option that takes `wanted`."""
    if wanted == "reading":
        # A reading may have any unit, but 3k is a resistance without its unit, not three kelvin.
        return measured != "temperature"
    return measured == wanted


def _flag(name: str) -> str:
    """Return the command-line flag of a field, such as `--pulse-width` for `pulse_width`."""
    return f"--{name.replace('_', '-')}"
