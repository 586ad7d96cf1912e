"""Fit the cells to a card: how many of each transistor, and how long a cycle they need."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.display import si, significant
from ...common.errors import InputError
from ...devices.card import Card
from ...devices.loading import Loading

EDGE = 60e-12
"""A clock rises or falls in this many seconds."""
FOLLOWER = 8e-6
"""The transistor that feeds a driver's lift from the supply has this width in metres."""

# One copy of each cell was drawn for these currents.
_WRITE_AMPS = 180e-6
_RESET_AMPS = 400e-6
_READ_AMPS = 125e-6
_UNIT_AMPS = 65e-6

_MOST_COPIES = 16
_HIGHEST_BETA = 9.0
"""A unit current source is sized to give a drive of this many widths of the curve."""
_SUM_FARADS = 70e-15
"""A summing node with a dozen weights has this capacitance for each copy of the driver."""
_LOGIC_SECONDS = 0.55e-9
"""This long after the end of a read, the next p-bit knows whether it is to be pulsed."""
_READ_SECONDS = 0.4e-9
"""A read takes this long, beyond the RC time of the junction's nodes."""
_BEST_READ_VOLTS = 0.3
"""An assumed read voltage is raised towards this, as far as the read stays safe."""
_MOST_READ_DISTURB = 1e-4
"""A safe read switches the junction with less than this probability."""
_SATURATED_WIDTHS = 8.0
"""A card without voltage limits gets its strongest write this many widths past V50."""
_LEAST_V50_WIDTHS = 3


@dataclass(frozen=True)
class Sizes:
    """The strengths of the cells for one junction.

    Voltages are magnitudes, since a junction that is written by negative ones is turned round.

    Attributes:
        ohms: The resistance that a write meets, which is that of the reset state at V50.
        limit: The volts of the strongest write.
        driver: The number of parallel copies of the driver's transistors.
        sense: The number of parallel copies in the read amplifier.
        unit: The number of parallel copies in one unit current source or sink.
    """

    ohms: float
    limit: float
    driver: int
    sense: int
    unit: int

    @property
    def strongest_unit(self) -> float:
        """The most volts by which one unit current source or sink can move the junction's bias."""
        return _UNIT_AMPS * self.unit * self.ohms


def size_cells(card: Card) -> Sizes:
    """Return the sizes of the cells for a card, or raise an InputError if they cannot drive it."""
    curve = card.curve
    junction = card.junction
    if junction.write_resistance:
        cause = "has three terminals (write_resistance), but the sky130 cells drive only two"
        raise InputError(f"{card.name} {cause}; use --cells behavioral")
    if curve.kind == "occupancy":
        cause = "runs free (its curve's kind is occupancy), but the sky130 cells write with pulses"
        raise InputError(f"{card.name} {cause}; use --cells behavioral")

    saturated = curve.v50 + curve.polarity * _SATURATED_WIDTHS * curve.width
    limit = max(curve.polarity * volts for volts in junction.voltage_limits or (saturated,))
    if abs(curve.v50) < _LEAST_V50_WIDTHS * curve.effective_width or limit <= abs(curve.v50):
        raise InputError(
            f"{card.name}: the sky130 driver writes with one sign of voltage, so V50 must lie "
            "inside the voltage limits and at least three widths from 0 V"
        )

    ohms = float(junction.resistance(not card.switches_to_parallel, curve.v50))
    write_amps = limit / ohms
    reset_amps = abs(card.cycle.reset_voltage) / junction.r_parallel
    read_amps = abs(card.cycle.read_voltage) / junction.r_parallel
    unit_amps = _HIGHEST_BETA * curve.effective_width / ohms
    sizes = Sizes(
        ohms=ohms,
        limit=limit,
        driver=math.ceil(max(write_amps / _WRITE_AMPS, reset_amps / _RESET_AMPS)),
        sense=math.ceil(read_amps / _READ_AMPS),
        unit=math.ceil(unit_amps / _UNIT_AMPS),
    )
    if sizes.driver > _MOST_COPIES:
        raise InputError(
            f"{card.name} needs {si(max(write_amps, reset_amps), 'A', 2)}, but the sky130 driver "
            f"is built for at most {si(_MOST_COPIES * _RESET_AMPS, 'A', 2)}"
        )
    return sizes


def fitted_card(card: Card) -> Card:
    """Return the card with the settling and the read that these cells need, where it assumed them.

    Its loading is removed, since the cells have their own.
    """
    card = card.model_copy(update={"loading": Loading()})
    cycle = card.cycle
    rc_time = card.junction.r_antiparallel * size_cells(card).driver * _SUM_FARADS
    read_width = cycle.read_width
    if "read_width" in cycle.assumed:
        read_width = _round_time(_READ_SECONDS + rc_time)
    needed = {
        "settle": max(cycle.settle, _round_time(_LOGIC_SECONDS + 2 * rc_time)),
        "read_width": read_width,
        "read_voltage": _largest_safe_read(card, read_width),
    }
    changes: dict[str, float] = {key: needed[key] for key in needed if key in cycle.assumed}
    return card.changed(cycle=changes) if changes else card


def _largest_safe_read(card: Card, seconds: float) -> float:
    """Return the most volts at which a read so long is safe, but no fewer than the card's own."""
    least = abs(card.cycle.read_voltage)
    candidates = np.linspace(least, max(least, _BEST_READ_VOLTS), 16)
    safe = card.switching(card.curve.polarity * candidates, seconds) < _MOST_READ_DISTURB
    return round(float(candidates.max(where=safe, initial=least)), 4)


def _round_time(seconds: float) -> float:
    """Return a time rounded so that twice it has two significant digits, such as 0.85 ns."""
    return significant(2 * seconds, 2) / 2
