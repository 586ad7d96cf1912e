"""The closed loop of a whole machine, as one transient for each run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, warn
from ...machine.kinds.machine import Machine
from ...problems.energy import Energy
from ..builders import choose_builder
from ..circuit import MAX_SIZE, Circuit, family_of
from ..ngspice.meters import IntervalMeter
from ..ngspice.transient import Trace, Transient, spice_seed
from .library import load_library, number
from .loop import CELLS_PER_PBIT
from .parts import DeckParts
from .pbit import CircuitDesign

MAX_VALUES = 250_000_000
"""At the default size limit, ngspice may hold at most so many samples of one run, or 2 GB."""
PROBED = 8
"""The inner signals of the first so many unclamped p-bits are kept as waveforms."""

_GIGABYTES_PER_VALUE = 8e-9
_EXTRA_POINTS_PER_TICK = 3
"""Each tick costs about so many time points more than the longest step would need."""
_POINTS_PER_SHORT_PULSE = 20
"""Each pulse that is shorter than a step costs about so many time points."""
_WIDEST_WEIGHTS = 1e7
"""An analog sum loses the smallest weight if the largest is more than so many times as large."""
_MOST_DOUBLINGS = 60
"""A count of stages is doubled at most so often, which is past any limit and cannot overflow."""
_INITIAL_STATE_STREAM = 0x1217
"""This number sets the random initial states apart from other draws with the same seed."""


@dataclass(frozen=True)
class Deck:
    """The circuit of a machine, which all its runs share.

    Attributes:
        machine: The machine, with the circuit's input offset added to the chip's own offsets.
        design: The card, the options, the cells and the timing.
        phases: The nodes that are updated in each clock phase.
        parts: The text of the circuit, and where to measure it.
    """

    machine: Machine
    design: CircuitDesign
    phases: list[list[int]]
    parts: DeckParts

    def transient(self, run: int, meters: Mapping[str, IntervalMeter] | None = None) -> Transient:
        """Return the job for ngspice that simulates run number `run`. Only run 0 keeps waveforms.

        `meters` says what else to measure in each sweep, by name.
        """
        machine = self.machine
        timing = self.design.timing
        bits = tuple(f"x{node + 1}" for node in range(machine.nodes))
        probes = {bit: bit for bit in bits}
        kept_sweeps = self.design.circuit.waveform_sweeps if run == 0 else 0
        if kept_sweeps:
            probes |= self._inner_probes()
        needed = [window for phase in range(len(self.phases)) for window in timing.needed(phase)]
        return Transient(
            title=f"{PurePath(machine.problem.name).name} on {machine.card.name}, run {run + 1}",
            circuit="\n".join([self.parts.text, "", "* P-bits", *self._pbit_lines(run)]),
            seed=spice_seed(machine.settings.seed, run),
            interval=timing.sweep,
            samples=machine.sweeps,
            step=timing.step,
            tick=timing.tick,
            probes=probes,
            sampled=bits,
            looks=timing.looks,
            hidden=bits[machine.problem.variables :],
            lag=self.parts.lag,
            window=kept_sweeps * timing.sweep,
            meters=meters or {},
            needed=tuple(needed),
        )

    def initial_state(self, run: int) -> NDArray[np.int8]:
        """Return the value at which each node starts in `run`: preset, or else drawn at random."""
        presets = self.machine.presets(run)
        random = np.random.default_rng([self.machine.settings.seed, _INITIAL_STATE_STREAM, run])
        return np.where(presets < 0, random.integers(0, 2, len(presets), dtype=np.int8), presets)

    def bits(self, run: int, trace: Trace) -> NDArray[np.bool_]:
        """Return the bits of all nodes in run number `run`, as times × nodes.

        The first row is the initial state. Each further row is one sample of `trace`, of which
        there is one for each sweep, or several if the junctions run free.
        """
        threshold = self.design.circuit.supply / 2
        return np.vstack([self.initial_state(run) > 0, trace.samples > threshold])

    def _pbit_lines(self, run: int) -> list[str]:
        """Return the lines that place each p-bit in its initial state, or a source if clamped."""
        lines = list(self.parts.seeded(run))
        for node, value in enumerate(self.initial_state(run).tolist()):
            if node in self.parts.pbits:
                lines.append(f"{self.parts.pbits[node]} initial={value}")
            else:
                volts = number(value * self.design.circuit.supply)
                lines.append(f"Vfixed{node + 1} x{node + 1} 0 {volts}")
        return lines

    def _inner_probes(self) -> dict[str, str]:
        """Return the probes of the shared signals, and of the inside of the first p-bits."""
        templates = dict(self.parts.probes)
        if taps := self.parts.taps:
            templates |= {"bias{n}": taps.bias, "current{n}": taps.current}
        probes = {name: signal for name, signal in templates.items() if "{n}" not in name}
        for node in sorted(self.parts.pbits)[:PROBED]:
            for name, signal in templates.items():
                if "{n}" in name:
                    probes[name.format(n=node + 1)] = signal.format(n=node + 1)
        return probes


def build_deck(machine: Machine, circuit: Circuit) -> Deck:
    """Return the machine wired from the circuit's cells.

    Raises:
        InputError: The cells cannot build this machine, or it would take too many of them.
    """
    _check_settings(machine)
    builder = choose_builder(circuit, machine)
    family_of(circuit).check_mode(circuit.mode)
    # An offset of the drivers is one of the chip's, and so is held by the voltage limits too.
    offsets = machine.chip.offsets + circuit.input_offset
    machine = replace(machine, chip=replace(machine.chip, offsets=offsets))
    _check_size_before_building(machine, circuit)
    _warn_of_lost_weights(machine.drive)
    timing_class = builder.timing_class(circuit)
    phases = timing_class.phases_of(machine)
    timing = timing_class.plan(machine.card, circuit, len(phases), machine)
    design = CircuitDesign(machine.card, circuit, load_library(circuit), timing)
    parts = builder.build_parts(machine, design, phases)
    _check_size(machine, circuit, parts.cells)
    design.library.warn_of_unused(parts.text)
    return Deck(machine, design, phases, parts)


def _check_settings(machine: Machine) -> None:
    """Raise an InputError for parallel tempering, or for a rule that no cells can build."""
    if machine.settings.tempering > 1:
        raise InputError("the circuit has no parallel tempering; use anneal")
    if not machine.rule.has_circuit:
        raise InputError(f"the circuit has no cells for the {machine.rule} rule; use anneal")


def _check_size_before_building(machine: Machine, circuit: Circuit) -> None:
    """Raise an InputError if a lower bound on the number of cells is already past the limit.

    The quicker bound comes first, since the other must wire the whole problem.
    """
    unclamped = int(np.sum(machine.fixed < 0))
    pbit_cells = machine.nodes + (CELLS_PER_PBIT - 1) * unclamped
    _check_size(machine, circuit, pbit_cells + _stages_of_largest_term(machine), "at least ")
    stages = int(np.count_nonzero(machine.fixed[machine.sources.targets] < 0))
    _check_size(machine, circuit, pbit_cells + stages, "at least ")


def _stages_of_largest_term(machine: Machine) -> int:
    """Return about how many weight stages the cost's largest term needs, without wiring it."""
    energy = machine.drive
    if not len(energy.weights):
        return 0
    unclamped = machine.fixed[np.abs(energy.factors) - 1] < 0
    stages = np.add.reduceat(unclamped, energy.starts[:-1], dtype=np.int64)
    if machine.settings.wiring == "clauses":
        return int(stages.max())
    # Expanding a factor 1 − x doubles the number of products.
    complements = np.add.reduceat(energy.factors < 0, energy.starts[:-1], dtype=np.int64)
    return int((stages * 2.0 ** (np.minimum(complements, _MOST_DOUBLINGS) - 1)).max())


