"""The annealing loop: the paper's Supplementary Fig. 3, for blocks of 256 runs at once."""

import math
from typing import NamedTuple

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import (
    WORDS,
    Floats,
    Lanes,
    Words,
    any_set,
    load,
    lowest_bit,
    peek,
    store,
    word_of,
)
from ..primitives.probability import Cells
from ..primitives.probes import Probes, probes_until
from .firing import Scratch, bernoulli, fire, prepare_digits
from .planes import blend, lane_value, lane_values, less
from .tally import Code, tally, whole_sum

ROW_WORDS = 2 * WORDS
"""A node takes two rows of the state: its bit and the complement."""


class Program(NamedTuple):
    """A machine as the kernel reads it.

    Attributes:
        updates: For each p-bit in turn: its row, its kind, and the sum that is its input.
        score: The sum that runs are judged by.
        target: The planes of the highest score that is a success.
        drive: The sum of the driving energy, for parallel tempering.
        drive_unit: One count of `drive`, divided by the curve's width in volts.
    """

    updates: Code
    score: Code
    target: Words
    drive: Code
    drive_unit: float


class Blocks(NamedTuple):
    """The state of some blocks; the first axis of each array is the block.

    Attributes:
        live: How many lanes of the block are runs that were asked for.
        rows: The bits at each rung of temperature; plain annealing has one rung.
        stream: The random generator.
        best: The planes of the least score so far.
        best_rows: The problem's variables at that score.
        settled: The sweep at which a lane reached the target, or else last improved.
        least: `best` as numbers, at the end of a call.
        scores: The coldest rung's score after each sweep of a call, or only after the last.
        states: Its variables after each sweep, if there is room for them.
    """

    live: Words
    rows: Words
    stream: Words
    best: Words
    best_rows: Words
    settled: Words
    least: Floats
    scores: Floats
    states: Words


@kernel
def advance(
    program: Program,
    cells: Cells,
    blocks: Blocks,
    work: Scratch,
    probes: Probes,
    gains: Floats,
    done: int,
    stop_at_target: bool,
) -> tuple[int, bool]:
    """Make one sweep per row of `gains`, which has G0 for each rung.

    Return how many were made, and whether a lane improved to the target.
    """
    planes, prepared, reached, made = peek(program.score, 0), -1.0, False, 0
    moment = done * gains.shape[1] * len(blocks.live)
    first = probes_until(probes, 0, moment - 1)
    while made < len(gains) and not (reached and stop_at_target):
        for rung in range(gains.shape[1]):
            gain = gains[made, rung]
            if gain != prepared:
                prepare_digits(cells, gain, work.digits, work.spare)
                prepared = gain
            for block in range(len(blocks.live)):
                rows, stream = blocks.rows[block, rung], blocks.stream[block]
                live, due = blocks.live[block], (first, probes_until(probes, first, moment))
                _sweep(program.updates, cells, gain, rows, live, stream, work, probes, due)
                first, moment = due[1], moment + 1
                whole_sum(program.score, rows, work.total, work.spare)
                reached |= keep_best(program, blocks, block, rows, work.total, done + made + 1)
                if rung == gains.shape[1] - 1:
                    record_sweep(blocks, block, rows, planes, work, made, len(gains))
        for block in range(len(blocks.live)):
            for rung in range((done + made) & 1, gains.shape[1] - 1, 2):
                colder_by = gains[made, rung + 1] - gains[made, rung]
                _exchange(program, blocks, block, rung, colder_by, work)
        made += 1
    for block in range(len(blocks.live)):
        lane_values(blocks.best[block], planes, work.spare, blocks.least[block])
    return made, reached


@routine
def _sweep(
    code: Code,
    cells: Cells,
    gain: float,
    rows: Words,
    live: int,
    stream: Words,
    work: Scratch,
    probes: Probes,
    due: tuple[int, int],
) -> None:
    """Update every free p-bit once, each seeing the newest states."""
    out_of_line()
    at = turn = 0
    while at < len(code):
        row, kind = peek(code, at), peek(code, at + 1)
        planes, at = tally(code, at + 2, rows, work.total, work.spare)
        ones = fire(cells, kind, gain, planes, live, stream, work)
        for probe in range(due[0], due[1]):
            total = lane_value(work.total, planes, probes.lanes[probe])
            value = cells.quantum * total + cells.kinds[kind, 0]
            _note(probes, probe, turn, value, load(rows, row), ones)
        store(rows, row, ones)
        store(rows, row + WORDS, ~ones)
        turn += 1


@step
def _note(probes: Probes, probe: int, turn: int, value: float, old: Lanes, new: Lanes) -> None:
    slot, word, bit = probes.slots[probe], probes.lanes[probe] >> 6, probes.lanes[probe] & 63
    probes.inputs[slot, turn] = value
    probes.bits[slot, turn] = 2 * (word_of(old, word) >> bit & 1) + (word_of(new, word) >> bit & 1)


@step
def keep_best(
    program: Program, blocks: Blocks, block: int, rows: Words, score: Words, sweep: int
) -> bool:
    """Note the lanes whose score is their least so far. Say if one of them is at the target."""
    best, best_rows, planes = blocks.best[block], blocks.best_rows[block], peek(program.score, 0)
    better = less(score, best, planes)
    if not any_set(better):
        return False
    unsettled = better & less(program.target, best, planes)
    for word in range(WORDS):
        todo = word_of(unsettled, word)
        while todo:
            blocks.settled[block, 64 * word + lowest_bit(todo)] = sweep
            todo &= todo - 1
    for at in range(0, planes * WORDS, WORDS):
        store(best, at, blend(better, load(score, at), load(best, at)))
    for at in range(0, len(best_rows), WORDS):
        store(best_rows, at, blend(better, load(rows, 2 * at), load(best_rows, at)))
    return any_set(better & ~less(program.target, best, planes))


@step
def record_sweep(
    blocks: Blocks, block: int, rows: Words, planes: int, work: Scratch, made: int, sweeps: int
) -> None:
    room = blocks.scores.shape[1]
    if room > 1 or made == sweeps - 1:
        lane_values(work.total, planes, work.spare, blocks.scores[block, min(made, room - 1)])
    if blocks.states.shape[1]:
        state = blocks.states[block, made]
        for at in range(0, len(state), WORDS):
            store(state, at, load(rows, 2 * at))


@routine
def _exchange(
    program: Program, blocks: Blocks, block: int, rung: int, colder_by: float, work: Scratch
) -> None:
    """Swap the states of two rungs with the Metropolis probability min(1, exp(Δβ · ΔH))."""
    out_of_line()
    hot, cold, live = blocks.rows[block, rung], blocks.rows[block, rung + 1], blocks.live[block]
    for rows, energies in ((hot, work.others), (cold, work.values)):
        whole_sum(program.drive, rows, work.total, work.spare)
        lane_values(work.total, peek(program.drive, 0), work.spare, energies)
    for lane in range(live):
        exponent = colder_by * program.drive_unit * (work.values[lane] - work.others[lane])
        work.values[lane] = math.exp(min(exponent, 0.0))
    swap = bernoulli(work.values, live, blocks.stream[block], work.spare)
    for at in range(0, len(hot), WORDS):
        change = swap & (load(hot, at) ^ load(cold, at))
        store(hot, at, load(hot, at) ^ change)
        store(cold, at, load(cold, at) ^ change)
