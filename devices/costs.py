"""A card's `[costs]`: what the cells around the junction take from the supply."""

from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ..common.toml import Section, read_toml
from .units import Area, Joules, Number, Pause, Seconds, Volts, Watts


class Cost(Section):
    """One cell: `joules` each time that it acts, and `watts` all the time."""

    joules: Joules = 0.0
    watts: Watts = 0.0


class WeightCost(Cost):
    """`volts` is for weights whose current is the write's own: joules for each coulomb of it.

    It is the supply voltage, times the number of pulse widths for which the weights conduct.
    """

    volts: Volts = 0.0


class DriverCost(Cost):
    """`volts` is the joules that the supply gives for each coulomb of a reset.

    With `only_switched`, a junction that was read as not switched gets no reset.
    """

    volts: Volts = 0.0
    only_switched: Annotated[bool, Field(strict=True)] = False


class Layout(Section):
    """What `machine/costs/placement.py` needs to know. The defaults are rough values for 130 nm.

    Attributes:
        pbit_area, unit_area: Of one p-bit, and of one unit of weight with its gate, in m².
        shared_area: Of what a chip has only once.
        bank_area, bank_serves: Of the capacitors that steady the references, and the p-bits of a
            phase for which so many are enough.
        clocks: The clock wires of each phase.
        wire_capacitance, wire_delay: Of a metre of wire, with buffers along it.
        wire_pitch: The width of chip that one wire takes up, when all layers are used.
        gate_capacitance, gate_area: Of one input of a small logic gate.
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
    """A cell with no entry is left out of the energy, and the result says so.

    Attributes:
        gate: One input of a gate, for one unit of weight. It acts when the bit on it flips.
        weight: One unit source. It acts when its p-bit is pulsed.
        driver: One p-bit's write and reset driver. It acts at each pulse.
        sense: One p-bit's read amplifier. It acts at each pulse.
        latch: One p-bit's latch and the logic around it. It acts at each pulse.
        clock: The clock inputs of one p-bit. They act once a sweep, pulsed or not.
        references: The circuits that make the chip's reference voltages. Only `watts` count.
        layout: The sizes of these cells, and of the wires between them.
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
    """The control that has no junction.

    Attributes:
        gate: One input of a gate, with its share of the counters and of the flip-flop.
        clock: The clock inputs of one p-bit, once a sweep.
        shift_register: The chip's shift register, in each phase.
        register_load: One p-bit, each time that a wire from the register changes its level.
        seconds: A phase, if no bit stands in more than six clauses with one sign.
        seconds_per_doubling: What each doubling of that number adds.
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
    """As `characterize --cells sky130 --bench digital` measures them."""
    return DigitalCosts.checked(read_toml(Path(__file__).parent / "data" / "digital.toml")[0])


class Costs(CellCosts):
    """The focused rule has more logic in its cells, so it may have a table of its own."""

    focused: CellCosts | None = None
    digital: DigitalCosts | None = None
