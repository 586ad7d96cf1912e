"""How an energy is built in hardware: the gates and current sources that feed each p-bit.

Each term of the energy feeds every p-bit in it. A gate forms the product of the term's other
factors, and switches a source of the term's weight onto that p-bit's summing node. The `clauses`
wiring does this for the terms as they were written. The paper's, `expanded`, first multiplies
them out into h, J and W.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, starts_of, tidy
from .expansion import MAX_FACTORS, expand

WIRINGS = ("expanded", "clauses")


@dataclass(frozen=True, eq=False)
class Sources:
    """Source s adds `weights[s]` to the input of node `targets[s]` while its factors are all true.

    Attributes:
        targets: Nodes, from 0, in rising order.
        starts, factors: Each source's product, as in an Energy. It may be empty, and so always on.
        terms: The number of the term that each source comes from.
        nominal: The weights as designed. A positive one pulls its p-bit towards 1.
        weights: The weights as built, with their errors.
        units: How many unit sources in parallel make up each weight. A smaller weight is one.
    """

    wiring: str
    nodes: int
    targets: NDArray[np.int64]
    starts: NDArray[np.int64]
    factors: NDArray[np.int32]
    terms: NDArray[np.int64]
    nominal: NDArray[np.float64]
    weights: NDArray[np.float64]
    units: NDArray[np.float64]

    @cached_property
    def orders(self) -> NDArray[np.int64]:
        """The number of factors of each source."""
        return np.diff(self.starts)

    @cached_property
    def _gate_inputs(self) -> list[NDArray[np.int32]]:
        """A row of factors for each gate, in one table for each width."""
        tables = (
            self.factors[self.starts[:-1][self.orders == order, None] + np.arange(order)]
            for order in np.unique(self.orders[self.orders >= 2])
        )
        return [rows if self.wiring == "clauses" else _distinct(rows) for rows in tables]

    @property
    def gates(self) -> int:
        """Products of two or more factors. The expanded wiring builds equal ones only once."""
        return sum(map(len, self._gate_inputs))

    @property
    def fan_in(self) -> int:
        """The most sources on one p-bit's summing node."""
        return int(np.bincount(self.targets).max(initial=0))

    @property
    def fan_out(self) -> int:
        """The most gates and gateless sources that one p-bit drives, with its complement."""
        direct = self.factors[self.starts[:-1][self.orders == 1]]
        driven = np.concatenate([direct, *(rows.ravel() for rows in self._gate_inputs)])
        return int(np.bincount(np.abs(driven)).max(initial=0))

    def summed(self, node: int, weights: NDArray[np.float64]) -> Energy:
        """The sum of `weights` over the sources of `node` that are on, as a polynomial."""
        first, stop = np.searchsorted(self.targets, [node, node + 1])
        starts = self.starts[first : stop + 1]
        factors = self.factors[starts[0] : starts[-1]]
        return tidy(self.nodes, starts - starts[0], factors, weights[first:stop])


def _distinct(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    rows = rows[np.lexsort(rows.T)]
    return rows[np.r_[True, np.any(rows[1:] != rows[:-1], axis=1)]]


def wire(energy: Energy, wiring: str, unit: float | None) -> Sources:
    """The ideal sources of I_i = −∂H/∂x_i, built from sources of weight `unit`."""
    energy = expand(energy) if wiring == "expanded" else energy
    if (size := int(energy.orders @ (energy.orders - 1))) > MAX_FACTORS:
        cause = f"its gates have {size:,} inputs, past the limit of {MAX_FACTORS:,}"
        raise InputError(cause, energy.name)
    own = np.argsort(np.abs(energy.factors), kind="stable")
    terms = np.repeat(np.arange(len(energy.orders)), energy.orders)[own]
    lengths = energy.orders[terms] - 1
    starts = starts_of(lengths)
    places = np.arange(starts[-1]) + np.repeat(energy.starts[terms] - starts[:-1], lengths)
    places += places >= np.repeat(own, lengths)
    weights = -np.sign(energy.factors[own]) * energy.weights[terms]
    units = np.maximum(np.abs(weights) / unit, 1) if unit else np.ones(len(weights))
    targets, factors = np.abs(energy.factors[own]).astype(np.int64) - 1, energy.factors[places]
    return Sources(
        wiring, energy.variables, targets, starts, factors, terms, weights, weights, units
    )


def unit_weight(energy: Energy) -> float:
    """The weight of one unit source: the median coupling, which no single weight can move far."""
    couplings = energy.weights[energy.orders > 1]
    sizes = np.abs(couplings if len(couplings) else energy.weights)
    return float(np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 1.0
