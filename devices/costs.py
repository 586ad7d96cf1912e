"""A card's `[costs]`: what the cells around the junction take from the supply."""

from ..common.toml import Section
from .units import Joules, Volts, Watts


class Cost(Section):
    """One cell: `joules` each time that it acts, and `watts` all the time."""

    joules: Joules = 0.0
    watts: Watts = 0.0


class WeightCost(Cost):
    """`volts` is for weights whose current is the write's own: joules for each coulomb of it.

    It is the supply voltage, times the number of pulse widths for which the weights conduct.
    """

    volts: Volts = 0.0


class CellCosts(Section):
    """A cell with no entry is left out of the energy, and the result says so.

    Attributes:
        gate: One input of a gate, for one unit of weight. It acts when the bit on it flips.
        weight: One unit source. It acts when its p-bit is pulsed.
        driver: One p-bit's write and reset driver. It acts at each pulse.
        sense: One p-bit's read amplifier. It acts at each pulse.
        latch: One p-bit's latch and the logic around it. It acts at each pulse.
        clock: The clock inputs of one p-bit. They act once a sweep, pulsed or not.
    """

    gate: Cost | None = None
    weight: WeightCost | None = None
    driver: Cost | None = None
    sense: Cost | None = None
    latch: Cost | None = None
    clock: Cost | None = None


class Costs(CellCosts):
    """The focused rule has more logic in its cells, so it may have a table of its own."""

    focused: CellCosts | None = None
