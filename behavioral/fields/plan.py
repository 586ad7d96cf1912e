"""A machine as the kernel for any weights runs it."""

import math
from functools import cache, partial

import numpy as np

from ...machine.build import build_machine
from ...machine.costs.activity import Activity
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs, success_threshold
from ...machine.settings import Settings
from ...problems.wiring import wire
from ..meter import BiasMeter
from ..primitives.lanes import aligned_words
from ..primitives.pbits import pbits_of
from . import flips, sweeps
from .batch import Batch, Kernel
from .compile import cells_of, energy_parts, input_sums
from .couplings import couplings_of
from .sketch import sketch


class FieldPlan:
    """Blocks of 64 runs."""

    width = 64

    def __init__(self, machine: Machine) -> None:
        self._machine, self._meter = machine, BiasMeter(machine)
        self._prepare(machine, float(success_threshold(machine.score, machine.target_energy)))

    def _prepare(self, machine: Machine, threshold: float) -> None:
        # Without errors both wirings give the same inputs, and this one multiplies nothing out.
        sources = machine.sources if machine.mismatched else wire(machine.drive, "clauses", None)
        inputs, score = input_sums(sources, machine.order), energy_parts(machine.score)
        pbits = pbits_of(machine)
        cells = cells_of(pbits, 1.0)
        self._network = sweeps.FieldNetwork(
            machine.order,
            inputs,
            cells,
            sketch(cells, pbits.table, inputs.quanta, inputs.errors),
            score,
            threshold,
            energy_parts(machine.drive) if machine.settings.tempering > 1 else score,
            machine.card.curve.effective_width,
        )

    def _kernel(self, runs: int) -> tuple[Kernel, int]:
        """For a new block; and the factors that it reads in a sweep, or their like in time."""
        network = self._network
        size = len(network.inputs.rows) + len(network.score.sums.rows)
        return partial(sweeps.advance, network), size

    @classmethod
    @cache
    def load(cls) -> None:
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1))
        cls(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        return self.width

    def start(self, runs: range) -> Batch:
        probes = self._meter.probes(runs, self.width)
        return Batch(self._machine, runs, self.width, probes, *self._kernel(len(runs)))

    def activity(self, found: Runs) -> Activity:
        return self._meter.activity(found)


class NarrowFieldPlan(FieldPlan):
    """Blocks of 16 runs, for when few are asked for."""

    width = 16


class FlipPlan(FieldPlan):
    """A quadratic energy that is also the score, with no tempering."""

    def _prepare(self, machine: Machine, threshold: float) -> None:
        rows, pbits = couplings_of(machine.drive), pbits_of(machine)
        cells, ones = cells_of(pbits, rows.quantum), np.ones(len(pbits.order))
        # The guess reads the four highest bytes that any input can fill.
        skipped = max(math.ceil((math.frexp(rows.reach)[1] - 30) / 8), 0)
        quanta, errors = ones * rows.quantum * 256**skipped, ones * (skipped > 0)
        sketches = sketch(cells, pbits.table, quanta, errors)
        self._flips = flips.FlipNetwork(pbits.order, rows, cells, sketches, skipped, threshold)

    def _kernel(self, runs: int) -> tuple[Kernel, int]:
        couplings, nodes = self._flips.couplings, self._machine.nodes
        # With an odd number of cache lines in a row, the runs do not compete for the same ones.
        length = 8 * (math.ceil(nodes / 8) | 1)
        fields = aligned_words(self.width if runs > flips.FEW else runs, length)
        fields[:runs, :nodes] = couplings.biases
        kept = flips.Kept(fields.ravel(), length, np.full(runs, couplings.constant))
        return partial(flips.advance, self._flips, kept), (runs + 4) * len(couplings.pulls) // 32


class NarrowFlipPlan(FlipPlan):
    width = NarrowFieldPlan.width
