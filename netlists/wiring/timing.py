"""When things happen in a transient.

Pulsed, the deck keeps the hardware's own time: each phase settles, writes and reads, and its reset
overlaps the phases after it. Clocked, a sweep is one idle slot, in which the gain and the random
numbers change, and then one slot per phase. Running free, time advances in ticks far shorter than
an MTJ's memory.
"""

import math
from dataclasses import dataclass

from ...devices.card import Card
from ...machine.kinds.cmos import CmosMachine
from ...machine.kinds.free_running import SWEEP_DWELLS, FreeRunningMachine
from ...machine.kinds.machine import Machine
from ..circuit import Circuit
from ..ngspice.meters import Window

TICKS = 16
"""Attempts of a free-running MTJ in one correlation time."""

# The longest step is a little short of its slot, so that every slot holds a time point. The odd
# ratio also keeps steps from landing exactly on a breakpoint, which ngspice 39 would then miss.
_SHORT = 0.9871
# A clocked phase starts this share of a slot early, and so ends before the state is sampled.
_EARLY = 0.02
# Pulses start this share of the shortest one late, so that the sample falls inside the last read.
_LATE = 1e-4
# Even steps are quickest, up to this many a phase. Past that, short pulses get breakpoints.
_MOST_STEPS = 60


@dataclass(frozen=True)
class Timing:
    """All times are in seconds. Phases count from 0.

    Attributes:
        sweep: From one sample of the state to the next.
        tick: From one attempt of an MTJ to its next.
        slot: A clock phase, or a tick when running free.
        redraw: The chance that an attempt forgets the old state.
        step: The longest time step.
        loop_delay: Running free, from a flip until it is seen, beyond the tick that it waits.
    """

    card: Card
    mode: str
    sweep: float
    tick: float
    slot: float
    redraw: float
    step: float
    loop_delay: float = 0.0

    @property
    def looks(self) -> int:
        """How often the bits are read in a sweep. Running free, any tick may show a solution."""
        return round(self.sweep / self.tick)

    def attempt(self, phase: int) -> float:
        """How far into each tick the MTJs of `phase` attempt to switch, or their write starts."""
        if self.mode == "pulsed":
            return phase * self.slot + self.card.cycle.settle + _LATE * _shortest(self.card)
        return (0.5 + _EARLY if self.mode == "free" else phase + 1 - _EARLY) * self.slot

    def settle(self, phase: int) -> Window:
        return Window(self.attempt(phase) - self.card.cycle.settle, self.card.cycle.settle)

    def write(self, phase: int) -> Window:
        """When the inputs count. Clocked, that is the slot which ends with the attempt."""
        if self.mode == "pulsed":
            return Window(self.attempt(phase), self.card.junction.pulse_width)
        # The first keeps clear of the sweep's start, where ngspice 46 fails on a second breakpoint.
        start = self.attempt(phase - 1) if phase else _EARLY * self.slot
        return Window(start, self.attempt(phase) - start)

    def read(self, phase: int) -> Window:
        width = self.card.cycle.read_width if self.mode == "pulsed" else self.slot
        return Window(self.write(phase).end, width)

    def latch(self, phase: int) -> Window:
        """When the latch is open: the read, or its second half if it is a pulse."""
        return self.read(phase).part(0.5 if self.mode == "pulsed" else 0.0, 1.0)

    def reset(self, phase: int) -> Window:
        return Window(self.read(phase).end, self.card.cycle.reset_width)

    def needed(self, phase: int) -> list[Window]:
        """The parts of a pulsed cycle, each of which must hold a time point."""
        read = self.read(phase)
        return [self.write(phase), read.part(0.0, 0.5), self.latch(phase), self.reset(phase)]


def plan_timing(
    card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
) -> Timing:
    junction, cycle, redraw, delay = card.junction, card.cycle, 1.0, 0.0
    if isinstance(machine, CmosMachine):
        slot = machine.logic_seconds
        sweep = max(phases, 1) * slot
        return Timing(
            card, "clocked", sweep, sweep, slot, 1.0, _SHORT * slot / (circuit.steps or 10)
        )
    if circuit.mode == "pulsed":
        slot = cycle.settle + junction.pulse_width + cycle.read_width
        sweep = tick = max(phases * slot, slot + cycle.reset_width + cycle.rest)
        share, finest = sweep / max(phases, 1), _shortest(card)
        finest = finest if share < _MOST_STEPS * finest else share / 3
    elif circuit.mode == "clocked":
        slot = finest = junction.pulse_width
        sweep = tick = (max(phases, 1) + 1) * slot
    else:
        # Leaving either state at 1 / dwell makes the correlation time half the dwell time.
        # A chip's fastest junction still gets half as many ticks in its own.
        shortest = machine.chip.dwells[machine.order].min(initial=1) if machine else 1
        ticks = TICKS * math.ceil(0.5 / shortest)
        slot = finest = tick = junction.dwell_time / 2 / ticks
        sweep, redraw = round(2 * SWEEP_DWELLS) * ticks * tick, 1 / ticks
        # On average, half a tick passes before the next attempt.
        if isinstance(machine, FreeRunningMachine):
            delay = tick * (machine.loop_delay // tick)
    # Our behavioural cells settle within one time point; anything slower needs its edges seen.
    # The clocks of sky130 mark each edge with breakpoints of their own.
    slow = 3 if circuit.cells == "sky130" else 10
    steps = circuit.steps or (1 if circuit.instant or circuit.mode == "free" else slow)
    return Timing(card, circuit.mode, sweep, tick, slot, redraw, _SHORT * finest / steps, delay)


def _shortest(card: Card) -> float:
    return min(card.junction.pulse_width, card.cycle.read_width / 2, card.cycle.reset_width)
