"""A card's `[cycle]`: the steps around a write pulse.

One update of a p-bit is: let the logic settle, write, read into the latch, reset, rest.
"""

from typing import Literal

from ..common.toml import Section
from .curve import Curve
from .junction import Junction
from .units import Pause, Seconds, SlowSeconds, Volts

_READ_VOLTAGE, _RESET_WIDTH = 0.1, 2e-9
MOST_ERRORS = 0.01
"""A reset that fails more often than this, or a read that switches, is not good enough."""
_RESET_OVERDRIVE = 1.5
"""Without voltage limits, the reset is this many times V50."""


class Cycle(Section):
    """Volts and seconds. Values that were not given are listed in `assumed`.

    Attributes:
        reset_voltage, reset_width: The pulse that returns the junction to its starting state.
        rest: The wait after the reset, in which the magnet calms down.
        read_voltage, read_width: The small pulse that tells which state it is in.
        settle: The wait before a write, for the latches, gates and sums to take up new bits.
            Running free, it is the delay of the loop.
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
    """A reversed reset at the voltage limit, and a read that stays under half of V50."""
    largest = junction.largest_voltage or min(_RESET_OVERDRIVE * abs(curve.v50), 20.0)
    read = min(_READ_VOLTAGE, abs(curve.v50) / 2 or _READ_VOLTAGE, largest or _READ_VOLTAGE)
    read = _READ_VOLTAGE if junction.write_resistance else read
    # A junction that was measured with long pulses cannot be expected to follow a short one.
    tries = _RESET_WIDTH / junction.pulse_width
    too_short = tries < 1 and (1 - curve.switching(curve.polarity * largest)) ** tries > MOST_ERRORS
    return {
        "reset_voltage": -curve.polarity * largest,
        "reset_width": 2 * junction.pulse_width if too_short else _RESET_WIDTH,
        "rest": 1e-9,
        "read_voltage": read,
        "read_width": 1e-9,
        "settle": 0.0,
    }
