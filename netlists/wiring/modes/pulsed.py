"""The pulsed mode, in which the deck keeps the hardware's own time.

Each phase settles, writes and reads. Its reset overlaps the phases after it.
"""

from typing import Self

from ....devices.card import Card
from ....machine.kinds.machine import Machine
from ...circuit import Circuit
from ...ngspice.meters import Statistic, Window
from ..parts import Taps
from .base import Array, Meters, Timing, longest_step

_LATE = 1e-4
"""Pulses start late by this fraction of the shortest, so the sample falls inside the last read."""
_MOST_EVEN_STEPS = 60
"""Even steps are quickest, up to this many in a phase. Past that, short pulses get breakpoints."""
_SPANS_PER_PHASE = 3
"""Once short pulses have breakpoints, the steps need only resolve so many parts of a phase."""


class PulsedTiming(Timing):
    """The timing of junctions that get a write, a read and a reset pulse in every sweep."""

    clock_ports = ("clock", "step")
    has_pulses = True
    energy_parts = ("reset", "write", "read")
    charge_parts = energy_parts

    @classmethod
    def plan(
        cls, card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
    ) -> Self:
        """Return the timing of a sweep that holds every phase, and one junction's whole cycle."""
        cycle = card.cycle
        slot = cycle.settle + card.junction.pulse_width + cycle.read_width
        sweep = max(phases * slot, slot + cycle.reset_width + cycle.rest)
        seconds_per_phase = sweep / max(phases, 1)
        resolved = _shortest_part(card)
        if seconds_per_phase >= _MOST_EVEN_STEPS * resolved:
            resolved = seconds_per_phase / _SPANS_PER_PHASE
        step = longest_step(circuit, resolved)
        return cls(card=card, sweep=sweep, tick=sweep, slot=slot, step=step)

    def attempt(self, phase: int) -> float:
        """Return how far into each sweep the write pulse of `phase` starts."""
        return phase * self.slot + self.card.cycle.settle + _LATE * _shortest_part(self.card)

    def write(self, phase: int) -> Window:
        """Return the window of the write pulse."""
        return Window(self.attempt(phase), self.card.junction.pulse_width)

    def read(self, phase: int) -> Window:
        """Return the window of the read pulse."""
        return Window(self.write(phase).end, self.card.cycle.read_width)

    def latch(self, phase: int) -> Window:
        """Return the window in which the latches are open: the second half of the read."""
        return self.read(phase).part(0.5, 1.0)

    def needed(self, phase: int) -> list[Window]:
        """Return the write, both halves of the read and the reset. Each must hold a time point."""
        before_latch = self.read(phase).part(0.0, 0.5)
        return [self.write(phase), before_latch, self.latch(phase), self.reset(phase)]

    def can_misread(self, circuit: Circuit) -> bool:
        """Return True, since a read pulse can be too weak, or can disturb the junction."""
        return True

    def meters(self, phase: int, taps: Taps, circuit: Circuit) -> Meters:
        """Return meters for the write's peak, the read, and each pulse's energy and charge."""
        write = self.write(phase)
        steady = write.part(0.25, 0.8)  # A real driver's edges lie inside its write.
        peak: Statistic = "max" if self.card.curve.polarity > 0 else "min"
        meters: Meters = {
            "drive": (taps.drive, write, "last"),
            "pulsed": (taps.pulsed, write, "last"),
            "volts": (taps.bias, write, peak),
            "sum low": (taps.sum, steady, "min"),
            "sum high": (taps.sum, steady, "max"),
            "read volts": (taps.bias, self.latch(phase), "integral"),
            "read amps": (taps.current, self.latch(phase), "integral"),
        }
        pulses = {"reset": self.reset(phase), "write": write, "read": self.read(phase)}
        for part, window in pulses.items():
            meters[f"{part} joules"] = (taps.power, window, "integral")
            meters[f"{part} coulombs"] = (taps.current, window, "integral")
        return meters

    def read_bias(self, reading: Array) -> Array:
        """Return the mean volts of a read, from their integral over the latch's window."""
        return reading / self.latch(0).width


def _shortest_part(card: Card) -> float:
    """Return the seconds of the shortest among the write, half the read, and the reset."""
    return min(card.junction.pulse_width, card.cycle.read_width / 2, card.cycle.reset_width)
