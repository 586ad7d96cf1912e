"""What the timing of every mode has, and what each mode must say."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ....devices.card import Card
from ....devices.chip import Chip
from ....machine.costs.activity import Activity
from ....machine.kinds.machine import Machine
from ...circuit import Circuit, family_of
from ...ngspice.meters import Statistic, Window
from ..parts import Taps

Array = NDArray[np.float64]
Meters = dict[str, tuple[str | None, Window, Statistic]]
"""A meter has a name, a signal, a window and a statistic. One without a signal is not placed."""

STEP_FRACTION = 0.9871
"""The longest time step is this fraction of its slot, so that every slot holds a time point.

The odd ratio also keeps steps from landing exactly on a breakpoint, which ngspice 39 would miss.
"""


@dataclass(frozen=True, kw_only=True)
class Timing(ABC):
    """When things happen in a transient, and what is measured then.

    Each subclass is a mode. The defaults of this class suit a mode with a clock. All times are in
    seconds. Phases count from 0, and windows from the start of a sweep.

    Attributes:
        clock_ports: The ports of a p-bit by which its phase steers it.
        has_clock: Whether the p-bits are updated phase by phase, and latch their bits.
        has_pulses: Whether the junctions get pulses. If not, they stay at their bias.
        keeps_hardware_time: Whether a sweep of the deck has the phases and pace of the hardware.
        energy_parts: The parts of the junctions' energy that have a meter `PART joules`.
        charge_parts: The parts that also have a meter `PART coulombs`.
        extreme_meters: The names of the meters for the lowest and the highest bias of a sweep.
        settling_key: The key of the card that gives the summing nodes their time to settle.
        pbit_defaults: The parameters that a p-bit has only in this mode, with their defaults.
        card: The device, whose cycle sets the times.
        sweep: The length of a sweep.
        tick: The time from one attempt of an MTJ to switch until its next.
        slot: The length of a clock phase, or of a tick if there is no clock.
        step: The longest time step.
        redraw: The probability that an attempt forgets the old state.
        loop_delay: The time from a flip until it is seen, beyond the tick that it waits.
    """

    clock_ports: ClassVar[tuple[str, ...]]
    has_clock: ClassVar[bool] = True
    has_pulses: ClassVar[bool] = False
    keeps_hardware_time: ClassVar[bool] = True
    energy_parts: ClassVar[tuple[str, ...]] = ()
    charge_parts: ClassVar[tuple[str, ...]] = ()
    extreme_meters: ClassVar[tuple[str, str]] = ("volts", "volts")
    settling_key: ClassVar[str] = "settle"
    pbit_defaults: ClassVar[dict[str, float]] = {}

    card: Card
    sweep: float
    tick: float
    slot: float
    step: float
    redraw: float = 1.0
    loop_delay: float = 0.0

    @classmethod
    @abstractmethod
    def plan(
        cls, card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
    ) -> Self:
        """Return the timing of a sweep of so many phases. A test bench has no `machine`."""

    @classmethod
    def phases_of(cls, machine: Machine) -> list[list[int]]:
        """Return the nodes that are updated in each clock phase of the deck."""
        if cls.keeps_hardware_time and machine.settings.order == "sequential":
            # `machine.phases` would give the same states sooner, but here the time must be true.
            return [[node] for node in machine.order.tolist()]
        return machine.phases

    # When things happen.

    @property
    def looks(self) -> int:
        """Return how many times the bits are sampled in a sweep: once per attempt to switch."""
        return round(self.sweep / self.tick)

    @abstractmethod
    def attempt(self, phase: int) -> float:
        """Return the seconds into each update period at which the MTJs of `phase` try to switch.

        That period is a sweep, or a short tick if the junctions run free. In the pulsed mode, this
        is the start of the write.
        """

    @abstractmethod
    def write(self, phase: int) -> Window:
        """Return the window in which the inputs of the p-bits of `phase` count."""

    def settle(self, phase: int) -> Window:
        """Return the window before the attempt, in which the summing nodes settle."""
        return Window(self.attempt(phase) - self.card.cycle.settle, self.card.cycle.settle)

    def read(self, phase: int) -> Window:
        """Return the window after the write, in which the junctions are read."""
        return Window(self.write(phase).end, self.slot)

    def latch(self, phase: int) -> Window:
        """Return the window in which the latches are open."""
        return self.read(phase)

    def reset(self, phase: int) -> Window:
        """Return the window after the read, in which a pulsed junction is reset."""
        return Window(self.read(phase).end, self.card.cycle.reset_width)

    def needed(self, phase: int) -> list[Window]:
        """Return the windows of `phase` that must each hold a time point."""
        return []

    # What the cells are told.

    def pbit_parameters(self, chip: Chip, node: int) -> dict[str, float]:
        """Return the SPICE parameters that p-bit `node` of the chip has only in this mode.

        By default there are none.
        """
        return {}

    def mtj_parameters(self) -> dict[str, str]:
        """Return the further parameters that this mode gives the cell `mtj`, as SPICE expressions.

        They may use the parameters of the p-bit around it. By default there are none.
        """
        return {}

    # What is measured.

    def can_misread(self, circuit: Circuit) -> bool:
        """Return whether a latched bit can disagree with its junction, so reads are checked."""
        return False

    @abstractmethod
    def meters(self, phase: int, taps: Taps, circuit: Circuit) -> Meters:
        """Return what to measure at a p-bit of `phase`: a signal, a window and a statistic by name.

        `taps` names the p-bit's signals. Every mode has `volts`, `drive` and `pulsed`. One with a
        clock has `sum low` and `sum high`, and one that can misread has `read volts` and `read
        amps`.
        """

    def read_bias(self, reading: Array) -> Array:
        """Return the volts across a junction during its reads, given what `read volts` measured.

        By default that measurement is the voltage itself. A mode that integrates it converts it
        here.
        """
        return reading

    def timed_states(self, bits: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], Array]:
        """Return the states in which a run may find a solution, and the time of each in sweeps.

        `bits` has a row for the initial state, and one for each time that the bits were sampled. By
        default the initial state is left out.
        """
        return bits[1:], np.arange(1, len(bits), dtype=float)

    def measured_activity(
        self,
        modelled: Activity,
        joules: dict[str, float],
        coulombs: dict[str, float],
        bias_range: tuple[float, float],
    ) -> Activity:
        """Return a mean sweep's counts and costs, with measured values replacing modelled ones.

        Args:
            modelled: What the card's model gives for the writes that the simulation made.
            joules: The energy in a mean sweep of each part that was measured.
            coulombs: The charge in a mean sweep of each part that was measured.
            bias_range: The lowest and the highest volts that were seen across any junction.
        """
        return replace(
            modelled,
            joules={**modelled.joules, **joules},
            coulombs={**modelled.coulombs, **coulombs},
        )


def longest_step(circuit: Circuit, shortest: float) -> float:
    """Return the longest time step in seconds that resolves a span of `shortest` seconds.

    Ideal cells settle within one time point, but anything slower needs its edges seen.
    """
    default_steps = 1 if circuit.instant else family_of(circuit).steps
    return STEP_FRACTION * shortest / (circuit.steps or default_steps)
