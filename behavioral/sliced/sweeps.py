"""Anneal blocks of 256 runs by Gibbs sampling, as in the paper's Supplementary Fig. 3.

A sweep takes the p-bits in order. It sums each one's input from the newest states, and draws its
new value. After each sweep the score is summed, and every run keeps its best state.
"""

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
from ..primitives.probability import BIAS, Responses
from ..primitives.probes import Probes, probes_until
from .firing import Scratch, bernoulli, fire, prepare_digits
from .planes import blend, lane_value, lane_values, less
from .tally import Code, tally, whole_sum

ROW_WORDS = 2 * WORDS
"""A node takes this many words of the state, in two rows: its bit and the complement."""

_NO_GAIN = -1.0
"""This stands for the gain of the table of digits before it is filled. No gain is negative."""


class Program(NamedTuple):
    """The code of a machine's inputs and energies, as the bit-sliced kernel reads it.

    Attributes:
        updates: For each p-bit in turn: its row, its kind, and the sum that is its input.
        score: The sum that runs are judged by. Its first word is its number of planes.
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
        rows: The bits of each replica, from hot to cold; plain annealing has one replica.
        stream: The state of the random generator.
        best: The planes of the least score so far.
        best_rows: The problem's variables at that score.
        settled: The sweep at which a lane reached the target, or else last improved.
        least: `best` as numbers, at the end of a call.
        scores: The coldest replica's score after each sweep of a call, or only after the last.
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
    responses: Responses,
    blocks: Blocks,
    work: Scratch,
    probes: Probes,
    gains: Floats,
    done: int,
    stop_at_target: bool,
) -> tuple[int, bool]:
    """Make one sweep of all blocks of 256 runs per row of `gains`, which has G0 for each replica.

    `done` sweeps were made by earlier calls, and `probes` names those in which inputs are recorded.
    Return how many this call made, and whether a run improved to the target. With `stop_at_target`,
    the call ends after the sweep in which one did.
    """
    planes = peek(program.score, 0)
    replicas = gains.shape[1]
    prepared_gain = _NO_GAIN
    reached = False
    made = 0
    moment = done * replicas * len(blocks.live)
    first_probe = probes_until(probes, 0, moment - 1)
    while made < len(gains) and not (reached and stop_at_target):
        for replica in range(replicas):
            gain = gains[made, replica]
            if gain != prepared_gain:
                prepare_digits(responses, gain, work.digits, work.spare)
                prepared_gain = gain
            for block in range(len(blocks.live)):
                rows = blocks.rows[block, replica]
                stream = blocks.stream[block]
                live = blocks.live[block]
                due = (first_probe, probes_until(probes, first_probe, moment))
                _sweep(program.updates, responses, gain, rows, live, stream, work, probes, due)
                first_probe = due[1]
                moment += 1
                whole_sum(program.score, rows, work.total, work.spare)
                reached |= keep_best(program, blocks, block, rows, work.total, done + made + 1)
                if replica == replicas - 1:
                    record_sweep(blocks, block, rows, planes, work, made, len(gains))
        # Even and odd pairs of replicas try to swap after alternate sweeps.
        for block in range(len(blocks.live)):
            for replica in range((done + made) & 1, replicas - 1, 2):
                gain_step = gains[made, replica + 1] - gains[made, replica]
                _exchange(program, blocks, block, replica, gain_step, work)
        made += 1
    for block in range(len(blocks.live)):
        lane_values(blocks.best[block], planes, work.spare, blocks.least[block])
    return made, reached


@routine
def _sweep(
    code: Code,
    responses: Responses,
    gain: float,
    rows: Words,
    live: int,
    stream: Words,
    work: Scratch,
    probes: Probes,
    due: tuple[int, int],
) -> None:
    """Update every unclamped p-bit once in a block of 256 runs, whose state is `rows`.

    `code` lists the p-bits and the sums that are their inputs. Only the first `live` runs are in
    use. `due` is the start and stop of the `probes` that watch this sweep. Each records the inputs
    and bits of one run, for the bias statistics.
    """
    out_of_line()
    at = 0
    turn = 0
    while at < len(code):
        row = peek(code, at)
        kind = peek(code, at + 1)
        planes, at = tally(code, at + 2, rows, work.total, work.spare)
        ones = fire(responses, kind, gain, planes, live, stream, work)
        for probe in range(due[0], due[1]):
            total = lane_value(work.total, planes, probes.lanes[probe])
            value = responses.quantum * total + responses.kinds[kind, BIAS]
            _fill_probe(probes, probe, turn, value, load(rows, row), ones)
        store(rows, row, ones)
        store(rows, row + WORDS, ~ones)
        turn += 1


@step
def _fill_probe(
    probes: Probes, probe: int, turn: int, value: float, old: Lanes, new: Lanes
) -> None:
    """Record one update of a p-bit in the run that probe number `probe` watches.

    The p-bit is number `turn` in update order, and `value` is its input. `old` and `new` are its
    bits in all 256 runs.
    """
    slot = probes.slots[probe]
    word = probes.lanes[probe] >> 6
    bit = probes.lanes[probe] & 63
    probes.inputs[slot, turn] = value
    old_bit = (word_of(old, word) >> bit) & 1
    new_bit = (word_of(new, word) >> bit) & 1
    probes.bits[slot, turn] = 2 * old_bit + new_bit


@step
def keep_best(
    program: Program, blocks: Blocks, block: int, rows: Words, score: Words, sweep: int
) -> bool:
    """Save the `score` and the state `rows` of the runs of a block that beat their best so far.

    `sweep` is saved too, unless the run had already reached the target. Return whether one of the
    improved runs is at the target.
    """
    best = blocks.best[block]
    best_rows = blocks.best_rows[block]
    planes = peek(program.score, 0)
    better = less(score, best, planes)
    if not any_set(better):
        return False
    # A lane that had already reached the target keeps the sweep at which it did.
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
    """Save the scores in `work.total` and the state `rows` in the history of a block of runs.

    This follows sweep `made`, counted from 0, of the `sweeps` in one call of the kernel. Scores
    have `planes` binary digits. Unless they are being recorded, only those of the call's last sweep
    are saved. The state is saved only if states are being recorded.
    """
    room = blocks.scores.shape[1]
    if room > 1 or made == sweeps - 1:
        lane_values(work.total, planes, work.spare, blocks.scores[block, min(made, room - 1)])
    if blocks.states.shape[1]:
        state = blocks.states[block, made]
        for at in range(0, len(state), WORDS):
            store(state, at, load(rows, 2 * at))


@routine
def _exchange(
    program: Program, blocks: Blocks, block: int, replica: int, gain_step: float, work: Scratch
) -> None:
    """Swap a replica with the next colder one, at the Metropolis probability min(1, e^(Δβ ΔH))."""
    out_of_line()
    hot = blocks.rows[block, replica]
    cold = blocks.rows[block, replica + 1]
    live = blocks.live[block]
    for rows, energies in ((hot, work.others), (cold, work.values)):
        whole_sum(program.drive, rows, work.total, work.spare)
        lane_values(work.total, peek(program.drive, 0), work.spare, energies)
    for lane in range(live):
        exponent = gain_step * program.drive_unit * (work.values[lane] - work.others[lane])
        work.values[lane] = math.exp(min(exponent, 0.0))
    swap = bernoulli(work.values, live, blocks.stream[block], work.spare)
    for at in range(0, len(hot), WORDS):
        change = swap & (load(hot, at) ^ load(cold, at))
        store(hot, at, load(hot, at) ^ change)
        store(cold, at, load(cold, at) ^ change)
