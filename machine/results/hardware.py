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
"""The fields that are single numbers, and so columns of a study."""


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """One account of time and energy, made the same way for both engines.

    A figure per solution is the total over all runs, each up to its first hit and failed runs in
    full, divided by the runs that succeeded. It is infinite if none did.

    Attributes:
        volts_low, volts_high: The lowest and the highest write. NaN if nothing was pulsed.
        clipped_share: The share of pulses that the voltage limits or the drive range cut short.
        pulses_per_sweep: Write pulses. The focused rule's sweeps count up to the first hit.
        seconds_by_part: A sweep's time. `reset` is only what the other phases do not hide.
        joules_by_part: A sweep's energy: `reset`, `write` and `read` in the junctions, and others.
        relative_error: The standard error of the figures per solution, as a share of them.
        assumed: The card's keys that entered here, but that nobody measured or gave.
        left_out: The parts of a real chip that the energy does not include.
        notes: What else the reader must know to trust the result.
        rests_on: In words, those of `assumed` that set the scale of the time or the energy.
        flips_per_sweep: Bits that changed. None in a result of version 2.
        area: Of the chip, in m². None if the card has no costs of cells.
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
        lists = {key: tuple(value) for key, value in values.items() if isinstance(value, list)}
        return cls(**{**values, **lists})

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def proviso(self) -> str:
        """To stand beside a time or an energy."""
        return f", assuming {' and '.join(self.rests_on)}" if self.rests_on else ""

    def rows(self, goal: str) -> list[tuple[str, str]]:
        """For people. `goal` labels the cost of a success."""
        parts = ", ".join(
            f"{name} {si(part, 'J', 3)}" for name, part in self.joules_by_part.items()
        )
        bias = f"{self.volts_low:.3g} to {self.volts_high:.3g} V, {self.clipped_share:.1%} clipped"
        rows = [
            ("biases", "none" if math.isnan(self.volts_low) else bias),
            (
                "per sweep",
                f"{_cost(self.seconds_per_sweep, self.joules_per_sweep)} ({parts}){self.proviso}",
            ),
        ]
        if math.isfinite(self.seconds_per_solution):
            cost = _cost(self.seconds_per_solution, self.joules_per_solution)
            sure = f"± {self.relative_error:.0%} standard error"
            sure = sure if self.relative_error < 0.5 else "too few hits to be sure"
            counts = (
                f"{self.sweeps_per_solution:,.0f} sweeps, {self.pulses_per_solution:,.0f} pulses"
            )
            if "free" in self.seconds_by_part:
                counts = f"{self.sweeps_per_solution * SWEEP_DWELLS:,.1f} dwell times"
            rows.append((goal, f"{cost}, {counts} ({sure}){self.proviso}"))
        if self.area is not None:
            rows.append(("area", f"{self.area * 1e6:.2g} mm²"))
            rows.append(("estimated", f"{', '.join(self.estimated)}: there is no layout"))
        rows += [("energy leaves out", ", ".join(self.left_out))] if self.left_out else []
        rows += [("assumed", ", ".join(self.assumed))] if self.assumed else []
        return rows + [("note", note) for note in self.notes]


def _cost(seconds: float, joules: float) -> str:
    return f"{si(seconds, 's', 3)}, {si(joules, 'J', 3)}"
