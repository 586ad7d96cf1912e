"""Prepare a machine for the local-field kernel or the flip kernel, and start its blocks of runs."""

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
from .compile import energy_parts, input_sums, responses_of
from .couplings import couplings_of
from .sketch import sketch

_GUESSED_BITS = 30
"""The flip kernel guesses from 32 bits of an input, of which its size may fill this many."""
_CACHE_LINE_WORDS = 8


class FieldPlan:
    """A machine that is prepared for the local-field kernel, in blocks of 64 runs."""

    width = 64

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._meter = BiasMeter(machine)
        self._prepare(machine, float(success_threshold(machine.score, machine.target_energy)))

    @classmethod
    @cache
    def load(cls) -> None:
        """Compile the kernel or read it from the cache, by making one sweep of a tiny problem."""
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1))
        cls(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        """Return the number of runs in a batch, which is one block for any number of threads."""
        return self.width

    def start(self, runs: range) -> Batch:
        """Return a batch that holds `runs` at their initial states."""
        probes = self._meter.probes(runs, self.width)
        kernel, factors = self._kernel_for_block(len(runs))
        return Batch(self._machine, runs, self.width, probes, kernel, factors)

    def activity(self, found: Runs) -> Activity:
        """Return what the junctions did, from the sweeps that the bias meter sampled."""
        return self._meter.activity(found)

    def _prepare(self, machine: Machine, threshold: float) -> None:
        """Build the tables that all blocks share. A score up to `threshold` is a success."""
        # Without mismatch both wirings give the same inputs, and this one multiplies nothing out.
        sources = machine.sources if machine.mismatched else wire(machine.drive, "clauses", None)
        inputs = input_sums(sources, machine.order)
        score = energy_parts(machine.score)
        pbits = pbits_of(machine)
        responses = responses_of(pbits, 1.0)
        self._network = sweeps.FieldNetwork(
            order=machine.order,
            inputs=inputs,
            responses=responses,
            sketches=sketch(responses, pbits.table, inputs.quanta, inputs.errors),
            score=score,
            threshold=threshold,
            drive=energy_parts(machine.drive) if machine.settings.tempering > 1 else score,
            width=machine.card.curve.effective_width,
        )

    def _kernel_for_block(self, runs: int) -> tuple[Kernel, int]:
        """Return the function that sweeps a new block of `runs` runs, and a sweep's rough cost.

        The cost is the number of factors of products that are read.
        """
        network = self._network
        factors = len(network.inputs.rows) + len(network.score.sums.rows)
        return partial(sweeps.advance, network), factors


class NarrowFieldPlan(FieldPlan):
    """A machine that is prepared for the local-field kernel, in blocks of only 16 runs."""

    width = 16


class FlipPlan(FieldPlan):
    """A machine that is prepared for the flip kernel, in blocks of 64 runs.

    Its energy must be quadratic and also be the score, and it cannot use parallel tempering.
    """

    def _prepare(self, machine: Machine, threshold: float) -> None:
        """Build the couplings that all blocks share. A score up to `threshold` is a success."""
        couplings = couplings_of(machine.drive)
        pbits = pbits_of(machine)
        responses = responses_of(pbits, couplings.quantum)
        # The guess reads the four highest bytes that any input can fill.
        _, input_bits = math.frexp(couplings.reach)
        skipped = max(math.ceil((input_bits - _GUESSED_BITS) / 8), 0)
        quanta = np.full(len(pbits.order), couplings.quantum * 256**skipped)
        errors = np.full(len(pbits.order), 1.0 if skipped else 0.0)
        sketches = sketch(responses, pbits.table, quanta, errors)
        self._flips = flips.FlipNetwork(
            pbits.order, couplings, responses, sketches, skipped, threshold
        )

    def _kernel_for_block(self, runs: int) -> tuple[Kernel, int]:
        """Return the function that sweeps a new block of `runs` runs, and a sweep's rough cost.

        The cost is in units of the time to read one factor of a product.
        """
        couplings = self._flips.couplings
        nodes = self._machine.nodes
        # With an odd number of cache lines in a row, the runs do not compete for the same ones.
        cache_lines = math.ceil(nodes / _CACHE_LINE_WORDS) | 1
        length = _CACHE_LINE_WORDS * cache_lines
        # The guess reads every lane of a block, whether or not it holds a run.
        lanes = self.width if runs > flips.MOST_UNGUESSED else runs
        fields = aligned_words(lanes, length)
        fields[:runs, :nodes] = couplings.biases
        sums = flips.RunningSums(fields.ravel(), length, np.full(runs, couplings.constant))
        rough_work = (runs + 4) * len(couplings.pulls) // 32
        return partial(flips.advance, self._flips, sums), rough_work


class NarrowFlipPlan(FlipPlan):
    """A machine that is prepared for the flip kernel, in blocks of only 16 runs."""

    width = NarrowFieldPlan.width
