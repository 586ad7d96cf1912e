"""When things happen in a transient.

Clocked, a sweep is one idle slot, in which the gain and the random numbers change, and then one
slot per phase. Running free, time advances in ticks far shorter than an MTJ's memory.
"""

from dataclasses import dataclass

from ...devices.junction import Junction
from ..circuit import Circuit

TICKS = 16
"""Attempts of a free-running MTJ in one correlation time."""
CORRELATION_TIMES = 3
"""Correlation times in one sweep when running free."""

# The longest step is a little short of its slot, so that every slot holds a time point. The odd
# ratio also keeps steps from landing exactly on a breakpoint, which ngspice 39 would then miss.
_SHORT = 0.9871
# Each phase starts this share of a slot early, and so ends before the state is sampled.
_EARLY = 0.02


@dataclass(frozen=True)
class Timing:
    """All times are in seconds.

    Attributes:
        sweep: From one sample of the state to the next.
        tick: From one attempt of an MTJ to its next.
        slot: A clock phase, or a tick when running free.
        redraw: The chance that an attempt forgets the old state.
        step: The longest time step.
    """

    clocked: bool
    sweep: float
    tick: float
    slot: float
    redraw: float
    step: float

    def attempt(self, phase: int) -> float:
        """How far into each tick the MTJs of `phase`, from 0, attempt to switch."""
        return (phase + 1 - _EARLY) * self.slot if self.clocked else (0.5 + _EARLY) * self.tick


def plan_timing(junction: Junction, circuit: Circuit, phases: int) -> Timing:
    if circuit.clocked:
        slot = junction.pulse_width
        sweep = tick = (max(phases, 1) + 1) * slot
    else:
        # Leaving either state at 1 / dwell makes the correlation time half the dwell time.
        slot = tick = junction.dwell_time / 2 / TICKS
        sweep = CORRELATION_TIMES * TICKS * tick
    step = _SHORT * slot / (circuit.steps or _default_steps(circuit))
    return Timing(circuit.clocked, sweep, tick, slot, 1 if circuit.clocked else 1 / TICKS, step)


def _default_steps(circuit: Circuit) -> int:
    """Our behavioural cells settle within one time point; anything slower needs its edges seen."""
    instant = circuit.cells == "behavioral" and not circuit.overrides and not circuit.delayed
    return 1 if instant or not circuit.clocked else 10
