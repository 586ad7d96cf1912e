"""A machine as the bit-sliced kernel runs it."""

import math
from functools import cache

import numpy as np

from ...devices.card import IDEAL_DEVICE
from ...machine.build import build_machine
from ...machine.costs.activity import Activity
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs, success_threshold
from ...machine.settings import Settings
from ..meter import BiasMeter
from ..primitives.lanes import LANES
from ..primitives.pbits import pbits_of
from .batch import Batch
from .compile import compile_network

_BATCH_NODES = 4096
"""Blocks are advanced together only while their nodes, in all, still fit the L2 cache."""


class SlicedPlan:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._meter = machine, BiasMeter(machine)
        threshold = success_threshold(machine.score, machine.target_energy)
        width = machine.card.curve.effective_width if machine.settings.tempering > 1 else None
        self._compiled = compile_network(
            machine.drive, machine.score, pbits_of(machine), threshold, width
        )

    @staticmethod
    @cache
    def load() -> None:
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1), IDEAL_DEVICE)
        SlicedPlan(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        """Blocks in step share the digits of each kind of p-bit. The threads get equal shares."""
        blocks = math.ceil(self._machine.runs / LANES)
        most = max(1, min(8, _BATCH_NODES // max(self._machine.nodes, 1)))
        return LANES * math.ceil(blocks / (workers * math.ceil(blocks / (workers * most))))

    def start(self, runs: range) -> Batch:
        machine, settings = self._machine, self._machine.settings
        probes = self._meter.probes(runs, LANES)
        batch = Batch(
            self._compiled, settings.seed, runs, settings.tempering, settings.record, probes
        )
        for block, first in enumerate(runs[::LANES]):
            lanes = runs[first - runs.start :][: LANES if machine.starts_differ else 1]
            batch.preset(block, np.array([machine.presets(run) for run in lanes]))
        return batch

    def activity(self, found: Runs) -> Activity:
        return self._meter.activity(found)
