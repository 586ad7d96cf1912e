"""Simulate an unclocked network one event at a time, by kinetic Monte Carlo with thinning.

A junction of dwell time τ makes *attempts* at the rate 2/τ, and each draws its state afresh from
its curve. That is exactly the telegraph process of the SPICE cell `mtj`. The network *sees* a flip
one loop delay later. The inputs and the cost H are whole numbers that follow the seen bits, so
nothing drifts, and every state that is visited is judged. Time is counted in sweeps.

Most attempts flip nothing, and one random word settles them. Its parts give the time to the next
attempt, the junction that is tried, and the *bin*: the leading digits of the uniform number that is
compared with the probability of a flip. The *push* is the junction's slope · (drive + offset), in
the direction of a flip. A table says for each bin which pushes surely fail and which surely
succeed, and only for those in between is the curve read.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import kernel, step
from ..primitives.lanes import WORDS, Floats, Words, peek, store
from ..primitives.probability import Responses, probability
from ..primitives.probes import Probes
from ..primitives.randomness import close_stream, next_bits, open_stream, split_mix, to_uniform

GAPS = 1024
"""The time between two attempts takes one of this many equally likely values."""
BINS = 256
"""The uniform number of an attempt is first drawn only as one of this many bins."""
STOCK = 256
"""A run generates this many random words at a time."""

COUNTERS = 8
DRAWN, ENERGY, LEAST, NOTED, SEEN_FLIPS, MADE_FLIPS, PROBE, SETTLED_FLIPS = range(COUNTERS)
NEXT, SETTLED = range(2)

_NEVER = 1e300

Bits = NDArray[np.uint8]


class Uses(NamedTuple):
    """The *uses* of each node: the sources in whose product it is a factor.

    Attributes:
        bounds: Node n has the uses from `bounds[n]` up to `bounds[n + 1]`.
        others: For a short source, its other factor's place in `RunMemory.literals`. For a long
            one, twice its place in `RunMemory.missing`, plus 1 if the node is negated in it.
        fields: The place in `RunMemory.fields` to which the source adds.
        pulls: The change of that field when the node goes to 1, if the other factors are true.
    """

    bounds: Words
    others: NDArray[np.int32]
    fields: NDArray[np.int32]
    pulls: Words


class Network(NamedTuple):
    """A machine as this kernel reads it.

    P-bits are numbered by their turn, and weights are counted in `responses.quantum`.

    Attributes:
        order: The node of each p-bit.
        responses: The response of each p-bit.
        offsets: The offset that is added to each p-bit's drive, in volts.
        tickets: An attempt goes to the p-bit of a random ticket, so a fast one holds many.
        kept: The fraction of those attempts that each p-bit takes up.
        gaps: Equally likely times between two attempts, in sweeps.
        push_bounds: Two rows with an entry for each bin: the least push that could make a flip,
            and the most that could fail to.
        delay: The loop delay, in sweeps.
        short, long: The uses in sources of one or two factors, and in those of more.
        scores: For each node, the field that says how much the score falls when it goes to 1.
        threshold: The highest score that is a success.
    """

    order: Words
    responses: Responses
    offsets: Floats
    tickets: NDArray[np.int32]
    kept: Floats
    gaps: Floats
    push_bounds: Floats
    delay: float
    short: Uses
    long: Uses
    scores: Words
    threshold: int


class RunMemory(NamedTuple):
    """The state of some runs, with a row for each, or of a single run.

    Attributes:
        key: The seed of the random numbers that are rarely needed.
        stream, stock: The generator of all other random numbers, and the words it has made ahead.
        facing: Each junction's slope, negative while it is at 1.
        seen: The value of each node as the network sees it.
        best: The seen state with the least score so far.
        fields: The inputs of the nodes, in quanta.
        literals: Whether each node is seen at 1, and at 0; and a last place that is always true.
        missing: The number of false factors of each long source.
        journal: The nodes that have flipped since `best` was last the state.
        queue, due: A ring of the p-bits whose flips are not yet seen, and when they will be.
        counters: The random words `DRAWN`; the present score, `ENERGY`, and the `LEAST` so far;
            the flips `NOTED` for the journal; the `SEEN_FLIPS` and `MADE_FLIPS`, which are the
            ring's head and tail; the next `PROBE`; and the `SETTLED_FLIPS`, which were seen by
            the time that the run settled.
        times: The time of the `NEXT` attempt within its sweep, and the time at which the run
            `SETTLED`, which is when it reached the target or else last improved.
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
    network: Network,
    runs: RunMemory,
    probes: Probes,
    gains: Floats,
    done: int,
    energies: Words,
    states: Bits,
) -> None:
    """Simulate free-running junctions in every run, for the time of one sweep per entry of `gains`.

    `done` sweeps were made before; if none, each run starts from its state in `runs.best`. The cost
    after each sweep goes to `energies`, or only the last if that has one column. The bits go to
    `states`, if it has room. `probes` names the sweeps in which inputs are recorded.
    """
    for row in range(len(runs.key)):
        run = RunMemory(
            runs.key[row], runs.stream[row], runs.stock[row], runs.facing[row], runs.seen[row],
            runs.best[row], runs.fields[row], runs.literals[row], runs.missing[row],
            runs.journal[row], runs.queue[row], runs.due[row], runs.counters[row], runs.times[row],
        )  # fmt: skip
        if not done:
            # The memory starts as if all bits were 0.
            for node in range(len(run.seen)):
                if run.best[node]:
                    _see_flip(network, run, node)
            run.counters[LEAST] = run.counters[ENERGY]
            run.times[NEXT] = network.gaps[split_mix(run.key, -1) & (GAPS - 1)]
        for made in range(len(gains)):
            sweep = done + made
            until = 0.0
            while until < 1:
                # A sweep that a probe watches is interrupted at a random moment to fill it.
                probe = run.counters[PROBE]
                watched = probes.lanes[probe] == row and probes.moments[probe] == sweep
                until = max(until, to_uniform(split_mix(run.key, -2 - sweep))) if watched else 1
                _run_until(network, run, gains[made], sweep, until)
                if watched:
                    _fill_probe(network, run, probes, probes.slots[probe])
                    run.counters[PROBE] += 1
            run.times[NEXT] -= 1
            energies[row, min(made, energies.shape[1] - 1)] = run.counters[ENERGY]
            for node in range(states.shape[2]):
                states[row, made, node] = run.seen[node]


