"""Define the solver's attempts on a formula.

No one method suits every formula, so attempts take turns through a few, and each round of turns
is twice as long as the last. A *walk* is one run of the focused rule on the hard clauses. An
*anneal* is a block of 256 runs of the paper's rule, Gibbs sampling.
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

_FEWEST_VISITS = 2**23
"""Between two finds, a walk makes at least this many visits to a clause, which take 20 ms."""
_MOST_VISITS = 2**27
"""Between two finds, a walk makes at most this many visits to a clause, which take a second."""
_VISITS_PER_LITERAL = 64
"""Each find takes a pass over the formula, so the visits between finds grow with its size."""

_LONG_CLAUSES = 5.5
"""Anneals do better than walks if clauses have more literals than this on average."""
_SHORTENED_WALK = 1 / 32
"""Where anneals do better, a walk gets only this fraction of its usual length."""


class Portfolio:
    """The numbered attempts on a formula, after unit propagation.

    Attributes:
        rest: The formula that is left after propagation, on which the attempts work.
        forced: The value that propagation gave each variable, or −1 for the variables of `rest`.
    """

    def __init__(self, formula: Formula, seed: int) -> None:
        clauses = hard_clauses(formula)
        self.rest, self.forced = propagated(formula, clauses)
        self._clauses: Clauses = clauses if self.rest is formula else hard_clauses(self.rest)
        self._seed = seed
        self._has_soft = bool(self.rest.weights.any())
        self._networks: dict[float, tuple[Energy, Compiled]] = {}
        self._lock = threading.Lock()

    def attempt(self, number: int) -> Iterator[Find]:
        """Start the solver's attempt `number`, and return an iterator of the states that it offers.

        It is one run of the focused rule or a block of anneals, and advances as the iterator is
        read. The methods take turns, and grow longer with `number`.
        """
        methods: list[Callable[[int, int], Iterator[Find]]] = [
            partial(self._walk, length=16, c_shift=0.0),
            partial(self._anneal, beta_factor=1.0, hard_factor=1.5),
            partial(self._anneal, beta_factor=1.2, hard_factor=4.0),
            partial(self._walk, length=4, c_shift=-0.3),
            partial(self._anneal, beta_factor=0.8, hard_factor=0.75),
            partial(self._anneal, beta_factor=1.0, hard_factor=np.inf),
            partial(self._walk, length=2, c_shift=1.0),
        ]
        rounds, turn = divmod(number, len(methods))
        if self._has_soft:  # Then an anneal goes first.
            turn = (turn + 1) % len(methods)
        sweeps = _FIRST_SWEEPS << min(rounds, _MOST_DOUBLINGS)
        return methods[turn](number, sweeps)

    def _walk(self, number: int, sweeps: int, length: float, c_shift: float) -> Iterator[Find]:
        """Search the hard clauses in one run of the focused rule, yielding its state now and then.

        Args:
            number: The number of the solver's attempt, which seeds the run.
            sweeps: The length of an anneal at this stage of the search.
            length: The run's budget of pulses, in units of `sweeps` times the variables. It is cut
                to 1/32 if there are soft clauses or long ones, where anneals do better.
            c_shift: What is added to the rule's constant c. A positive one makes the run warmer.
        """
        rest = self.rest
        clauses = self._clauses
        lengths = np.diff(clauses.starts)
        a, b, c = focus_for(rest.variables, lengths, "sequential")
        # That c suits a chip, whose time goes by sweeps. Small formulas take fewer flips if colder.
        c -= 40 / max(rest.variables, 250)
        walk = Walk(clauses, (a, b, c + c_shift), np.random.SeedSequence([self._seed, number]))

        if self._has_soft or lengths.sum() > _LONG_CLAUSES * len(lengths):
            length *= _SHORTENED_WALK
        pulses = max(int(length * sweeps * rest.variables), 1)
        visits = min(max(_VISITS_PER_LITERAL * len(rest.literals), _FEWEST_VISITS), _MOST_VISITS)
        pulses_per_find = 1 + visits * rest.variables // max(len(clauses.literals), 1)
        # The walk does not know of empty clauses, which no state satisfies.
        empty_clauses = np.count_nonzero(rest.hard & (np.diff(rest.starts) == 0))
        for made in range(0, pulses, pulses_per_find):
            walk.advance(min(pulses_per_find, pulses - made))
            if self._has_soft:
                energy = float(self._score.evaluate(walk.bits))
                final = energy == 0
            else:
                energy = float(walk.unsatisfied + empty_clauses)
                final = not walk.unsatisfied
            yield Find(energy, final, walk.bits.copy)
            if not walk.unsatisfied:
                return

    def _anneal(
        self, number: int, sweeps: int, beta_factor: float, hard_factor: float
    ) -> Iterator[Find]:
        """Anneal 256 runs at `beta_factor` times the default β, giving their best state as they go.

        `number` is that of the solver's attempt, and seeds the runs. At their full weight, hard
        clauses wall the feasible states off from each other. So they drive the p-bits with only
        `hard_factor` times the weight of the heaviest soft clause, while the score still counts
        them in full.
        """
        drive, compiled = self._network(hard_factor)
        beta = scaled(default_beta(drive, sweeps), beta_factor)
        return anneal_block(compiled, beta, sweeps, self._seed, number)

    @cached_property
    def _score(self) -> Energy:
        """The cost H by which states are judged, with hard clauses at their full weight."""
        return self.rest.energy()

    def _network(self, hard_factor: float) -> tuple[Energy, Compiled]:
        """Return the cost that drives an anneal, and the ideal p-bits that are compiled for it.

        Hard clauses weigh `hard_factor` times the heaviest soft one, up to their full weight. The
        result is cached for each such weight.
        """
        rest = self.rest
        score = self._score
        full_weight = float(rest.hard_weight)
        weight = full_weight
        if rest.hard.any() and self._has_soft:
            weight = hard_factor * float(rest.weights.max())
            if rest.whole_weights:
                weight = float(np.ceil(weight))
            weight = min(weight, full_weight)
        with self._lock:
            if weight not in self._networks:
                drive = score if weight == full_weight else rest.energy(weight)
                self._networks[weight] = drive, ideal_network(drive, score)
            return self._networks[weight]


def scaled(beta: Schedule, factor: float) -> Schedule:
    """Return the schedule with every β multiplied by `factor`."""
    return replace(beta, points=tuple(point * factor for point in beta.points))


def ideal_network(drive: Energy, score: Energy) -> Compiled:
    """Compile logistic p-bits of unit width, whose target is that no term of `score` is on."""
    pbits = PBits(np.arange(score.variables), tabulate(logistic))
    return compile_network(drive, score, pbits, score.offset)


def anneal_block(
    compiled: Compiled, beta: Schedule, sweeps: int, seed: int, number: int
) -> Iterator[Find]:
    """Anneal 256 runs along the schedule `beta`, and yield their best state every 20 ms or so.

    `seed` and the block's `number` set the random numbers. A state is also yielded as soon as a run
    reaches the target.
    """
    batch = Batch(compiled, seed, range(number * LANES, (number + 1) * LANES))
    for start in range(0, sweeps, batch.stride):
        betas = beta.values(sweeps, start, min(start + batch.stride, sweeps))
        batch.advance(betas.reshape(-1, 1), stop_at_target=True)
        run = batch.best_run()
        yield Find(float(batch.least()[run]), batch.reached_target, partial(batch.best_state, run))


@cache
def load_walk() -> None:
    """Compile the kernels of unit propagation and of the walk, or read them from the cache."""
    toy = Formula.from_clauses([[1], [2, 3]])
    next(Portfolio(toy, seed=0).attempt(0))
