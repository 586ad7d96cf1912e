"""Runs of a quadratic energy, whose local fields are kept and change only when a bit flips.

Most updates flip nothing, so with few runs or many couplings this beats summing every input
afresh. The energy follows from the flips too.
"""

from typing import NamedTuple

import numpy as np

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import Floats, Words, lowest_bit, peek, word_of
from ..primitives.probability import Cells
from ..primitives.probes import Probes, probes_until
from ..primitives.randomness import draw
from .block import Block, keep_best, record_state
from .couplings import Couplings, flip
from .firing import Sketches, draw_digits, guess, settle
from .vectors import Masks, gathered

FEW = 1
"""So few runs are quicker to settle than to guess."""


class FlipNetwork(NamedTuple):
    """As `FieldNetwork`. The sketches take an input without its `skipped` lowest bytes."""

    order: Words
    couplings: Couplings
    cells: Cells
    sketches: Sketches
    skipped: int
    threshold: float


class Kept(NamedTuple):
    """Each run's inputs, `length` apart, and its energy."""

    fields: Words
    length: int
    energies: Words


@kernel
def advance(
    network: FlipNetwork, kept: Kept, block: Block, probes: Probes, gains: Floats, done: int
) -> None:
    """Make one sweep per row of `gains`. Before the first, `kept` is that of bits at 0."""
    state, couplings, live = block.rungs[0], network.couplings, (2 << len(block.least) - 1) - 1
    for node in range(0 if done else len(couplings.biases)):
        _flip_all(couplings, kept, node, 0, peek(state, 2 * node) & live)
    first = probes_until(probes, 0, done - 1)
    for made in range(len(gains)):
        due = first, probes_until(probes, first, done + made)
        _sweep(network, kept, block, state, gains[made, 0], probes, due)
        first, scores = due[1], block.scores[min(made, len(block.scores) - 1)]
        for lane in range(len(block.least)):
            scores[lane] = kept.energies[lane] * couplings.quantum + couplings.offset
        keep_best(block, state, scores, network.threshold, done + made + 1)
        record_state(block, made)


@routine
def _sweep(
    network: FlipNetwork,
    kept: Kept,
    block: Block,
    state: Masks,
    gain: float,
    probes: Probes,
    due: tuple[int, int],
) -> None:
    out_of_line()
    cells, fields, length = network.cells, kept.fields, kept.length
    live, key = (2 << len(block.least) - 1) - 1, word_of(draw(block.stream), 0)
    for turn in range(len(network.order)):
        node = peek(network.order, turn)
        draw_digits(state, block.stream, block.spare)
        old, ones, doubtful = peek(state, 2 * node), 0, live
        if len(block.least) > FEW:
            rounded = gathered(state, fields, 8 * node + network.skipped, 8 * length)
            ones, sure = guess(rounded, network.sketches, turn, gain, state, block.spare)
            doubtful &= ~sure
        while doubtful:
            lane, doubtful = lowest_bit(doubtful), doubtful & doubtful - 1
            field = float(peek(fields, lane * length + node))
            ones |= settle(cells, turn, gain, field, lane, block.spare, key)
        for probe in range(due[0], due[1]):
            slot, lane = probes.slots[probe], probes.lanes[probe]
            probes.inputs[slot, turn] = cells.quantum * peek(fields, lane * length + node)
            probes.bits[slot, turn] = 2 * (old >> lane & 1) + (ones >> lane & 1)
        state[np.uint64(2 * node)] = ones
        _flip_all(network.couplings, kept, node, old, (old ^ ones) & live)


@step
def _flip_all(couplings: Couplings, kept: Kept, node: int, old: int, lanes: int) -> None:
    while lanes:
        lane, lanes = lowest_bit(lanes), lanes & lanes - 1
        change = flip(couplings, kept.fields, lane * kept.length, node, old >> lane & 1)
        kept.energies[np.uint64(lane)] += change
