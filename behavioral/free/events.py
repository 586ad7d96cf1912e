"""Runs of an unclocked network, one event at a time. Time counts in sweeps.

A junction of dwell time τ makes *attempts* at the rate 2/τ, and each draws its state afresh from
its curve. That is the telegraph of the cell `mtj`, exactly. The network *sees* a flip one loop
delay later. Inputs and the energy are whole numbers that follow the seen bits, so nothing drifts,
and every state that is visited is judged.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import kernel, step
from ..primitives.lanes import Floats, Words, peek
from ..primitives.probability import Cells, probability
from ..primitives.probes import Probes
from ..primitives.randomness import split_mix, to_uniform

GAPS, BINS = 1024, 256
DRAWS, ENERGY, LEAST, NOTED, HEAD, TAIL, PROBE, COUNTERS = range(8)
NEXT, SETTLED = range(2)
_NEVER = 1e300

Bits = NDArray[np.uint8]


class Loop(NamedTuple):
    """A machine as this kernel reads it. P-bits count by turn, and weights in `cells.quantum`.

    Attributes:
        order: The node of each p-bit.
        tickets: An attempt goes to the p-bit of a random ticket, so a fast one holds many.
        kept: The share of those attempts that each p-bit takes up.
        gaps: Equally likely times between two attempts.
        screen: For each bin of a random number, the least push that could make a flip.
        bounds: Node n is a factor in `uses[bounds[n]:bounds[n + 1]]`.
        uses: Rows of a source, its field, and what the node's rise adds to its true factors.
        pulls: What that rise adds to the field, if it switches the source.
        scores: For each node, the field that says how much its rise lowers the problem's energy.
        threshold: The highest energy that is a success.
    """

    order: Words
    cells: Cells
    offsets: Floats
    tickets: NDArray[np.int32]
    kept: Floats
    gaps: Floats
    screen: Floats
    delay: float
    bounds: Words
    uses: NDArray[np.int32]
    pulls: Words
    scores: Words
    threshold: int


class Memory(NamedTuple):
    """A row for each run.

    Attributes:
        facing: Each junction's slope, negative while it is at 1.
        missing: The false factors of each source.
        journal: The nodes that have flipped since `best` was last the state.
        queue, due: A ring of the p-bits whose flips are not yet seen, and when they will be.
        times: Of the `NEXT` attempt within its sweep, and at which the run `SETTLED`.
    """

    keys: Words
    facing: Floats
    seen: Bits
    best: Bits
    fields: Words
    missing: NDArray[np.int32]
    journal: NDArray[np.int32]
    queue: NDArray[np.int32]
    due: Floats
    counters: Words
    times: Floats


@kernel
def advance(
    loop: Loop,
    runs: Memory,
    probes: Probes,
    gains: Floats,
    done: int,
    energies: Words,
    states: Bits,
) -> None:
    """Make a sweep for each of `gains`. A new run has its first state in `best`."""
    for row in range(len(runs.keys)):
        run = Memory(
            runs.keys[row], runs.facing[row], runs.seen[row], runs.best[row], runs.fields[row],
            runs.missing[row], runs.journal[row], runs.queue[row], runs.due[row],
            runs.counters[row], runs.times[row],
        )  # fmt: skip
        if not done:
            for node in range(len(run.seen)):
                if run.best[node]:
                    _see(loop, run, node)
            run.counters[LEAST] = run.counters[ENERGY]
            run.times[NEXT] = loop.gaps[split_mix(run.keys[1], -1) & (GAPS - 1)]
        for made in range(len(gains)):
            sweep, until = done + made, 0.0
            while until < 1:
                probe = run.counters[PROBE]
                watched = probes.lanes[probe] == row and probes.moments[probe] == sweep
                until = max(until, to_uniform(split_mix(run.keys[1], -2 - sweep))) if watched else 1
                _run_until(loop, run, gains[made], sweep, until)
                if watched:
                    _note(loop, run, probes, probes.slots[probe])
                    run.counters[PROBE] += 1
            run.times[NEXT] -= 1
            energies[row, min(made, energies.shape[1] - 1)] = run.counters[ENERGY]
            for node in range(states.shape[2]):
                states[row, made, node] = run.seen[node]


@step
def _run_until(loop: Loop, run: Memory, gain: float, sweep: int, until: float) -> None:
    counters, key, scale = run.counters, run.keys[0], gain * loop.cells.quantum
    now, draws, ring = run.times[NEXT], counters[DRAWS], len(run.queue) - 1
    while True:
        arrival = _NEVER
        if counters[HEAD] < counters[TAIL]:
            arrival = peek(run.due, counters[HEAD] & ring) - sweep
        stop = min(arrival, until)
        while now < stop:
            bits, at = split_mix(key, draws), now
            now, draws = now + peek(loop.gaps, bits & (GAPS - 1)), draws + 1
            turn = peek(loop.tickets, (bits >> 32 & (2**32 - 1)) * len(loop.tickets) >> 32)
            facing, chance = peek(run.facing, turn), bits >> 16 & (BINS - 1)
            field = float(peek(run.fields, turn))
            # Most attempts are hopeless, which shows without a look at the curve.
            if facing * (scale * field + peek(loop.offsets, turn)) < peek(loop.screen, chance):
                continue
            one = probability(loop.cells, turn, gain, field)
            flip = (one if facing > 0 else 1 - one) * peek(loop.kept, turn)
            if chance + to_uniform(split_mix(run.keys[1], draws)) < BINS * flip:
                run.facing[np.uint64(turn)] = -facing
                place = np.uint64(counters[TAIL] & ring)
                run.queue[place], run.due[place] = turn, sweep + at + loop.delay
                counters[TAIL] += 1
                arrival = min(arrival, at + loop.delay)
                stop = min(arrival, until)
        if arrival >= until:
            break
        node = peek(loop.order, peek(run.queue, counters[HEAD] & ring))
        counters[HEAD] += 1
        _see(loop, run, node)
        _judge(loop, run, node, sweep + arrival)
    run.times[NEXT], counters[DRAWS] = now, draws


@step
def _see(loop: Loop, run: Memory, node: int) -> None:
    """Tell the sources that depend on a node of its flip."""
    change = 1 - 2 * peek(run.seen, node)
    run.seen[np.uint64(node)] ^= 1
    run.counters[ENERGY] -= change * peek(run.fields, peek(loop.scores, node))
    for use in range(peek(loop.bounds, node), peek(loop.bounds, node + 1)):
        source, field = peek(loop.uses, 3 * use), peek(loop.uses, 3 * use + 1)
        before = peek(run.missing, source)
        after = before - change * peek(loop.uses, 3 * use + 2)
        run.missing[np.uint64(source)] = after
        run.fields[np.uint64(field)] += peek(loop.pulls, use) * (change * (before + after == 1))


@step
def _judge(loop: Loop, run: Memory, node: int, time: float) -> None:
    counters, noted = run.counters, run.counters[NOTED]
    run.journal[np.uint64(min(noted, len(run.seen)))] = node
    counters[NOTED] = noted + 1
    if counters[ENERGY] < counters[LEAST]:
        if counters[LEAST] > loop.threshold:
            run.times[SETTLED] = time
        counters[LEAST], counters[NOTED] = counters[ENERGY], 0
        for place in range(min(noted + 1, len(run.seen))):
            changed = run.journal[place] if noted < len(run.seen) else place
            run.best[changed] = run.seen[changed]


@step
def _note(loop: Loop, run: Memory, probes: Probes, slot: int) -> None:
    for turn in range(len(loop.order)):
        probes.inputs[slot, turn] = loop.cells.quantum * run.fields[turn]
        probes.bits[slot, turn] = run.facing[turn] < 0
