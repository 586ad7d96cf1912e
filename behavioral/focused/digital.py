"""The digital rule for a block of 256 runs, gate for gate as its circuit has it."""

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
from .sweeps import FanIn, flip_stretch, is_on

_FIRST_TAP, _SECOND_TAP = TAPS


class Logic(NamedTuple):
    """`register` has a plane for each bit, and room for the new ones. `flipped` is a count."""

    limits: Words
    register: Words
    moving: Words
    flips: Words
    flipped: Words


class DigitalPlan(SearchPlan):
    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, list(filter(None, machine.phase_sizes)))
        self.flipped: list[Words] = []

    @staticmethod
    @cache
    def load() -> None:
        toy = build_machine([[1, 2]], Settings(rule="digital"))
        DigitalPlan(toy).start(range(1)).advance(np.zeros((1, 1)))

    def start(self, runs: range) -> SearchBatch:
        return _DigitalBatch(self, runs)

    def activity(self, found: Runs) -> Activity:
        return logic_activity(np.sum(self.flipped) / self.searched(found))


class _DigitalBatch(SearchBatch):
    def __init__(self, plan: DigitalPlan, runs: range) -> None:
        super().__init__(plan, runs)
        settings, register = plan.machine.settings, aligned_words(2 * REGISTER_BITS * WORDS)
        starts = np.resize(register_starts(settings.seed, runs), LANES)
        planes = starts >> np.arange(REGISTER_BITS)[:, None] & 1
        register[: REGISTER_BITS * WORDS] = from_bits(planes > 0).ravel()
        plan.flipped.append(flipped := np.zeros(1, np.int64))
        self._logic = Logic(np.array(limits(settings)), register, self.moving, self.flips, flipped)

    def sweep(self, gains: Floats) -> None:
        fixed = self.compiled.program, self.network
        advance(*fixed, self.blocks, self._work, self._logic, len(gains), self.done)


@kernel
def advance(
    program: Program,
    network: FanIn,
    blocks: Blocks,
    work: Scratch,
    logic: Logic,
    count: int,
    done: int,
) -> None:
    block: Any = np.int64(0)
    planes, rows = peek(program.score, 0), blocks.rows[block, 0]
    for made in range(count):
        if any_set(load(logic.moving, 0)):
            _sweep(network, rows, less(program.target, blocks.best[block], planes), logic)
            whole_sum(program.score, rows, work.total, work.spare)
            keep_best(program, blocks, block, rows, work.total, done + made + 1)
        record_sweep(blocks, block, rows, planes, work, made, count)
    lane_values(blocks.best[block], planes, work.spare, blocks.least[block])


@step
def _sweep(network: FanIn, rows: Words, searching: Lanes, logic: Logic) -> None:
    moving, moved = load(logic.moving, 0), splat(0)
    for phase in range(len(network.stretches) - 1):
        barred = _barred(logic, 0), _barred(logic, 1), _barred(logic, 2)
        for turn in range(peek(network.stretches, phase), peek(network.stretches, phase + 1)):
            bit = load(rows, peek(network.nodes, turn) * ROW_WORDS)
            up, down = _tally(network, 2 * turn, rows), _tally(network, 2 * turn + 1, rows)
            blocked = splat(0)
            for level in range(3):
                blocked |= barred[level] & blend(bit, up[level], down[level])
            violated = blend(bit, down[0], up[0]) & moving
            flips = violated & (blend(bit, down[1], up[1]) | ~blocked)
            store(logic.flips, turn * WORDS, flips)
            moved |= violated
            logic.flipped[0] += count_set(flips & searching)
        flip_stretch(network, phase, rows, logic.flips)
        _shift(logic.register)
    store(logic.moving, 0, moved)


@step
def _tally(network: FanIn, side: int, rows: Words) -> tuple[Lanes, Lanes, Lanes]:
    """The lanes in which at least one, two and three of a side's sources are on."""
    one = two = three = splat(0)
    for source in range(peek(network.bounds, side), peek(network.bounds, side + 1)):
        on = is_on(network, source, rows)
        one, two, three = one | on, two | (one & on), three | (two & on)
    return one, two, three


@step
def _barred(logic: Logic, level: int) -> Lanes:
    """The lanes whose draw is not under this limit."""
    limit = peek(logic.limits, level)
    reached = splat(-1) if limit < LEVELS else splat(0)
    for place in range(DRAWN_BITS):
        drawn = load(logic.register, place * WORDS)
        reached = reached & drawn if (limit >> place & 1) or limit == LEVELS else reached | drawn
    return reached


@step
def _shift(register: Words) -> None:
    for place in range(DRAWN_BITS):
        new = load(register, (place + _FIRST_TAP) * WORDS)
        new ^= load(register, (place + _SECOND_TAP) * WORDS)
        store(register, (REGISTER_BITS + place) * WORDS, new)
    for place in range(REGISTER_BITS - 1, -1, -1):
        source = place - DRAWN_BITS if place >= DRAWN_BITS else REGISTER_BITS + place
        store(register, place * WORDS, load(register, source * WORDS))
