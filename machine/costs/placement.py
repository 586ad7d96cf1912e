"""An estimate of what no schematic shows: area, wires, the clock tree and the solution detector.

The chip is a square of tiles, one for each p-bit with its weights. The tiles of a phase lie
together, and otherwise at random, as befits a random formula. The constants that belong to a
process are those of the card's `Layout`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...devices.costs import Layout
from ...problems.wiring import Sources

_STEINER = 0.7
"""A wire that feeds n p-bits is about 0.7 · √n times as long as the chip's side."""
_BUFFER_CHARGE = 0.5
"""The buffers that drive a load take this fraction of the load's own charge."""
_GENERATOR_GATES = 10
"""So many gate inputs make the pulse of one clock in one phase."""
_DETECTOR_GATES = 4
"""So many gate inputs watch one literal for a solution, up to the last AND."""


@dataclass(frozen=True)
class Floorplan:
    """The size of a chip and the lengths of its wires. Lengths count in sides of the chip.

    Attributes:
        layout: The constants of the process.
        side: The chip's side in metres.
        nodes: The number of tiles.
        phases: The number of clock phases.
        per_flip: The mean length of the wire that changes its level when a bit flips.
        longest: The longest path from a bit to a p-bit that needs it.
        clock: The length of one clock's wires in all phases together.
        watched: The number of literals that the solution detector watches.
    """

    layout: Layout
    side: float
    nodes: int
    phases: int
    per_flip: float
    longest: float
    clock: float
    watched: int

    @property
    def delay(self) -> float:
        """Return the seconds that a flip takes to reach other p-bits over the longest wires."""
        return self.longest * self.side * self.layout.wire_delay

    @property
    def _wire_cycle_joules(self) -> float:
        """Return C · V² of a wire as long as the chip's side, with its buffers.

        That is the energy to charge it and discharge it again, so one change of level takes half.
        """
        layout = self.layout
        return self.side * layout.wire_capacitance * layout.supply**2 * (1 + _BUFFER_CHARGE)

    @property
    def _gate_cycle_joules(self) -> float:
        """Return C · V² of one gate input."""
        return self.layout.gate_capacitance * self.layout.supply**2

    def wire_joules(self, flips: float) -> float:
        """Return the energy of telling other p-bits of so many flips."""
        return flips * self.per_flip * self._wire_cycle_joules / 2

    def broadcast_joules(self, changes: float) -> float:
        """Return the energy of so many changes of level on a wire that reaches every tile."""
        return changes * float(_wire_length(self.nodes)) * self._wire_cycle_joules / 2

    def clock_tree_joules(self, clock_inputs: float) -> float:
        """Return a sweep's energy in making the clocks and distributing them.

        `clock_inputs` is the joules that the p-bits' clock inputs take, which buffers must drive.
        """
        generators = self.phases * _GENERATOR_GATES * self._gate_cycle_joules
        one_clock = self.clock * self._wire_cycle_joules + generators
        return self.layout.clocks * one_clock + _BUFFER_CHARGE * clock_inputs

    def detector_joules(self, flips: float) -> float:
        """Return the energy that the solution detector spends on so many flips."""
        return flips * self.watched / self.nodes * _DETECTOR_GATES * self._gate_cycle_joules / 2


def plan_floor(
    layout: Layout,
    sources: Sources,
    nodes: int,
    phase_sizes: Sequence[int],
    clause_lengths: NDArray[np.int64],
    watched: int,
) -> Floorplan:
    """Estimate the side and the wire lengths of a square chip with one tile for each p-bit.

    Args:
        layout: The fabrication process's areas and wire constants.
        sources: The weights, each with the p-bit that it drives and the literals that switch it.
        nodes: The number of p-bits, clamped or not.
        phase_sizes: The number of p-bits in each clock phase.
        clause_lengths: The literals in each clause that has a gate and a wire of its own.
        watched: The number of literals that the solution detector watches.
    """
    nodes = max(nodes, 1)
    sizes = np.array(phase_sizes)
    literal_wires = _literal_wires(sources, nodes)
    # A clause's gate tells its other bits. A flip changes it if their literals are all false.
    clause_wires = _wire_length(clause_lengths - 1)
    clause_toggles = clause_wires * clause_lengths * 0.5 ** (clause_lengths - 1)
    toggled = float(literal_wires.sum() + clause_toggles.sum())
    longest = float(literal_wires.max(initial=0) + clause_wires.max(initial=0))
    # Each phase's clock runs half a side to its tiles, and then among them.
    clock = float(np.sum(0.5 + _wire_length(np.maximum(sizes - 1, 0)) * np.sqrt(sizes / nodes)))

    gates = _DETECTOR_GATES * watched / 2 + _GENERATOR_GATES * layout.clocks * len(sizes)
    mean_phase = sizes.sum() / max(len(sizes), 1)
    circuit_area = nodes * layout.pbit_area + sources.units.sum() * layout.unit_area
    circuit_area += gates * layout.gate_area + layout.shared_area
    circuit_area += layout.bank_area * max(mean_phase / layout.bank_serves, 1)
    # On a large chip the wires need more room than the circuits under them.
    all_wires = literal_wires.sum() + clause_wires.sum() + layout.clocks * clock
    side = float(max(math.sqrt(circuit_area), all_wires * layout.wire_pitch))
    return Floorplan(layout, side, nodes, len(sizes), toggled / nodes, longest, clock, watched)


def _literal_wires(sources: Sources, nodes: int) -> NDArray[np.float64]:
    """Return the length of each literal's wire to the tiles whose gates need it.

    A bit and its complement each have a wire.
    """
    literals = sources.factors.astype(np.int64) + nodes
    tiles = np.repeat(sources.targets, sources.orders)
    connections = np.unique(literals * nodes + tiles)
    return _wire_length(np.bincount(connections // nodes))


def _wire_length(tiles: ArrayLike) -> NDArray[np.float64]:
    """Return the length of a Steiner tree to so many random tiles, in sides of the chip."""
    return _STEINER * np.sqrt(np.asarray(tiles, float))
