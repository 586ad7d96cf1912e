"""One run of a quadratic energy, whose local fields are kept and change only when a bit flips.

Most updates flip nothing, so for a few runs this beats summing every input afresh. The fields and
the energy are whole numbers of 64 bits, so they do not drift.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import kernel, step
from ..primitives.lanes import Floats, Words, peek, word_of
from ..primitives.probability import Cells, probability
from ..primitives.probes import Probes, probes_until
from ..primitives.randomness import draw, split_mix, to_uniform
from .block import Block, keep_best, record_state


class Couplings(NamedTuple):
    """A machine as this kernel reads it, with weights in multiples of `cells.quantum`.

    Attributes:
        order: The node of each turn.
        biases: Each node's input while all bits are 0, where the energy is `offset`.
        bounds: Node n has the edges `bounds[n]:bounds[n + 1]`.
        neighbours, pulls: Whose input each edge changes when the node goes to 1, and by how much.
        threshold: The highest energy that is a success.
    """

    order: Words
    cells: Cells
    biases: Words
    offset: float
    bounds: Words
    neighbours: NDArray[np.uint32]
    pulls: Words
    threshold: float


@kernel
def advance(couplings: Couplings, block: Block, probes: Probes, gains: Floats, done: int) -> None:
    """Make one sweep per row of `gains`."""
    state, fields, cells, energy = block.rungs[0], block.spare, couplings.cells, 0
    for node in range(len(couplings.biases)):
        fields[node] = couplings.biases[node]
    for node in range(len(couplings.biases)):
        if state[2 * node] & 1:
            energy += _flip(couplings, fields, node, 1)
    first = probes_until(probes, 0, done - 1)
    for made in range(len(gains)):
        gain, key = gains[made, 0], word_of(draw(block.stream), 0)
        stop = probes_until(probes, first, done + made)
        for turn in range(len(couplings.order)):
            node = peek(couplings.order, turn)
            field, old = float(peek(fields, node)), peek(state, 2 * node) & 1
            new = int(to_uniform(split_mix(key, turn)) < probability(cells, turn, gain, field))
            for probe in range(first, stop):
                probes.inputs[probes.slots[probe], turn] = cells.quantum * field
                probes.bits[probes.slots[probe], turn] = 2 * old + new
            if new != old:
                state[np.uint64(2 * node)] = new
                energy += _flip(couplings, fields, node, new - old)
        first, scores = stop, block.scores[min(made, len(block.scores) - 1)]
        scores[0] = energy * cells.quantum + couplings.offset
        keep_best(block, state, scores, couplings.threshold, done + made + 1)
        record_state(block, made)


@step
def _flip(couplings: Couplings, fields: Words, node: int, change: int) -> int:
    """Tell the neighbours of a bit's `change` by 1 or −1, and return that of the energy."""
    for edge in range(peek(couplings.bounds, node), peek(couplings.bounds, node + 1)):
        fields[np.uint64(peek(couplings.neighbours, edge))] += change * peek(couplings.pulls, edge)
    return -change * peek(fields, node)
