"""What each attempt of the solver tries.

No one method suits every formula, so attempts take turns through a few, and each round of turns
is twice as long as the last. A *walk* is one run of the focused rule on the hard clauses. An
*anneal* is a block of 256 runs of the paper's rule.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from ...devices.response import tabulate
from ...devices.shapes import logistic
from ...machine.rules.focus import focus_for
from ...machine.schedules.default import default_beta
from ...machine.schedules.schedule import Schedule
from ...problems.energy import Energy
from ...problems.formula import Formula
from ..primitives.lanes import LANES
from ..primitives.pbits import PBits
from ..sliced.batch import Batch
from ..sliced.compile import Compiled, compile_network
from .clauses import Clauses, hard_clauses, propagated
from .search import Find
from .walk import Walk

_FIRST_SWEEPS = 512
_MOST_DOUBLINGS = 13
_CALL_VISITS = 2**23, 2**27
"""The least and the most visits of a walk to a clause between its news: 20 ms, and a second."""


class Portfolio:
    """Attempts on `rest`: what is left of a formula when the variables in `forced` are set."""

    def __init__(self, formula: Formula, seed: int) -> None:
        clauses = hard_clauses(formula)
        self.rest, self.forced = propagated(formula, clauses)
        self._clauses: Clauses = clauses if self.rest is formula else hard_clauses(self.rest)
        self._seed, self._soft = seed, bool(self.rest.weights.any())
        self._networks: dict[float, tuple[Energy, Compiled]] = {}
        self._lock = threading.Lock()

    def attempt(self, number: int) -> Iterator[Find]:
        turns: list[Callable[[int, int], Iterator[Find]]] = [
            partial(self._walk, length=16, warmer=0.0),
            partial(self._anneal, colder=1.0, pull=1.5),
            partial(self._anneal, colder=1.2, pull=4.0),
            partial(self._walk, length=4, warmer=-0.3),
            partial(self._anneal, colder=0.8, pull=0.75),
            partial(self._anneal, colder=1.0, pull=np.inf),
            partial(self._walk, length=2, warmer=1.0),
        ]
        round_, turn = divmod(number, len(turns))
        # With soft clauses, an anneal goes first.
        return turns[(turn + self._soft) % len(turns)](number, _sweeps(round_))

    def _walk(self, number: int, sweeps: int, length: float, warmer: float) -> Iterator[Find]:
        """Add `warmer` to the rule's c, and make `length` times the pulses of an anneal's run."""
        rest, clauses = self.rest, self._clauses
        lengths = np.diff(clauses.starts)
        a, b, c = focus_for(rest.variables, lengths, "sequential")
        # That c suits a chip, whose time goes by sweeps. Small formulas take fewer flips if colder.
        c -= 40 / max(rest.variables, 250)
        walk = Walk(clauses, (a, b, c + warmer), np.random.SeedSequence([self._seed, number]))
        # Anneals do better with soft clauses or long ones, so they then get most of the time.
        share = 1 / 32 if self._soft or lengths.sum() > 5.5 * len(lengths) else 1
        pulses = max(int(share * length * sweeps * rest.variables), 1)
        # Each news takes a pass over the formula, so a large one gives them less often.
        visits = min(max(64 * len(rest.literals), _CALL_VISITS[0]), _CALL_VISITS[1])
        stride = 1 + visits * rest.variables // max(len(clauses.literals), 1)
        empty = np.count_nonzero(rest.hard & (np.diff(rest.starts) == 0))
        for made in range(0, pulses, stride):
            walk.advance(min(stride, pulses - made))
            energy = float(self._score.evaluate(walk.bits) if self._soft else walk.violated + empty)
            yield Find(energy, energy == 0 if self._soft else not walk.violated, walk.bits.copy)
            if not walk.violated:
                return

    def _anneal(self, number: int, sweeps: int, colder: float, pull: float) -> Iterator[Find]:
        """Multiply the default β by `colder`, with hard clauses at `pull` heaviest soft ones.

        At their full weight, hard clauses wall the feasible states off from each other. They pull
        less here, while the score still counts them in full.
        """
        drive, compiled = self._network(pull)
        beta = scaled(default_beta(drive, sweeps), colder)
        return annealing(compiled, beta, sweeps, self._seed, number)

    @cached_property
    def _score(self) -> Energy:
        return self.rest.energy()

    def _network(self, pull: float) -> tuple[Energy, Compiled]:
        rest, score = self.rest, self._score
        weight = full = float(rest.hard_weight)
        if rest.hard.any() and self._soft:
            heavier = pull * float(rest.weights.max())
            weight = min(float(np.ceil(heavier)) if rest.whole_weights else heavier, full)
        with self._lock:
            if weight not in self._networks:
                drive = score if weight == full else rest.energy(weight)
                self._networks[weight] = drive, ideal_network(drive, score)
            return self._networks[weight]


def _sweeps(round_: int) -> int:
    return _FIRST_SWEEPS << min(round_, _MOST_DOUBLINGS)


def scaled(beta: Schedule, factor: float) -> Schedule:
    return replace(beta, points=tuple(point * factor for point in beta.points))


def ideal_network(drive: Energy, score: Energy) -> Compiled:
    """Logistic p-bits of unit width, whose target is that no term of `score` is on."""
    pbits = PBits(np.arange(score.variables), tabulate(logistic))
    return compile_network(drive, score, pbits, score.offset)


def annealing(
    compiled: Compiled, beta: Schedule, sweeps: int, seed: int, number: int
) -> Iterator[Find]:
    """The best run so far in block `number`."""
    batch = Batch(compiled, seed, range(number * LANES, (number + 1) * LANES))
    for start in range(0, sweeps, batch.stride):
        betas = beta.values(sweeps, start, min(start + batch.stride, sweeps))
        batch.advance(betas.reshape(-1, 1), stop_at_target=True)
        run = batch.best_run()
        yield Find(float(batch.least()[run]), batch.reached_target, partial(batch.best_state, run))


@cache
def load_walk() -> None:
    """The first time after an install, this compiles the kernels of propagation and the walk."""
    next(Portfolio(Formula.from_clauses([[1], [2, 3]]), 0).attempt(0))
