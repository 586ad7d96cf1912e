"""Measure how the time to solution grows with the size of the problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...behavioral.solver.satisfiable import generate
from ...devices.card import Card
from ...problems.formula import Formula
from ..running.point import Instance
from .experiment import Experiment
from .result import Budget, Scaling
from .sampling import Sampler

MIN_SIZE = 5
MAX_SIZE = 400
"""Beyond this many variables, finding satisfiable formulas at the threshold takes too long."""

_DEFAULT_SIZES = (20, 50, 100, 150)
_FORMULAS_PER_SIZE = 9
_CLAUSES_PER_VARIABLE = 4.26
"""This is the satisfiability threshold of random 3-SAT, where formulas are hardest."""


def synthetic_formulas(variables: int, count: int, seed: int) -> list[Instance]:
    """Return `count` satisfiable random 3-SAT formulas, at the ratio where they are hardest."""
    clauses = round(_CLAUSES_PER_VARIABLE * variables)
    seeds = np.random.SeedSequence([seed, variables]).generate_state(count).tolist()
    return [Instance(generate(variables, clauses, seed=each)) for each in seeds]


def with_scaling(budget: Budget, experiment: Experiment, sizes: Sequence[int] | None) -> Budget:
    """Return the budget with measurements of the time to solution against problem size added.

    `sizes` are the numbers of variables of the random 3-SAT formulas to time. If it is None, the
    experiment's own instances are timed if they differ in size. Failing that, default sizes are
    used if all the instances are formulas, and otherwise nothing is timed.
    """
    sampler = experiment.sampler
    cards = _cards_to_time(budget, experiment.card)
    if sizes is None:
        problems = [instance.problem for instance in experiment.instances]
        if len({problem.variables for problem in problems}) > 1:
            return replace(budget, scaling=_times_by_size(sampler, experiment.instances, cards))
        # Random 3-SAT says nothing about a cut or a QUBO.
        all_formulas = all(isinstance(problem, Formula) for problem in problems)
        sizes = _DEFAULT_SIZES if all_formulas else ()
    formulas = []
    for size in sorted(set(sizes)):
        formulas += synthetic_formulas(size, _FORMULAS_PER_SIZE, sampler.settings.seed)
    # What the user said of their own formulas does not hold for these.
    general = replace(
        sampler, settings=replace(sampler.settings, target=None, clamp=(), initial=())
    )
    scaling = _times_by_size(general, formulas, cards) if formulas else ()
    return replace(budget, scaling=scaling, synthetic_scaling=True)


def _cards_to_time(budget: Budget, card: Card) -> dict[str, tuple[Card, float]]:
    """Return the devices whose time to solution is measured against problem size, by label.

    Each is a card with the factor on its schedule of β or gain. They are the ideal device and, if
    the budget has results for them, the user's card and an otherwise ideal device whose variation
    of V50 is at its tolerance.
    """
    cards = {"ideal device": (card.ideal(), budget.ideal.gain_factor)}
    if budget.as_given:
        cards["card as given"] = card, budget.as_given.gain_factor
    limit = budget.limits.get("offset_sigma")
    if limit and limit.value and limit.rerun:
        at_tolerance = card.ideal().with_imperfections(**limit.imperfections)
        cards[f"V50 spread of {limit.show(limit.value)}"] = at_tolerance, limit.rerun.gain_factor
    return cards


def _times_by_size(
    sampler: Sampler, instances: Sequence[Instance], cards: Mapping[str, tuple[Card, float]]
) -> tuple[Scaling, ...]:
    """Return the quartiles of TTS99 for each card and size. Each instance has a chip of its own."""
    sizes = np.array([instance.problem.variables for instance in instances])
    rows = []
    for name, (card, factor) in cards.items():
        figures = sampler.run(instances, card, chips=1, factor=factor)
        for size in np.unique(sizes).tolist():
            of_size = sizes == size
            row = Scaling(
                device=name,
                variables=size,
                instances=int(np.count_nonzero(of_size)),
                sweeps=_quartiles(figures["tts99_sweeps"][of_size]),
                seconds=_quartiles(figures["tts99_seconds"][of_size]),
            )
            rows.append(row)
    return tuple(rows)


def _quartiles(values: NDArray[np.float64]) -> tuple[float, ...]:
    """Return the three quartiles, picked and not interpolated, since a value may be infinite."""
    return tuple(np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf").tolist())
