"""What is compared. A profile is the row of shares that sums up one experiment."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.exact.distributions import Distribution
from ...machine.results.result import Result

Array = NDArray[np.float64]

PARTS = 10
"""The first of this many parts of a run is dropped, since it still shows the random start."""

_MOST_LEVELS = 32
_MOST_MEMORY = 0.05
"""A correlation. A thousand runs that forget at once show a quarter of this by chance."""
_LEAST_VARIANCE = 1e-4
"""Keeps two chance visits to a rare state from passing for a memory."""


@dataclass(frozen=True, eq=False)
class Visits:
    """The paper's rule: the share of sweeps at each energy, then each bit's share of ones."""

    levels: Array

    @classmethod
    def seen_in(cls, *results: Result) -> "Visits":
        """At the energies seen, or at evenly spaced ones if they are many."""
        seen = np.unique(np.concatenate([np.unique(kept(each.energies)) for each in results]))
        # Two engines may round one sum differently.
        seen = seen[np.diff(seen, prepend=-np.inf) > 1e-9 * np.abs(seen).max()]
        few = len(seen) <= _MOST_LEVELS
        return cls(seen if few else np.linspace(seen[0], seen[-1], _MOST_LEVELS))

    def profiles(self, result: Result, runs: int) -> Array:
        """A row for each group of `runs` runs."""
        each = self._shares(kept(result.energies), kept(result.states))
        return each.reshape(-1, runs, each.shape[1]).mean(axis=1)

    def of_law(self, exact: Distribution) -> Array:
        shares = np.bincount(self._nearest(exact.energies), exact.probabilities, len(self.levels))
        return np.r_[shares, exact.probabilities @ exact.states]

    def gaps(self, differences: Array) -> Array:
        """Two rows: the total variation of the energies, and the largest gap of a bit."""
        energies, bits = np.split(np.abs(differences), [len(self.levels)], axis=1)
        return np.array([energies.sum(axis=1) / 2, bits.max(axis=1, initial=0)])

    def have_mixed(self, results: Iterable[Result]) -> bool:
        """Whether runs forget where they were within the time that is dropped from their start.

        If so, two parts of a run with a whole part between them are no more alike than parts of
        different runs.
        """
        batches = []
        for result in results:
            if result.sweeps < PARTS:
                return False
            assert result.energies is not None
            assert result.states is not None
            records = (np.array_split(x, PARTS, axis=1) for x in (result.energies, result.states))
            batches.append([self._shares(*part) for part in zip(*records, strict=True)][1:])
        parts = np.concatenate(batches, axis=1)
        parts -= parts.mean(axis=(0, 1))
        memory = (parts[2:] * parts[:-2]).mean(axis=(0, 1))
        return bool(np.all(memory < _MOST_MEMORY * (parts.var(axis=(0, 1)) + _LEAST_VARIANCE)))

    def _shares(self, energies: Array, states: NDArray[np.uint8]) -> Array:
        runs, count = len(energies), len(self.levels)
        cells = self._nearest(energies) + count * np.arange(runs)[:, None]
        visits = np.bincount(cells.ravel(), minlength=runs * count).reshape(runs, count)
        return np.hstack([visits, states.sum(axis=1)]) / energies.shape[1]

    def _nearest(self, energies: Array) -> NDArray[np.intp]:
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, energies)


@dataclass(frozen=True, eq=False)
class FirstHits:
    """The focused rule: the share of runs that were solved by each of the sweeps in `levels`."""

    levels: Array

    @classmethod
    def within(cls, sweeps: int) -> "FirstHits":
        return cls(np.unique(np.geomspace(1, sweeps, min(4 * sweeps, _MOST_LEVELS)).round()))

    def profiles(self, result: Result, runs: int) -> Array:
        hits = result.first_hits.reshape(-1, runs, 1)
        return np.mean((hits > 0) & (hits <= self.levels), axis=1)

    def of_law(self, chances: Array) -> Array:
        return np.cumsum(chances[1:])[self.levels.astype(int) - 1]

    def gaps(self, differences: Array) -> Array:
        """One row: the largest gap at any sweep."""
        return np.abs(differences).max(axis=1)[None]


def kept(record: NDArray[Any] | None) -> NDArray[Any]:
    """A record of runs × sweeps, less its first part."""
    assert record is not None
    return record[:, record.shape[1] // PARTS :]
