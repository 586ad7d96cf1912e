"""Declare the options of the commands that build circuits."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from ..netlists.circuit import Circuit


@dataclass(frozen=True)
class CircuitOptions:
    """The options for the fields of Circuit. One that is left at None takes Circuit's default."""

    mode: Annotated[
        str | None,
        Option(
            metavar="clocked|pulsed|free",
            help="Clock phases; the whole cycle of write, read and reset; or no clock. "
            "[default: free for an occupancy card, pulsed for sky130, else clocked]",
        ),
    ] = None
    cells: Annotated[
        str,
        Option(
            metavar="behavioral|cmos|sky130",
            help="Ideal cells, logic of generic transistors, or all stages in a real process.",
        ),
    ] = "behavioral"
    overrides: Annotated[
        list[Path] | None,
        Option(
            "--override",
            metavar="FILE",
            help="A file whose .subckt replaces the cell of its name. Repeatable.",
        ),
    ] = None
    models: Annotated[Path | None, Option(help="A file with MOSFET models nch and pch.")] = None
    supply: Annotated[
        float | None,
        Option(help="The supply in volts, which is a logic 1. [default: 1; 1.8 for sky130]"),
    ] = None
    corner: Annotated[str, Option(metavar="tt|ss|ff|sf|fs", help="sky130's process corner.")] = "tt"
    temperature: Annotated[
        float, Option(help="The transistors' temperature in degrees Celsius.")
    ] = 27.0
    mismatch: Annotated[
        bool, Option("--mismatch", help="Give each sky130 transistor its own error, from --chip.")
    ] = False
    input_offset: Annotated[float, Option(help="Volts added to every MTJ's bias.")] = 0.0
    comparator_offset: Annotated[float, Option(help="Volts at which comparators trip.")] = 0.0
    source_resistance: Annotated[float, Option(help="The bias driver's resistance in ohms.")] = 0.0
    comparator_delay: Annotated[float, Option(help="Seconds added after each comparator.")] = 0.0
    interconnect_delay: Annotated[float, Option(help="Seconds of delay on each p-bit's wire.")] = (
        0.0
    )
    summing_time: Annotated[float, Option(help="The summing nodes' RC time in seconds.")] = 0.0
    steps: Annotated[
        int | None, Option(help="Fewest time points per phase. [default: as the cells need]")
    ] = None
    max_size: Annotated[
        int | None, Option(help="The most subcircuit cells in a deck. [default: 50000]")
    ] = None
    timeout: Annotated[float | None, Option(help="Seconds that one transient may take.")] = None

    def circuit(self, **more: Any) -> "Circuit":
        """Return the Circuit that these options give, with the further fields in `more`."""
        from ..netlists.circuit import Circuit

        given = asdict(self) | more
        return Circuit(**{name: value for name, value in given.items() if value is not None})
