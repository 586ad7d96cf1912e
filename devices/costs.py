"""A card's `[costs]`: what the cells around the junction take from the supply."""

from ..common.toml import Section
from .units import Joules, Watts


class Cost(Section):
    """One cell: `joules` each time that it acts, and `watts` all the time."""

    joules: Joules = 0.0
    watts: Watts = 0.0


class Costs(Section):
    """A cell with no entry is left out of the energy, and the result says so.

    Attributes:
        gate: One AND gate. It acts when its output changes.
        weight: One unit source. It acts when its p-bit is pulsed.
        driver: One p-bit's summing node and its write and reset driver. It acts at each pulse.
        sense: One p-bit's read amplifier. It acts at each pulse.
        latch: One p-bit's latch and buffer. It acts at each pulse.
    """

    gate: Cost | None = None
    weight: Cost | None = None
    driver: Cost | None = None
    sense: Cost | None = None
    latch: Cost | None = None