@step
def _run_until(network: Network, run: RunMemory, gain: float, sweep: int, until: float) -> None:
    """Simulate one run of free-running junctions up to the fraction `until` of sweep `sweep`.

    The events are taken in order of time. One is an attempt, at which a junction draws its state
    afresh. The other is a flip that reaches the other p-bits' inputs, one loop delay later.
    """
    counters = run.counters
    volts_per_quantum = gain * network.responses.quantum
    ring_mask = len(run.queue) - 1
    next_attempt = run.times[NEXT]
    drawn = counters[DRAWN]
    head = counters[SEEN_FLIPS]
    tail = counters[MADE_FLIPS]
    arrival = peek(run.due, head & ring_mask) - sweep if head < tail else _NEVER
    while True:
        # Make attempts until one flips its junction, or an earlier flip arrives.
        stop = min(arrival, until)
        turn = -1
        now = next_attempt
        while next_attempt < stop:
            if not drawn & (STOCK - 1):
                _restock(run)
            bits = peek(run.stock, drawn & (STOCK - 1))
            now = next_attempt
            next_attempt += peek(network.gaps, bits & (GAPS - 1))
            drawn += 1
            high_half = (bits >> 32) & (2**32 - 1)
            tried = peek(network.tickets, (high_half * len(network.tickets)) >> 32)
            field = float(peek(run.fields, tried))
            bin_ = (bits >> 16) & (BINS - 1)
            drive = volts_per_quantum * field
            push = peek(run.facing, tried) * (drive + peek(network.offsets, tried))
            # Nearly every attempt is settled by its bin, with no look at the curve.
            if push >= peek(network.push_bounds, bin_) and (
                push > peek(network.push_bounds, BINS + bin_)
                or _flips(network, run, tried, gain, bin_ + to_uniform(split_mix(run.key, drawn)))
            ):
                turn = tried
                break

        if turn >= 0:  # A junction has flipped.
            run.facing[np.uint64(turn)] *= -1
            tail += 1
            if network.delay:
                place = np.uint64((tail - 1) & ring_mask)
                run.queue[place] = turn
                run.due[place] = sweep + now + network.delay
                arrival = min(arrival, now + network.delay)
                continue
            head += 1
        elif arrival < until:  # The oldest flip in the queue reaches the network.
            turn = peek(run.queue, head & ring_mask)
            now = arrival
            head += 1
            arrival = peek(run.due, head & ring_mask) - sweep if head < tail else _NEVER
        else:
            break
        _see_flip(network, run, peek(network.order, turn))
        _keep_best(network, run, peek(network.order, turn), sweep + now, head)
    run.times[NEXT] = next_attempt
    counters[DRAWN] = drawn
    counters[SEEN_FLIPS] = head
    counters[MADE_FLIPS] = tail


