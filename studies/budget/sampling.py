"""Run one device on many instances and chips, for a budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, SimulationError
from ...devices.card import Card
from ...machine.settings import Settings
from ..running.executors import Executor, execute
from ..running.point import Instance, Outcome, Point
from ..running.store import Store


@dataclass(frozen=True)
class Sampler:
    """`tick` is told what share of a call's points has just ended."""

    executor: Executor
    store: Store
    settings: Settings
    tick: Callable[[float], None]

    def run(
        self, instances: Sequence[Instance], card: Card, chips: int, draw: int = 0
    ) -> dict[str, NDArray[np.float64]]:
        """Each statistic as instances × chips.

        Every instance gets chips of its own. Within a `draw` they are the same for every card, so
        that cards differ by their non-idealities and not by luck.
        """
        points = [
            Point(instance, self._seeded(draw, index, chip), card)
            for index, instance in enumerate(instances)
            for chip in range(chips)
        ]
        outcomes = self._outcomes(points)
        return {
            name: np.array([each.figures[name] for each in outcomes]).reshape(-1, chips)
            for name in outcomes[0].figures
        }

    def _seeded(self, *place: int) -> Settings:
        source = np.random.SeedSequence([self.settings.seed, self.settings.chip], spawn_key=place)
        seed, chip = source.generate_state(2, np.uint64).tolist()
        return replace(self.settings, seed=seed, chip=chip)

    def _outcomes(self, points: list[Point]) -> list[Outcome]:
        found = {point.key: outcome for point in points if (outcome := self.store.get(point.key))}
        missing = {point.key: point for point in points if point.key not in found}
        self.tick(len(found) / len(points))
        for outcomes in execute(self.executor, missing.values()):
            self.store.add(outcomes)
            for outcome in outcomes:
                _raise_failure(outcome, missing[outcome.key])
                found[outcome.key] = outcome
            self.tick(len(outcomes) / len(points))
        return [found[point.key] for point in points]


def _raise_failure(outcome: Outcome, point: Point) -> None:
    """A mean without its failed points would mislead, so a budget stops at the first."""
    name = point.instance.formula.name
    if outcome.bad_input:
        raise InputError(outcome.error, name)
    if outcome.error:
        raise SimulationError(f"{name}: {outcome.error}")
