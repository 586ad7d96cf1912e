"""Time to solution against problem size."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...behavioral.solver.satisfiable import generate
from ...devices.card import Card
from ..running.point import Instance
from .result import Scaling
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


def measure_scaling(
    sampler: Sampler, instances: Sequence[Instance], cards: Mapping[str, Card]
) -> Iterator[Scaling]:
    """Each instance runs on one chip of its own."""
    sizes = np.array([instance.formula.variables for instance in instances])
    for name, card in cards.items():
        figures = sampler.run(instances, card, chips=1)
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
