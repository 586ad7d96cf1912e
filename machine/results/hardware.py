"""What the simulated machine would take in volts, seconds and joules."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ...common.display import si
from ..kinds.free_running import SWEEP_DWELLS

FIGURES = (
    "volts_low",
    "volts_high",
    "clipped_share",
    "pulses_per_sweep",
    "seconds_per_sweep",
    "joules_per_sweep",
    "sweeps_per_solution",
    "pulses_per_solution",
    "seconds_per_solution",
    "joules_per_solution",
)
"""These fields are single numbers, and so are columns of a study's table."""

_MOST_ERROR = 0.5
"""A larger relative error is itself too uncertain to print."""


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """One account of time and energy, made the same way for both engines.

    A figure per solution is the total over all runs, each up to its first hit and failed runs in
    full, divided by the runs that succeeded. It is infinite if none did.

    Attributes:
        volts_low, volts_high: The lowest and the highest write. NaN if nothing was pulsed.
        clipped_share: The fraction of pulses that the voltage limits or the drive range cut short.
        pulses_per_sweep: Write pulses. The focused rule's sweeps count up to the first hit.
        seconds_per_sweep, joules_per_sweep: The time and the energy of a mean sweep.
        sweeps_per_solution, pulses_per_solution: The sweeps and the write pulses per solution.
        seconds_per_solution, joules_per_solution: The time and the energy per solution.
        seconds_by_part: A sweep's time. `reset` is only what the other phases do not hide.
        joules_by_part: A sweep's energy: `reset`, `write` and `read` in the junctions, and others.
        relative_error: The standard error of the figures per solution, as a fraction of them.
        assumed: The card's keys that entered here, but that nobody measured or gave.
        left_out: The parts of a real chip that the energy does not include.
        notes: What else the reader must know to trust the result.
        rests_on: In words, those of `assumed` that set the scale of the time or the energy.
        flips_per_sweep: Bits that changed. None in a result of version 2.
        area: The chip's area in m². None if the card prices no peripheral circuit.
        estimated: The figures and parts that come from a model of placement, and no circuit.
    """

    volts_low: float
    volts_high: float
    clipped_share: float
    pulses_per_sweep: float
    seconds_per_sweep: float
    seconds_by_part: Mapping[str, float]
    joules_per_sweep: float
    joules_by_part: Mapping[str, float]
    sweeps_per_solution: float
    pulses_per_solution: float
    seconds_per_solution: float
    joules_per_solution: float
    relative_error: float
    assumed: tuple[str, ...]
    left_out: tuple[str, ...]
    notes: tuple[str, ...]
    rests_on: tuple[str, ...] = ()
    flips_per_sweep: float | None = None
    area: float | None = None
    estimated: tuple[str, ...] = ()

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Hardware":
        """Rebuild the hardware's voltages, times and energies from stored data.

        Args:
            values: The fields, as `to_dict` gives them or as JSON has kept them.

        Returns:
            The same figures as a `Hardware`.
        """
        lists = {key: tuple(value) for key, value in values.items() if isinstance(value, list)}
        return cls(**{**values, **lists})

    def to_dict(self) -> dict[str, Any]:
        """Describe the hardware's voltages, times and energies as plain data.

        Returns:
            The value of each field, as under `hardware` in the JSON of a result.
        """
        return asdict(self)

    @property
    def proviso(self) -> str:
        """Return words such as `, assuming pulses of 1 ns` to print after a time or an energy."""
        return f", assuming {' and '.join(self.rests_on)}" if self.rests_on else ""

    def rows(self, goal: str) -> list[tuple[str, str]]:
        """Describe the account for people.

        Args:
            goal: The label of the row that gives the cost of a success, such as `per solution`.

        Returns:
            The label and the text of each row.
        """
        rows = [("biases", self._biases_text()), ("per sweep", self._sweep_text())]
        if math.isfinite(self.seconds_per_solution):
            rows.append((goal, self._solution_text()))
        if self.area is not None:
            rows.append(("area", f"{self.area * 1e6:.2g} mm²"))
            rows.append(("estimated", f"{', '.join(self.estimated)}: there is no layout"))
        if self.left_out:
            rows.append(("energy leaves out", ", ".join(self.left_out)))
        if self.assumed:
            rows.append(("assumed", ", ".join(self.assumed)))
        return rows + [("note", note) for note in self.notes]

    def _biases_text(self) -> str:
        """Return the range of the biases and the fraction that was clipped, as text."""
        if math.isnan(self.volts_low):
            return "none"
        return f"{self.volts_low:.3g} to {self.volts_high:.3g} V, {self.clipped_share:.1%} clipped"

    def _sweep_text(self) -> str:
        """Return the time and the energy of a sweep, with the parts of that energy, as text."""
        parts = (f"{name} {si(joules, 'J', 3)}" for name, joules in self.joules_by_part.items())
        cost = _cost(self.seconds_per_sweep, self.joules_per_sweep)
        return f"{cost} ({', '.join(parts)}){self.proviso}"

    def _solution_text(self) -> str:
        """Return the time, the energy and the steps per solution, with their error, as text."""
        cost = _cost(self.seconds_per_solution, self.joules_per_solution)
        if "free" in self.seconds_by_part:
            steps = f"{self.sweeps_per_solution * SWEEP_DWELLS:,.1f} dwell times"
        else:
            steps = (
                f"{self.sweeps_per_solution:,.0f} sweeps, {self.pulses_per_solution:,.0f} pulses"
            )
        if self.relative_error < _MOST_ERROR:
            error = f"± {self.relative_error:.0%} standard error"
        else:
            error = "too few hits to be sure"
        return f"{cost}, {steps} ({error}){self.proviso}"


def _cost(seconds: float, joules: float) -> str:
    """Return a time and an energy as text, such as `2.5 µs, 14 nJ`."""
    return f"{si(seconds, 's', 3)}, {si(joules, 'J', 3)}"
