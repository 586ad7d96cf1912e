"""The memory of a block of runs, and what is noted in it after each sweep."""

from typing import NamedTuple

from ..primitives.jit import step
from ..primitives.lanes import Floats, Words, peek
from .vectors import Masks


class Block(NamedTuple):
    """Runs that share the words of a state.

    Attributes:
        rungs: The state at each rung of temperature; plain annealing has one rung.
        stream: The random generator.
        least: The least score of each run so far.
        best: The problem's variables at that score.
        settled: The sweep at which a run reached the target, or else last improved.
        scores: The coldest rung's score after each sweep of a call, or only after the last.
        states: Its variables after each sweep, if there is room for them.
        spare, others: Working memory.
    """

    rungs: Masks
    stream: Words
    least: Floats
    best: Masks
    settled: Words
    scores: Floats
    states: Masks
    spare: Words
    others: Floats


@step
def keep_best(block: Block, state: Masks, scores: Floats, threshold: float, sweep: int) -> None:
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
            block.best[variable] = kept | peek(state, 2 * variable) & better


@step
def record_state(block: Block, made: int) -> None:
    if len(block.states):
        for variable in range(len(block.best)):
            block.states[made, variable] = block.rungs[-1, 2 * variable]
