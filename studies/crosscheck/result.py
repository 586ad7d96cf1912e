"""What a cross-check of the engines found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.display import Summary
from ...machine.result import Result

_LEAST_P = 0.005
"""The two tests of a pair share a significance level of 1%."""


@dataclass(frozen=True)
class Comparison:
    """Two distributions of states.

    Attributes:
        distance: The total variation of their energies, from 0 to 1.
        chance: The median distance that sampling alone leaves.
        p_value: How often sampling alone leaves `distance` or more.
        bit_gap: The largest difference in any bit's share of ones, with its own chance and p-value.
    """

    first: str
    second: str
    distance: float
    chance: float
    p_value: float
    bit_gap: float
    bit_chance: float
    bit_p_value: float

    @property
    def agree(self) -> bool:
        return min(self.p_value, self.bit_p_value) >= _LEAST_P


@dataclass(frozen=True, eq=False, repr=False)
class Crosscheck(Summary):
    """What each engine visited.

    Attributes:
        result: The circuit's runs.
        samples: The circuit's sweeps that were counted.
        shares: For `spice`, `anneal` and, if small, `exact`: the share of each of `levels`.
        ones: For the same names, each variable's share of ones.
        spread: The lower and upper limits of 95% of the sampling errors of `spice`'s shares.
    """

    result: Result
    samples: int
    levels: NDArray[np.float64]
    shares: Mapping[str, NDArray[np.float64]]
    ones: Mapping[str, NDArray[np.float64]]
    spread: NDArray[np.float64]
    comparisons: tuple[Comparison, ...]

    @property
    def agree(self) -> bool:
        """No pair differs at the 1% level."""
        return all(comparison.agree for comparison in self.comparisons)

    @property
    def verdict(self) -> str:
        return "agree" if self.agree else "differ"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        run = self.result.to_dict()
        shown = "file", "device", "mode", "cells", "runs", "sweeps", "beta", "gain", "seed", "chip"
        return {
            **{key: run[key] for key in shown},
            "samples": self.samples,
            "verdict": self.verdict,
            "comparisons": [asdict(each) | {"agree": each.agree} for each in self.comparisons],
            "levels": self.levels.tolist(),
            "shares": {name: shares.tolist() for name, shares in self.shares.items()},
            "ones": {name: ones.tolist() for name, ones in self.ones.items()},
        }

    def _title(self) -> str:
        return self.result.file

    def _rows(self) -> list[tuple[str, str]]:
        settings, metrics = self.result.settings, self.result.metrics
        drive = f"{'β' if settings.gain is None else 'gain'} = {settings.schedule}"
        pairs = [
            (
                f"{each.first} - {each.second}",
                f"energies {each.distance:.4f} (chance {each.chance:.4f}, p = {each.p_value:.3f}); "
                f"bits {each.bit_gap:.4f} (chance {each.bit_chance:.4f}, "
                f"p = {each.bit_p_value:.3f})",
            )
            for each in self.comparisons
        ]
        return [
            (
                "circuit",
                f"{metrics['mode']}, {metrics['cells']}, {self.samples:,} samples, {drive}",
            ),
            *pairs,
            (
                "verdict",
                f"they {self.verdict}: {'no' if self.agree else 'a'} p is below {_LEAST_P}",
            ),
        ]
