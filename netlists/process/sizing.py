"""Fit the cells to a card: how many of each transistor, and how long a cycle they need."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.display import si
from ...common.errors import InputError
from ...devices.card import Card
from ...devices.loading import Loading

EDGE = 60e-12
"""Seconds of a clock's edge."""
FOLLOWER = 8e-6
"""The width in metres of the transistor that feeds a driver's lift from the supply."""

# What one copy of each cell was drawn for, in amperes.
_WRITE, _RESET, _READ, _UNIT = 180e-6, 400e-6, 125e-6, 65e-6
_MOST_COPIES = 16
_HIGHEST_BETA = 9.0
_SUM_FARADS = 70e-15
"""Of a summing node with a dozen weights, for each copy of the driver."""
_LOGIC = 0.55e-9
"""Seconds from the end of a read until the next p-bit knows whether it is to be pulsed."""
_READING = 0.4e-9
"""Seconds of a read, beyond the lag of the junction's nodes."""
_READ_VOLTS = 0.3
_MOST_DISTURB = 1e-4
_SATURATED = 8.0
"""Widths past V50 at which a card without limits is given its strongest write."""


@dataclass(frozen=True)
class Sizes:
    """Voltages are magnitudes: a junction that is written by negative ones is turned round.

    Attributes:
        ohms: The junction as a write meets it.
        limit: The strongest write.
        driver, sense, unit: Copies of those cells' transistors in parallel.
    """

    ohms: float
    limit: float
    driver: int
    sense: int
    unit: int

    @property
    def strongest_unit(self) -> float:
        """The most volts of drive that one unit can give."""
        return _UNIT * self.unit * self.ohms


def size_cells(card: Card) -> Sizes:
    curve, junction = card.curve, card.junction
    if junction.write_resistance:
        cause = "has three terminals (write_resistance), but the sky130 cells drive only two"
        raise InputError(f"{card.name} {cause}; use --cells behavioral")
    if curve.kind == "occupancy":
        cause = "runs free (its curve's kind is occupancy), but the sky130 cells write with pulses"
        raise InputError(f"{card.name} {cause}; use --cells behavioral")
    ohms = float(junction.resistance(not card.switches_to_parallel, curve.v50))
    limits = junction.voltage_limits or (curve.v50 + curve.polarity * _SATURATED * curve.width,)
    limit = max(curve.polarity * volts for volts in limits)
    if abs(curve.v50) < 3 * curve.effective_width or limit <= abs(curve.v50):
        raise InputError(
            f"{card.name}: the sky130 driver writes with one sign of voltage, so V50 must lie "
            "inside the voltage limits and at least three widths from 0 V"
        )
    reset = abs(card.cycle.reset_voltage) / junction.r_parallel
    sizes = Sizes(
        ohms=ohms,
        limit=limit,
        driver=math.ceil(max(limit / ohms / _WRITE, reset / _RESET)),
        sense=math.ceil(abs(card.cycle.read_voltage) / junction.r_parallel / _READ),
        unit=math.ceil(_HIGHEST_BETA * curve.effective_width / ohms / _UNIT),
    )
    if sizes.driver > _MOST_COPIES:
        raise InputError(
            f"{card.name} needs {si(max(limit / ohms, reset), 'A', 2)}, but the sky130 driver is "
            f"built for at most {si(_MOST_COPIES * _RESET, 'A', 2)}"
        )
    return sizes


def fitted_card(card: Card) -> Card:
    """The card with the settling and the read that these cells need, where nobody gave them.

    Its loading goes, since the cells have their own.
    """
    card = card.model_copy(update={"loading": Loading()})
    cycle, curve = card.cycle, card.curve
    lag = card.junction.r_antiparallel * size_cells(card).driver * _SUM_FARADS
    read_width = _rounded(_READING + lag) if "read_width" in cycle.assumed else cycle.read_width
    reads = np.linspace(abs(cycle.read_voltage), max(abs(cycle.read_voltage), _READ_VOLTS), 16)
    safe = card.switching(curve.polarity * reads, read_width) < _MOST_DISTURB
    needed = {
        "settle": max(cycle.settle, _rounded(_LOGIC + 2 * lag)),
        "read_width": read_width,
        "read_voltage": round(float(reads.max(where=safe, initial=reads[0])), 4),
    }
    changes: dict[str, float] = {
        key: value for key, value in needed.items() if key in cycle.assumed
    }
    return card.changed(cycle=changes) if changes else card


def _rounded(seconds: float) -> float:
    return float(f"{2 * seconds:.2g}") / 2
