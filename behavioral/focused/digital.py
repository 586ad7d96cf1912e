"""Simulate the CMOS baseline in a block of 256 runs, gate for gate as its circuit has it.

`machine/rules/digital.py` defines the rule. A bit flips if its make is 2 or more. At a make of 1,
it flips unless the draw from a linear-feedback shift register is too large for its break.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...machine.build import build_machine
from ...machine.costs.activity import Activity, logic_activity
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs
from ...machine.rules.digital import (
    DRAWN_BITS,
    LEVELS,
    REGISTER_BITS,
    TAPS,
    limits,
    register_starts,
)
from ...machine.settings import Settings
from ..primitives.jit import kernel, step
from ..primitives.lanes import (
    LANES,
    WORDS,
    Floats,
    Lanes,
    Words,
    aligned_words,
    any_set,
    count_set,
    from_bits,
    load,
    peek,
    splat,
    store,
)
from ..sliced.firing import Scratch
from ..sliced.planes import blend, lane_values, less
from ..sliced.sweeps import ROW_WORDS, Blocks, Program, keep_best, record_sweep
from ..sliced.tally import whole_sum
from .plan import SearchBatch, SearchPlan
from .sweeps import FanIn, apply_flips, lanes_on

_FIRST_TAP, _SECOND_TAP = TAPS


class Logic(NamedTuple):
    """The constants and the state of the CMOS baseline's logic in one block.

    Attributes:
        limits: The numbers under which a draw allows a break of 1, of 2, and of more.
        register: A plane for each bit of the shift register, and then room for its new bits.
        moving: The runs that had an unsatisfied clause to work on in their last sweep.
        flips: The lanes that flipped in each turn of this sweep.
        flip_count: One number: the flips of all runs, each up to its first hit.
    """

    limits: Words
    register: Words
    moving: Words
    flips: Words
    flip_count: Words


class DigitalPlan(SearchPlan):
    """The CMOS baseline, prepared for its kernel. Each batch adds a counter to `flip_counts`."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, [size for size in machine.phase_sizes if size])
        self.flip_counts: list[Words] = []

    @staticmethod
    @cache
    def load() -> None:
        """Compile the kernel or read it from the cache, by making one sweep of a tiny formula."""
        toy = build_machine([[1, 2]], Settings(rule="digital"))
        DigitalPlan(toy).start(range(1)).advance(np.zeros((1, 1)))

    def start(self, runs: range) -> SearchBatch:
        """Return a batch of `runs` at their initial states."""
        return _DigitalBatch(self, runs)

    def activity(self, found: Runs) -> Activity:
        """Return the activity of the logic: its flips in a mean sweep before a run's first hit."""
        return logic_activity(np.sum(self.flip_counts) / self.sweeps_until_hit(found))


class _DigitalBatch(SearchBatch):
    """One block of runs of the CMOS baseline, each with its own shift register."""

    def __init__(self, plan: DigitalPlan, runs: range) -> None:
        super().__init__(plan, runs)
        settings = plan.machine.settings
        starts = np.resize(register_starts(settings.seed, runs), LANES)
        planes = (starts >> np.arange(REGISTER_BITS)[:, None]) & 1
        register = aligned_words(2 * REGISTER_BITS * WORDS)
        register[: REGISTER_BITS * WORDS] = from_bits(planes > 0).ravel()
        flip_count = np.zeros(1, np.int64)
        plan.flip_counts.append(flip_count)
        draw_limits = np.array(limits(settings))
        self._logic = Logic(draw_limits, register, self.moving, self.flips, flip_count)

    def run_kernel(self, gains: Floats) -> None:
        """Make as many sweeps as there are `gains`, whose values mean nothing to the logic."""
        program = self.compiled.program
        advance(program, self.network, self.blocks, self._work, self._logic, len(gains), self.done)


