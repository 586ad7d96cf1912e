"""The closed loop of a whole machine, as one transient per run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, warn
from ...machine.kinds.cmos import CmosMachine
from ...machine.kinds.machine import Machine
from ...problems.energy import Energy
from ..circuit import MAX_SIZE, Circuit
from ..ngspice.meters import IntervalMeter
from ..ngspice.transient import Trace, Transient, spice_seed
from . import loop
from .library import number
from .parts import DeckParts
from .pbit import CircuitDesign, make_design

MAX_VALUES = 250_000_000
"""The most samples that ngspice may hold for one run (2 GB) at the default size limit."""
PROBED = 8
"""P-bits whose inner signals are kept."""

_WIDEST_WEIGHTS = 1e7


@dataclass(frozen=True)
class Deck:
    """What the runs of a machine share."""

    machine: Machine
    design: CircuitDesign
    phases: list[list[int]]
    parts: DeckParts

    def transient(self, run: int, meters: Mapping[str, IntervalMeter] | None = None) -> Transient:
        machine, timing = self.machine, self.design.timing
        bits = tuple(f"x{node + 1}" for node in range(machine.nodes))
        kept = 0 if run else self.design.circuit.waveform_sweeps
        pulsed = range(len(self.phases) if timing.mode == "pulsed" else 0)
        needed = tuple(window for phase in pulsed for window in timing.needed(phase))
        return Transient(
            title=f"{PurePath(machine.problem.name).name} on {machine.card.name}, run {run + 1}",
            circuit="\n".join([self.parts.text, "", "* P-bits", *self._pbit_lines(run)]),
            seed=spice_seed(machine.settings.seed, run),
            interval=timing.sweep,
            samples=machine.sweeps,
            step=timing.step,
            tick=timing.tick,
            probes={bit: bit for bit in bits} | (self._inner_probes() if kept else {}),
            sampled=bits,
            looks=timing.looks,
            hidden=bits[machine.problem.variables :],
            lag=self.parts.lag,
            window=kept * timing.sweep,
            meters=meters or {},
            needed=needed,
        )

    def initial_state(self, run: int) -> NDArray[np.int8]:
        presets = self.machine.presets(run)
        random = np.random.default_rng([self.machine.settings.seed, 0x1217, run])
        return np.where(presets < 0, random.integers(0, 2, len(presets), dtype=np.int8), presets)

    def bits(self, run: int, trace: Trace) -> NDArray[np.bool_]:
        """Of all nodes: at the start, and then at each look."""
        half = self.design.circuit.supply / 2
        return np.vstack([self.initial_state(run) > 0, trace.samples > half])

    def _pbit_lines(self, run: int) -> list[str]:
        supply, pbits = self.design.circuit.supply, self.parts.pbits
        return [*self.parts.seeded(run)] + [
            f"{pbits[node]} initial={value}"
            if node in pbits
            else f"Vfixed{node + 1} x{node + 1} 0 {number(value * supply)}"
            for node, value in enumerate(self.initial_state(run).tolist())
        ]

    def _inner_probes(self) -> dict[str, str]:
        taps, probes = self.parts.taps, dict(self.parts.probes)
        probes |= {"bias{n}": taps.bias, "current{n}": taps.current} if taps else {}
        return {name: signal for name, signal in probes.items() if "{n}" not in name} | {
            name.format(n=node + 1): signal.format(n=node + 1)
            for node in sorted(self.parts.pbits)[:PROBED]
            for name, signal in probes.items()
            if "{n}" in name
        }


def build_deck(machine: Machine, circuit: Circuit) -> Deck:
    _check_mode(machine, circuit)
    # An offset of the drivers is one of the chip's, and so is held by the voltage limits too.
    offsets = machine.chip.offsets + circuit.input_offset
    machine = replace(machine, chip=replace(machine.chip, offsets=offsets))
    own_cells = machine.nodes + (loop.CELLS_PER_PBIT - 1) * int(np.sum(machine.fixed < 0))
    _check_size(machine, circuit, own_cells + _fewest_weights(machine), "at least ")
    stages = int(np.count_nonzero(machine.fixed[machine.sources.targets] < 0))
    _check_size(machine, circuit, own_cells + stages, "at least ")
    _check_weights(machine.drive)
    phases = _phases(machine, circuit)
    design = make_design(machine.card, circuit, len(phases), machine)
    parts = _build_parts(machine, design, phases)
    _check_size(machine, circuit, parts.cells)
    design.library.warn_of_unused(parts.text)
    return Deck(machine, design, phases, parts)


def _build_parts(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> DeckParts:
    if isinstance(machine, CmosMachine):
        from ..process.digital import build_logic

        return build_logic(machine, design, phases)
    if design.circuit.cells == "sky130":
        from ..process.parts import build_parts

        return build_parts(machine, design, phases)
    return loop.build_parts(machine, design, phases)


def _phases(machine: Machine, circuit: Circuit) -> list[list[int]]:
    if circuit.mode == "pulsed" and machine.settings.order == "sequential":
        # `machine.phases` would give the same states sooner, but here the time must be true.
        return [[node] for node in machine.order.tolist()]
    return machine.phases


def _check_mode(machine: Machine, circuit: Circuit) -> None:
    if machine.settings.tempering > 1:
        raise InputError("the circuit has no parallel tempering; use anneal")
    if not machine.rule.has_circuit:
        raise InputError(f"the circuit has no cells for the {machine.rule} rule; use anneal")
    if isinstance(machine, CmosMachine) and circuit.cells != "sky130":
        raise InputError(
            f"the {machine.rule} rule is built only of transistors; add --cells sky130"
        )
    if circuit.cells == "sky130" and circuit.mode != "pulsed":
        raise InputError(f"the sky130 cells run only with --mode pulsed, not {circuit.mode}")


def _fewest_weights(machine: Machine) -> int:
    """The stages of the largest term alone, known without the time that wiring it takes."""
    energy = machine.drive
    if not len(energy.weights):
        return 0
    free = machine.fixed[np.abs(energy.factors) - 1] < 0
    stages = np.add.reduceat(free, energy.starts[:-1], dtype=np.int64)
    if machine.settings.wiring == "clauses":
        return int(stages.max())
    complements = np.add.reduceat(energy.factors < 0, energy.starts[:-1], dtype=np.int64)
    return int((stages * 2.0 ** (np.minimum(complements, 60) - 1)).max())


def _check_size(machine: Machine, circuit: Circuit, cells: int, qualifier: str = "") -> None:
    if cells > circuit.max_size:
        smaller = "try --wiring clauses, " if machine.settings.wiring == "expanded" else ""
        raise InputError(
            f"its circuit has {qualifier}{cells:,} cells, past the limit of {circuit.max_size:,}; "
            f"{smaller}raise the limit with --max-size, or use anneal",
            machine.problem.name,
        )


def check_length(deck: Deck, transient: Transient) -> None:
    limit = deck.design.circuit.max_size
    # Each tick costs about three time points more than the longest step would need, and each
    # pulse that is shorter than a step costs some twenty.
    paced = sum(window.width <= transient.step for window in transient.needed)
    points = transient.stop * (1 / transient.step + (3 + 20 * paced) / transient.tick)
    values, allowed = points * (len(transient.vectors) + 1), MAX_VALUES * max(1, limit / MAX_SIZE)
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
