"""An estimate of what no schematic shows: area, wires, the clock tree and noticing the solution.

The chip is a square of tiles, one for each p-bit with its weights. The tiles of a phase lie
together, and otherwise at random, as befits a random formula. The constants that belong to a
process are those of the card's `Layout`.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..devices.costs import Layout
from ..problems.formula import Formula
from .digital import swings

if TYPE_CHECKING:
    from .machine import Machine

_STEINER = 0.7
"""A wire to n random places in a square of side s is about 0.7 · s · √n long."""
_DRIVERS = 0.5
"""The charge of the buffers that drive a load, as a share of its own."""
_GENERATOR_GATES, _DETECTOR_GATES = 10, 4
"""Gate inputs that make one clock's pulse; and that watch one literal, up to the last AND."""


@dataclass(frozen=True)
class Floorplan:
    """Lengths are in sides of the chip.

    Attributes:
        side: In metres.
        per_flip: The wire that changes its level when a bit flips, on average.
        longest: The longest way from a bit to a p-bit that needs it.
        clock: The wires of one clock in all phases together.
        watched: The literals that the detector of solutions watches.
    """

    layout: Layout
    side: float
    per_flip: float
    longest: float
    clock: float
    watched: int

    @property
    def delay(self) -> float:
        """Seconds that the wires add to each phase."""
        return self.longest * self.side * self.layout.wire_delay

    def joules(
        self, machine: "Machine", flips: float, clock_pins: float | None
    ) -> dict[str, float]:
        """Of a sweep. `clock_pins` is what the p-bits' clock inputs take; None with no clock."""
        layout = self.layout
        # Charging C and discharging it again takes C · V².
        wire = self.side * layout.wire_capacitance * layout.supply**2 * (1 + _DRIVERS)
        gate = layout.gate_capacitance * layout.supply**2
        parts = {"wires": flips * self.per_flip * wire / 2}
        if not machine.rule.junctions:
            changes = len(machine.phase_sizes) * swings(machine.settings)
            parts["wires"] += changes * float(_length(machine.nodes)) * wire / 2
        if clock_pins is not None:
            made = len(machine.phase_sizes) * _GENERATOR_GATES * gate
            parts["clock_tree"] = layout.clocks * (self.clock * wire + made) + _DRIVERS * clock_pins
        if self.watched:
            parts["detector"] = flips * self.watched / machine.nodes * _DETECTOR_GATES * gate / 2
        return parts


def plan_floor(machine: "Machine", layout: Layout) -> Floorplan:
    sources, nodes, sizes = machine.sources, max(machine.nodes, 1), np.array(machine.phase_sizes)
    # A bit and its complement each have a wire, to the tiles whose gates need it.
    pins = (sources.factors.astype(np.int64) + nodes) * nodes
    pins += np.repeat(sources.targets, sources.orders)
    literals = _length(np.bincount(np.unique(pins) // nodes))
    signals = toggled = float(literals.sum())
    longest = float(literals.max(initial=0))
    if machine.rule.clause_wires:
        # A clause's gate tells its other bits. A flip changes it if their literals are all false.
        orders = machine.drive.orders
        clauses = _length(orders - 1)
        signals, longest = signals + clauses.sum(), longest + clauses.max(initial=0)
        toggled += float(np.sum(clauses * orders * 0.5 ** (orders - 1)))
    clock = float(np.sum(0.5 + _length(np.maximum(sizes - 1, 0)) * np.sqrt(sizes / nodes)))
    watched = len(machine.score.factors) * isinstance(machine.problem, Formula)
    gates = _DETECTOR_GATES * watched / 2 + _GENERATOR_GATES * layout.clocks * len(sizes)
    cells = nodes * layout.pbit_area + sources.units.sum() * layout.unit_area
    cells += gates * layout.gate_area + layout.shared_area
    cells += layout.bank_area * max(sizes.sum() / max(len(sizes), 1) / layout.bank_serves, 1)
    # On a large chip the wires need more room than the cells under them.
    side = max(math.sqrt(cells), (signals + layout.clocks * clock) * layout.wire_pitch)
    return Floorplan(layout, float(side), float(toggled / nodes), float(longest), clock, watched)


def _length(places: ArrayLike) -> NDArray[np.float64]:
    return _STEINER * np.sqrt(np.asarray(places, float))
