"""The closed loop of a whole machine, as one transient per run."""

from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, warn
from ...machine.machine import Machine
from ...problems.energy import Energy
from ...problems.expansion import expand
from ..circuit import MAX_SIZE, Circuit
from ..ngspice.transient import Transient, spice_seed
from .curve import pwl_points
from .library import number
from .network import feedback_paths, network_lines
from .pbit import (
    SUPPLY_CURRENT,
    Design,
    assemble,
    clock_line,
    make_design,
    pbit_line,
    pbit_probes,
    pbit_subcircuit,
)

MAX_VALUES = 250_000_000
"""The most samples that ngspice may hold for one run (2 GB) at the default size limit."""
PROBED = 8
"""P-bits whose inner signals are kept."""

_CELLS_PER_PBIT = 6
_WIDEST_WEIGHTS = 1e7


@dataclass(frozen=True)
class Deck:
    """What the runs of a machine share. `cells` is the size that `Circuit.max_size` limits."""

    machine: Machine
    design: Design
    phases: list[list[int]]
    shared: str
    cells: int

    def transient(self, run: int) -> Transient:
        machine, timing = self.machine, self.design.timing
        bits = tuple(f"x{node + 1}" for node in range(machine.problem.variables))
        probes = {bit: bit for bit in bits} | {"supply_current": SUPPLY_CURRENT}
        kept = 0 if run else self.design.circuit.waveform_sweeps
        return Transient(
            title=f"{PurePath(machine.problem.name).name} on {machine.card.name}, run {run + 1}",
            circuit="\n".join([self.shared, "", "* P-bits", *self._pbit_lines(run)]),
            seed=spice_seed(machine.settings.seed, run),
            interval=timing.sweep,
            samples=machine.sweeps,
            step=timing.step,
            tick=timing.tick,
            probes=probes | (self._inner_probes() if kept else {}),
            sampled=bits,
            window=kept * timing.sweep,
        )

    def _pbit_lines(self, run: int) -> list[str]:
        chip, initial = self.machine.chip, _initial_state(self.machine, run)
        lines = {
            node: f"Vfixed{node + 1} x{node + 1} 0 {number(value * self.design.circuit.supply)}"
            for node, value in enumerate(self.machine.fixed.tolist())
            if value >= 0
        }
        for phase, nodes in enumerate(self.phases):
            for node in nodes:
                # A junction whose V50 lies lower sees that much more drive.
                own = {"shift": -chip.offsets[node], "slope": chip.slopes[node]}
                lines[node] = pbit_line(
                    self.design, node + 1, "gain", phase, **own, initial=int(initial[node])
                )
        return [lines[node] for node in sorted(lines)]

    def _inner_probes(self) -> dict[str, str]:
        clocks = len(self.phases) if self.design.circuit.clocked else 0
        probes = {name: name for name in ("gain", *(f"clock{n + 1}" for n in range(clocks)))}
        for node in np.flatnonzero(self.machine.fixed < 0)[:PROBED].tolist():
            probes |= pbit_probes(node + 1)
        return probes


def build_deck(machine: Machine, circuit: Circuit) -> Deck:
    if machine.settings.tempering > 1:
        raise InputError("the circuit has no parallel tempering; use anneal")
    free = {node + 1 for node in np.flatnonzero(machine.fixed < 0).tolist()}
    own_cells = _CELLS_PER_PBIT * len(free) + machine.nodes - len(free)
    _check_size(machine, circuit, own_cells + _fewest_weights(machine), "at least ")
    polynomial = expand(machine.drive)
    stages = int(np.count_nonzero(machine.fixed[polynomial.factors - 1] < 0))
    _check_size(machine, circuit, own_cells + stages, "at least ")
    _check_weights(machine.drive)
    phases = _phases(machine, circuit)
    design = make_design(machine.card, circuit, len(phases))
    network = network_lines(design.library, feedback_paths(polynomial.terms(), free))
    cells = own_cells + sum(line.startswith("X") for line in network)
    _check_size(machine, circuit, cells)
    wiring = [*pbit_subcircuit(design), "", *_gain_lines(machine, design)]
    if circuit.clocked:
        wiring += ["", "* Clock phases", *(clock_line(design, n) for n in range(len(phases)))]
    deck = Deck(machine, design, phases, assemble(design, wiring + network), cells)
    _check_length(deck)
    return deck


