"""Define the memory of a block of runs, and what the kernels record in it after each sweep."""

from typing import NamedTuple

from ..primitives.jit import step
from ..primitives.lanes import Floats, Words, peek
from .vectors import Masks


class Block(NamedTuple):
    """The memory of up to 64 runs, each of which has one bit, or *lane*, of every mask.

    Attributes:
        replicas: The state of each replica, from hot to cold; plain annealing has one replica.
            Row 2n of a state is the mask of node n, and row 2n + 1 is its complement.
        stream: The state of the random generator.
        least: The least score of each run so far.
        best: The problem's variables at that score.
        settled: The sweep at which a run reached the target, or else last improved.
        scores: The coldest replica's score after each sweep of a call, or only after the last.
        states: Its variables after each sweep, if there is room for them.
        digits: Working memory for the first 16 bits of each run's random number.
        pair_energies: Working memory for the energies of two replicas that may swap.
    """

    replicas: Masks
    stream: Words
    least: Floats
    best: Masks
    settled: Words
    scores: Floats
    states: Masks
    digits: Words
    pair_energies: Floats


@step
def live_mask(block: Block) -> int:
    """Return a mask with a 1 for each run that the block holds, since it may not be full."""
    # This is 2^runs − 1, without a shift by 64, which is undefined.
    return (2 << (len(block.least) - 1)) - 1


@step
def keep_best(block: Block, state: Masks, scores: Floats, threshold: float, sweep: int) -> None:
    """Save the score, the state and the sweep of the runs that beat their best score so far.

    A run whose best score is already at or below `threshold` keeps the sweep at which it got there.
    """
    better = 0
    for lane in range(len(block.least)):
        if scores[lane] < block.least[lane]:
            if block.least[lane] > threshold:
                block.settled[lane] = sweep
            block.least[lane] = scores[lane]
            better |= 1 << lane
    if better:
        for variable in range(len(block.best)):
            kept = peek(block.best, variable) & ~better
            block.best[variable] = kept | (peek(state, 2 * variable) & better)


@step
def record_state(block: Block, made: int) -> None:
    """Save the coldest replica's bits as row `made` of `block.states`, if states are recorded."""
    if len(block.states):
        for variable in range(len(block.best)):
            block.states[made, variable] = block.replicas[-1, 2 * variable]
