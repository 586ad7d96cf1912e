"""The timings with a clock but no pulses: the clocked mode, and the CMOS baseline."""

from typing import Self

from ....devices.card import Card
from ....machine.kinds.cmos import CmosMachine
from ....machine.kinds.machine import Machine
from ...circuit import Circuit
from ...ngspice.meters import Window
from ..parts import Taps
from .base import STEP_FRACTION, Meters, Timing, longest_step

_EARLY = 0.02
"""A phase starts early by this fraction of a slot, and so ends before the state is sampled."""
_LOGIC_STEPS = 10
"""By default, a phase of the CMOS baseline has at least so many time points."""


class ClockedTiming(Timing):
    """The timing of junctions that stay at their bias, and draw a new state once in a sweep.

    A sweep is one idle slot, in which the gain and the random numbers change, and then one slot
    for each phase. A slot is one pulse width long, so the deck is quicker than the hardware.
    """

    clock_ports = ("clock",)
    keeps_hardware_time = False
    settling_key = "pulse_width"

    @classmethod
    def plan(
        cls, card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
    ) -> Self:
        """Return a timing whose sweep lasts one pulse width per clock phase, plus an idle one."""
        slot = card.junction.pulse_width
        sweep = (max(phases, 1) + 1) * slot
        return cls(card=card, sweep=sweep, tick=sweep, slot=slot, step=longest_step(circuit, slot))

    def attempt(self, phase: int) -> float:
        """Return how far into each sweep the MTJs of `phase` draw their new state."""
        return (phase + 1 - _EARLY) * self.slot

    def write(self, phase: int) -> Window:
        """Return the window in which the inputs count: the slot that ends with the attempt."""
        # The first keeps clear of the sweep's start, where ngspice 46 fails on a second breakpoint.
        start = self.attempt(phase - 1) if phase else _EARLY * self.slot
        return Window(start, self.attempt(phase) - start)

    def can_misread(self, circuit: Circuit) -> bool:
        """Return whether the cells are slow or have an offset. An ideal read cannot fail."""
        return not circuit.instant or bool(circuit.comparator_offset)

    def meters(self, phase: int, taps: Taps, circuit: Circuit) -> Meters:
        """Return what to measure at a p-bit of `phase`: a signal, a window and a statistic by name.

        These are its bias, drive and summing node just before it draws a new state, and the
        junction's volts and amps in the read if that can fail. `taps` names the p-bit's signals.
        """
        write = self.write(phase)
        steady = write.part(0.75, 1)  # The junction sees only the end of its write.
        meters: Meters = {
            "drive": (taps.drive, write, "last"),
            "pulsed": (taps.pulsed, write, "last"),
            "volts": (taps.bias, write, "last"),
            "sum low": (taps.sum, steady, "min"),
            "sum high": (taps.sum, steady, "max"),
        }
        if self.can_misread(circuit):
            meters["read volts"] = (taps.bias, self.latch(phase), "last")
            meters["read amps"] = (taps.current, self.latch(phase), "last")
        return meters


class LogicTiming(ClockedTiming):
    """The timing of the CMOS baseline, whose phases are as long as its logic needs."""

    keeps_hardware_time = True

    @classmethod
    def plan(
        cls, card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
    ) -> Self:
        """Return the timing of a sweep of one slot for each phase, with no idle slot."""
        assert isinstance(machine, CmosMachine)
        slot = machine.logic_seconds
        sweep = max(phases, 1) * slot
        step = STEP_FRACTION * slot / (circuit.steps or _LOGIC_STEPS)
        return cls(card=card, sweep=sweep, tick=sweep, slot=slot, step=step)
