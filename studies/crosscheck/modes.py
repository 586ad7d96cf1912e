"""What each mode of the circuit says about time, and how closely it can match the annealer.

The pace of a circuit comes from its own clock period, and not from the account of time that both
engines share.
"""

from collections.abc import Sequence

from ...machine.results.hardware import Hardware
from ...machine.results.result import Result
from ...netlists.families import FAMILIES

_TRANSISTOR_ALLOWANCE = 0.1
"""With drivers of transistors, whose pulses have edges, time and energy may stray by this much."""


class CircuitMode:
    """The clocked circuit, which keeps no true time. The other modes extend this class.

    Attributes:
        pace_unit: The unit of the values of `paces`.
        ideal_allowance: The fraction by which time and energy may stray with ideal drivers.
    """

    pace_unit = "sweeps/s"
    ideal_allowance = 0.01

    def allowance(self, circuit: Result) -> float:
        """Return the fraction by which ngspice's speed and energy may differ from the annealer's.

        This comes on top of sampling error, and is larger if the drivers are made of transistors.
        """
        if FAMILIES[circuit.metrics["cells"]].has_ideal_drivers:
            return self.ideal_allowance
        return _TRANSISTOR_ALLOWANCE

    def paces(
        self, circuit: Result, annealed: Sequence[Hardware]
    ) -> tuple[float, list[float]] | None:
        """Return the speed in ngspice and in each of the annealer's repeats, in `pace_unit`.

        `annealed` holds each repeat's account of time and energy. The result is None for the
        clocked mode, which keeps no true time.
        """
        return None


class _Pulsed(CircuitMode):
    """The circuit that goes through the whole cycle of write, read and reset."""

    def paces(self, circuit: Result, annealed: Sequence[Hardware]) -> tuple[float, list[float]]:
        """Return the sweeps per second in ngspice, and in each of the annealer's repeats.

        The annealer's delay of the wires is left out, since the circuit has none.
        """
        repeats = []
        for hardware in annealed:
            wires = hardware.seconds_by_part.get("wires", 0)  # The circuit has none.
            repeats.append(1 / (hardware.seconds_per_sweep - wires))
        return 1 / circuit.metrics["period"], repeats


class _FreeRunning(CircuitMode):
    """The circuit of free-running junctions. They flip only at ticks, so it may stray further."""

    pace_unit = "flips/s"
    ideal_allowance = 0.03

    def paces(self, circuit: Result, annealed: Sequence[Hardware]) -> tuple[float, list[float]]:
        """Return the flips per second in ngspice, and in each of the annealer's repeats."""
        assert circuit.hardware is not None
        repeats = [(each.flips_per_sweep or 0) / each.seconds_per_sweep for each in annealed]
        return (circuit.hardware.flips_per_sweep or 0) / circuit.metrics["period"], repeats


_MODES = {"clocked": CircuitMode(), "pulsed": _Pulsed(), "free": _FreeRunning()}


def mode_of(circuit: Result) -> CircuitMode:
    """Return the mode in which ngspice ran the circuit that gave this result."""
    return _MODES[circuit.metrics["mode"]]
