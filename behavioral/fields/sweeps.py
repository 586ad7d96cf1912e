"""The annealing loop: the paper's Supplementary Fig. 3, for one block of runs."""

import math
from typing import NamedTuple

import numpy as np

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import Floats, Words, lowest_bit, peek, word_of
from ..primitives.probability import Cells
from ..primitives.probes import Probes, probes_until
from ..primitives.randomness import draw, to_uniform
from .block import Block, keep_best, record_state
from .firing import Sketches, draw_digits, guess, settle
from .sums import EnergyTerms, Sums, energies, lane_sum, rounded_sum
from .vectors import Masks


class FieldNetwork(NamedTuple):
    """A machine as the kernel reads it.

    Attributes:
        order: The node of each turn.
        inputs, cells, sketches: The input of each turn's p-bit, its response, and a sketch of that.
        score: The energy that runs are judged by.
        threshold: The highest score that is a success.
        drive: The driving energy, for parallel tempering.
        width: The curve's width in volts, which turns a gain into β.
    """

    order: Words
    inputs: Sums
    cells: Cells
    sketches: Sketches
    score: EnergyTerms
    threshold: float
    drive: EnergyTerms
    width: float


@kernel
def advance(network: FieldNetwork, block: Block, probes: Probes, gains: Floats, done: int) -> None:
    """Make one sweep per row of `gains`, which has G0 for each rung."""
    rungs = gains.shape[1]
    first = probes_until(probes, 0, done * rungs - 1)
    for made in range(len(gains)):
        scores = block.scores[min(made, len(block.scores) - 1)]
        for rung in range(rungs):
            state = block.rungs[rung]
            due = first, probes_until(probes, first, (done + made) * rungs + rung)
            _sweep(network, block, state, gains[made, rung], probes, due)
            energies(network.score, state, scores)
            keep_best(block, state, scores, network.threshold, done + made + 1)
            first = due[1]
        record_state(block, made)
        for rung in range((done + made) & 1, rungs - 1, 2):
            colder_by = (gains[made, rung + 1] - gains[made, rung]) / network.width
            _exchange(network.drive, block, rung, colder_by)


@routine
def _sweep(
    network: FieldNetwork,
    block: Block,
    state: Masks,
    gain: float,
    probes: Probes,
    due: tuple[int, int],
) -> None:
    """Update every free p-bit once, each seeing the newest states."""
    out_of_line()
    inputs, cells, sketches = network.inputs, network.cells, network.sketches
    live, key = (2 << len(block.least) - 1) - 1, word_of(draw(block.stream), 0)
    for turn in range(len(network.order)):
        row = 2 * peek(network.order, turn)
        draw_digits(state, block.stream, block.spare)
        rounded = rounded_sum(inputs, turn, state)
        ones, sure = guess(rounded, sketches, turn, gain, state, block.spare)
        doubtful = live & ~sure
        while doubtful:
            lane, doubtful = lowest_bit(doubtful), doubtful & doubtful - 1
            total = lane_sum(inputs, turn, state, lane)
            ones |= settle(cells, turn, gain, total, lane, block.spare, key)
        for probe in range(due[0], due[1]):
            slot, lane = probes.slots[probe], probes.lanes[probe]
            probes.inputs[slot, turn] = lane_sum(inputs, turn, state, lane)
            probes.bits[slot, turn] = 2 * (peek(state, row) >> lane & 1) + (ones >> lane & 1)
        state[np.uint64(row)], state[np.uint64(row + 1)] = ones, ~ones


@step
def _exchange(drive: EnergyTerms, block: Block, rung: int, colder_by: float) -> None:
    """Swap the states of two rungs with the Metropolis probability min(1, exp(Δβ · ΔH))."""
    hot, cold, swap = block.rungs[rung], block.rungs[rung + 1], 0
    energies(drive, hot, block.others[0])
    energies(drive, cold, block.others[1])
    for lane in range(len(block.least)):
        exponent = colder_by * (block.others[1, lane] - block.others[0, lane])
        swap |= (to_uniform(word_of(draw(block.stream), 0)) < math.exp(min(exponent, 0.0))) << lane
    for row in range(len(hot)):
        change = swap & (peek(hot, row) ^ peek(cold, row))
        hot[row], cold[row] = peek(hot, row) ^ change, peek(cold, row) ^ change
