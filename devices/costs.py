"""A card's `[costs]` say what the peripheral circuits take from the supply, and their area."""

from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ..common.toml import Section, read_toml
from .units import Area, Joules, Number, Pause, Seconds, Volts, Watts


class Cost(Section):
    """The energy and the power of one peripheral circuit.

    Attributes:
        joules: The energy that it takes each time that it acts.
        watts: The power that it takes all the time.
    """

    joules: Joules = 0.0
    watts: Watts = 0.0


class WeightCost(Cost):
    """The cost of one unit current source of a weight.

    Attributes:
        volts: The joules for each coulomb of a write, where the weights supply the write's own
            current. It is the supply voltage, times the number of pulse widths for which the
            weights conduct.
    """

    volts: Volts = 0.0


class DriverCost(Cost):
    """The cost of one p-bit's write and reset driver.

    Attributes:
        volts: The joules that the supply gives for each coulomb of a reset.
        only_switched: Whether only a junction that was read as switched gets a reset.
    """

    volts: Volts = 0.0
    only_switched: Annotated[bool, Field(strict=True)] = False


class Layout(Section):
    """The sizes of circuits and wires, from which a chip's area and its wires' costs follow.

    The defaults are rough values for a 130 nm process.

    Attributes:
        pbit_area: The area of one p-bit, in m².
        unit_area: The area of one unit of weight with its gate.
        shared_area: The area of the circuits that a chip has only once.
        bank_area: The area of one bank of the capacitors that steady the references.
        bank_serves: The number of p-bits in a phase for which one bank is enough.
        clocks: The number of clock wires of each phase.
        supply: The supply voltage.
        wire_capacitance: The farads of a metre of wire, with buffers along it.
        wire_delay: The seconds that a signal takes along a metre of that wire.
        wire_pitch: The metres of chip width that one wire takes up, when all layers are used.
        gate_capacitance: The farads of one input of a small logic gate.
        gate_area: The area of one such input.
    """

    pbit_area: Area = 170e-12
    unit_area: Area = 15e-12
    shared_area: Area = 0.0
    bank_area: Area = 0.0
    bank_serves: Annotated[int, Field(strict=True, ge=1)] = 1
    clocks: Annotated[int, Field(strict=True, ge=0, le=100)] = 8
    supply: Volts = 1.8
    wire_capacitance: Annotated[Number, Field(ge=0, le=1e-8)] = 1.5e-10
    wire_delay: Annotated[Number, Field(ge=0, le=1e-4)] = 2e-7
    wire_pitch: Annotated[Number, Field(ge=0, le=1e-4)] = 2e-7
    gate_capacitance: Annotated[Number, Field(ge=0, le=1e-11)] = 1e-15
    gate_area: Area = 2e-12


class CellCosts(Section):
    """The costs of the peripheral circuits of a machine with junctions.

    A circuit with no entry is left out of the energy, and the result says so.

    Attributes:
        gate: One input of a gate, for one unit of weight. It acts when the bit on it flips.
        weight: One unit source. It acts when its p-bit is pulsed.
        driver: One p-bit's write and reset driver. It acts at each pulse.
        sense: One p-bit's read amplifier. It acts at each pulse.
        latch: One p-bit's latch and the logic around it. It acts at each pulse.
        clock: The clock inputs of one p-bit. They act once a sweep, pulsed or not.
        references: The circuits that make the chip's reference voltages. Only `watts` count.
        layout: The sizes of these circuits, and of the wires between them.
    """

    gate: Cost | None = None
    weight: WeightCost | None = None
    driver: DriverCost | None = None
    sense: Cost | None = None
    latch: Cost | None = None
    clock: Cost | None = None
    references: Cost | None = None
    layout: Layout | None = None


class DigitalCosts(Section):
    """The costs of the CMOS baseline, which has no junctions.

    Attributes:
        gate: One input of a gate, with its part of the counters and of the flip-flop.
        clock: The clock inputs of one p-bit, once a sweep.
        shift_register: The chip's shift register, in each phase.
        register_load: One p-bit, each time that a wire from the register changes its level.
        seconds: The length of a phase, if no bit stands in more than six clauses with one sign.
        seconds_per_doubling: What each doubling of that number of clauses adds to a phase.
        layout: The sizes of these circuits, and of the wires between them.
    """

    gate: Cost
    clock: Cost
    shift_register: Cost
    register_load: Cost
    seconds: Seconds
    seconds_per_doubling: Pause = 0.0
    layout: Layout | None = None


@cache
def shipped_digital() -> DigitalCosts:
    """Return the CMOS baseline's costs, which `characterize --bench digital` found in sky130."""
    values, _ = read_toml(Path(__file__).parent / "data" / "digital.toml")
    return DigitalCosts.checked(values)


class Costs(CellCosts):
    """A card's `[costs]`: those of the paper's rule, and tables for the other rules.

    Attributes:
        focused: The costs under the focused rule, whose circuits hold more logic.
        digital: The costs of the CMOS baseline.
    """

    focused: CellCosts | None = None
    digital: DigitalCosts | None = None