@step
def _restock(run: RunMemory) -> None:
    """Fill `run.stock`, the buffer of random words that a run draws from, with new ones."""
    state = open_stream(run.stream)
    for at in range(0, STOCK, WORDS):
        bits, state = next_bits(state)
        store(run.stock, at, bits)
    close_stream(run.stream, state)


@step
def _flips(network: Network, run: RunMemory, turn: int, gain: float, uniform: float) -> bool:
    """Return whether junction number `turn` flips at an attempt, by reading its switching curve.

    `uniform` is a random number from 0 to `BINS`, which stands for a probability of 0 to 1.
    """
    p_one = probability(network.responses, turn, gain, float(peek(run.fields, turn)))
    p_flip = p_one if peek(run.facing, turn) > 0 else 1 - p_one
    return uniform < BINS * peek(network.kept, turn) * p_flip


@step
def _see_flip(network: Network, run: RunMemory, node: int) -> None:
    """Let a junction's flip reach the rest of the network, which is one loop delay after it.

    This inverts `node` in `run.seen`, and corrects the run's cost and the other p-bits' inputs.
    """
    change = 1 - 2 * peek(run.seen, node)
    run.seen[np.uint64(node)] += change
    run.counters[ENERGY] -= change * peek(run.fields, peek(network.scores, node))
    run.literals[np.uint64(2 * node)] = change > 0
    run.literals[np.uint64(2 * node + 1)] = change < 0

    short = network.short
    for use in range(peek(short.bounds, node), peek(short.bounds, node + 1)):
        # The other factor is a random bit, so it is multiplied in, which needs no branch.
        other_factor = peek(run.literals, peek(short.others, use))
        pull = change * peek(short.pulls, use) * other_factor
        run.fields[np.uint64(peek(short.fields, use))] += pull

    long = network.long
    for use in range(peek(long.bounds, node), peek(long.bounds, node + 1)):
        source = peek(long.others, use) >> 1
        sign = 1 - 2 * (peek(long.others, use) & 1)
        missing_before = peek(run.missing, source)
        missing_after = missing_before - sign * change
        run.missing[np.uint64(source)] = missing_after
        if missing_before + missing_after == 1:  # The source has turned on or off.
            run.fields[np.uint64(peek(long.fields, use))] += change * peek(long.pulls, use)


@step
def _keep_best(network: Network, run: RunMemory, node: int, time: float, flips: int) -> None:
    """Save a run's state as its best, if the flip of `node` has given the least cost so far.

    That was at `time`, in sweeps, and after `flips` flips. Every flip is listed in `run.journal`,
    so that only the nodes that changed since the last best state need to be copied.
    """
    counters = run.counters
    noted = counters[NOTED]
    nodes = len(run.seen)
    run.journal[np.uint64(min(noted, nodes))] = node
    counters[NOTED] = noted + 1
    if counters[ENERGY] < counters[LEAST]:
        if counters[LEAST] > network.threshold:
            run.times[SETTLED] = time
            counters[SETTLED_FLIPS] = flips
        counters[LEAST] = counters[ENERGY]
        counters[NOTED] = 0
        for place in range(min(noted + 1, nodes)):
            changed = run.journal[place] if noted < nodes else place
            run.best[changed] = run.seen[changed]


@step
def _fill_probe(network: Network, run: RunMemory, probes: Probes, slot: int) -> None:
    """Record every p-bit's present input and junction state in one run, for the bias statistics.

    They go to row `slot` of `probes.inputs` and `probes.bits`.
    """
    for turn in range(len(network.order)):
        probes.inputs[slot, turn] = network.responses.quantum * run.fields[turn]
        probes.bits[slot, turn] = run.facing[turn] < 0
