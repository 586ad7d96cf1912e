"""The choice of the code that wires a machine, by its kind and by the family of cells.

The modules of `process/` are imported only when they are needed, since most circuits use none.
"""

from collections.abc import Sequence

from ..common.errors import InputError
from ..machine.kinds.cmos import CmosMachine
from ..machine.kinds.machine import Machine
from .circuit import Circuit, family_of
from .families import Sky130Family
from .wiring import loop
from .wiring.modes.base import Timing
from .wiring.modes.clocked import LogicTiming
from .wiring.parts import DeckParts
from .wiring.pbit import CircuitDesign, assemble
from .wiring.timing import timing_class


class Builder:
    """The builder of p-bits with junctions and ideal analog stages. Other builders extend it."""

    def timing_class(self, circuit: Circuit) -> type[Timing]:
        """Return the class that says when things happen in this builder's decks."""
        return timing_class(circuit)

    def build_parts(
        self, machine: Machine, design: CircuitDesign, phases: list[list[int]]
    ) -> DeckParts:
        """Return the machine's closed loop. `phases` lists the nodes of each clock phase."""
        return loop.build_parts(machine, design, phases)

    def bench_circuit(self, design: CircuitDesign, wiring: Sequence[str], chip: int) -> str:
        """Return the lines `wiring` of a test bench, after the cells and models that they need.

        `chip` is the seed of the transistors' mismatch, for cells that have any.
        """
        return assemble(design, list(wiring))


class Sky130Builder(Builder):
    """The builder of p-bits with junctions, with every other stage in sky130 transistors."""

    def build_parts(
        self, machine: Machine, design: CircuitDesign, phases: list[list[int]]
    ) -> DeckParts:
        """Return the machine's closed loop in transistors, with its references trimmed."""
        from .process.parts import build_parts

        return build_parts(machine, design, phases)

    def bench_circuit(self, design: CircuitDesign, wiring: Sequence[str], chip: int) -> str:
        """Return the lines `wiring` of a test bench, after its cells and the kit's models."""
        from .process.assembly import assemble_process

        return assemble_process(design, [], wiring, chip=chip).text


class LogicBuilder(Sky130Builder):
    """The builder of the CMOS baseline: digital logic in sky130 transistors, with no junctions."""

    def timing_class(self, circuit: Circuit) -> type[Timing]:
        """Return the timing of digital logic, which has a clock but no pulses."""
        return LogicTiming

    def build_parts(
        self, machine: Machine, design: CircuitDesign, phases: list[list[int]]
    ) -> DeckParts:
        """Return the machine's counters, flip-flops and shift register."""
        from .process.digital import build_logic

        return build_logic(machine, design, phases)


def choose_builder(circuit: Circuit, machine: Machine | None = None) -> Builder:
    """Return the builder of `machine` in the circuit's cells, or of a test bench if it is None.

    Raises:
        InputError: These cells cannot build this kind of machine.
    """
    in_sky130 = isinstance(family_of(circuit), Sky130Family)
    if isinstance(machine, CmosMachine):
        if not in_sky130:
            cause = f"the {machine.rule} rule is built only of transistors"
            raise InputError(f"{cause}; add --cells sky130")
        return LogicBuilder()
    return Sky130Builder() if in_sky130 else Builder()