def _phases(machine: Machine, circuit: Circuit) -> list[list[int]]:
    return machine.phases if circuit.clocked else [np.flatnonzero(machine.fixed < 0).tolist()]


def _initial_state(machine: Machine, run: int) -> NDArray[np.int8]:
    presets = machine.presets(run)
    random = np.random.default_rng([machine.settings.seed, 0x1217, run])
    return np.where(presets < 0, random.integers(0, 2, len(presets), dtype=np.int8), presets)


def _gain_lines(machine: Machine, design: Design) -> list[str]:
    """G0 as a staircase in the sweep's number. A function of time sets no breakpoints."""
    schedule = machine.settings.schedule
    assert schedule is not None
    gains = np.array(schedule.points) * machine.gain_unit
    length = schedule.period or machine.sweeps
    heading = "* The annealing gain G0, in volts per unit weight"
    if schedule.constant or length == 1:
        return [heading, f"Vgain gain 0 {number(gains[0])}"]
    count = f"floor(time/{number(design.timing.sweep)})"
    sweep = f"min({count}, {length - 1})"
    if schedule.period:
        sweep = f"{count} - {length}*floor(({count} + 0.5)/{length})"
    knots = np.linspace(0, length - 1, len(gains))
    ramp = f"pwl({sweep},\n+ {pwl_points(knots, np.log(gains) if schedule.geometric else gains)})"
    return [heading, f"Bgain gain 0 V = {f'exp({ramp})' if schedule.geometric else ramp}"]


def _fewest_weights(machine: Machine) -> int:
    """The stages of the largest term alone, known without the time that expanding it takes."""
    energy = machine.drive
    if not len(energy.weights):
        return 0
    free = machine.fixed[np.abs(energy.factors) - 1] < 0
    complements = np.add.reduceat(energy.factors < 0, energy.starts[:-1], dtype=np.int64)
    stages = np.add.reduceat(free, energy.starts[:-1], dtype=np.int64)
    return int((stages * 2.0 ** (np.minimum(complements, 60) - 1)).max())


def _check_size(machine: Machine, circuit: Circuit, cells: int, qualifier: str = "") -> None:
    if cells > circuit.max_size:
        raise InputError(
            f"its circuit has {qualifier}{cells:,} cells, past the limit of {circuit.max_size:,}; "
            "raise the limit with --max-size, or use anneal",
            machine.problem.name,
        )


def _check_length(deck: Deck) -> None:
    transient, limit = deck.transient(0), deck.design.circuit.max_size
    # Each tick costs about three time points more than the longest step would need.
    points = transient.stop / transient.step + 3 * transient.stop / transient.tick
    values, allowed = points * (len(transient.probes) + 2), MAX_VALUES * max(1, limit / MAX_SIZE)
    if values > allowed:
        raise InputError(
            f"one run would hold {values * 8e-9:,.1f} GB of waveforms, past the limit of "
            f"{allowed * 8e-9:,.1f} GB; ask for more runs of fewer sweeps, or raise --max-size",
            deck.machine.problem.name,
        )


def _check_weights(energy: Energy) -> None:
    sizes = np.abs(energy.weights)
    if len(sizes) and sizes.max() > _WIDEST_WEIGHTS * sizes.min():
        warn(
            f"{energy.name}: its weights span a ratio of {sizes.max() / sizes.min():.3g}, so "
            "an analog sum loses the smallest"
        )
