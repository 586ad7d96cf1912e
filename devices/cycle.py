"""A card's `[cycle]` holds the steps around a write pulse.

One update of a p-bit is: let the logic settle, write, read into the latch, reset, rest.
"""

from typing import Literal

from ..common.toml import Section
from .curve import Curve
from .junction import Junction
from .units import VOLTS, Pause, Seconds, SlowSeconds, Volts

MOST_ERRORS = 0.01
"""A reset may fail, and a read may switch the junction, with at most this probability."""

_READ_VOLTAGE = 0.1
_RESET_WIDTH = 2e-9
_RESET_OVERDRIVE = 1.5
"""Without voltage limits, the reset is this many times V50."""


class Cycle(Section):
    """The reset, the read and the waits around a write, in volts and seconds.

    Attributes:
        reset_voltage: The voltage of the pulse that returns the junction to its starting state.
        reset_width: The length of that pulse.
        rest: The wait after the reset, in which the magnet relaxes.
        read_voltage: The voltage of the small pulse that tells which state the junction is in.
        read_width: The length of that pulse.
        settle: The wait before a write, for the latches, gates and sums to take up new bits.
            In a free-running machine, it is the delay of the feedback loop.
        assumed: The keys whose values nobody gave.
    """

    reset_voltage: Volts
    reset_width: SlowSeconds
    rest: Pause
    read_voltage: Volts
    read_width: Seconds
    settle: Pause
    assumed: tuple[
        Literal["reset_voltage", "reset_width", "rest", "read_voltage", "read_width", "settle"], ...
    ] = ()


def default_cycle(curve: Curve, junction: Junction) -> dict[str, float]:
    """Return the value of each key of the cycle that a card has unless it gives its own.

    The reset opposes the write, at the voltage limit if there is one. The read is at most half of
    V50, except in a three-terminal junction, where it does not flow through the write channel.
    """
    reset_volts = junction.largest_voltage or min(
        _RESET_OVERDRIVE * abs(curve.v50), float(VOLTS[1])
    )

    read_volts = _READ_VOLTAGE
    if not junction.write_resistance:
        for bound in abs(curve.v50) / 2, reset_volts:
            if bound > 0:
                read_volts = min(read_volts, bound)

    # A junction that was measured with long pulses cannot be expected to follow a short one.
    reset_width = _RESET_WIDTH
    tries = _RESET_WIDTH / junction.pulse_width
    if tries < 1 and (1 - curve.switching(curve.polarity * reset_volts)) ** tries > MOST_ERRORS:
        reset_width = 2 * junction.pulse_width

    return {
        "reset_voltage": -curve.polarity * reset_volts,
        "reset_width": reset_width,
        "rest": 1e-9,
        "read_voltage": read_volts,
        "read_width": 1e-9,
        "settle": 0.0,
    }
