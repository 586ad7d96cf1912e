"""The free-running mode, in which time advances in ticks far shorter than an MTJ's memory."""

import math
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ....devices.card import Card
from ....devices.chip import Chip
from ....machine.costs.activity import Activity
from ....machine.kinds.free_running import SWEEP_DWELLS, FreeRunningMachine
from ....machine.kinds.machine import Machine
from ...circuit import Circuit
from ...ngspice.meters import Window
from ..library import number
from ..parts import Taps
from .base import STEP_FRACTION, Array, Meters, Timing

TICKS = 16
"""A free-running MTJ attempts to switch so many times in one correlation time."""

_ATTEMPT_FRACTION = 0.52
"""An attempt falls this far into its tick, which is about half way between two looks."""


class FreeRunningTiming(Timing):
    """The timing of superparamagnetic junctions, with no clock and no latches.

    Any tick may show a solution, so the bits are read in each. A p-bit's parameter `dwell` is its
    dwell time relative to the card's.
    """

    clock_ports = ()
    has_clock = False
    energy_parts = ("bias",)
    extreme_meters = ("low", "high")
    pbit_defaults: ClassVar[dict[str, float]] = {"dwell": 1}

    @classmethod
    def plan(
        cls, card: Card, circuit: Circuit, phases: int, machine: Machine | None = None
    ) -> Self:
        """Return the timing of free-running junctions, which may change state once in each tick.

        The card's correlation time is cut into `TICKS` ticks. A multiple of that is used if the
        machine's fastest junction would get fewer than half as many in its own correlation time.
        """
        shortest_dwell = 1.0
        loop_delay = 0.0
        if machine is not None:
            assert isinstance(machine, FreeRunningMachine)
            shortest_dwell = machine.chip.dwells[machine.order].min(initial=1)
            loop_delay = machine.loop_delay
        ticks = TICKS * math.ceil(0.5 / shortest_dwell)
        # Leaving either state at the rate 1 / dwell makes the correlation time half the dwell time.
        tick = card.junction.dwell_time / 2 / ticks
        return cls(
            card=card,
            sweep=round(2 * SWEEP_DWELLS) * ticks * tick,
            tick=tick,
            slot=tick,
            step=STEP_FRACTION * tick / (circuit.steps or 1),
            redraw=1 / ticks,
            # This rounds down, since on average half a tick passes before the next attempt.
            loop_delay=tick * (loop_delay // tick),
        )

    def attempt(self, phase: int) -> float:
        """Return the seconds into each time tick at which all MTJs try to switch."""
        return _ATTEMPT_FRACTION * self.slot

    def write(self, phase: int) -> Window:
        """Return the whole sweep, since the inputs count all the time."""
        return Window(0, self.sweep)

    def pbit_parameters(self, chip: Chip, node: int) -> dict[str, float]:
        """Return the dwell time of one junction of the chip, relative to the card's."""
        return {"dwell": chip.dwells[node]}

    def mtj_parameters(self) -> dict[str, str]:
        """Return the MTJ's parameter `redraw`: the probability of a new draw in one time tick.

        It is a SPICE expression, inversely proportional to the p-bit's relative dwell time `dwell`.
        """
        return {"redraw": f"{number(self.redraw)}/dwell"}

    def meters(self, phase: int, taps: Taps, circuit: Circuit) -> Meters:
        """Return meters for the extremes, the last value and the energy of the bias in a sweep."""
        sweep = self.write(phase)
        return {
            "drive": (taps.drive, sweep, "last"),
            "pulsed": (taps.pulsed, sweep, "last"),
            "low": (taps.bias, sweep, "min"),
            "high": (taps.bias, sweep, "max"),
            "volts": (taps.bias, sweep, "last"),
            "bias joules": (taps.power, sweep, "integral"),
        }

    def timed_states(self, bits: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], Array]:
        """Return all rows of `bits`, and the time in sweeps at which each state was entered.

        The first row is the initial state, at time 0. Each further row is a sample, and counts as
        entered half way between the previous sample and itself.
        """
        looks = np.arange(len(bits), dtype=float)
        return bits, np.maximum(looks - 0.5, 0) / self.looks

    def measured_activity(
        self,
        modelled: Activity,
        joules: dict[str, float],
        coulombs: dict[str, float],
        bias_range: tuple[float, float],
    ) -> Activity:
        """Return the activity of a mean sweep, with no pulses and only the metered energy."""
        low, high = bias_range
        return replace(
            modelled, volts_low=low, volts_high=high, pulses=0.0, joules=joules, coulombs={}
        )
