"""The options of the commands that build circuits."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from ..netlists.circuit import Circuit


@dataclass(frozen=True)
class CircuitOptions:
    """Fields of Circuit. One left at None takes Circuit's default."""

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
        float | None, Option(help="Volts of a logic 1. [default: 1; 1.8 for sky130]")
    ] = None
    corner: Annotated[str, Option(metavar="tt|ss|ff|sf|fs", help="sky130's process corner.")] = "tt"
    temperature: Annotated[float, Option(help="Of the transistors, in degrees Celsius.")] = 27.0
    mismatch: Annotated[
        bool, Option("--mismatch", help="Give each sky130 transistor its own error, from --chip.")
    ] = False
    input_offset: Annotated[float, Option(help="Volts added to every MTJ's bias.")] = 0.0
    comparator_offset: Annotated[float, Option(help="Volts at which comparators trip.")] = 0.0
    source_resistance: Annotated[float, Option(help="Ohms of the bias driver.")] = 0.0
    comparator_delay: Annotated[float, Option(help="Seconds added after each comparator.")] = 0.0
    interconnect_delay: Annotated[float, Option(help="Seconds on each p-bit's wire.")] = 0.0
    summing_time: Annotated[float, Option(help="RC of the summing nodes, in seconds.")] = 0.0
    steps: Annotated[
        int | None, Option(help="Fewest time points per phase. [default: as the cells need]")
    ] = None
    max_size: Annotated[int | None, Option(help="Most cells in a deck. [default: 50000]")] = None
    timeout: Annotated[float | None, Option(help="Seconds that one transient may take.")] = None

    def circuit(self, **more: Any) -> "Circuit":
        from ..netlists.circuit import Circuit

        given = asdict(self) | more
        return Circuit(**{name: value for name, value in given.items() if value is not None})
