"""Runs of an unclocked network, one event at a time. Time counts in sweeps.

A junction of dwell time τ makes *attempts* at the rate 2/τ, and each draws its state afresh from
its curve. That is the telegraph of the cell `mtj`, exactly. The network *sees* a flip one loop
delay later. Inputs and the energy are whole numbers that follow the seen bits, so nothing drifts,
and every state that is visited is judged.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import kernel, step
from ..primitives.lanes import WORDS, Floats, Words, peek, store
from ..primitives.probability import Responses, probability
from ..primitives.probes import Probes
from ..primitives.randomness import close_stream, next_bits, open_stream, split_mix, to_uniform

GAPS, BINS, STOCK = 1024, 256, 256
DRAWN, ENERGY, LEAST, NOTED, HEAD, TAIL, PROBE, SETTLED_FLIPS, COUNTERS = range(9)
NEXT, SETTLED = range(2)
_NEVER = 1e300

Bits = NDArray[np.uint8]


class Uses(NamedTuple):
    """Node n is a factor of the sources from `bounds[n]` up to `bounds[n + 1]`.

    Attributes:
        others: Of a short source, its other factor's place in `RunMemory.literals`. Of a long one,
            twice its place in `RunMemory.missing`, plus 1 if the node is negated in it.
        fields, pulls: Where the node's rise acts, and by how much, if the other factors are true.
    """

    bounds: Words
    others: NDArray[np.int32]
    fields: NDArray[np.int32]
    pulls: Words


class Loop(NamedTuple):
    """A machine as this kernel reads it. P-bits count by turn, and weights in `responses.quantum`.

    Attributes:
        order: The node of each p-bit.
        tickets: An attempt goes to the p-bit of a random ticket, so a fast one holds many.
        kept: The share of those attempts that each p-bit takes up.
        gaps: Equally likely times between two attempts.
        screen: 2 × the bins of a random number: the least push that could make a flip, and the
            most that could fail to.
        short, long: The uses in sources of one or two factors, and in those of more.
        scores: For each node, the field that says how much its rise lowers the problem's energy.
        threshold: The highest energy that is a success.
    """

    order: Words
    responses: Responses
    offsets: Floats
    tickets: NDArray[np.int32]
    kept: Floats
    gaps: Floats
    screen: Floats
    delay: float
    short: Uses
    long: Uses
    scores: Words
    threshold: int


class RunMemory(NamedTuple):
    """A row for each run.

    Attributes:
        key, stream, stock: The seed of rare random numbers; the generator of all others, and
            those that it has made ahead.
        facing: Each junction's slope, negative while it is at 1.
        literals: Whether each node is seen at 1, and at 0; and a last place that is always true.
        missing: The false factors of each long source.
        journal: The nodes that have flipped since `best` was last the state.
        queue, due: A ring of the p-bits whose flips are not yet seen, and when they will be.
        times: Of the `NEXT` attempt within its sweep, and at which the run `SETTLED`.
    """

    key: Any
    stream: Words
    stock: Words
    facing: Floats
    seen: Bits
    best: Bits
    fields: Words
    literals: Bits
    missing: NDArray[np.int32]
    journal: NDArray[np.int32]
    queue: NDArray[np.int32]
    due: Floats
    counters: Words
    times: Floats


@kernel
def advance(
    loop: Loop,
    runs: RunMemory,
    probes: Probes,
    gains: Floats,
    done: int,
    energies: Words,
    states: Bits,
) -> None:
    """Make a sweep for each of `gains`. A new run has its first state in `best`."""
    for row in range(len(runs.key)):
        run = RunMemory(
            runs.key[row], runs.stream[row], runs.stock[row], runs.facing[row], runs.seen[row],
            runs.best[row], runs.fields[row], runs.literals[row], runs.missing[row],
            runs.journal[row], runs.queue[row], runs.due[row], runs.counters[row], runs.times[row],
        )  # fmt: skip
        if not done:
            for node in range(len(run.seen)):
                if run.best[node]:
                    _see(loop, run, node)
            run.counters[LEAST] = run.counters[ENERGY]
            run.times[NEXT] = loop.gaps[split_mix(run.key, -1) & (GAPS - 1)]
        for made in range(len(gains)):
            sweep, until = done + made, 0.0
            while until < 1:
                probe = run.counters[PROBE]
                watched = probes.lanes[probe] == row and probes.moments[probe] == sweep
                until = max(until, to_uniform(split_mix(run.key, -2 - sweep))) if watched else 1
                _run_until(loop, run, gains[made], sweep, until)
                if watched:
                    _note(loop, run, probes, probes.slots[probe])
                    run.counters[PROBE] += 1
            run.times[NEXT] -= 1
            energies[row, min(made, energies.shape[1] - 1)] = run.counters[ENERGY]
            for node in range(states.shape[2]):
                states[row, made, node] = run.seen[node]


@step
def _run_until(loop: Loop, run: RunMemory, gain: float, sweep: int, until: float) -> None:
    counters, scale, ring = run.counters, gain * loop.responses.quantum, len(run.queue) - 1
    now, drawn, head, tail = run.times[NEXT], counters[DRAWN], counters[HEAD], counters[TAIL]
    arrival = peek(run.due, head & ring) - sweep if head < tail else _NEVER
    while True:
        stop, turn, at = min(arrival, until), -1, now
        while now < stop:
            if not drawn & (STOCK - 1):
                _restock(run)
            bits, at = peek(run.stock, drawn & (STOCK - 1)), now
            now, drawn = now + peek(loop.gaps, bits & (GAPS - 1)), drawn + 1
            tried = peek(loop.tickets, (bits >> 32 & (2**32 - 1)) * len(loop.tickets) >> 32)
            field, chance = float(peek(run.fields, tried)), bits >> 16 & (BINS - 1)
            push = peek(run.facing, tried) * (scale * field + peek(loop.offsets, tried))
            # Nearly every attempt is settled by its bin, with no look at the curve.
            if push >= peek(loop.screen, chance) and (
                push > peek(loop.screen, BINS + chance)
                or _flips(loop, run, tried, gain, chance + to_uniform(split_mix(run.key, drawn)))
            ):
                turn = tried
                break
        if turn >= 0:
            run.facing[np.uint64(turn)] *= -1
            tail += 1
            if loop.delay:
                place = np.uint64((tail - 1) & ring)
                run.queue[place], run.due[place] = turn, sweep + at + loop.delay
                arrival = min(arrival, at + loop.delay)
                continue
            head += 1
        elif arrival < until:
            turn, at, head = peek(run.queue, head & ring), arrival, head + 1
            arrival = peek(run.due, head & ring) - sweep if head < tail else _NEVER
        else:
            break
        _see(loop, run, peek(loop.order, turn))
        _judge(loop, run, peek(loop.order, turn), sweep + at, head)
    run.times[NEXT], counters[DRAWN], counters[HEAD], counters[TAIL] = now, drawn, head, tail


@step
def _restock(run: RunMemory) -> None:
    state = open_stream(run.stream)
    for at in range(0, STOCK, WORDS):
        bits, state = next_bits(state)
        store(run.stock, at, bits)
    close_stream(run.stream, state)


@step
def _flips(loop: Loop, run: RunMemory, turn: int, gain: float, chance: float) -> bool:
    """`chance` is uniform from 0 to `BINS`."""
    one = probability(loop.responses, turn, gain, float(peek(run.fields, turn)))
    return chance < BINS * peek(loop.kept, turn) * (one if peek(run.facing, turn) > 0 else 1 - one)


@step
def _see(loop: Loop, run: RunMemory, node: int) -> None:
    """Tell the sources that depend on a node of its flip."""
    change = 1 - 2 * peek(run.seen, node)
    run.seen[np.uint64(node)] += change
    run.counters[ENERGY] -= change * peek(run.fields, peek(loop.scores, node))
    run.literals[np.uint64(2 * node)], run.literals[np.uint64(2 * node + 1)] = (
        change > 0,
        change < 0,
    )
    short, long = loop.short, loop.long
    for use in range(peek(short.bounds, node), peek(short.bounds, node + 1)):
        pull = change * peek(short.pulls, use) * peek(run.literals, peek(short.others, use))
        run.fields[np.uint64(peek(short.fields, use))] += pull
    for use in range(peek(long.bounds, node), peek(long.bounds, node + 1)):
        source, rise = peek(long.others, use) >> 1, 1 - 2 * (peek(long.others, use) & 1)
        before = peek(run.missing, source)
        run.missing[np.uint64(source)] = after = before - rise * change
        if before + after == 1:
            run.fields[np.uint64(peek(long.fields, use))] += change * peek(long.pulls, use)


@step
def _judge(loop: Loop, run: RunMemory, node: int, time: float, flips: int) -> None:
    """Keep the state if it is the best so far. It was reached at `time`, after so many `flips`."""
    counters, noted = run.counters, run.counters[NOTED]
    run.journal[np.uint64(min(noted, len(run.seen)))] = node
    counters[NOTED] = noted + 1
    if counters[ENERGY] < counters[LEAST]:
        if counters[LEAST] > loop.threshold:
            run.times[SETTLED] = time
            counters[SETTLED_FLIPS] = flips
        counters[LEAST], counters[NOTED] = counters[ENERGY], 0
        for place in range(min(noted + 1, len(run.seen))):
            changed = run.journal[place] if noted < len(run.seen) else place
            run.best[changed] = run.seen[changed]


@step
def _note(loop: Loop, run: RunMemory, probes: Probes, slot: int) -> None:
    for turn in range(len(loop.order)):
        probes.inputs[slot, turn] = loop.responses.quantum * run.fields[turn]
        probes.bits[slot, turn] = run.facing[turn] < 0
