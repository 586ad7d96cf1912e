"""Anneal a quadratic energy, keeping every local field and correcting it only when a bit flips.

Most updates flip nothing, so with few runs or many couplings this beats summing every input
afresh. The energy follows from the flips too.
"""

from typing import NamedTuple

import numpy as np

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import Floats, Words, lowest_bit, peek, word_of
from ..primitives.probability import Responses
from ..primitives.probes import Probes, probes_until
from ..primitives.randomness import draw
from .block import Block, keep_best, live_mask, record_state
from .couplings import Couplings, flip
from .firing import Sketches, draw_digits, guess, settle
from .vectors import Masks, gather_int32

MOST_UNGUESSED = 1
"""Up to this many runs, it is quicker to draw each precisely than to guess first."""

_FIELD_BYTES = 8


class FlipNetwork(NamedTuple):
    """A machine with a quadratic energy, as the flip kernel reads it.

    Attributes:
        order: The nodes of the unclamped p-bits, in update order.
        couplings: The energy, which both drives the p-bits and scores the runs.
        responses, sketches: The response of each p-bit, and a quick approximation of it.
        skipped: The number of an input's lowest bytes that the approximation ignores.
        threshold: The highest score that is a success.
    """

    order: Words
    couplings: Couplings
    responses: Responses
    sketches: Sketches
    skipped: int
    threshold: float


class RunningSums(NamedTuple):
    """The inputs and the energy of each run, in quanta, which every flip keeps up to date.

    Attributes:
        fields: The input of node n in run r, at `r * length + n`.
        length: The distance between the inputs of consecutive runs.
        energies: The energy of each run.
    """

    fields: Words
    length: int
    energies: Words


@kernel
def advance(
    network: FlipNetwork, sums: RunningSums, block: Block, probes: Probes, gains: Floats, done: int
) -> None:
    """Make one sweep of a block of runs per row of `gains`, for a quadratic energy.

    `sums` has each run's inputs and energy, which are corrected at every flip. `done` sweeps were
    made before; if none, `sums` must be those of the state in which all bits are 0. `probes` names
    the sweeps in which inputs are recorded.
    """
    state = block.replicas[0]
    couplings = network.couplings
    if done == 0:
        for node in range(len(couplings.biases)):
            _flip_in_lanes(couplings, sums, node, 0, peek(state, 2 * node) & live_mask(block))
    first_probe = probes_until(probes, 0, done - 1)
    for made in range(len(gains)):
        due = (first_probe, probes_until(probes, first_probe, done + made))
        _sweep(network, sums, block, state, gains[made, 0], probes, due)
        first_probe = due[1]
        scores = block.scores[min(made, len(block.scores) - 1)]
        for lane in range(len(block.least)):
            scores[lane] = sums.energies[lane] * couplings.quantum + couplings.offset
        keep_best(block, state, scores, network.threshold, done + made + 1)
        record_state(block, made)


@routine
def _sweep(
    network: FlipNetwork,
    sums: RunningSums,
    block: Block,
    state: Masks,
    gain: float,
    probes: Probes,
    due: tuple[int, int],
) -> None:
    """Update every unclamped p-bit once in all runs, correcting the inputs in `sums` at each flip.

    `due` is the start and stop of the `probes` that watch this sweep. Each records the inputs and
    bits of one run, for the bias statistics.
    """
    out_of_line()
    responses = network.responses
    fields = sums.fields
    length = sums.length
    live = live_mask(block)
    key = word_of(draw(block.stream), 0)
    for turn in range(len(network.order)):
        node = peek(network.order, turn)
        draw_digits(state, block.stream, block.digits)
        old = peek(state, 2 * node)
        ones = 0
        doubtful = live
        if len(block.least) > MOST_UNGUESSED:
            first_byte = _FIELD_BYTES * node + network.skipped
            rounded = gather_int32(state, fields, first_byte, _FIELD_BYTES * length)
            ones, sure = guess(rounded, network.sketches, turn, gain, state, block.digits)
            doubtful &= ~sure
        while doubtful:
            lane = lowest_bit(doubtful)
            doubtful &= doubtful - 1
            field = float(peek(fields, lane * length + node))
            ones |= settle(responses, turn, gain, field, lane, block.digits, key)
        for probe in range(due[0], due[1]):
            slot = probes.slots[probe]
            lane = probes.lanes[probe]
            probes.inputs[slot, turn] = responses.quantum * peek(fields, lane * length + node)
            probes.bits[slot, turn] = 2 * ((old >> lane) & 1) + ((ones >> lane) & 1)
        # This kernel never reads the complement's row, and so leaves it alone.
        state[np.uint64(2 * node)] = ones
        _flip_in_lanes(network.couplings, sums, node, old, (old ^ ones) & live)


@step
def _flip_in_lanes(
    couplings: Couplings, sums: RunningSums, node: int, old: int, lanes: int
) -> None:
    """Correct the inputs and energies in `sums` as `node` flips in the runs of the mask `lanes`.

    `old` has the node's bit in each run before the flip.
    """
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        change = flip(couplings, sums.fields, lane * sums.length, node, (old >> lane) & 1)
        sums.energies[np.uint64(lane)] += change
