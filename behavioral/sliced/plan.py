"""Prepare a machine for the bit-sliced kernel, and start its batches of runs."""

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
_MOST_BLOCKS = 8


class SlicedPlan:
    """A machine that is prepared for the bit-sliced kernel, which works on blocks of 256 runs."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._meter = BiasMeter(machine)
        threshold = success_threshold(machine.score, machine.target_energy)
        width = machine.card.curve.effective_width if machine.settings.tempering > 1 else None
        self._compiled = compile_network(
            machine.drive, machine.score, pbits_of(machine), threshold, width
        )

    @staticmethod
    @cache
    def load() -> None:
        """Compile the kernel or read it from the cache, by making one sweep of a tiny problem."""
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1), IDEAL_DEVICE)
        SlicedPlan(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        """Return the number of runs in a batch, such that `workers` threads get equal work.

        It is a multiple of 256, the runs in one block. A batch has several blocks if it can, since
        they share the table of probabilities that is made for each gain.
        """
        blocks = math.ceil(self._machine.runs / LANES)
        blocks_in_cache = _BATCH_NODES // max(self._machine.nodes, 1)
        most_blocks = max(1, min(_MOST_BLOCKS, blocks_in_cache))
        batches_per_worker = math.ceil(blocks / (workers * most_blocks))
        return LANES * math.ceil(blocks / (workers * batches_per_worker))

    def start(self, runs: range) -> Batch:
        """Return a batch that holds `runs` at their initial states."""
        machine = self._machine
        settings = machine.settings
        probes = self._meter.probes(runs, LANES)
        batch = Batch(
            self._compiled, settings.seed, runs, settings.tempering, settings.record, probes
        )
        starts_per_block = LANES if machine.starts_differ else 1
        for block, first in enumerate(range(0, len(runs), LANES)):
            presets = [machine.presets(run) for run in runs[first : first + starts_per_block]]
            batch.preset(block, np.array(presets))
        return batch

    def activity(self, found: Runs) -> Activity:
        """Return what the junctions did, from the sweeps that the bias meter sampled."""
        return self._meter.activity(found)
