"""Anneal one block of runs by Gibbs sampling, as in the paper's Supplementary Fig. 3.

A sweep takes the p-bits in order. It sums each one's input from the newest states, and draws its
new value. After each sweep the score is summed, and every run keeps its best state.
"""

import math
from typing import NamedTuple

import numpy as np

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import Floats, Words, lowest_bit, peek, word_of
from ..primitives.probability import Responses
from ..primitives.probes import Probes, probes_until
from ..primitives.randomness import draw, to_uniform
from .block import Block, keep_best, live_mask, record_state
from .firing import Sketches, draw_digits, guess, settle
from .sums import EnergyTerms, Sums, energies, lane_sum, rounded_sum
from .vectors import Masks


class FieldNetwork(NamedTuple):
    """A machine as the local-field kernel reads it.

    Attributes:
        order: The nodes of the unclamped p-bits, in update order.
        inputs: The sum that is the input of each of those p-bits.
        responses, sketches: The response of each, and a quick approximation of it.
        score: The energy that runs are judged by.
        threshold: The highest score that is a success.
        drive: The driving energy, for parallel tempering.
        width: The curve's width in volts, which turns a gain into β.
    """

    order: Words
    inputs: Sums
    responses: Responses
    sketches: Sketches
    score: EnergyTerms
    threshold: float
    drive: EnergyTerms
    width: float


@kernel
def advance(network: FieldNetwork, block: Block, probes: Probes, gains: Floats, done: int) -> None:
    """Make one sweep of a block of up to 64 runs per row of `gains`, which has G0 for each replica.

    Each run's best state is kept, and replicas swap as parallel tempering says. `done` sweeps were
    made by earlier calls. `probes` names the sweeps in which inputs are recorded.
    """
    replicas = gains.shape[1]
    first_probe = probes_until(probes, 0, done * replicas - 1)
    for made in range(len(gains)):
        scores = block.scores[min(made, len(block.scores) - 1)]
        for replica in range(replicas):
            state = block.replicas[replica]
            moment = (done + made) * replicas + replica
            due = (first_probe, probes_until(probes, first_probe, moment))
            _sweep(network, block, state, gains[made, replica], probes, due)
            energies(network.score, state, scores)
            keep_best(block, state, scores, network.threshold, done + made + 1)
            first_probe = due[1]
        record_state(block, made)
        # Even and odd pairs of replicas try to swap after alternate sweeps.
        for replica in range((done + made) & 1, replicas - 1, 2):
            beta_step = (gains[made, replica + 1] - gains[made, replica]) / network.width
            _exchange(network.drive, block, replica, beta_step)


@routine
def _sweep(
    network: FieldNetwork,
    block: Block,
    state: Masks,
    gain: float,
    probes: Probes,
    due: tuple[int, int],
) -> None:
    """Update every unclamped p-bit once in all runs of `state`, summing each input afresh.

    `due` is the start and stop of the `probes` that watch this sweep. Each records the inputs and
    bits of one run, for the bias statistics.
    """
    out_of_line()
    inputs = network.inputs
    responses = network.responses
    sketches = network.sketches
    live = live_mask(block)
    key = word_of(draw(block.stream), 0)
    for turn in range(len(network.order)):
        row = 2 * peek(network.order, turn)
        draw_digits(state, block.stream, block.digits)
        rounded = rounded_sum(inputs, turn, state)
        ones, sure = guess(rounded, sketches, turn, gain, state, block.digits)
        doubtful = live & ~sure
        while doubtful:
            lane = lowest_bit(doubtful)
            doubtful &= doubtful - 1
            total = lane_sum(inputs, turn, state, lane)
            ones |= settle(responses, turn, gain, total, lane, block.digits, key)
        for probe in range(due[0], due[1]):
            slot = probes.slots[probe]
            lane = probes.lanes[probe]
            probes.inputs[slot, turn] = lane_sum(inputs, turn, state, lane)
            probes.bits[slot, turn] = 2 * ((peek(state, row) >> lane) & 1) + ((ones >> lane) & 1)
        # An unsigned index saves numba's check for a negative one.
        state[np.uint64(row)] = ones
        state[np.uint64(row + 1)] = ~ones


@step
def _exchange(drive: EnergyTerms, block: Block, replica: int, beta_step: float) -> None:
    """Swap a replica with the next colder one, at the Metropolis probability min(1, e^(Δβ ΔH))."""
    hot = block.replicas[replica]
    cold = block.replicas[replica + 1]
    energies(drive, hot, block.pair_energies[0])
    energies(drive, cold, block.pair_energies[1])
    swap = 0
    for lane in range(len(block.least)):
        exponent = beta_step * (block.pair_energies[1, lane] - block.pair_energies[0, lane])
        accepted = to_uniform(word_of(draw(block.stream), 0)) < math.exp(min(exponent, 0.0))
        swap |= accepted << lane  # A branch on a random bit would often be mispredicted.
    for row in range(len(hot)):
        hot_mask = peek(hot, row)
        cold_mask = peek(cold, row)
        change = swap & (hot_mask ^ cold_mask)
        hot[row] = hot_mask ^ change
        cold[row] = cold_mask ^ change
