"""Time to solution against problem size."""

from collections.abc import Iterator, Mapping, Sequence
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

SIZES = (20, 50, 100, 150)
MAX_SIZE = 400
"""Beyond this many variables, finding satisfiable formulas at the threshold takes too long."""
PER_SIZE = 9

_CLAUSES_PER_VARIABLE = 4.26


def synthetic(variables: int, count: int, seed: int) -> list[Instance]:
    """Satisfiable random 3-SAT at the ratio where it is hardest."""
    clauses = round(_CLAUSES_PER_VARIABLE * variables)
    seeds = np.random.SeedSequence([seed, variables]).generate_state(count).tolist()
    return [Instance(generate(variables, clauses, seed=each)) for each in seeds]


def with_scaling(found: Budget, experiment: Experiment, sizes: Sequence[int] | None) -> Budget:
    """Time the ideal device, the card, and the V50 spread at its limit, each at its own gain."""
    card, sampler, problems = (
        experiment.card,
        experiment.sampler,
        [each.problem for each in experiment.instances],
    )
    cards = {"ideal device": (card.ideal(), found.ideal.gain_factor)}
    if found.as_given:
        cards["card as given"] = card, found.as_given.gain_factor
    if (spread := found.limits.get("offset_sigma")) and spread.value and spread.rerun:
        flawed = card.ideal().with_imperfections(**spread.imperfections)
        cards[f"V50 spread of {spread.show(spread.value)}"] = flawed, spread.rerun.gain_factor
    if sizes is None and len({problem.variables for problem in problems}) > 1:
        return replace(found, scaling=tuple(_measure(sampler, experiment.instances, cards)))
    if sizes is None:
        # Random 3-SAT says nothing about a cut or a QUBO.
        sizes = SIZES if all(isinstance(problem, Formula) for problem in problems) else ()
    seed = sampler.settings.seed
    drawn = [each for size in sorted(set(sizes)) for each in synthetic(size, PER_SIZE, seed)]
    # What the user said of their own formulas does not hold for these.
    general = replace(sampler.settings, target=None, clamp=(), initial=())
    scaling = tuple(_measure(replace(sampler, settings=general), drawn, cards)) if drawn else ()
    return replace(found, scaling=scaling, synthetic_scaling=True)


def _measure(
    sampler: Sampler, instances: Sequence[Instance], cards: Mapping[str, tuple[Card, float]]
) -> Iterator[Scaling]:
    """Each instance runs on one chip of its own."""
    sizes = np.array([instance.problem.variables for instance in instances])
    for name, (card, factor) in cards.items():
        figures = sampler.run(instances, card, chips=1, factor=factor)
        for size in np.unique(sizes).tolist():
            yield Scaling(
                device=name,
                variables=size,
                instances=int(np.count_nonzero(sizes == size)),
                sweeps=_quartiles(figures["tts99_sweeps"][sizes == size]),
                seconds=_quartiles(figures["tts99_seconds"][sizes == size]),
            )


def _quartiles(values: NDArray[np.float64]) -> tuple[float, ...]:
    """Picked and not interpolated, since a value may be infinite."""
    return tuple(np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf").tolist())