@kernel
def advance(
    program: Program,
    network: FanIn,
    blocks: Blocks,
    work: Scratch,
    logic: Logic,
    sweeps: int,
    done: int,
) -> None:
    """Make `sweeps` sweeps of the CMOS baseline in 256 runs, after `done` earlier ones.

    `network` has the clauses that feed each bit, `program` the score, and `logic` the shift
    registers. The states, and each run's best, are updated in `blocks`, which holds one block.
    """
    block: Any = np.int64(0)  # A literal 0 would make numba compile the steps a second time.
    planes = peek(program.score, 0)
    rows = blocks.rows[block, 0]
    for made in range(sweeps):
        if any_set(load(logic.moving, 0)):
            searching = less(program.target, blocks.best[block], planes)
            _sweep(network, rows, searching, logic)
            whole_sum(program.score, rows, work.total, work.spare)
            keep_best(program, blocks, block, rows, work.total, done + made + 1)
        record_sweep(blocks, block, rows, planes, work, made, sweeps)
    lane_values(blocks.best[block], planes, work.spare, blocks.least[block])


@step
def _sweep(network: FanIn, rows: Words, searching: Lanes, logic: Logic) -> None:
    """Update every unclamped bit of the CMOS baseline once, in 256 runs with the state `rows`.

    Flips are counted only in the runs of the mask `searching`, which have not yet hit the target.
    """
    moving = load(logic.moving, 0)
    still_moving = splat(0)
    for phase in range(len(network.phases) - 1):
        # Entry n of `too_large`, `up` and `down` concerns a count of more than n.
        too_large = _draw_reaches(logic, 0), _draw_reaches(logic, 1), _draw_reaches(logic, 2)
        for turn in range(peek(network.phases, phase), peek(network.phases, phase + 1)):
            bit = load(rows, peek(network.nodes, turn) * ROW_WORDS)
            up = _count_to_three(network, 2 * turn, rows)
            down = _count_to_three(network, 2 * turn + 1, rows)
            blocked = splat(0)
            for level in range(3):
                breaks_more = blend(bit, up[level], down[level])
                blocked |= too_large[level] & breaks_more
            makes_one = blend(bit, down[0], up[0]) & moving
            makes_two = blend(bit, down[1], up[1])
            flips = makes_one & (makes_two | ~blocked)
            store(logic.flips, turn * WORDS, flips)
            still_moving |= makes_one
            logic.flip_count[0] += count_set(flips & searching)
        apply_flips(network, phase, rows, logic.flips)
        _step_register(logic.register)
    store(logic.moving, 0, still_moving)


@step
def _count_to_three(network: FanIn, side: int, rows: Words) -> tuple[Lanes, Lanes, Lanes]:
    """Return the masks of the runs in which at least 1, 2 and 3 clauses pull a p-bit one way.

    A clause pulls while its other literals are all false in the state `rows`. `side` is twice the
    p-bit's place in update order, plus 1 for a pull towards 0.
    """
    one = two = three = splat(0)
    for source in range(peek(network.bounds, side), peek(network.bounds, side + 1)):
        on = lanes_on(network, source, rows)
        three |= two & on
        two |= one & on
        one |= on
    return one, two, three


@step
def _draw_reaches(logic: Logic, level: int) -> Lanes:
    """Return the mask of the runs whose random number is at least `logic.limits[level]`.

    The number is the lowest bits of the run's shift register. Reaching the limit vetoes a flip that
    satisfies just one clause and breaks more than `level`. None reaches a limit of `LEVELS`.
    """
    limit = peek(logic.limits, level)
    reached = splat(-1) if limit < LEVELS else splat(0)
    for place in range(DRAWN_BITS):
        drawn = load(logic.register, place * WORDS)
        if (limit >> place) & 1 or limit == LEVELS:
            reached &= drawn
        else:
            reached |= drawn
    return reached


@step
def _step_register(register: Words) -> None:
    """Shift every run's linear-feedback shift register on by six bits, for its next draw."""
    for place in range(DRAWN_BITS):
        new = load(register, (place + _FIRST_TAP) * WORDS)
        new ^= load(register, (place + _SECOND_TAP) * WORDS)
        store(register, (REGISTER_BITS + place) * WORDS, new)
    for place in range(REGISTER_BITS - 1, -1, -1):
        source = place - DRAWN_BITS if place >= DRAWN_BITS else REGISTER_BITS + place
        store(register, place * WORDS, load(register, source * WORDS))
