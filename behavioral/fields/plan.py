"""A machine as the kernel for any weights runs it."""

from functools import cache, partial

import numpy as np

from ...machine.activity import Activity
from ...machine.machine import Machine, build_machine
from ...machine.outcome import Runs, success_threshold
from ...machine.settings import Settings
from ...problems.wiring import wire
from ..meter import BiasMeter
from ..primitives.pbits import pbits_of
from . import flips, sweeps
from .batch import Batch, Kernel
from .compile import cells_of, couplings_of, energy_parts, input_sums
from .sketch import sketch


class FieldPlan:
    """Blocks of 64 runs."""

    width = 64

    def __init__(self, machine: Machine) -> None:
        self._machine, self._meter = machine, BiasMeter(machine)
        threshold = float(success_threshold(machine.score, machine.target_energy))
        self._kernel, self._size = self._prepared(machine, threshold)

    @staticmethod
    def _prepared(machine: Machine, threshold: float) -> tuple[Kernel, int]:
        # Without errors both wirings give the same inputs, and this one multiplies nothing out.
        sources = machine.sources if machine.mismatched else wire(machine.drive, "clauses", None)
        inputs, score = input_sums(sources, machine.order), energy_parts(machine.score)
        pbits = pbits_of(machine)
        cells = cells_of(pbits, 1.0)
        network = sweeps.FieldNetwork(
            machine.order,
            inputs,
            cells,
            sketch(cells, pbits.table, inputs),
            score,
            threshold,
            energy_parts(machine.drive) if machine.settings.tempering > 1 else score,
            machine.card.curve.effective_width,
        )
        return partial(sweeps.advance, network), len(inputs.rows) + len(score.sums.rows)

    @classmethod
    @cache
    def load(cls) -> None:
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1))
        cls(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        return self.width

    def start(self, runs: range) -> Batch:
        probes = self._meter.probes(runs, self.width)
        return Batch(self._machine, runs, self.width, probes, self._kernel, self._size)

    def activity(self, found: Runs) -> Activity:
        return self._meter.activity(found)


class NarrowFieldPlan(FieldPlan):
    """Blocks of 16 runs, for when few are asked for."""

    width = 16


class FlipPlan(FieldPlan):
    """Single runs of a quadratic energy that is also the score, with no tempering."""

    width = 1

    @staticmethod
    def _prepared(machine: Machine, threshold: float) -> tuple[Kernel, int]:
        couplings = couplings_of(machine.drive, pbits_of(machine), threshold)
        return partial(flips.advance, couplings), len(couplings.pulls)
