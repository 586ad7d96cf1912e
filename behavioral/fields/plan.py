"""A machine as the kernel for any weights runs it."""

from functools import cache

import numpy as np

from ...machine.activity import Activity
from ...machine.machine import Machine, build_machine
from ...machine.outcome import Runs, success_threshold
from ...machine.settings import Settings
from ...problems.wiring import wire
from ..kernel.plan import pbits_of
from ..meter import Meter
from .batch import Batch
from .compile import energy_parts, input_sums
from .sketch import responses
from .sweeps import Network


class FieldPlan:
    """Blocks of 64 runs."""

    width = 64

    def __init__(self, machine: Machine) -> None:
        self._machine, self._meter = machine, Meter(machine)
        # Without errors both wirings give the same inputs, and this one multiplies nothing out.
        sources = machine.sources if machine.mismatched else wire(machine.drive, "clauses", None)
        inputs, score = input_sums(sources, machine.order), energy_parts(machine.score)
        self._network = Network(
            machine.order,
            inputs,
            *responses(pbits_of(machine), inputs),
            score,
            float(success_threshold(machine.score, machine.target_energy)),
            energy_parts(machine.drive) if machine.settings.tempering > 1 else score,
            machine.card.curve.effective_width,
        )

    @classmethod
    @cache
    def load(cls) -> None:
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1))
        cls(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        return self.width

    def start(self, runs: range) -> Batch:
        machine, settings = self._machine, self._machine.settings
        starts = runs if machine.starts_differ else runs[:1]
        return Batch(
            self._network,
            machine.problem.variables,
            self.width,
            settings.seed,
            runs,
            np.array([machine.presets(run) for run in starts]),
            self._meter.probes(runs, self.width),
            settings.tempering,
            settings.record,
        )

    def activity(self, found: Runs) -> Activity:
        return self._meter.activity(found)


class NarrowFieldPlan(FieldPlan):
    """Blocks of 16 runs, for when few are asked for."""

    width = 16
