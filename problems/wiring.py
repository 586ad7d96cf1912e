"""Build an energy in hardware, as the gates and current sources that feed each p-bit.

Each term of the energy feeds every p-bit in it. A gate forms the product of the term's other
factors, and switches a source of the term's weight onto that p-bit's summing node. The `clauses`
wiring does this for the terms as they were written. The paper's wiring, `expanded`, first
multiplies them out into h, J and W.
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
    """The switched current sources that feed the p-bits.

    Source s adds `weights[s]` to the input of node `targets[s]` while its factors are all true.

    Attributes:
        wiring: `expanded` or `clauses`.
        nodes: The number of p-bits.
        targets: The node that each source feeds, counted from 0. They are in rising order.
        starts: Where each source's factors begin. A source with no factors is always on.
        factors: The factors of all sources, as signed variables that count from 1.
        terms: The number of the term that each source comes from.
        nominal: The weights as designed. A positive one pulls its p-bit towards 1.
        weights: The weights as built, with their errors.
        units: How many unit sources in parallel make up each weight, and at least 1.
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
        """Return, for each current source, the number of literals whose product switches it on."""
        return np.diff(self.starts)

    @cached_property
    def _gate_inputs(self) -> list[NDArray[np.int32]]:
        """Return the inputs of the AND gates that switch the current sources, as signed variables.

        There is one array for each number of inputs, with a row for each gate.
        """
        tables = []
        for width in np.unique(self.orders[self.orders >= 2]):
            starts = self.starts[:-1][self.orders == width]
            rows = self.factors[starts[:, None] + np.arange(width)]
            tables.append(rows if self.wiring == "clauses" else _distinct_rows(rows))
        return tables

    @property
    def gates(self) -> int:
        """Return the number of AND gates, each of which switches sources by two or more literals.

        In the `clauses` wiring each such current source has its own gate. In the `expanded` wiring,
        sources with the same literals share one.
        """
        return sum(len(table) for table in self._gate_inputs)

    @property
    def fan_in(self) -> int:
        """Return the largest number of sources on one p-bit's summing node."""
        return int(np.bincount(self.targets).max(initial=0))

    @property
    def fan_out(self) -> int:
        """Return the largest number of loads that one p-bit and its complement drive together.

        A load is the input of a gate, or a source that the p-bit switches without a gate.
        """
        direct = self.factors[self.starts[:-1][self.orders == 1]]
        loads = np.concatenate([direct, *(table.ravel() for table in self._gate_inputs)])
        return int(np.bincount(np.abs(loads)).max(initial=0))

    def summed(self, node: int, weights: NDArray[np.float64]) -> Energy:
        """Return the total input of the p-bit `node`, counted from 0, as a polynomial of the bits.

        Each current source that feeds it adds its value in `weights` while it is switched on.
        `weights` has a value for every source of the network.
        """
        first, stop = np.searchsorted(self.targets, [node, node + 1])
        starts = self.starts[first : stop + 1]
        factors = self.factors[starts[0] : starts[-1]]
        return tidy(self.nodes, starts - starts[0], factors, weights[first:stop])


def _distinct_rows(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return each different row of a table once."""
    rows = rows[np.lexsort(rows.T)]
    differs_from_previous = np.any(rows[1:] != rows[:-1], axis=1)
    return rows[np.r_[True, differs_from_previous]]


def wire(energy: Energy, wiring: str, unit: float | None) -> Sources:
    """Return the ideal switched current sources that give each p-bit i the input I_i = −∂H/∂x_i.

    `wiring` is `clauses` to build the terms of H as written, or `expanded` to multiply them out
    first. A source of weight w counts as |w| / `unit` equal sources in parallel, and at least one.
    If `unit` is None, each counts as one.
    """
    if wiring == "expanded":
        energy = expand(energy)
    gate_inputs = int(energy.orders @ (energy.orders - 1))
    if gate_inputs > MAX_FACTORS:
        cause = f"its gates have {gate_inputs:,} inputs, past the limit of {MAX_FACTORS:,}"
        raise InputError(cause, energy.name)

    # Every factor of every term gets one source, which feeds the p-bit of that factor.
    # A place is an index into `energy.factors`.
    target_places = np.argsort(np.abs(energy.factors), kind="stable")
    target_factors = energy.factors[target_places]
    terms = np.repeat(np.arange(len(energy.orders)), energy.orders)[target_places]

    # The term's other factors switch the source, so their places step over the target's.
    lengths = energy.orders[terms] - 1
    starts = starts_of(lengths)
    places = np.arange(starts[-1]) + np.repeat(energy.starts[terms] - starts[:-1], lengths)
    must_step = places >= np.repeat(target_places, lengths)
    places += must_step

    weights = -np.sign(target_factors) * energy.weights[terms]
    units = np.maximum(np.abs(weights) / unit, 1) if unit else np.ones(len(weights))
    return Sources(
        wiring=wiring,
        nodes=energy.variables,
        targets=np.abs(target_factors).astype(np.int64) - 1,
        starts=starts,
        factors=energy.factors[places],
        terms=terms,
        nominal=weights,
        weights=weights,
        units=units,
    )


def unit_weight(energy: Energy) -> float:
    """Return the weight of one unit source, which is the median size of the couplings.

    No single weight can move a median far. An energy with no couplings uses its linear terms, and
    one with no terms has the unit 1.
    """
    weights = energy.weights[energy.orders > 1]
    if not len(weights):
        weights = energy.weights
    if not len(weights):
        return 1.0
    return float(np.quantile(np.abs(weights), 0.5, method="lower"))