def _check_size(machine: Machine, circuit: Circuit, cells: int, qualifier: str = "") -> None:
    """Raise an InputError if `cells` is past the limit. `qualifier` precedes it in the message."""
    if cells > circuit.max_size:
        smaller = "try --wiring clauses, " if machine.settings.wiring == "expanded" else ""
        raise InputError(
            f"its circuit has {qualifier}{cells:,} cells, past the limit of {circuit.max_size:,}; "
            f"{smaller}raise the limit with --max-size, or use anneal",
            machine.problem.name,
        )


def check_length(deck: Deck, transient: Transient) -> None:
    """Raise an InputError if ngspice would need too much memory for the transient's waveforms."""
    short_pulses = sum(window.width <= transient.step for window in transient.needed)
    extra_points = _EXTRA_POINTS_PER_TICK + _POINTS_PER_SHORT_PULSE * short_pulses
    points = transient.stop * (1 / transient.step + extra_points / transient.tick)
    values = points * (len(transient.vectors) + 1)  # The time is one more vector.
    allowed = MAX_VALUES * max(1, deck.design.circuit.max_size / MAX_SIZE)
    if values > allowed:
        raise InputError(
            f"one run would hold {values * _GIGABYTES_PER_VALUE:,.1f} GB of waveforms, past the "
            f"limit of {allowed * _GIGABYTES_PER_VALUE:,.1f} GB; ask for more runs of fewer "
            "sweeps, or raise --max-size",
            deck.machine.problem.name,
        )


def _warn_of_lost_weights(energy: Energy) -> None:
    """Warn if the weights span so wide a range that an analog sum loses the smallest."""
    sizes = np.abs(energy.weights)
    if len(sizes) and sizes.max() > _WIDEST_WEIGHTS * sizes.min():
        warn(
            f"{energy.name}: its weights span a ratio of {sizes.max() / sizes.min():.3g}, so "
            "an analog sum loses the smallest"
        )
