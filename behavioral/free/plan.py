"""A machine as the kernel for free-running junctions runs it."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ...common.errors import KernelLimitError
from ...machine.build import build_machine
from ...machine.costs.activity import Activity
from ...machine.kinds.free_running import SWEEP_DWELLS, FreeRunningMachine
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs, first_hits_of, success_threshold
from ...machine.settings import Settings
from ...problems.energy import starts_of
from ...problems.wiring import wire
from ..fields.compile import responses_of
from ..meter import StandingBiasMeter
from ..primitives.lanes import Floats, Words
from ..primitives.pbits import PBits, pbits_of
from ..primitives.randomness import STATE_WORDS
from . import events
from .events import BINS, GAPS, Bits, Loop, RunMemory, Uses

_TICKETS = 8
"""Of a junction with the mean rate. Rounding each one's up then wastes few attempts."""
_MOST_SPEED_UP = 2000
"""Of the junctions' mean rate by the spread of their dwell times."""
_MOST_DELAYED = 2**22
_EVENTS, _BYTES = 3_000_000, 2**23
"""The attempts in one call of the kernel, and the memory of one batch."""


class FreePlan:
    def __init__(self, machine: Machine) -> None:
        assert isinstance(machine, FreeRunningMachine)
        self.machine, self.meter, pbits = machine, StandingBiasMeter(machine), pbits_of(machine)
        tickets, kept, self.rate = _tickets(machine)
        delay = machine.loop_delay / machine.sweep_time
        # No more flips can be under way than attempts were made, which are Poisson's.
        waiting = self.rate * delay + 12 * math.sqrt(self.rate * delay) + 64 * (delay > 0) + 2
        if waiting > _MOST_DELAYED:
            cause = f"a loop delay of {delay * SWEEP_DWELLS:,.0f} dwell times is past the limit"
            raise KernelLimitError(f"{cause} for so many junctions; clock them, with --mode pulsed")
        self.ring = 2 ** math.ceil(math.log2(waiting))
        self.flips = np.zeros(machine.runs)
        self.settled_flips = np.zeros(machine.runs)
        quantum, self.fields, self.missing, uses, scores = _network(machine)
        self.offset = float(machine.score.evaluate(np.zeros(machine.score.variables, np.uint8)))
        threshold = (
            success_threshold(machine.score, machine.target_energy) - self.offset
        ) / quantum
        # The mean of an exponential within each of its quantiles.
        left = np.linspace(1, 0, GAPS + 1)
        gaps = -GAPS * np.diff(left * (1 - np.log(np.maximum(left, 1e-300)))) / self.rate
        offsets = machine.chip.offsets[machine.order]
        responses, screen = responses_of(pbits, quantum), _screen(pbits, kept)
        goal = math.floor(np.clip(threshold, -(2.0**62), 2.0**62))
        self.loop = Loop(
            machine.order,
            responses,
            offsets,
            tickets,
            kept,
            gaps,
            screen,
            delay,
            *uses,
            scores,
            goal,
        )

    @classmethod
    @cache
    def load(cls) -> None:
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1, mode="free"))
        cls(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        size = 4 * len(self.missing) + 32 * len(self.fields) + 12 * self.ring + 8 * events.STOCK
        return max(min(_BYTES // size, -(-self.machine.runs // (4 * workers)), 256), 1)

    def start(self, runs: range) -> "FreeBatch":
        return FreeBatch(self, runs)

    def activity(self, found: Runs) -> Activity:
        """Return the biases that the meter sampled, with the flips that the kernel counted."""
        sweeps = self.machine.sweeps
        hit = first_hits_of(self.machine, found) > 0
        search_sweeps = np.where(hit, found.settled, sweeps).sum()
        search_flips = np.where(hit, self.settled_flips, self.flips).sum()
        sampled = self.meter.activity(found)
        assert sampled.until_hit is not None
        # Runs that all start at a solution take no time, and make no flip.
        search = replace(sampled.until_hit, flips=float(search_flips / (search_sweeps or 1)))
        return replace(sampled, flips=self.flips.mean() / sweeps, until_hit=search)


class FreeBatch:
    finished = False

    def __init__(self, plan: FreePlan, runs: range) -> None:
        machine, count, nodes = plan.machine, len(runs), plan.machine.nodes
        self._plan, self._runs, self._done = plan, runs, 0
        self._variables, record = machine.problem.variables, machine.settings.record
        self.stride = min(max(int(_EVENTS / count / (plan.rate + 32)), 1), machine.sweeps)
        draws = [np.random.default_rng([machine.settings.seed, 0xF4EE, run]) for run in runs]
        presets = np.array([machine.presets(run) for run in runs])
        bits = np.where(presets < 0, [each.integers(0, 2, nodes) for each in draws], presets)
        words = np.array([each.integers(-(2**63), 2**63, 1 + STATE_WORDS) for each in draws])
        # Each run reads its own probes, which end at one that is never due.
        probes = plan.meter.probes(runs, count)
        ranked = np.argsort(probes.lanes, kind="stable")
        moments, lanes = (np.append(each[ranked], -1) for each in probes[:2])
        self._probes = probes._replace(moments=moments, lanes=lanes, slots=probes.slots[ranked])
        self._memory = RunMemory(
            key=words[:, 0].copy(),
            stream=words[:, 1:].copy(),
            stock=np.zeros((count, events.STOCK), np.int64),
            facing=np.ascontiguousarray(((1 - 2 * bits) * machine.chip.slopes)[:, machine.order]),
            seen=np.zeros((count, nodes), np.uint8),
            best=bits.astype(np.uint8),
            fields=np.tile(plan.fields, (count, 1)),
            literals=np.tile(np.r_[[0, 1] * nodes, 1].astype(np.uint8), (count, 1)),
            missing=np.tile(plan.missing, (count, 1)),
            journal=np.zeros((count, nodes + 1), np.int32),
            queue=np.zeros((count, plan.ring), np.int32),
            due=np.zeros((count, plan.ring)),
            counters=np.zeros((count, events.COUNTERS), np.int64),
            times=np.zeros((count, 2)),
        )
        self._memory.counters[:, events.PROBE] = lanes[:-1].searchsorted(np.arange(count))
        self._energies = np.zeros((count, self.stride if "energies" in record else 1), np.int64)
        self._states = np.zeros((count, self.stride, self._variables * ("states" in record)), "u1")

    def advance(self, gains: Floats) -> None:
        plan, records = self._plan, (self._energies, self._states)
        events.advance(plan.loop, self._memory, self._probes, gains.ravel(), self._done, *records)
        self._done += len(gains)
        mine = slice(self._runs.start, self._runs.stop)
        plan.flips[mine] = self._memory.counters[:, events.HEAD]
        plan.settled_flips[mine] = self._memory.counters[:, events.SETTLED_FLIPS]

    def energies(self, sweeps: int) -> Floats:
        whole = self._energies[:, :sweeps].astype(np.float64)
        return whole * self._plan.loop.responses.quantum + self._plan.offset

    def states(self, sweeps: int) -> Bits:
        return self._states[:, :sweeps]

    def least(self) -> Floats:
        return self._plan.machine.score.evaluate(self.best_states())

    def settled(self) -> Floats:
        return self._memory.times[:, events.SETTLED]

    def best_states(self) -> Bits:
        return self._memory.best[:, : self._variables]

    def final_states(self) -> Bits:
        return self._memory.seen[:, : self._variables]


def _network(machine: Machine) -> tuple[float, Words, np.ndarray, tuple[Uses, Uses], Words]:
    """The quantum; `fields` and `missing` while all bits are 0; the uses; and `scores`."""
    nodes = machine.nodes
    parts = [machine.sources if machine.mismatched else wire(machine.drive, "clauses", None)]
    if machine.mismatched or machine.drive is not machine.score:
        parts.append(wire(machine.score, "clauses", None))
    # A p-bit's field stands at its turn. Those of the fixed nodes follow, and then the score's.
    places = np.argsort(np.append(machine.order, np.flatnonzero(machine.fixed >= 0)))
    targets = np.concatenate([places[part.targets] + n * nodes for n, part in enumerate(parts)])
    weights, orders, factors = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("weights", "orders", "factors")
    )
    quantum = 2.0 ** (math.frexp(np.abs(weights).sum())[1] - 61)
    pulls, sources = (
        np.round(weights / quantum).astype(np.int64),
        np.repeat(np.arange(len(orders)), orders),
    )
    missing = np.bincount(sources[factors > 0], minlength=len(orders)).astype(np.int32)
    fields = np.zeros(len(parts) * nodes, np.int64)
    np.add.at(fields, targets, pulls * (missing == 0))
    literals = 2 * (np.abs(factors) - 1) + (factors < 0)
    partners = np.bincount(sources, literals, len(orders)).astype(np.int64)[sources] - literals
    counters = 2 * (np.cumsum(orders > 2) - 1)[sources] + (factors < 0)
    others = np.choose(np.minimum(orders[sources], 3) - 1, [2 * nodes, partners, counters])

    def uses(chosen: np.ndarray) -> Uses:
        at = np.flatnonzero(chosen[sources])
        at = at[np.argsort(literals[at] >> 1, kind="stable")]
        bounds = starts_of(np.bincount(literals[at] >> 1, minlength=nodes))
        places = others[at].astype(np.int32), targets[sources[at]].astype(np.int32)
        return Uses(bounds, *places, pulls[sources[at]] * np.sign(factors[at]))

    scores = places + (len(parts) - 1) * nodes
    return quantum, fields, missing[orders > 2], (uses(orders <= 2), uses(orders > 2)), scores


def _tickets(machine: Machine) -> tuple[np.ndarray, Floats, float]:
    """`tickets` and `kept`, and the attempts that all tickets together get in a sweep."""
    rates = 2 * SWEEP_DWELLS / machine.chip.dwells[machine.order]
    if not len(rates):
        return np.zeros(0, np.int32), rates, 1e-200
    if (speed_up := rates.mean() / (2 * SWEEP_DWELLS)) > _MOST_SPEED_UP:
        cause = f"this chip's junctions flip {speed_up:,.0f} times as often as the card's"
        raise KernelLimitError(f"{cause}, past the limit of {_MOST_SPEED_UP:,}; lower dwell_sigma")
    unit = rates.mean() / _TICKETS if np.ptp(rates) else rates[0]
    counts = np.ceil(rates / unit).astype(int)
    tickets = np.repeat(np.arange(len(rates), dtype=np.int32), counts)
    return tickets, rates / (counts * unit), float(unit * len(tickets))


def _screen(pbits: PBits, kept: Floats) -> Floats:
    """A push is slope · (drive + offset), in the direction of a flip and before any clip."""
    table, edges = pbits.table, np.arange(BINS + 1) / BINS
    reach = max(-table.low, table.low + table.step * len(table.cubics))
    pushes = np.linspace(-reach, reach, 4097)
    chances = np.hstack([table(pushes), 1 - table(-pushes)])
    # A p-bit's noise may lie a little outside the layers', which one more bin allows for.
    slack = (table.cubics.shape[1] > 1) / BINS
    most = np.maximum.accumulate(chances.max(axis=1)) + slack
    least = np.minimum.accumulate(chances.min(axis=1)[::-1])[::-1] * kept.min(initial=1) - slack
    could = np.r_[-np.inf, pushes][most.searchsorted(edges[:-1])]
    must = np.r_[pushes, np.inf][least.searchsorted(edges[1:])]
    # No clip acts on a push within ± this.
    ends = pbits.slopes * (np.array([pbits.least, pbits.most]) + pbits.offsets) * [[-1], [1]]
    end = ends.min(initial=np.inf)
    return np.array([np.where(could > -end, could, -np.inf), np.where(must < end, must, np.inf)])
